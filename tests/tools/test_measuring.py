"""`drover bench`, whatever its speeds, and the comparison with published curves."""

import csv
import io
import math
import statistics
import subprocess
import sys
from pathlib import Path

import pytest

COMPARE = Path(__file__).parents[2] / "tools/compare_curves.py"


def test_bench_counts_the_arithmetic_of_each_architecture(drover):
    megaflop = {"gravity": 0.552, "feed_forward": 1.186, "transformer": 32.8}
    brief = ["--seconds", "0.001", "--set", "num_steps=16", "--set", "num_minibatches=1"]
    rows = list(csv.DictReader(io.StringIO(drover("bench", *megaflop, "--csv", *brief).stdout)))
    counted = {r["benchmark"]: 1e3 * float(r["gflops"]) / float(r["per_cpu_second"]) for r in rows}
    assert counted == pytest.approx(megaflop, rel=0.005)


def test_bench_names_the_benchmarks_that_there_are(drover):
    assert "crowd-1000" in drover("bench", "gravty", status=2).stderr
    assert "pedestrian-steps" in drover("bench", "crowd-1000", "--seconds", "0.001").stdout


def test_curves_are_compared_over_the_published_windows(drover):
    brief = {"total_timesteps": 1200, "num_steps": 100, "max_steps": 50, "eval_episodes": 0}
    drover("run", drover.experiment(study="evacuation", seeds=3, parameters=brief))
    (drover.folder / "paper.csv").write_text(
        "figure,pedestrians,architecture,alpha,metric,step_from,step_to,mean,standard_error\n"
        "7,60,gravity,1,reward,600,1200,10,2\n"
        "7,60,gravity,1,reward,1000,1600,10,2\n"
        "7,15,gravity,1,reward,600,1200,10,2\n"
    )
    words = [sys.executable, COMPARE, "paper.csv", "7", "trial.h5", "--drover", drover.path]
    text = subprocess.check_output(words, cwd=drover.folder, text=True)
    (row,) = csv.DictReader(io.StringIO(text))
    late = [point for point in drover.table(table="curves") if float(point["step"]) > 600]
    means = [
        statistics.fmean(float(point["episode_reward"]) for point in late if point["seed"] == seed)
        for seed in "123"
    ]
    mean, error = statistics.fmean(means), statistics.stdev(means) / math.sqrt(3)
    expected = [mean, error, 3, (mean - 10) / math.hypot(error, 2)]
    found = [float(row[key]) for key in ("mean", "standard_error", "seeds", "sigmas")]
    assert found == pytest.approx(expected, abs=0.051)
