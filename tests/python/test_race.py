"""A race in xarray, and in the report."""

import json
import math

import drover as package
import numpy as np
import pytest
from drover.draw.race import Race
from support.races import GRID, METRIC, race_of
from test_report import results_of


@pytest.fixture(scope="module")
def path(module_toy):
    module_toy("run", module_toy.experiment(**GRID), ranks=1)
    return module_toy.folder / "trial.h5"


def test_the_tables_have_named_axes(module_toy, path):
    race = race_of(module_toy)
    data = package.open_race(path)
    winner = data.sel(configuration=data.attrs["winner"])
    assert winner.fate == "winner" and data.attrs["metric"] == METRIC
    assert winner.gain == race["configurations"][race["winner"]]["gain"]
    assert list(package.open_race(path, "trials").value) == [t["value"] for t in race["trials"]]


def test_runs_are_labelled_with_their_part(module_toy, path):
    with pytest.warns(UserWarning, match="holds a race"):
        data = package.open(path)
    fresh = data[METRIC].where(data.race == "fresh")
    assert float(fresh.mean()) == pytest.approx(race_of(module_toy)["fresh_mean"])
    is_dropped = data.status.values == "dropped"
    assert is_dropped.any() and np.isnan(data[METRIC].values[is_dropped]).all()


def test_the_report_draws_the_means_that_the_race_went_by(module_toy, path):
    results = results_of(module_toy, path)
    race = Race(results)
    for index, entrant in enumerate(race.entrants):
        assert math.isclose(race.course(index)[1, -1], entrant["mean"])
    assert {run["status"] for run in results.runs} == {"done"}
    assert [run["seed"] for run in results.groups[0].runs] == [1001, 1002, 1003]
    assert json.loads(results.data["race"]) == race_of(module_toy)


def test_the_page_has_the_race(module_toy, path):
    module_toy("report", path, "--pictures", 0)
    page = (path.parent / "trial-report/index.html").read_text()
    assert f"the winner is configuration {race_of(module_toy)['winner']} (gain" in page
    assert 'id="race-course"' in page and 'id="race-parameters"' in page
