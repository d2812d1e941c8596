"""The comparisons of encodings: the races are fair, and tables and figures have the right data."""

import csv
import importlib
import re
import statistics
import subprocess
import sys
from pathlib import Path

import pytest
from samples import BRIEF_TRAINING, archive

SOURCE = Path(__file__).parents[2]
T_FOR_THREE_SEEDS = 4.303


def compare(drover):
    words = [sys.executable, SOURCE / "tools/compare_encodings.py", "trial.h5", "figure.png"]
    words += ["--drover", drover.path]
    return subprocess.run(words, cwd=drover.folder, capture_output=True, text=True)


def test_the_table_has_a_mean_and_an_interval_for_each_leader_and_crowd(drover):
    small_room = {"observed_pedestrians": 4, "exit_radius": 1.4, "speed": 0.05}
    cases = [{"pedestrians": 4}, {"pedestrians": 4, "fewest_pedestrians": 2}, {"pedestrians": 5}]
    grid = {"architecture": ["gravity", "feed_forward"]}
    archive(drover, seeds=3, parameters={**BRIEF_TRAINING, **small_room}, cases=cases, grid=grid)
    drover("eval", "trial.h5", "--set", "pedestrians=[3, 9]")
    job = compare(drover)
    assert job.returncode == 0, job.stderr
    heading, _, *rows = (line[2:-2].split(" | ") for line in job.stdout.splitlines())
    table = {tuple(row[:2]): dict(zip(heading, row, strict=True)) for row in rows}
    assert len(table) == 6 and heading[4:8] == ["N = 3", "N = 4", "N = 5", "N = 9"]
    assert [bool(table["`gravity`", "5"][size]) for size in heading[4:8]] == [1, 0, 1, 1]
    where = ["architecture=feed_forward", "pedestrians=9", "fewest_pedestrians=2"]
    options = [f"--where={condition}" for condition in where]
    exported = drover("export", "trial.h5", "--evaluations", *options).stdout.splitlines()
    lengths = [float(row["eval_length_mean"]) for row in csv.DictReader(exported)]
    expected = statistics.fmean(lengths), T_FOR_THREE_SEEDS * statistics.stdev(lengths) / 3**0.5
    cell = table["`feed_forward`", "2 to 4"]["N = 9"]
    assert [float(number) for number in cell.split(" ± ")] == pytest.approx(expected, abs=0.51)
    assert (drover.folder / "figure.png").read_bytes().startswith(b"\x89PNG")

    # Two settings of one encoding must not be taken for more seeds.
    drover("run", "trial.yaml", "-o", "trial.h5", "--set", "learning_rate=0.01")
    job = compare(drover)
    assert job.returncode == 1 and "needs one configuration" in job.stderr


def test_the_races_have_the_same_budget_seeds_and_ranges():
    texts = [path.read_text() for path in SOURCE.glob("experiments/encoding-races/*.yaml")]
    shared = r"^(?:seeds:|race:|  samples:|  (?!alpha|pull_power)\w+: \{).*"
    lines = {tuple(re.findall(shared, text, re.MULTILINE)) for text in texts}
    assert len(texts) == 4 and len(lines) == 1 and len(*lines) > 3


def test_each_curve_is_drawn_beside_its_own_reference(tmp_path, monkeypatch):
    heading = "figure,pedestrians,architecture,alpha,metric,step_from,step_to,mean,standard_error\n"
    ours, paper, other = (tmp_path / f"{name}.csv" for name in ("ours", "paper", "other"))
    ours.write_text(
        heading + "6,15,transformer,,length,1e6,2e6,30,2\n6,15,transformer,,length,0,1e6,40,1\n"
        "6,60,gravity,1,length,0,1e6,50,1\n"
    )
    paper.write_text(
        heading + "6,15,transformer,,length,0,4e6,70,1\n7,15,transformer,,length,0,1e6,80,1\n"
        "6,60,gravity,2,length,0,1e6,90,1\n"
    )
    other.write_text(heading + "6,60,gravity,2,length,0,1e6,90,1\n")
    monkeypatch.syspath_prepend(SOURCE / "tools")
    tool = importlib.import_module("draw_curves")
    small, large = tool.draw(tool.read_curves(ours, "6"), tool.read_curves(paper, "6"), "").axes
    assert [line.get_xydata().tolist() for line in small.lines] == [
        [[0.5, 40], [1.5, 30]],
        [[2, 70]],
    ]
    assert [line.get_xydata().tolist() for line in large.lines] == [[[0.5, 50]], []]
    assert {*small.collections[0].get_paths()[0].vertices[:, 1]} == {28, 32, 39, 41}

    def draw_beside(reference):
        words = [sys.executable, tool.__file__, reference, "6", ours, tmp_path / "curves.png"]
        return subprocess.run(words, capture_output=True, text=True)

    assert "no curve in common" in draw_beside(other).stderr
    assert draw_beside(paper).returncode == 0
    assert (tmp_path / "curves.png").read_bytes().startswith(b"\x89PNG")
