"""Runs that start from another archive's policies."""

import shutil
from pathlib import Path

import pytest
import xarray

TINY = {
    "total_timesteps": 1024,
    "num_envs": 2,
    "num_steps": 128,
    "num_minibatches": 2,
    "update_epochs": 1,
    "num_hidden": 8,
    "pedestrians": 5,
    "max_steps": 60,
    "eval_episodes": 3,
}


@pytest.fixture(scope="module")
def parent_archive(module_drover):
    file = module_drover.experiment(
        "small", "evacuation", seeds=[3, 4], parameters=TINY, grid={"alpha": [1, 2]}
    )
    module_drover("run", file, "--workers", 1)
    return module_drover.folder / "small.h5"


@pytest.fixture
def parents(drover, parent_archive):
    shutil.copy(parent_archive, drover.folder)
    return {row["run"]: row for row in drover.table("small.h5")}


def child(drover, start_from="small.h5", **keys):
    return drover.experiment("trial", "evacuation", start_from=start_from, **keys)


def weights(path):
    with xarray.open_dataset(path, group="policies") as policies:
        names, offsets = policies["name"].values, policies["offset"].values
        sizes = (policies["rows"] * policies["columns"]).values
        return {
            (int(run), str(name)): policies["values"].values[offset : offset + size].tolist()
            for run, name, offset, size in zip(
                policies["run_index"], names, offsets, sizes, strict=True
            )
            if "actor" in str(name)
        }


def test_each_run_continues_its_parent_and_inherits_its_parameters(drover, parents):
    drover("run", child(drover, parameters={"pedestrians": 9, "learning_rate": 0}), ranks=3)
    rows = drover.table()
    assert [(row["alpha"], row["seed"]) for row in rows] == [
        (alpha, seed) for alpha in "12" for seed in "34"
    ]
    for row in rows:
        parent = parents[row["parent_run"]]
        assert (row["status"], row["pedestrians"], row["num_hidden"]) == ("done", "9", "8")
        assert (row["alpha"], row["seed"]) == (parent["alpha"], parent["seed"])
        assert (row["parent_digest"], row["start_from"]) == (parent["digest"], "parent")
    # At a rate of 0 nothing is learned, so the weights can only be the parent's.
    assert weights(drover.folder / "trial.h5") == weights(drover.folder / "small.h5") != {}
    with xarray.open_dataset(drover.folder / "trial.h5") as runs:
        assert list(runs["parent_run"].values) == [row["parent_run"] for row in rows]
        assert runs.attrs["format_version"] == 2

    # The archive stands alone.
    (drover.folder / "small.h5").unlink()
    assert "confounded" not in drover("summary", "trial.h5", "--compare", "alpha").stdout
    drover("eval", "trial.h5", "--set", "pedestrians=3", "--workers", 1)
    evaluations = drover.table("trial.h5", "runs", "--evaluations")
    assert [row["run"] for row in evaluations] == [row["run"] for row in rows]


def test_the_id_has_the_parents_digest_and_not_its_path(drover, parents):
    def ids(*options):
        lines = drover("plan", child(drover), *options).stdout.splitlines()
        return {word for line in lines for word in line.split()[:1] if len(word) == 16}

    first = ids()
    (drover.folder / "small.h5").rename(drover.folder / "moved.h5")
    assert len(first) == 4
    assert ids("--set", "start_from=moved.h5") == first

    # These parents give children with the same parameters, but have other digests.
    drover("run", child(drover, "moved.h5", parameters={"noise": 0.3}), "--workers", 1)
    other = drover.experiment(
        "other", "evacuation", seeds=[3], parameters=TINY | {"noise": 0.5, "alpha": 1}
    )
    drover("run", other, "--workers", 1)
    before = drover.digests()
    refused = drover("run", child(drover, "other.h5", parameters={"noise": 0.3}), status=2)
    assert "differ only in the policies that they start from" in refused.stderr
    assert drover.digests() == before
    named = {"archive": "other.h5", "name": "noisy"}
    drover("run", child(drover, named, parameters={"noise": 0.3}), "--workers", 1)
    assert sorted(row["start_from"] for row in drover.table()) == ["noisy"] + 4 * ["parent"]


