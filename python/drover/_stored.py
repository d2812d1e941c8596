"""Checks what h5py reads of an archive, with the program's own checks (src/api/stored_run.c)."""

from __future__ import annotations

import ctypes
import functools
import math
from collections.abc import Iterator, Sequence
from ctypes import POINTER, c_bool, c_char_p, c_int32, c_int64, c_size_t, c_uint64, c_void_p
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from drover._library import Floats, floats, library

if TYPE_CHECKING:
    import h5py

Array = NDArray[Any]

TENSOR = np.dtype([("name", "S56"), ("rows", "i4"), ("columns", "i4")])
TIMING = 1
COUNTS = ("points", "episodes", "tensors", "policy_values")
BLOCK_ROWS = 256


class Column(ctypes.Structure):
    _fields_ = [("name", c_char_p), ("unit", c_char_p), ("help", c_char_p), ("flags", c_int32)]


class StoredRun(ctypes.Structure):
    _fields_ = [
        ("columns", POINTER(Column)),
        *((name, c_int32) for name in ("scalar_count", "curve_count", "episode_count")),
        *((name, c_int32) for name in ("points", "episodes", "tensor_count")),
        ("value_count", c_int64),
        *((name, c_void_p) for name in ("scalars", "step", "nominal_step", "elapsed", "curves")),
        *((name, c_void_p) for name in ("episode_values", "tensors", "values")),
    ]


# The result, then the arguments.
SIGNATURES: dict[str, list[Any]] = {
    "checksum": [c_int32, c_char_p, c_size_t],
    "id": [c_uint64, c_char_p, c_char_p, c_uint64, c_uint64, c_char_p],
    "is_intact": [c_bool, POINTER(StoredRun), c_uint64, c_uint64],
    "recover_steps": [c_bool, POINTER(StoredRun), c_char_p, c_char_p],
    "parameters": [c_size_t, c_char_p, c_char_p, c_char_p, c_size_t],
}


@functools.cache
def stored(name: str) -> Any:
    """The C function drover_stored_NAME."""
    function = getattr(library(), f"drover_stored_{name}")
    function.restype, *function.argtypes = SIGNATURES[name]
    return function


def own_datasets(group: h5py.Group | None, role: str | None = None) -> dict[str, h5py.Dataset]:
    """In the order in which they were written, and without links or what xarray has added."""
    import h5py

    if group is None:
        return {}
    names = [name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink)]
    return {
        name: item
        for name in names
        if isinstance(item := group[name], h5py.Dataset)
        and "_FillValue" not in item.attrs
        and role in (None, str(item.attrs.get("role")))
    }


def has_changed(dataset: h5py.Dataset) -> bool:
    checksum = dataset.attrs.get("checksum")
    if not isinstance(checksum, np.int32):
        return False
    values = dataset[()]
    is_text = values.dtype.kind == "O"
    data = b"".join(text + b"\0" for text in values) if is_text else values.tobytes()
    return bool(stored("checksum")(data, len(data)) != checksum)


def parse_value(dataset: h5py.Dataset, text: str) -> float | str:
    """A parameter's value from its spelling."""
    kind = dataset.attrs["type"]
    if kind == "bool":
        return text == "true"
    if kind in ("int", "real"):
        return math.nan if text == "none" else float(text)
    return text


