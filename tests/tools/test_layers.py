"""Includes point one way."""

import graphlib
import re
from pathlib import Path

SOURCE = Path(__file__).parents[2] / "src"
LAYERS = [
    "base",
    "simd",
    "nn",
    "rl",
    "studies",
    "api",
    "plan",
    "comm",
    "archive",
    "stats",
    "race",
    "farm",
    "cli",
]
# These folders hold what several studies share, and the ways in for users' own code.
SHARED = {"training", "leading", "environment", "command"}
STUDIES = {folder.name for folder in (SOURCE / "studies").iterdir() if folder.is_dir()} - SHARED


def includes():
    """Each file's folders, with the parts of each path that it includes."""
    found = [
        (path.relative_to(SOURCE).parts, tuple(name.split("/")))
        for path in SOURCE.rglob("*.[ch]")
        for name in re.findall(r'^#include [<"](.+)[>"]', path.read_text(), re.MULTILINE)
    ]
    assert len(found) > 100
    return found


def test_a_layer_includes_only_those_below_it():
    for file, header in includes():
        if header[0] in LAYERS:
            assert LAYERS.index(header[0]) <= LAYERS.index(file[0]), (file, header)


def test_the_core_sees_neither_mpi_nor_hdf5_nor_yaml():
    for file, header in includes():
        if LAYERS.index(file[0]) < LAYERS.index("plan"):
            assert not re.match("mpi|hdf5|H5|yaml", header[-1]), (file, header)


def test_only_the_c_api_reaches_into_a_study():
    for file, header in includes():
        if header[0] == "studies" and header[1] in STUDIES and file[0] != "api":
            assert file[:2] == header[:2], (file, header)


def test_no_modules_include_each_other_in_a_circle():
    """A module is a header with the source file of the same name."""
    needs = {}
    for file, header in includes():
        module, other = (Path(*parts).with_suffix("") for parts in (file, header))
        if header[0] in LAYERS and module != other:
            needs.setdefault(str(module), set()).add(str(other))
    order = list(graphlib.TopologicalSorter(needs).static_order())  # an error names the circle
    assert order.index("base/error") < order.index("cli/main")