def test_a_grid_that_the_parents_had_is_not_crossed_with_itself(drover, parents):
    plan = drover("plan", child(drover, grid={"alpha": [1, 2], "pedestrians": [7, 9]})).stdout
    assert "8 runs: 4 configurations x 2 seeds" in plan


def test_parents_that_differ_in_a_replaced_value_stay_apart(drover):
    grid = {"noise": [0.1, 0.2]}
    drover("run", drover.experiment("small", "evacuation", parameters=TINY, grid=grid))
    plan = drover("plan", child(drover, parameters={"noise": 0.5})).stdout
    assert "start_from=parent with noise=0.1" in plan
    assert "start_from=parent with noise=0.2" in plan


def test_one_run_can_be_the_parent_of_every_seed(drover, parents):
    run = next(iter(parents))
    file = child(drover, {"archive": "small.h5", "run": run[:8]}, seeds=[11, 12])
    drover("run", file, "--workers", 1)
    rows = drover.table()
    assert [(row["seed"], row["parent_run"]) for row in rows] == [("11", run), ("12", run)]
    assert rows[0]["digest"] != rows[1]["digest"]


def test_a_leader_that_learns_nothing_has_no_parent(drover, parents):
    where = {"archive": "small.h5", "where": ["alpha=1", "seed=3"]}
    drover("run", child(drover, where, grid={"leader": ["learned", "none"]}), "--workers", 1)
    assert [bool(row["parent_run"]) for row in drover.table()] == [True, False]


def test_a_stopped_child_goes_on_to_the_same_digest(drover, parents):
    where = {"archive": "small.h5", "where": ["alpha=1", "seed=3"]}
    file = child(drover, where, parameters={"total_timesteps": 400_000})
    drover("run", file, "-o", "whole.h5", "--workers", 1)
    drover("run", file, "--time-limit", "0.001s", "--workers", 1, status=75)
    drover("run", file, ranks=2)
    assert drover.digests() == drover.digests("whole.h5") != {}


def test_an_archive_of_the_first_release_can_be_a_parent(drover):
    shutil.copy(Path(__file__).parent / "format1/old.h5", drover.folder / "old.h5")
    old = next(row for row in drover.table("old.h5") if row["leader"] == "learned")
    drover("run", child(drover, {"archive": "old.h5", "run": old["run"]}), "--workers", 1)
    assert [row["parent_digest"] for row in drover.table()] == [old["digest"]]


@pytest.mark.parametrize(
    ("start_from", "keys", "cause"),
    [
        ("absent.h5", {}, "there is no archive at 'absent.h5'"),
        ("small.h5", {"seeds": 5}, "lacks a done run with the seed 1"),
        ("small.h5", {"parameters": {"num_hidden": 16}}, "cannot start from run"),
        ("small.h5", {"parameters": {"start_from": "x"}}, "belongs at the top level"),
        ("small.h5", {"race": {"metric": "eval_length_mean"}}, "a race needs more seeds"),
        ({"archive": "small.h5", "where": "alpha=7"}, {}, "no such run"),
        ({"archive": "small.h5", "wher": "alpha=1"}, {}, "unknown key 'wher'"),
        ({"run": "ab"}, {}, "'archive' is missing"),
        (["small.h5"], {}, "needs one line of text"),
    ],
)
def test_a_mistake_is_named(drover, parents, start_from, keys, cause):
    assert cause in drover("plan", child(drover, start_from, **keys), status=2).stderr


def test_other_studies_and_the_parent_itself_are_refused(drover, parents):
    assert "runs start from" in drover("run", child(drover), "-o", "small.h5", status=2).stderr
    file = drover.experiment("trial", "swarm", start_from="small.h5")
    assert "cannot train on" in drover("plan", file, status=2).stderr
    file = drover.experiment("trial", "flocking", start_from="small.h5")
    assert "holds revision 1 of 'evacuation'" in drover("plan", file, status=2).stderr