class StoredTable:
    """The runs or the evaluations of an open archive. Damage to their labels is a ValueError."""

    def __init__(self, root: h5py.Group, path: object) -> None:
        self.root, self.path = root, path
        self.study: bytes = root.file.attrs["study"].encode(errors="replace")
        self.of_evaluations = root.name != "/"
        self.axis = "evaluation" if self.of_evaluations else "run"
        library()  # a library that does not load is no damage to the archive
        try:
            self.ids, self.statuses, self.digests, self.seeds, self.settings, self.unused = (
                root[name][()]
                for name in (
                    *(self.axis, "status", "digest", "seed"),
                    *("records/settings", "records/unused"),
                )
            )
            self.overrides = root["overrides"][()] if self.of_evaluations else None
            self.parents = root["parent_digest"][()] if "parent_digest" in root else None
            self.counts = {name: root["records"][name][()].astype(np.int64) for name in COUNTS}
            self._check_keys()
            self._check_parameters()
        except (KeyError, IndexError, OSError) as error:
            raise self.damage(str(error)) from error

    def damage(self, cause: str, remedy: str = "restore it from a copy") -> ValueError:
        return ValueError(f"'{self.path}' is damaged ({cause}); {remedy}")

    def _check_keys(self) -> None:
        def id_of(row: int, overrides: bytes | None) -> bytes:
            seed = int(self.seeds[row])
            parent = 0 if self.parents is None else hash_of(self.parents[row] or b"0")
            return b"%016x" % stored("id")(self.study, self.settings[row], seed, parent, overrides)

        runs = self.root["run"][()]
        for row, status in enumerate(self.statuses):
            overrides = None if self.overrides is None else self.overrides[row]
            if (
                (self.ids[row], runs[row]) != (id_of(row, overrides), id_of(row, None))
                or status not in (b"done", b"failed", b"dropped", b"pending")
                or (status == b"done") != bool(self.digests[row])
                or min(counts[row] for counts in self.counts.values()) < 0
            ):
                raise self.damage(f"row {row} does not add up")

    def _parameters(self, lines: bytes) -> dict[str, str]:
        size = stored("parameters")(self.study, lines, None, 0)
        text = ctypes.create_string_buffer(size + 1)
        stored("parameters")(self.study, lines, text, size)
        return dict(line.split("=", 1) for line in text.value.decode().splitlines())

    def _check_parameters(self) -> None:
        """By their checksums or, in a file that has none, by what the settings say."""
        remedy = "'drover merge' onto itself writes its parameters again"
        datasets = own_datasets(self.root, "parameter")
        for dataset in (*datasets.values(), self.root["records/unused"]):
            if has_changed(dataset):
                raise self.damage(f"'{dataset.name}' has changed since it was written", remedy)
        if "checksum" in self.root["records/unused"].attrs:
            return
        rows_of: dict[bytes, list[int]] = {}
        for row, settings in enumerate(self.settings):
            overrides = b"" if self.overrides is None else self.overrides[row]
            rows_of.setdefault(settings + overrides, []).append(row)
        columns = {
            name.removesuffix("_"): (item, (item.asstr() if item.dtype.kind == "O" else item)[()])
            for name, item in datasets.items()
        }
        for lines, rows in rows_of.items():
            unused = [text.decode(errors="replace").split() for text in set(self.unused[rows])]
            for name, text in self._parameters(lines).items():
                if name not in columns:
                    continue
                dataset, values = columns[name]
                fits = all((name in names) == (text == "") for names in unused)
                if fits and text:
                    value, found = parse_value(dataset, text), values[rows]
                    if isinstance(value, float) and math.isnan(value):
                        fits = bool(np.isnan(found).all())
                    else:
                        fits = bool(np.all(found == value))
                if not fits:
                    raise self.damage(f"'{name}' does not fit the runs' settings", remedy)

    def changed_variables(self) -> list[str]:
        groups = (self.root, self.root["records"])
        found = (item for group in groups for item in own_datasets(group).items())
        return [name for name, dataset in found if has_changed(dataset)]

    @functools.cached_property
    def _tensors(self) -> Array:
        group = self.root.get("policies")
        tensors = np.zeros(len(group["rows"]) if group else 0, TENSOR)
        if group:
            tensors["name"] = group["name"][()].view(TENSOR["name"])[:, 0]
            tensors["rows"], tensors["columns"] = group["rows"][()], group["columns"][()]
        return tensors

    @functools.cached_property
    def _starts(self) -> dict[str, Array]:
        return {name: np.cumsum(counts) - counts for name, counts in self.counts.items()}

    def _part(self, name: str, row: int) -> slice:
        start = int(self._starts[name][row])
        return slice(start, start + int(self.counts[name][row]))

    def policy(self, row: int) -> tuple[Array, Floats]:
        """The list of a run's tensors, and all their values."""
        tensors = self._tensors[self._part("tensors", row)]
        part = self._part("policy_values", row)
        return tensors, floats(self.root["policies/values"][part] if len(tensors) else [])

    def verify(self, rows: Sequence[int]) -> Iterator[tuple[int, bool, Array | None]]:
        """Yields each of these done rows, whether it is intact, and its steps.

        The steps are None unless the file has only nominal ones, from which they were recovered.
        """
        curves = self.root.get("curves")
        tables = [
            own_datasets(group, "result")
            for group in (self.root, curves, self.root.get("episodes"))
        ]
        has_nominal = tables[1].pop("nominal_step", None) is not None
        columns = [
            Column(name.removesuffix("_").encode(), None, None, TIMING if is_timing(item) else 0)
            for table in tables
            for name, item in table.items()
        ]
        layout = ((Column * len(columns))(*columns), *map(len, tables))
        axes = ["step", "nominal_step" if has_nominal else "step", "elapsed"] if curves else []
        datasets = [list(table.values()) for table in tables] + [[curves[name] for name in axes]]
        checksums = self.root.get("records/checksum")
        checksums = np.zeros(len(self.ids), np.uint64) if checksums is None else checksums[()]
        block, loaded = -1, []
        for row in rows:
            if row // BLOCK_ROWS != block:
                block = row // BLOCK_ROWS
                loaded = [read_block(found, block * BLOCK_ROWS) for found in datasets]
            points, episodes = (int(self.counts[name][row]) for name in COUNTS[:2])
            scalars, curve_values, episode_values, steps = (
                np.array(values[:, row % BLOCK_ROWS, :width], float, order="C")
                for values, width in zip(loaded, (1, points, episodes, points), strict=True)
            )
            tensors, values = self.policy(row)
            sizes = (steps.shape[1], episode_values.shape[1], len(tensors), len(values))
            if sizes != tuple(self.counts[name][row] for name in COUNTS) or (
                len(curve_values) and curve_values.shape[1] != points
            ):
                raise self.damage(f"row {row} does not add up")
            steps = steps.reshape(3, points)
            arrays = (scalars, *steps, curve_values, episode_values, tensors, values)
            run = StoredRun(*layout, *sizes, *(array.ctypes.data for array in arrays))
            is_intact = stored("is_intact")(run, hash_of(self.digests[row]), int(checksums[row]))
            is_recovered = (
                is_intact
                and not has_nominal
                and "study_description" not in self.root.file.attrs
                and stored("recover_steps")(run, self.study, self.settings[row])
            )
            yield row, is_intact, steps[0] if is_recovered else None


def is_timing(dataset: h5py.Dataset) -> bool:
    return "timing" in dataset.attrs.get("flags", "").split()


def hash_of(text: bytes) -> int:
    try:
        return int(text, 16)
    except ValueError:
        return 0


def read_block(datasets: list[h5py.Dataset], first: int) -> Array:
    """[dataset, row, value]"""
    if not datasets:
        return np.empty((0, BLOCK_ROWS, 0))
    values = np.array([dataset[first : first + BLOCK_ROWS] for dataset in datasets])
    return values.reshape(*values.shape[:2], -1)
