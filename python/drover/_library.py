"""The C library (include/drover/drover.h), through ctypes."""

import ctypes
import functools
import math
import operator
import os
import re
import sys
import warnings
from collections.abc import Collection, Mapping
from ctypes import POINTER, c_bool, c_char_p, c_int32, c_size_t, c_uint64, c_void_p
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float32]

OUTCOME = np.dtype(
    [("reward", "f8"), ("step", "i4"), ("escaped", "i4"), ("terminated", "?"), ("truncated", "?")],
    align=True,
)
AGENT = np.dtype([("position", "f4", 2), ("heading", "f4", 2), ("status", "i4")])
BUILDING_OUTCOME = np.dtype(
    [("reward", "f8"), ("time", "f8"), ("escaped", "i4")]
    + [(name, "?") for name in ("completed", "stuck", "truncated")],
    align=True,
)
EDGE = np.dtype([("start", "f4", 2), ("end", "f4", 2), ("exit", "i4")])


class Error(ctypes.Structure):
    _fields_ = [("is_bad_input", c_bool), ("message", ctypes.c_char * 1024)]


class Shape(ctypes.Structure):
    _fields_ = [
        (name, c_int32)
        for name in ("worlds", "pedestrians", "leaders", "observation_size", "step_limit")
    ]


class BuildingShape(ctypes.Structure):
    _fields_ = [
        *((name, c_int32) for name in ("pedestrians", "leaders", "observation_size", "edges")),
        *((name, ctypes.c_double) for name in ("origin_x", "origin_y", "radius", "step_time")),
    ]


class Tensor(ctypes.Structure):
    _fields_ = [("name", c_char_p), ("rows", c_int32), ("columns", c_int32), ("values", c_void_p)]


ERROR = POINTER(Error)
# The result, then the arguments.
SIGNATURES: dict[str, list[Any]] = {
    "simulator_create": [c_void_p, c_char_p, c_int32, ERROR],
    "simulator_free": [None, c_void_p],
    "simulator_shape": [Shape, c_void_p],
    "simulator_settings": [c_char_p, c_void_p],
    "simulator_reset": [c_bool, c_void_p, c_int32, c_uint64, c_int32, ERROR],
    "simulator_step": [c_bool, c_void_p, c_void_p, c_void_p, ERROR],
    "simulator_observe": [None, c_void_p, c_void_p],
    "simulator_agents": [None, c_void_p, c_void_p],
    "simulator_notes": [c_char_p, c_void_p],
    "simulator_save": [c_void_p, c_void_p, POINTER(c_size_t), ERROR],
    "simulator_restore": [c_void_p, c_char_p, c_size_t, ERROR],
    "policy_load": [c_void_p, c_char_p, c_char_p, ERROR],
    "policy_create": [c_void_p, c_char_p, POINTER(Tensor), c_int32, c_char_p, ERROR],
    "policy_free": [None, c_void_p],
    "policy_settings": [c_char_p, c_void_p],
    "policy_lead": [c_bool, c_void_p, c_void_p, c_void_p, ERROR],
    "policy_observation_size": [c_int32, c_void_p],
    "policy_act": [c_bool, c_void_p, c_void_p, c_int32, c_void_p, ERROR],
    "policy_seed": [None, c_void_p, c_uint64, c_int32],
    "policy_notes": [c_char_p, c_void_p],
    "policy_save": [c_void_p, c_void_p, POINTER(c_size_t), ERROR],
    "policy_restore": [c_void_p, c_char_p, c_size_t, ERROR],
    "building_create": [c_void_p, c_char_p, ERROR],
    "building_free": [None, c_void_p],
    "building_shape": [BuildingShape, c_void_p],
    "building_notes": [c_char_p, c_void_p],
    "building_edges": [None, c_void_p, c_void_p],
    "building_reset": [c_bool, c_void_p, c_uint64, c_int32, ERROR],
    "building_step": [c_bool, c_void_p, c_void_p, c_void_p, ERROR],
    "building_observe": [None, c_void_p, c_void_p],
    "building_agents": [None, c_void_p, c_void_p],
    "building_save": [c_void_p, c_void_p, POINTER(c_size_t), ERROR],
    "building_restore": [c_void_p, c_char_p, c_size_t, ERROR],
}


