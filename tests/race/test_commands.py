"""What the commands show of a race, and what they do to its archive."""

import csv
import io
import json
import shutil
import statistics

import h5py
import pytest
import xarray
from support.races import GRID, METRIC, outcome_of, race_of


@pytest.fixture(scope="module")
def original(module_toy):
    closing = module_toy("run", module_toy.experiment(**GRID), ranks=1).stdout
    return module_toy.folder, closing


@pytest.fixture
def raced(toy, original):
    shutil.copytree(original[0], toy.folder, dirs_exist_ok=True)
    return toy


def rows_of(job):
    return list(csv.DictReader(io.StringIO(job.stdout)))


def test_the_winner_is_reported_on_its_fresh_seeds_alone(raced, original):
    race, runs = outcome_of(raced)
    fresh = [row for row in runs if row["race"] == "fresh"]
    assert [row["seed"] for row in fresh] == ["1001", "1002", "1003"]
    mean = pytest.approx(statistics.mean(float(row[METRIC]) for row in fresh))
    assert (race["fresh_n"], race["fresh_mean"]) == (3, mean)

    winner = (fresh[0]["gain"], fresh[0]["noise"])
    for options in ([], ["--experiment", "trial.yaml"], ["--where", "gain>0"]):
        rows = rows_of(raced("summary", "trial.h5", "--format=csv", "--metric", METRIC, *options))
        found = {(row["gain"], row["noise"]): row for row in rows}
        assert (found[winner]["n"], float(found[winner]["mean"])) == ("3", mean)
        assert set(found) == {(r["gain"], r["noise"]) for r in runs if r["status"] == "done"}
    for text in (original[1], *(raced(name, "trial.h5").stdout for name in ("summary", "status"))):
        assert f"configuration {race['winner']} (gain={winner[0]} noise={winner[1]})" in text
        assert "on 3 fresh seeds" in text


def test_dropped_runs_say_when_and_why_and_have_no_results(raced):
    race = race_of(raced)
    dropped = raced.table("trial.h5", "runs", "--where", "status=dropped")
    entrants = {t["run"]: race["configurations"][t["configuration"]] for t in race["trials"]}
    assert dropped and all(row[METRIC] == row["digest"] == "" for row in dropped)
    for row in dropped:
        entrant = entrants[row["run"]]
        assert f"after round {entrant['decided']} ({entrant['fate']})" in row["message"]
        assert entrant["reason"] and entrant["reason"] in row["message"]
    assert f"{len(dropped)} dropped" in raced("status", "trial.h5").stdout
    job = raced("summary", "trial.h5", "--where", "status=dropped", status=2)
    assert "dropped all of these" in job.stderr


def test_each_table_comes_in_each_format(raced):
    race = race_of(raced)
    for name in ("stages", "rounds", "configurations", "trials", "effects"):
        words = ("summary", "trial.h5", "--race", name, "--format")
        assert json.loads(raced(*words, "json").stdout) == race[name]
        assert len(rows_of(raced(*words, "csv"))) == len(race[name]) > 0
    latex = raced("summary", "trial.h5", "--format", "latex").stdout
    assert "How eval\\_length\\_mean depends on each parameter" in latex
    assert "takes no --best" in raced(*words, "csv", "--best", METRIC, status=2).stderr


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
def test_xarray_shows_the_race(raced, engine):
    fates = [entrant["fate"] for entrant in race_of(raced)["configurations"]]
    path = raced.folder / "trial.h5"
    with xarray.open_dataset(path, group="race/configurations", engine=engine) as found:
        assert set(found.coords) == {"configuration", "gain", "noise"}
        assert list(found.fate.values) == fates


def test_plan_and_submit_go_by_the_budget(toy):
    path = toy.experiment(
        **GRID | {"parameters": {"steps": 18, "pause": 10}, "race": GRID["race"] | {"budget": 37}}
    )
    plan = toy("plan", path, "--cores", 1).stdout
    assert "11%, 33%, 100% of the training" in plan and "the work of 37 runs" in plan
    assert "about 2.000 core-hours" in plan and "wall time: 2.0 h" in plan
    assert "about 2.000 core-hours" in toy("submit", path, "--dry-run").stderr
    for command in ("plan", "run"):
        assert "too small" in toy(command, path, "--set", "race.budget=1", status=2).stderr
    assert not list(toy.folder.glob("trial.h5*"))


def test_a_finished_race_needs_no_job(raced):
    assert "the archive has all of the race" in raced("plan", "trial.yaml").stdout
    assert "the race is over" in raced("submit", "trial.yaml").stderr


def test_merge_keeps_a_race_that_it_takes_whole(raced):
    with h5py.File(raced.folder / "trial.h5", "r+") as file:
        file["race/rounds"].attrs["note"] = "mine"
    raced("merge", "trial.h5", "-o", "all.h5")
    assert outcome_of(raced, "all.h5") == outcome_of(raced)
    assert "nothing to do" in raced("run", "trial.yaml", "-o", "all.h5", ranks=1).stderr
    with h5py.File(raced.folder / "all.h5") as file:
        assert file["race/rounds"].attrs["note"] == "mine" and "kept" not in file

    job = raced("merge", "trial.h5", "-o", "best.h5", "--where", "race=fresh")
    assert "only some of its runs" in job.stderr and len(raced.digests("best.h5")) == 3
    with h5py.File(raced.folder / "best.h5") as file:
        assert file.attrs["format_version"] == 1 and "race" not in file


def test_what_is_removed_is_made_again(raced):
    before = outcome_of(raced)
    raced("remove", "trial.h5", "--where", "seed=1,1001", "--yes")
    assert "on 2 of its 3 fresh seeds" in raced("status", "trial.h5").stdout
    job = raced("run", "trial.yaml", ranks=1)
    assert outcome_of(raced) == before and "takes the place" not in job.stderr


def test_eval_and_an_ordinary_experiment_leave_the_race_as_it_is(raced):
    race = race_of(raced)
    raced("eval", "trial.h5", "--where", "race=fresh", "--set", "episodes=5", ranks=1)
    assert len(raced.table("trial.h5", "runs", "--evaluations")) == 3
    plain = raced.experiment("plain", seeds=1, parameters=GRID["parameters"], grid=GRID["grid"])
    raced("run", plain, "-o", "trial.h5", ranks=1)
    assert {row["status"] for row in raced.table("trial.h5", "runs", "--where=seed=1")} == {"done"}
    assert race_of(raced) == race
    assert "race of" not in raced("summary", "trial.h5", "--experiment", plain).stdout


def test_another_race_takes_over_the_values_of_the_first(raced):
    first = race_of(raced)
    job = raced("run", "trial.yaml", "--set", "race.budget=12", ranks=1)
    assert "takes the place" in job.stderr and race_of(raced)["budget"] == 12
    assert "nothing to do" in raced("run", "trial.yaml", ranks=1).stderr
    assert race_of(raced) == first


def test_damage_to_the_record_is_noticed(raced):
    before = race_of(raced)
    with h5py.File(raced.folder / "trial.h5", "r+") as file:
        file["race/stage_values/value"][0] = -1000
    assert "'value' has changed" in raced("run", "trial.yaml", ranks=1).stderr
    assert race_of(raced) == before
    with h5py.File(raced.folder / "trial.h5", "r+") as file:
        file["race"].attrs["winner"] = 1000
    assert "does not add up" in raced("summary", "trial.h5", status=2).stderr
