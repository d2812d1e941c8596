"""drover.open, against what `drover export` says of the same archive."""

import shutil
import tarfile
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest
from drover import load_policy
from drover import open as open_archive
from samples import BRIEF_TRAINING, archive

FORMAT1 = Path(__file__).parents[1] / "archive/format1"
pytestmark = pytest.mark.filterwarnings("ignore:some runs of")


@pytest.fixture(scope="module")
def sweep(module_drover):
    grid = {"leader": ["learned", "none"], "alpha": [2, 1], "target_kl": ["none", 0.5]}
    path = archive(module_drover, seeds=[5, 2], parameters=BRIEF_TRAINING, grid=grid)
    module_drover("eval", path, "--set", "pedestrians=7", "--workers", 1)
    return path


def place_of(row):
    """A parameter without effect lies at its default."""
    limit = np.nan if row["target_kl"] in ("none", "") else float(row["target_kl"])
    return {
        "leader": row["leader"],
        "alpha": float(row["alpha"] or 1),
        "target_kl": limit,
        "seed": int(row["seed"]),
    }


@pytest.mark.parametrize("grid", [None, False])
def test_every_run_is_where_its_labels_say(sweep, module_drover, grid):
    runs = open_archive(sweep, grid=grid)
    axes = {"configuration"} if grid is False else {"leader", "alpha", "target_kl"}
    assert set(runs.dims) == {*axes, "seed"}
    assert runs.total_timesteps == BRIEF_TRAINING["total_timesteps"]
    assert runs.eval_length_mean.units == "steps" and runs.study == "evacuation"
    rows = module_drover.table()
    assert int(runs.eval_reward_mean.count()) == len(rows) == 10
    for row in rows:
        if grid is False and row["target_kl"] in ("none", ""):
            continue
        run = runs.sel(place_of(row))
        assert run.run == row["run"] and run.eval_reward_mean == float(row["eval_reward_mean"])


@pytest.mark.parametrize(
    ("table", "axis", "name"), [("curves", "point", "kl"), ("episodes", "episode", "reward")]
)
def test_curves_and_episodes_have_the_same_labels(sweep, module_drover, table, axis, name):
    data = open_archive(sweep, table)[name]
    rows = module_drover.table(table=table)
    assert data.dims[-2:] == ("seed", axis) and int(data.count()) == len(rows)
    for row in rows:
        assert data.sel({**place_of(row), axis: int(row[axis])}) == float(row[name])


def test_records_and_further_evaluations(sweep, module_drover):
    assert (open_archive(sweep, "records", flat=True).wall_seconds > 0).all()
    data = open_archive(sweep, evaluations=True)
    assert (data.pedestrians, data.trained_pedestrians) == (7, 60)
    for row in module_drover.table("trial.h5", "runs", "--evaluations"):
        found = data.sel(place_of(row))
        assert found.run == row["run"] and found.eval_reward_mean == float(row["eval_reward_mean"])


def test_a_parameter_without_effect_labels_no_run(sweep):
    flat = open_archive(sweep, flat=True)
    is_learned = flat.leader == "learned"
    assert (flat.architecture == "gravity").sum() == is_learned.sum() == 8
    for name in ("alpha", "num_envs", "anneal_lr"):
        assert (flat[name].notnull() == is_learned).all()
    with pytest.warns(UserWarning, match="strict=True"):
        loose = open_archive(sweep).sel(alpha=1, target_kl=np.nan, seed=2)
    assert ["alpha" in text.split() for text in loose.unused.values] == [False, True]
    assert np.isnan(loose.evolution_pairs)
    for grid in (None, False):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            runs = open_archive(sweep, strict=True, grid=grid)
        assert runs.eval_reward_mean.count() == 10
        assert runs.eval_reward_mean.sel(alpha=1).count() == 4
        assert runs.eval_reward_mean.where(runs.architecture == "gravity").count() == 8


@pytest.fixture(params=["new", "old"])
def copy(request, sweep, tmp_path):
    source = sweep if request.param == "new" else FORMAT1 / "old.h5"
    return Path(shutil.copy(source, tmp_path / "copy.h5"))


def change(path, variable, value=None):
    """Changes the first done run, or the first value of the policies. Returns that run's id."""
    with h5py.File(path, "r+") as file:
        row = file["status"][:].tolist().index(b"done")
        place = 0 if variable.startswith(("policies", "evaluations")) else row
        file[variable][place] = file[variable][place] + 1 if value is None else value
        return file["run"].asstr()[row]


@pytest.mark.parametrize(
    "variable",
    ["eval_reward_mean", "curves/kl", "curves/step", "episodes/reward", "policies/values"],
)
def test_a_damaged_run_counts_as_pending(copy, variable):
    whole = open_archive(copy, "episodes", flat=True).reward.count("episode")
    run = change(copy, variable)
    with pytest.warns(UserWarning) as said:
        runs = open_archive(copy, flat=True).sel(run=run)
        counts = open_archive(copy, "episodes", flat=True).reward.count("episode")
    assert any(f"results of {run} do not match" in str(one.message) for one in said)
    assert runs.status == "pending" and np.isnan(runs.eval_length_mean)
    assert counts.equals(whole.where(whole.run != run, 0))
    with pytest.raises(ValueError, match="do not match their digest"):
        load_policy(copy, run)


