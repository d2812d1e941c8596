"""Reads an archive (docs/archive.md).

h5py and xarray are imported when needed: drawing and the environments should not wait for them.
"""

from __future__ import annotations

import builtins
import math
import os
import warnings
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from drover._library import Floats, floats

if TYPE_CHECKING:
    import h5py
    import xarray

Path = str | os.PathLike[str]
Table = Literal["runs", "curves", "episodes", "records"]

FORMAT = 1
TABLES = ("runs", "curves", "episodes", "records")
INNER_AXES = {"curves": "point", "episodes": "episode"}
HDF5_ATTRIBUTES = {"CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST", "coordinates"}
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
    is_bool = text_of(dataset.attrs.get("type")) == "bool"
    return np.asarray(dataset[()], bool if is_bool else None)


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


def read_table(root: h5py.Group, table: str, axis: str) -> xarray.Dataset:
    """With a row per entry, and the seed and parameters as coordinates."""
    import h5py
    import xarray

    def variable(dataset: h5py.Dataset) -> xarray.Variable:
        axes = (axis, INNER_AXES.get(table, ""))[: dataset.ndim]
        return xarray.Variable(axes, values_of(dataset), attributes_of(dataset))

    def variables(group: h5py.Group) -> dict[str, xarray.Variable]:
        found = {name: item for name, item in group.items() if isinstance(item, h5py.Dataset)}
        return {name: variable(item) for name, item in found.items() if name != inner}

    inner = INNER_AXES.get(table)
    runs = variables(root)
    data = runs if table == "runs" else variables(root[table])
    labels = {
        name: item
        for name, item in runs.items()
        if name in ("seed", "run", axis) or item.attrs.get("role") == "parameter"
    }
    data = {name: item for name, item in data.items() if item is not labels.get(name)}
    data.pop(axis, None)
    # A curve keeps its name where a parameter has the same.
    labels = {f"{name}_parameter" if name in data else name: item for name, item in labels.items()}
    found = xarray.Dataset(data, labels, attributes_of(root.file))
    return found.assign_coords({inner: np.arange(found.sizes[inner])}) if inner else found


def spelt(values: NDArray[Any]) -> list[str]:
    """For comparing labels, among which NaN (`none`) equals NaN."""
    return list(map(str, values.tolist()))


def fix_constants(data: xarray.Dataset, unused: NDArray[Any]) -> xarray.Dataset:
    """Makes a scalar of each parameter that has one value wherever it has an effect."""
    lists = [set(text.split()) for text in unused]
    constants = {}
    for name in map(str, data.coords):
        if data[name].attrs.get("role") == "parameter":
            plain = name.removeprefix("trained_").removesuffix("_parameter")
            rows = [row for row, names in enumerate(lists) if plain not in names] or [0]
            if len(set(spelt(data[name].values[rows]))) == 1:
                constants[name] = data[name].variable[rows[0]]
    return data.assign_coords(constants)


def arrange(data: xarray.Dataset, axis: str, grid: bool | None) -> xarray.Dataset:
    """Turns the axis of entries into axes of what varies and of the seed."""
    names = [name for name in data.coords if data[name].attrs.get("role") == "parameter"]
    varied = [name for name in names if data[name].ndim > 0]
    levels = {name: len(set(spelt(data[name].values))) for name in varied}
    attributes = {name: data[name].attrs for name in [*varied, "seed"]}
    rows = list(zip(*(spelt(data[name].values) for name in varied), strict=True))
    if grid is None:
        grid = math.prod(levels.values()) <= SPARSEST_GRID * max(len(set(rows)), 1)
    ids = data[axis].values
    data = data.drop_vars([axis]).rename_dims({axis: "entry"}).assign({axis: ("entry", ids)})
    if grid or not varied:
        data = spread(data, [*varied, "seed"])
    else:
        numbers = {row: number for number, row in enumerate(dict.fromkeys(rows))}
        firsts = [rows.index(row) for row in numbers]
        labels = {name: ("configuration", data[name].values[firsts]) for name in varied}
        data = data.drop_vars([*varied, "configuration"], errors="ignore")
        data = data.assign_coords(configuration=("entry", [numbers[row] for row in rows]))
        data = spread(data, ["configuration", "seed"]).drop_vars("configuration")
        data = data.assign_coords(labels).set_xindex(varied)
    for name, found in attributes.items():
        data[name].attrs.update(found)
    return data.set_coords([axis])


def spread(data: xarray.Dataset, axes: list[Any]) -> xarray.Dataset:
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


def add_training(data: xarray.Dataset, file: h5py.File) -> xarray.Dataset:
    """Labels evaluations with what their runs were trained on, where that was replaced."""
    runs = read_table(file, "runs", "run").sel(run=data["run"].values)
    for name in map(str, runs.coords):
        if name in data.coords and runs[name].attrs.get("role") == "parameter":
            trained = runs[name].values
            if spelt(trained) != spelt(data[name].values):
                data.coords[f"trained_{name}"] = ("evaluation", trained, runs[name].attrs)
    return data


def warn_of_gaps(path: Path, statuses: NDArray[Any]) -> None:
    failed, pending = (int((statuses == status).sum()) for status in ("failed", "pending"))
    if failed or pending:
        message = f"of {len(statuses)} in '{path}', {failed} failed and {pending} are pending"
        warnings.warn(f"{message}; their results are NaN", stacklevel=3)
    elif work_folder(path):
        warnings.warn(f"'{path}' lacks what its unfinished job has added", stacklevel=3)


def open(
    path: Path,
    table: Table = "runs",
    *,
    evaluations: bool = False,
    grid: bool | None = None,
    flat: bool = False,
) -> xarray.Dataset:
    """One of an archive's tables, with an axis for each parameter that varies and for the seed.

    Where such a grid would be mostly empty, or with grid=False, one axis `configuration` is indexed
    by all those parameters. flat=True gives a row per run. evaluations=True reads what
    `drover eval` added.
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
        warn_of_gaps(path, values_of(root["status"]))
        data = read_table(root, table, axis)
        if evaluations:
            data = add_training(data, file)
        unused = values_of(root["records/unused"])
    return data if flat else arrange(fix_constants(data, unused), axis, grid)


def find_run(file: h5py.File, path: Path, run: object) -> int:
    ids = values_of(file["run"])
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
        row = find_run(file, path, run)
        tensors = {}
        group = file.get("policies")
        for index in np.flatnonzero(group["run_index"][()] == row) if group else ():
            start, rows, columns = (int(group[key][index]) for key in ("offset", "rows", "columns"))
            values = floats(group["values"][start : start + rows * columns])
            tensors[group["name"][index].tobytes().rstrip(b"\0")] = values.reshape(rows, columns)
        return file["records/settings"][row], tensors