def library_path() -> Path:
    """The copy in the package or, in a source folder, the one that Meson built."""
    if named := os.environ.get("DROVER_LIBRARY"):
        return Path(named)
    here = Path(__file__).resolve().parent
    for path in (here / "libdrover.so", here / "../../build/src/api/libdrover.so"):
        if path.exists():
            return path
    raise OSError(f"{here} has no libdrover.so: run 'pip install .' in Drover's source folder")


@functools.cache
def library() -> ctypes.CDLL:
    loaded = ctypes.CDLL(str(library_path()))
    for name, (result, *arguments) in SIGNATURES.items():
        function = getattr(loaded, f"drover_{name}")
        function.restype, function.argtypes = result, arguments
    return loaded


def checked(function: Any, *arguments: object) -> int:
    """Calls a function that can fail, and raises its error."""
    error = Error()
    result: int = function(*arguments, error)
    if not result:
        kind = ValueError if error.is_bad_input else RuntimeError
        raise kind(error.message.decode(errors="replace"))
    return result


def save_state(function: Any, handle: int) -> bytes:
    """Calls a function such as drover_simulator_save."""
    size = c_size_t()
    address = checked(function, handle, size)
    return bytes((ctypes.c_char * size.value).from_address(address))


def restore_state(function: Any, state: object) -> int:
    """Calls a function such as drover_simulator_restore, and returns the handle."""
    if not isinstance(state, bytes):
        raise ValueError(f"a saved state is bytes, not {type(state).__name__}")
    return checked(function, state, len(state))


def warn(message: str) -> None:
    """Warns at the line of the user's own code, however deep in Gymnasium the call is."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(
        ("drover.", "gymnasium.")
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def raise_notes(notes: bytes, chosen: Collection[str]) -> None:
    """Raises the library's notes, but calls no setting useless that the user has not chosen."""
    for note in notes.decode().splitlines():
        useless = re.match(r"'(\w+)' has no effect", note)
        if not useless or useless[1] in chosen:
            warn(note)


def checked_int(name: str, value: int, low: int, bits: int) -> int:
    """Refuses what ctypes would wrap round."""
    if not low <= operator.index(value) < 2**bits:
        raise ValueError(f"{name} must be from {low} to 2**{bits} - 1, not {value}")
    return int(value)


def floats(values: ArrayLike) -> Floats:
    return np.ascontiguousarray(values, dtype=np.float32)


def format_value(value: object) -> str:
    """As an experiment file would have it. None and NaN are `none`."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(format_value, value))}]"
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "none"
    return str(value).lower() if isinstance(value, bool) else str(value)


# A setting without effect gets a warning if the user typed it, but not if it was passed on with
# `**policy.parameters`, which is full of training settings. After `**` only the values are left to
# tell the two apart, and they can be equal: leader="sweep" may be either. So this maps each
# "name=value" line to the one string object that parse_settings hands out for it, and given_by_user
# compares with `is`. A subclass of str could carry the mark, but YAML writers refuse one.
REPORTED: dict[str, str] = {}


def parse_settings(settings: bytes) -> dict[str, Any]:
    """From the library's "name=value" lines. The values stay text."""
    parameters = {}
    for line in settings.decode().splitlines():
        name, value = line.split("=", 1)
        parameters[name] = REPORTED.setdefault(line, value)
    return parameters


def given_by_user(parameters: Mapping[str, object]) -> frozenset[str]:
    """The names of those whose values did not come from parse_settings."""
    return frozenset(
        name
        for name, value in parameters.items()
        if not isinstance(value, str) or REPORTED.get(f"{name}={value}") is not value
    )


def format_settings(parameters: Mapping[str, object]) -> bytes:
    """The "name=value" lines that the library takes."""
    lines = [f"{name}={format_value(value)}" for name, value in parameters.items()]
    for line in lines:
        if "\n" in line or "\0" in line:
            raise ValueError(f"a parameter must fit on one line: {line!r}")
    return "\n".join(lines).encode()
