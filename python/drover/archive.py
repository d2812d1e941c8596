"""Reads an archive (docs/archive.md).

h5py and xarray are imported when needed: drawing and the environments should not wait for them.
"""

from __future__ import annotations

import builtins
import math
import os
import warnings
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np
from numpy.typing import NDArray

from drover._library import Floats
from drover._stored import StoredTable, has_changed, own_datasets, parse_value

if TYPE_CHECKING:
    import h5py
    import xarray

Path = str | os.PathLike[str]
Table = Literal["runs", "curves", "episodes", "records"]
RaceTable = Literal["configurations", "rounds", "trials", "effects", "stages", "stage_values"]
#: For each parameter, whether it has an effect in each row.
Effects = dict[str, NDArray[np.bool_]]

FORMAT = 2
TABLES = ("runs", "curves", "episodes", "records")
INNER_AXES = {"curves": "point", "episodes": "episode"}
HDF5_ATTRIBUTES = {"CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST", "coordinates", "checksum"}
# A grid gets its own axes unless it has this many cells for each configuration.
SPARSEST_GRID = 16


def work_folder(path: Path) -> str | None:
    folder = f"{os.path.realpath(path)}.work"
    return folder if os.path.isdir(folder) else None


def is_hdf5(path: Path) -> bool:
    if not os.path.exists(path) and work_folder(path):
        raise FileNotFoundError(
            f"'{path}' is written when its job ends or stops; 'drover export' reads it before that"
        )
    with builtins.open(path, "rb") as file:
        return file.read(4) == b"\x89HDF"


