"""Every study gets a report and replays from its declarations alone."""

import csv
import io

import pytest
from PIL import Image
from samples import archive

# Parameters, and figures that the report must have.
STUDIES = {
    "school": (
        {"train_episodes": 20, "test_episodes": 2, "eval_episodes": 2},
        {"curve-reward", "time-reward", "picture-timeline", "picture-policy"},
    ),
    "mind": (
        {"agents": 20, "warmup": 0.1, "duration": 0.3, "time_step": 0.02},
        {"seeds-order", "picture-crowd", "picture-pattern"},
    ),
    "swarm": (
        {"trials": 2, "method": "eikonal_global"},
        {"seeds-arrived_mean", "incomplete", "picture-paths"},
    ),
    "flocking": (
        {"controller": "reynolds", "task": "predator", "duration": 6, "eval_episodes": 1},
        {"seeds-diameter_mean", "picture-paths"},
    ),
}


@pytest.mark.parametrize("study", STUDIES)
def test_a_report_and_a_replay(drover, study):
    parameters, wanted = STUDIES[study]
    path = archive(drover, study, seeds=2, parameters=parameters)
    assert drover("report", path, "-o", "a/b").stderr == ""
    assert {file.stem for file in (drover.folder / "a/b").glob("*.pdf")} >= wanted | {"workers"}
    drover("replay", path, "-o", "a.gif", "--frames", 4)
    assert Image.open(drover.folder / "a.gif").n_frames > 2
    rows = list(csv.DictReader(io.StringIO(drover("replay", path, "--format", "csv").stdout)))
    assert float(rows[-1]["time"]) > 0 and len({row["x"] for row in rows}) > 3


def test_further_evaluations_get_a_report_of_their_own(drover):
    path = archive(drover, seeds=2, parameters={"leader": "sweep", "eval_episodes": 2})
    for size in (5, 9):
        drover("eval", path, "--set", f"pedestrians={size}", "--workers", 1)
    page = (drover.folder / drover("report", path.name, "--evaluations").stdout.strip()).read_text()
    assert "4 further evaluations in 2 configurations" in page and "trained_pedestrians" in page


def test_failed_runs_are_never_dropped_silently(toy):
    path = archive(toy, "toy", seeds=2, grid={"trouble": ["none", "nan"]}, status=1)
    message = next(row["message"] for row in toy.table() if row["status"] == "failed")
    assert "Of 4, 2 failed" in toy("report", path).stderr
    page = (toy.folder / "trial-report/index.html").read_text()
    assert "Of 4, 2 failed" in page and "0 of 2" in page and message[:12] in page
    toy("report", path, "--where", "status=failed", "-o", "none")
    assert {file.stem for file in (toy.folder / "none").iterdir()} == {"index", "workers"}
