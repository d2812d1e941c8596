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


def compare_trial(drover, *options):
    """Trains three seeds to 1,200 steps in four points; only one published window fits them."""
    brief = {"total_timesteps": 1200, "num_steps": 100, "max_steps": 50, "eval_episodes": 0}
    drover("run", drover.experiment(study="evacuation", seeds=3, parameters=brief))
    (drover.folder / "paper.csv").write_text(
        "figure,pedestrians,architecture,alpha,metric,step_from,step_to,mean,standard_error\n"
        "7,60,gravity,,reward,600,1200,10,2\n"
        "7,60,gravity,1,reward,1000,1600,10,2\n"
        "7,15,gravity,1,reward,600,1200,10,2\n"
    )
    words = [sys.executable, COMPARE, "paper.csv", "7", "trial.h5", "--drover", drover.path]
    text = subprocess.check_output([*words, *options], cwd=drover.folder, text=True)
    (row,) = csv.DictReader(io.StringIO(text))
    return [float(row[key]) for key in ("mean", "standard_error", "seeds", "sigmas")]


# With a lag of one point, each average is half its point and half the average before it.
@pytest.mark.parametrize(
    ("options", "weights"),
    [([], [0, 0, 1 / 2, 1 / 2]), (["--lag", "300"], [3 / 16, 3 / 16, 3 / 8, 1 / 4])],
)
def test_curves_are_compared_over_the_published_windows(drover, options, weights):
    found = compare_trial(drover, *options)
    points = drover.table(table="curves")
    rewards = [[float(p["episode_reward"]) for p in points if p["seed"] == seed] for seed in "123"]
    means = [sum(w * r for w, r in zip(weights, curve, strict=True)) for curve in rewards]
    mean, error = statistics.fmean(means), statistics.stdev(means) / math.sqrt(3)
    assert found == pytest.approx([mean, error, 3, (mean - 10) / math.hypot(error, 2)], abs=0.051)