@pytest.mark.parametrize(
    ("variable", "value"),
    [
        ("seed", 77),
        ("run", "0123456789abcdef"),
        ("status", "failed"),
        ("noise", 0.3),
        ("architecture", "transformer"),
        ("records/settings", ""),
        ("records/unused", "noise"),
        ("records/points", 10**6),
        ("evaluations/overrides", "noise=0.1\n"),
        ("evaluations/noise", 0.1),
        ("evaluations/run", "0123456789abcdef"),
    ],
)
def test_a_damaged_label_is_refused(copy, variable, value):
    change(copy, variable, value)
    with pytest.raises(ValueError, match="is damaged"):
        open_archive(copy, evaluations=variable.startswith("evaluations"))


def test_a_changed_time_is_named(sweep, tmp_path):
    change(shutil.copy(sweep, tmp_path / "copy.h5"), "cpu_seconds")
    with pytest.warns(UserWarning, match="'cpu_seconds' has changed"):
        open_archive(tmp_path / "copy.h5")


@pytest.mark.parametrize("name", ["gravity", "pointer", "school", "mind", "swarm", "flocking"])
def test_the_first_release_reads_as_the_program_reads_it(drover, name):
    with tarfile.open(FORMAT1 / "studies.tar.xz") as bundle:
        (drover.folder / "old.h5").write_bytes(bundle.extractfile(f"{name}/old.h5").read())
    table, column = ("episodes", "duration") if name == "swarm" else ("curves", "step")
    with pytest.warns(UserWarning, match="0 failed and 1 are pending"):
        values = open_archive(drover.folder / "old.h5", table)[column].sel(seed=1).values
    assert values.tolist() == [float(row[column]) for row in drover.table("old.h5", table)]


def test_a_users_additions_do_not_get_in_the_way(copy):
    with h5py.File(copy, "r+") as file:
        file["fit"], file["curves/note"] = np.ones((3, 4, 5)), "smooth"
        file["double"] = 2 * file["eval_reward_mean"][:]
        file["double"].attrs.update(role="result", _FillValue=np.nan)
    runs = open_archive(copy, flat=True)
    assert runs.double.count() > 0 and runs.double.equals(2 * runs.eval_reward_mean)
    assert open_archive(copy, "curves").kl.count() > 0


def test_scattered_configurations_share_one_axis(drover):
    cases = [{"noise": i / 10, "speed": i / 100, "pedestrians": i} for i in range(1, 7)]
    parameters = {"leader": "none", "eval_episodes": 1, "max_steps": 5}
    runs = open_archive(archive(drover, seeds=2, parameters=parameters, cases=cases))
    assert dict(runs.sizes) == {"configuration": 6, "seed": 2}
    assert runs.sel(pedestrians=3).noise.item() == 0.3


def test_failed_runs_are_announced(drover):
    parameters = {**BRIEF_TRAINING, "max_grad_norm": 1e9}
    grid = {"learning_rate": [1e-3, 1e3]}
    path = archive(drover, seeds=1, parameters=parameters, grid=grid, status=1)
    with pytest.warns(UserWarning, match="1 failed"):
        runs = open_archive(path)
    assert runs.status.sel(seed=1).values.tolist() == ["done", "failed"]


def test_what_cannot_be_read_is_named(sweep, tmp_path):
    (tmp_path / "young.h5.work").mkdir()
    with pytest.raises(FileNotFoundError, match="when its job ends"):
        open_archive(tmp_path / "young.h5")
    with h5py.File(tmp_path / "new.h5", "w") as file:
        file.attrs.update(format="drover", format_version=3)
    h5py.File(tmp_path / "other.h5", "w").close()
    for arguments, text in [
        ([tmp_path / "new.h5"], "newer Drover"),
        ([tmp_path / "other.h5"], "not a Drover archive"),
        ([__file__], "not a Drover archive"),
        ([sweep, "curve"], "allowed: runs, curves"),
    ]:
        with pytest.raises(ValueError, match=text):
            open_archive(*arguments)


def test_runs_with_parents_open_and_their_policies_load(sweep, drover):
    start_from = {"archive": str(sweep), "where": ["alpha=2", "target_kl=none"]}
    path = archive(drover, start_from=start_from, parameters={"pedestrians": 9})
    runs = open_archive(path)
    assert sorted(runs.parent_run.values.flat) == sorted(r["parent_run"] for r in drover.table())
    assert runs.start_from == "parent"
    assert load_policy(path, run=drover.table()[0]["run"])


def test_a_users_study_opens_without_its_code(drover):
    program = drover.folder / "mine.sh"
    program.write_text('echo "{\\"step\\": 5, \\"loss\\": $1}"; echo "{\\"score\\": $1$2}"\n')
    study = {
        "command": ["sh", "mine.sh", "{size}", "{seed}"],
        "parameters": {"size": 1},
        "results": ["score"],
        "curves": ["loss"],
    }
    path = archive(drover, study, seeds=2, grid={"size": [3, 4]})
    program.unlink()
    assert open_archive(path).score.sel(size=4, seed=2) == 42
    assert open_archive(path, "curves").loss.sel(size=3, seed=1).item() == 3
