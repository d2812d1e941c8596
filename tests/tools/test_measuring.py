"""`drover bench`, whatever its speeds, and the tools behind the evacuation study's figures."""

import csv
import io
import math
import statistics
import subprocess
import sys
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[2]
BRIEF = {"total_timesteps": 1200, "num_steps": 100, "max_steps": 50, "eval_episodes": 0}


def test_bench_counts_the_arithmetic_of_each_architecture(drover):
    megaflop = {"gravity": 0.552, "feed_forward": 1.186, "transformer": 32.8}
    brief = ["--seconds", "0.001", "--set", "num_steps=16", "--set", "num_minibatches=1"]
    rows = list(csv.DictReader(io.StringIO(drover("bench", *megaflop, "--csv", *brief).stdout)))
    counted = {r["benchmark"]: 1e3 * float(r["gflops"]) / float(r["per_cpu_second"]) for r in rows}
    assert counted == pytest.approx(megaflop, rel=0.005)


def test_bench_names_the_benchmarks_that_there_are(drover):
    assert "crowd-1000" in drover("bench", "gravty", status=2).stderr
    assert "pedestrian-steps" in drover("bench", "crowd-1000", "--seconds", "0.001").stdout


def compare(drover, published, *options):
    words = [sys.executable, SOURCE / "tools/compare_curves.py", published, "7", "trial.h5"]
    words += ["--drover", drover.path, *options]
    return subprocess.run(words, cwd=drover.folder, capture_output=True, text=True)


def train(drover, **keys):
    """Trains three seeds to 1,200 steps in four points; only one published window fits them."""
    drover("run", drover.experiment(study="evacuation", seeds=3, parameters=BRIEF, **keys))
    (drover.folder / "paper.csv").write_text(
        "figure,pedestrians,architecture,alpha,metric,step_from,step_to,mean,standard_error\n"
        "7,60,gravity,,reward,600,1200,10,2\n"
        "7,60,gravity,1,reward,1000,1600,10,2\n"
        "7,15,gravity,1,reward,600,1200,10,2\n"
    )


# With a lag of one point, each average is half its point and half the average before it.
@pytest.mark.parametrize(
    ("options", "weights"),
    [([], [0, 0, 1 / 2, 1 / 2]), (["--lag", "300"], [3 / 16, 3 / 16, 3 / 8, 1 / 4])],
)
def test_curves_are_compared_over_the_published_windows(drover, options, weights):
    train(drover)
    (row,) = csv.DictReader(io.StringIO(compare(drover, "paper.csv", *options).stdout))
    found = [float(row[key]) for key in ("mean", "standard_error", "seeds", "sigmas")]
    points = drover.table(table="curves")
    rewards = [[float(p["episode_reward"]) for p in points if p["seed"] == seed] for seed in "123"]
    means = [sum(w * r for w, r in zip(weights, curve, strict=True)) for curve in rewards]
    mean, error = statistics.fmean(means), statistics.stdev(means) / math.sqrt(3)
    assert found == pytest.approx([mean, error, 3, (mean - 10) / math.hypot(error, 2)], abs=0.051)


def test_a_point_taken_late_counts_in_the_window_that_it_closes(drover):
    train(drover, grid={"curve_points": [3]})
    header = (drover.folder / "paper.csv").read_text().splitlines()[0]
    (drover.folder / "third.csv").write_text(f"{header}\n7,60,gravity,,reward,400,800,10,2\n")
    (row,) = csv.DictReader(io.StringIO(compare(drover, "third.csv").stdout))
    second = [point for point in drover.table(table="curves") if point["point"] == "1"]
    assert [float(point["step"]) for point in second] == [900] * 3
    mean = statistics.fmean(float(point["episode_reward"]) for point in second)
    assert float(row["mean"]) == pytest.approx(mean, abs=0.051)


def test_a_comparison_serves_as_the_reference(drover):
    train(drover)
    (drover.folder / "earlier.csv").write_text(compare(drover, "paper.csv").stdout)
    (row,) = csv.DictReader(io.StringIO(compare(drover, "earlier.csv").stdout))
    assert float(row["sigmas"]) == 0
    too_short = compare(drover, SOURCE / "docs/tables/figure7.csv")
    assert too_short.returncode == 1 and "cover a reference window" in too_short.stderr


# The published row has no column for the first, and leaves the second empty.
@pytest.mark.parametrize(("name", "values"), [("noise", [0.2, 0.5]), ("alpha", [1, 2])])
def test_configurations_are_never_pooled(drover, name, values):
    train(drover, grid={name: values})
    refused = compare(drover, "paper.csv")
    assert (refused.returncode, refused.stdout) == (1, "")
    assert f"differ in {name}," in refused.stderr
    chosen = compare(drover, "paper.csv", "--where", f"{name}={values[1]}")
    assert [row["seeds"] for row in csv.DictReader(io.StringIO(chosen.stdout))] == ["3"]


def lower_bound(drover, settings, status=0):
    words = [Path(drover.path).parent / "tools/lower-bound"]
    words += [f"{key}={value}" for key, value in settings.items()]
    job = subprocess.run(words, capture_output=True, text=True)
    assert job.returncode == status, job.stderr
    return job.stderr if status else float(job.stdout.split()[0])


# Without noise and neighbours, knowing the future is no advantage. The intercept rule is then
# nearly the best for one pedestrian, and the planner for a few.
@pytest.mark.parametrize(("pedestrians", "leader"), [(1, "intercept"), (4, "planner")])
def test_the_lower_bound_is_a_little_below_a_good_leader(drover, pedestrians, leader):
    calm = {"pedestrians": pedestrians, "noise": 0, "neighbour_radius": 1e-4, "eval_episodes": 30}
    parameters = {**calm, "leader": leader, "decision_interval": 1, "planner_futures": 1}
    drover("run", drover.experiment(study="evacuation", parameters=parameters))
    (run,) = drover.table()
    assert 0.88 < lower_bound(drover, calm) / float(run["eval_length_mean"]) < 1


def test_the_lower_bound_refuses_what_it_cannot_bound(drover):
    for settings in ({"leaders": 2}, {"walls": "[[0.1, 0.1, 0.5, 0.5]]"}):
        assert "one leader, no inner walls" in lower_bound(drover, settings, status=2)
