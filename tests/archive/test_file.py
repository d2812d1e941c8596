"""The HDF5 file as other tools see it, and `drover export` beside them."""

import shutil
import subprocess

import h5py
import numpy as np
import pytest
import xarray

NAME = '=Grüße, <b> & "quotes"'
GROUPS = ["/", "records", "curves", "episodes", "policies", "experiments", "evaluations"]
GROUPS += ["evaluations/records", "evaluations/episodes"]


@pytest.fixture(scope="module")
def path(module_toy):
    """Rows of different lengths, and a failed seed, written by more ranks than it divides by."""
    experiment = module_toy.experiment(
        seeds=3,
        parameters={"trouble": "nan", "trouble_seed": 2, "gain": -0.25},
        grid={"steps": [3, 7]},
        cases=[{"walkers": 1, "episodes": 0}, {"walkers": 5, "walk": "drifting"}],
    )
    module_toy("run", experiment, "-o", "trial.h5", "--set", f"name={NAME}", ranks=5, status=1)
    module_toy("eval", "trial.h5", "--set", "episodes=6", "--workers", 1)
    return module_toy.folder / "trial.h5"


def numbers(rows, column):
    return np.array([float(row[column] or "nan") for row in rows])


def test_h5dump_reads_all_of_it(path):
    dump = subprocess.run(["h5dump", path], capture_output=True, text=True, errors="replace")
    assert (dump.returncode, dump.stderr) == (0, "")
    assert 'DATASET "position"' in dump.stdout and "the position became NaN" in dump.stdout


@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf"])
def test_xarray_shows_every_group_with_named_axes(path, engine):
    data = {name: xarray.load_dataset(path, group=name, engine=engine) for name in GROUPS}
    assert dict(data["/"].sizes) == {"run": 12}
    assert dict(data["curves"].sizes) == {"run": 12, "point": 7}
    assert dict(data["evaluations/episodes"].sizes) == {"evaluation": 8, "episode": 6}
    assert not [axis for group in data.values() for axis in group.dims if "phony" in axis]
    assert {"seed", "steps", "walk"} <= set(data["/"].coords)
    assert data["/"].attrs["name"] == NAME and data["/"].score.attrs["units"] == "m"
    assert list(data["policies"]["name"].values) == ["position"] * 8
    last = data["curves"].position.where(data["curves"].step == data["/"].steps).max("point")
    np.testing.assert_array_equal(last, data["/"].score)


def test_the_file_explains_itself(path):
    with h5py.File(path) as file:
        assert (file.attrs["format"], file.attrs["format_version"]) == ("drover", 1)
        assert file.attrs["experiment"] == (path.parent / "trial.yaml").read_text()
        assert "HDF5" in file.attrs["libraries"] and file.attrs["commit"]
        assert all(file[f"records/{name}"][:].all() for name in ("host", "cpu", "simd", "version"))
        assert set(file["records/unused"].asstr()) == {"", "drift"}
        assert (file["steps"].attrs["varied"], file["gain"].attrs["varied"]) == (1, 0)


def test_a_parameter_without_effect_is_blank(path, module_toy):
    rows = module_toy.table()
    assert {(row["walk"], row["drift"]) for row in rows} == {("plain", ""), ("drifting", "0.5")}
    runs = xarray.load_dataset(path)
    np.testing.assert_array_equal(runs.drift, numbers(rows, "drift"))


def test_a_policy_lies_where_the_docs_say(path):
    with h5py.File(path) as file:
        policies = {name: values[:] for name, values in file["policies"].items()}
        rows = policies["run_index"]
        np.testing.assert_array_equal(policies["columns"], file["walkers"][:][rows])
        np.testing.assert_array_equal(
            policies["values"][policies["offset"]], file["score"][:][rows]
        )


def test_the_runs_table_has_every_digit(path, module_toy):
    rows = module_toy.table()
    assert list(rows[0])[:5] == ["run", "seed", "status", "digest", "cpu_seconds"]
    with h5py.File(path) as file:
        for name in ("run", "status", "digest", "walk"):
            assert [row[name] for row in rows] == list(file[name].asstr())
        for name in ("seed", "cpu_seconds", "gain", "score", "eval_length_mean"):
            np.testing.assert_array_equal(numbers(rows, name), file[name])
        np.testing.assert_array_equal(numbers(rows, "episodes"), file["episodes_"])
        records = module_toy.table("trial.h5", "records")
        np.testing.assert_array_equal(numbers(records, "ended"), file["records/ended"])


