"""A study's traces in the report."""

import numpy as np
from drover.draw.traces import replayed
from samples import archive

FLOCK = {"controller": "reynolds", "duration": 3, "eval_episodes": 3, "extra_agents": 0}


def test_the_report_draws_traces_unless_it_has_no_pictures(drover):
    path = archive(drover, "flocking", seeds=2, parameters=FLOCK)
    assert drover("report", path, "-o", "with").stderr == ""
    drawn = {file.stem for file in (drover.folder / "with").glob("trace-*.pdf")}
    assert drawn == {"trace-diameter", "trace-velocity_convergence", "trace-speed"}
    page = (drover.folder / "with/index.html").read_text()
    assert "replay of its first 3 episodes. Each line is the mean over 2 seeds" in page
    drover("report", path, "-o", "without", "--pictures", 0)
    assert not list((drover.folder / "without").glob("trace-*"))


def test_a_point_is_the_mean_over_the_episodes_that_last_so_long():
    runs = [
        {"episodes": 2, "interval": 0.5, "sums": np.array([2.0, 6, 8, 1, 5, 7, 1, 9, 9])},
        {"episodes": 2, "interval": 0.5, "sums": np.array([2.0, 2, 4, 2, 6, 8])},
    ]
    found = replayed(runs, 2)
    assert found.times.tolist() == [0, 0.5]
    assert found.values.tolist() == [[[3, 4], [5, 7]], [[1, 2], [3, 4]]]
