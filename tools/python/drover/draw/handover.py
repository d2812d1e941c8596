"""Reads what the program hands over (src/cli/handover.h)."""

import json
import os
from typing import Any, BinaryIO

import numpy as np

FORMAT = b"1\n"
CORNERS = [(name, "f4") for name in ("x0", "y0", "x1", "y1")]
BODY = [(name, "f4") for name in ("x", "y", "heading_x", "heading_y", "radius")]
TYPES: dict[str, np.dtype[Any]] = {
    "double": np.dtype("f8"),
    "float": np.dtype("f4"),
    "shape": np.dtype([("kind", "i4"), ("role", "i4"), *CORNERS]),
    "agent": np.dtype([*BODY, ("role", "i4")]),
}

Record = dict[str, Any]


class BadInput(Exception):
    """Something that the user can mend."""


def read(stream: BinaryIO) -> Record:
    if stream.readline() != FORMAT:
        raise BadInput(
            "the Python package is from another release than the program; "
            "run 'pip install .' in the program's source folder"
        )
    line, arrays = stream.readline(), memoryview(stream.read())

    def resolve(item: Record) -> Any:
        if "$array" not in item:
            return item
        part = arrays[item["at"] : item["at"] + item["size"]]
        if item["$array"] == "bytes":
            return os.fsdecode(bytes(part))
        return np.frombuffer(part, TYPES[item["$array"]])

    record: Record = json.loads(line, object_hook=resolve)
    return record