@pytest.mark.parametrize(
    ("group", "key", "axis", "columns"),
    [
        ("curves", "run", "point", ["step", "elapsed", "position", "stride"]),
        ("episodes", "run", "episode", ["length", "completed"]),
        ("evaluations/episodes", "evaluation", "episode", ["length", "completed"]),
    ],
)
def test_long_tables_have_every_value_and_no_padding(path, module_toy, group, key, axis, columns):
    options = ["--evaluations"] if key == "evaluation" else []
    rows = module_toy.table("trial.h5", group.split("/")[-1], *options)
    assert "steps" in rows[0] and "gain" not in rows[0]
    with h5py.File(path) as file:
        ids = list(file[group][key].asstr())
        places = [ids.index(row[key]) for row in rows], [int(row[axis]) for row in rows]
        for name in columns:
            matrix = file[group][name][:]
            assert len(rows) == np.isfinite(matrix).sum() > 0
            np.testing.assert_array_equal(numbers(rows, name), matrix[places])


def test_missing_rows_are_owned_up_to(path, module_toy):
    assert "4 failed and 0 pending" in module_toy("export", path, "--table", "curves").stderr


def test_an_evaluation_names_its_run(path, module_toy):
    rows = module_toy.table("trial.h5", "runs", "--evaluations")
    assert [row["run"] for row in rows] == list(module_toy.digests())
    assert {(row["overrides"], row["episodes"]) for row in rows} == {("episodes=6", "6")}


@pytest.mark.parametrize(
    ("conditions", "count"),
    [
        (["steps=3"], 6),
        (["steps = 3e0, 7"], 12),
        (["steps>3", "seed<=2"], 4),
        (["seed!=1,3"], 4),
        (["walk=Drifting", "status=done"], 4),
        (["drift=9"], 6),  # no effect on a plain walk, which therefore stands for it
    ],
)
def test_where_keeps_the_runs_that_meet_it(path, module_toy, conditions, count):
    options = [word for condition in conditions for word in ("--where", condition)]
    assert len(module_toy.table("trial.h5", "runs", *options)) == count


@pytest.mark.parametrize("condition", ["drift=0.5", "drift!=9", "drift<1"])
def test_runs_that_only_stand_for_a_value_are_named_or_left_out(path, module_toy, condition):
    for command in ("export", "summary"):
        assert "no effect in 6 of the 12" in module_toy(command, path, "--where", condition).stderr
    rows = module_toy.table("trial.h5", "runs", "--where", condition, "--strict")
    assert [row["walk"] for row in rows] == ["drifting"] * 6


@pytest.mark.parametrize(
    ("conditions", "expected"),
    [
        (["drift=0.5"], {"walk": "drifting", "steps": "3"}),
        (["drift!=9", "steps=7"], {"walk": "drifting", "steps": "7"}),
        (["walk=plain", "drift=9"], {"walk": "plain", "steps": "3"}),
        (["drift=9"], "no run has the value"),
        (["drift=9", "steps=3"], "no run has the value"),
        (["drift=0.5", "seed=2"], "none of these runs is done"),
    ],
)
def test_one_run_is_picked_by_values_that_it_has(path, module_toy, conditions, expected):
    options = [word for condition in conditions for word in ("--where", condition)]
    if isinstance(expected, str):
        assert expected in module_toy("policy", path, *options, status=2).stderr
    else:
        run = next(row for row in module_toy.table() if expected.items() <= row.items())
        assert run["run"][:8] in module_toy("policy", path, *options).stdout


@pytest.mark.parametrize(
    ("variable", "value", "done"),
    [
        ("curves/step", 99, 7),
        ("curves/elapsed", 99, 7),
        ("threads_seen", 99, 7),
        ("digest", "0123456789abcdef", 7),
        ("records/points", 4, 7),
        ("records/episodes", 1, 7),
        ("cpu_seconds", 99, 8),
        ("records/host", "another", 8),
        ("experiments/name", "another", 8),
    ],
)
def test_no_change_goes_unnoticed(path, toy, variable, value, done):
    shutil.copy(path, toy.folder)
    with h5py.File(toy.folder / "trial.h5", "r+") as file:
        file[variable][0] = value
    assert "warning" in toy("merge", "trial.h5", "-o", "trial.h5").stderr
    assert len(toy.digests()) == done


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["--where", "stesp=3"], "did you mean 'steps'"),
        (["--where", "steps"], "is not a name, one of"),
        (["--where", "steps=4"], "leaves none"),
        (["--where", "steps=3,"], "a value is missing"),
        (["--where", "walk<plain"], "only numbers"),
        (["--where", "status=gone"], "done, failed, dropped or pending"),
        (["--table", "curves", "--evaluations"], "no curves"),
        (["--table", "policies"], "episodes"),
    ],
)
def test_bad_options_are_refused(path, module_toy, options, complaint):
    job = module_toy("export", path, *options, status=2)
    assert complaint in job.stderr and not job.stdout


def test_a_full_standard_output_is_an_error(path, module_toy):
    with open("/dev/full", "w") as full:
        assert "standard output" in module_toy("export", path, stdout=full, status=1).stderr