def text_of(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def attributes_of(item: h5py.HLObject) -> dict[str, Any]:
    names = [name for name in item.attrs if name not in HDF5_ATTRIBUTES and name[0] != "_"]
    return {name: text_of(item.attrs[name]) for name in names}


def values_of(dataset: h5py.Dataset) -> NDArray[Any]:
    if dataset.dtype.kind == "O":
        return np.array(dataset.asstr(errors="replace")[()], object)
    return np.asarray(dataset[()])


def parameter_values(dataset: h5py.Dataset, has_effect: NDArray[Any], strict: bool) -> NDArray[Any]:
    """Where the parameter has no effect: NaN or "" if `strict`, and otherwise its default."""
    values = values_of(dataset)
    if strict and not has_effect.all():
        return np.where(has_effect, values, "" if values.dtype.kind == "O" else np.nan)
    values = np.where(has_effect, values, parse_value(dataset, dataset.attrs["default"]))
    types = {"bool": bool, "int": np.int64, "real": float}
    return values.astype(types.get(dataset.attrs["type"], object))


def effects_of(root: h5py.Group) -> Effects:
    texts, rows = np.unique(values_of(root["records/unused"]), return_inverse=True)
    lists = [text.split() for text in texts]
    return {
        name: np.array([name.removesuffix("_") not in names for names in lists])[rows]
        for name in own_datasets(root, "parameter")
    }


def open_file(path: Path) -> h5py.File:
    import h5py

    if not is_hdf5(path):
        raise ValueError(f"'{path}' is not a Drover archive")
    # An archive is replaced, never changed, and many clusters' file systems have no locks.
    file = h5py.File(path, "r", locking=False)
    attributes = attributes_of(file)
    if attributes.get("format") == "drover" and attributes["format_version"] <= FORMAT:
        return file
    file.close()
    if attributes.get("format") == "drover":
        raise ValueError(f"'{path}' is from a newer Drover: update this package")
    raise ValueError(f"'{path}' is not a Drover archive")


def read_table(
    root: h5py.Group, table: str, axis: str, strict: bool
) -> tuple[xarray.Dataset, Effects]:
    """A row per entry, with the seed and parameters as coordinates; and where those have effect."""
    import h5py
    import xarray

    def variable(dataset: h5py.Dataset) -> xarray.Variable:
        axes = (axis, INNER_AXES.get(table, ""))[: dataset.ndim]
        return xarray.Variable(axes, values_of(dataset), attributes_of(dataset))

    def variables(group: h5py.Group) -> dict[str, xarray.Variable]:
        # A user's own dataset comes along if it has the shape of Drover's.
        count = len(root[axis])
        shapes = [(count,), (count, len(group[inner])) if inner and group != root else ()]
        found = {name: item for name, item in group.items() if isinstance(item, h5py.Dataset)}
        return {
            name: variable(item)
            for name, item in found.items()
            if name != inner and item.shape and item.shape in shapes
        }

    inner = INNER_AXES.get(table)
    runs = variables(root)
    effects = effects_of(root)
    for name, has_effect in effects.items():
        values = parameter_values(root[name], has_effect, strict)
        runs[name] = xarray.Variable(axis, values, runs[name].attrs)
    data = runs if table == "runs" else variables(root[table])
    labels = {name: item for name, item in runs.items() if name in ("seed", "run", axis, *effects)}
    data = {name: item for name, item in data.items() if item is not labels.get(name)}
    data.pop(axis, None)
    if table != "records":
        labels["unused"] = variable(root["records/unused"])
    # A curve keeps its name where a parameter has the same.
    renamed = {name: f"{name}_parameter" for name in labels if name in data}
    labels = {renamed.get(name, name): item for name, item in labels.items()}
    effects = {renamed.get(name, name): rows for name, rows in effects.items()}
    found = xarray.Dataset(data, labels, attributes_of(root.file))
    if inner:
        found = found.assign_coords({inner: np.arange(found.sizes[inner])})
    return found, effects


def as_text(values: NDArray[Any]) -> list[str]:
    """For comparing labels, among which NaN (`none`) equals NaN."""
    return list(map(str, values.tolist()))


def varying_parameters(data: xarray.Dataset, effects: Effects) -> list[str]:
    """Those that have several values among the rows in which they have an effect."""
    names = [name for name in map(str, data.coords) if name in effects]
    return [name for name in names if len(set(as_text(data[name].values[effects[name]]))) > 1]


def fix_constants(data: xarray.Dataset, effects: Effects, strict: bool) -> xarray.Dataset:
    """Makes a scalar of each parameter that has one value wherever it has an effect.

    If `strict`, one that some runs lack goes with the runs instead.
    """
    constants = {}
    for name, has_effect in effects.items():
        values = data[name].values[has_effect]
        if len(values) == 0:
            blank = "" if values.dtype.kind == "O" else np.nan
            constants[name] = ((), blank, data[name].attrs)
        elif len(set(as_text(values))) == 1 and (has_effect.all() or not strict):
            constants[name] = ((), values[0], data[name].attrs)
    return data.assign_coords(constants)


def warn_of_unused(path: Path, effects: Effects) -> None:
    names = [name for name, rows in effects.items() if rows.any() and not rows.all()]
    if names:
        some = ", ".join(names[:3]) + (", ..." if len(names) > 3 else "")
        warnings.warn(
            f"some runs of '{path}' are labelled with parameters that have no effect in them "
            f"({some}); `unused` names them, and strict=True leaves them blank",
            stacklevel=3,
        )


def arrange(
    data: xarray.Dataset, axis: str, varied: list[str], grid: bool | None
) -> xarray.Dataset:
    """Turns the axis of entries into axes of what varies and of the seed."""
    levels = {name: len(set(as_text(data[name].values))) for name in varied}
    attributes = {name: data[name].attrs for name in [*varied, "seed"]}
    rows = list(zip(*(as_text(data[name].values) for name in varied), strict=True))
    if grid is None:
        grid = math.prod(levels.values()) <= SPARSEST_GRID * max(len(set(rows)), 1)
    ids = data[axis].values
    data = data.drop_vars([axis]).rename_dims({axis: "entry"}).assign({axis: ("entry", ids)})
    if grid or not varied:
        data = unstack_entries(data, [*varied, "seed"])
    else:
        numbers = {row: number for number, row in enumerate(dict.fromkeys(rows))}
        firsts = [rows.index(row) for row in numbers]
        labels = {name: ("configuration", data[name].values[firsts]) for name in varied}
        data = data.drop_vars([*varied, "configuration"], errors="ignore")
        data = data.assign_coords(configuration=("entry", [numbers[row] for row in rows]))
        data = unstack_entries(data, ["configuration", "seed"]).drop_vars("configuration")
        data = data.assign_coords(labels).set_xindex(varied)
    for name, found in attributes.items():
        data[name].attrs.update(found)
    return data.set_coords([axis])


def unstack_entries(data: xarray.Dataset, axes: list[Any]) -> xarray.Dataset:
    """Unstacks by position, since labels may be NaN (`none`), which pandas takes for missing."""
    labels = {name: np.unique(data[name].values, return_inverse=True) for name in axes}
    places = np.stack([found[1] for found in labels.values()])
    if np.unique(places, axis=1).shape != places.shape:
        raise ValueError("several of these share their parameters and seed: use flat=True")
    data = data.assign_coords({name: ("entry", found[1]) for name, found in labels.items()})
    if len(axes) > 1:
        data = data.set_index(entry=axes).unstack("entry")
    else:
        data = data.swap_dims(entry=axes[0])
    data = data.sortby(axes).transpose(*axes, ...)
    return data.assign_coords({name: found[0] for name, found in labels.items()})


def add_training(data: xarray.Dataset, file: h5py.File, strict: bool) -> Effects:
    """Labels evaluations with what their runs were trained on, where that was replaced.

    Returns where the new labels have an effect.
    """
    runs, run_effects = read_table(file, "runs", "run", strict)
    rows = runs.indexes["run"].get_indexer(data["run"].values)
    effects = {}
    for name, has_effect in run_effects.items():
        if name not in data.coords:
            continue
        trained = runs[name].variable[rows]
        kind = object if trained.dtype.kind == "O" else float
        if as_text(trained.values.astype(kind)) != as_text(data[name].values.astype(kind)):
            data.coords[f"trained_{name}"] = ("evaluation", trained.values, trained.attrs)
            effects[f"trained_{name}"] = has_effect[rows]
    return effects


def keep_intact(data: xarray.Dataset, table: str, stored: StoredTable) -> NDArray[Any]:
    """Blanks all results but those of intact runs, and puts true steps in place of nominal ones.

    Returns the statuses, among which a damaged run is pending.
    """
    for name in stored.changed_variables():
        warnings.warn(f"'{name}' has changed in '{stored.path}' since it was written", stacklevel=3)
    statuses = values_of(stored.root["status"])
    for row, is_intact, steps in stored.verify(np.flatnonzero(statuses == "done").tolist()):
        if not is_intact:
            statuses[row] = "pending"
            warnings.warn(
                f"'{stored.path}' is damaged: the results of {stored.ids[row].decode()} do not "
                "match their digest, so it counts as pending",
                stacklevel=3,
            )
        if steps is not None and table == "curves":
            data["step"].values[row, : len(steps)] = steps
    is_kept = statuses == "done"
    if table in INNER_AXES:
        inner = INNER_AXES[table]
        is_kept = is_kept[:, None] & (data[inner].values < stored.counts[f"{inner}s"][:, None])
    if table == "runs":
        data["status"].values[:] = statuses
        data["digest"].values[~is_kept] = ""
    roles = ("result", "record") if table in INNER_AXES else ("result",)
    for variable in data.data_vars.values():
        is_result = variable.attrs.get("role") in roles and variable.dtype.kind == "f"
        if is_result and variable.shape == is_kept.shape:
            variable.values[~is_kept] = np.nan
    return statuses


def warn_of_gaps(path: Path, statuses: NDArray[Any]) -> None:
    failed, pending = (int((statuses == status).sum()) for status in ("failed", "pending"))
    if failed or pending:
        message = f"of {len(statuses)} in '{path}', {failed} failed and {pending} are pending"
        warnings.warn(f"{message}; their results are NaN", stacklevel=3)
    elif work_folder(path):
        warnings.warn(f"'{path}' lacks what its unfinished job has added", stacklevel=3)


def race_of(file: h5py.File) -> h5py.Group | None:
    group = file.get("race")
    return group if group is not None and attributes_of(group).get("role") == "race" else None


def add_race(data: xarray.Dataset, race: h5py.Group, axis: str, path: Path) -> None:
    """Labels each row with its run's part in the race: "search", "fresh" or "none"."""
    trials = race["trials"]
    is_fresh = dict(zip(values_of(trials["run"]), trials["is_fresh"][()].astype(bool), strict=True))
    names = {None: "none", False: "search", True: "fresh"}
    phases = np.array([names[is_fresh.get(run)] for run in data["run"].values], object)
    data.coords["race"] = (axis, phases, {"long_name": "Its part in the race."})
    if "fresh" in phases and "search" in phases:
        warnings.warn(
            f"'{path}' holds a race: dropped runs have NaN, and only the runs where `race` is "
            "'fresh' give an unbiased mean of its winner",
            stacklevel=3,
        )


def open_race(path: Path, table: RaceTable = "configurations") -> xarray.Dataset:
    """One of the tables of an archive's race (docs/racing.md). Its attributes name the winner."""
    import xarray

    if table not in get_args(RaceTable):
        raise ValueError(f"unknown table {table!r}; allowed: {', '.join(get_args(RaceTable))}")
    with open_file(path) as file:
        race = race_of(file)
        if race is None or table not in race:
            raise ValueError(f"'{path}' has no race" + (f" with {table}" if race else ""))
        datasets = own_datasets(race[table])
        for name, dataset in datasets.items():
            if has_changed(dataset):
                warnings.warn(
                    f"'{name}' has changed in '{path}' since it was written", stacklevel=2
                )
        axis = next(iter(datasets))
        variables = {
            name: xarray.Variable(axis, values_of(dataset), attributes_of(dataset))
            for name, dataset in datasets.items()
        }
        found = xarray.Dataset(variables, attrs=attributes_of(race))
        return found.set_coords(list(own_datasets(race[table], "parameter")))


def open(
    path: Path,
    table: Table = "runs",
    *,
    evaluations: bool = False,
    grid: bool | None = None,
    flat: bool = False,
    strict: bool = False,
) -> xarray.Dataset:
    """One of an archive's tables, with an axis for each parameter that varies and for the seed.

    Where such a grid would be mostly empty, or with grid=False, one axis `configuration` is indexed
    by all those parameters. flat=True gives a row per run. evaluations=True reads what
    `drover eval` added. Where a parameter has no effect it is NaN or "" with flat=True or
    strict=True; otherwise the run lies at its default, with a warning. In an archive with a race,
    the label `race` says whether a run is of the search or a fresh seed of the winner.
    """
    if table not in TABLES:
        raise ValueError(f"unknown table {table!r}; allowed: {', '.join(TABLES)}")
    axis = "evaluation" if evaluations else "run"
    with open_file(path) as file:
        root = file.get("evaluations") if evaluations else file
        if root is None:
            raise ValueError(f"'{path}' has no further evaluations; 'drover eval' adds them")
        if table != "runs" and table not in root:
            raise ValueError(f"the {axis}s of '{path}' have no {table}")
        stored = StoredTable(root, path)
        data, effects = read_table(root, table, axis, strict or flat)
        warn_of_gaps(path, keep_intact(data, table, stored))
        if (race := race_of(file)) is not None:
            add_race(data, race, axis, path)
        if evaluations:
            StoredTable(file, path)  # checks the runs' labels, which add_training reads
            effects |= add_training(data, file, strict or flat)
    if flat:
        return data
    if not strict:
        warn_of_unused(path, effects)
    varied = varying_parameters(data, effects)
    return arrange(fix_constants(data, effects, strict), axis, varied, grid)


def find_run(file: h5py.File, path: Path, run: object) -> int:
    ids = values_of(file["run"])
    if (count := np.asarray(run).size) > 1:
        raise ValueError(f"run= holds {count} ids: select one")
    start = "" if run is None else str(np.asarray(run).item()).lower()
    rows = [row for row, name in enumerate(ids) if name.startswith(start)]
    if not rows:
        raise ValueError(f"'{path}' has no run '{start}'; drover.open(path).run has the ids")
    if len(rows) > 1:
        some = ", ".join(ids[rows[:3]])
        raise ValueError(f"{len(rows)} runs of '{path}' fit: choose one with run=, such as {some}")
    if (status := values_of(file["status"])[rows[0]]) != "done":
        raise ValueError(f"run {ids[rows[0]]} has no policy: its status is '{status}'")
    return rows[0]


def read_policy(path: Path, run: object) -> tuple[bytes, dict[bytes, Floats]]:
    """A run's settings and tensors."""
    with open_file(path) as file:
        if (study := attributes_of(file)["study"]) != "evacuation":
            raise ValueError(f"'{path}' is of the study '{study}', which has no callable policies")
        stored = StoredTable(file, path)
        row = find_run(file, path, run)
        ((_, is_intact, _),) = stored.verify([row])
        if not is_intact:
            cause = f"the results of {stored.ids[row].decode()} do not match their digest"
            raise stored.damage(cause, "'drover run' makes them again")
        tensors, values = stored.policy(row)
        parts = np.split(values, np.cumsum(tensors["rows"] * tensors["columns"]))
        return stored.settings[row], {
            name: part.reshape(rows, columns)
            for (name, rows, columns), part in zip(tensors.tolist(), parts[:-1], strict=True)
        }
