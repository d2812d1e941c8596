"""drover.open, against what `drover export` says of the same archive."""

import h5py
import numpy as np
import pytest
from drover import open as open_archive
from samples import BRIEF_TRAINING, archive


@pytest.fixture(scope="module")
def sweep(module_drover):
    grid = {"leader": ["learned", "none"], "alpha": [2, 1], "target_kl": ["none", 0.5]}
    path = archive(module_drover, seeds=[5, 2], parameters=BRIEF_TRAINING, grid=grid)
    module_drover("eval", path, "--set", "pedestrians=7", "--workers", 1)
    return path


def place_of(row):
    limit = np.nan if row["target_kl"] == "none" else float(row["target_kl"])
    return {
        "leader": row["leader"],
        "alpha": float(row["alpha"]),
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
        if grid is False and row["target_kl"] == "none":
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
        file.attrs.update(format="drover", format_version=2)
    h5py.File(tmp_path / "other.h5", "w").close()
    for arguments, text in [
        ([tmp_path / "new.h5"], "newer Drover"),
        ([tmp_path / "other.h5"], "not a Drover archive"),
        ([__file__], "not a Drover archive"),
        ([sweep, "curve"], "allowed: runs, curves"),
    ]:
        with pytest.raises(ValueError, match=text):
            open_archive(*arguments)
