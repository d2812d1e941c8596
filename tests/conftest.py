"""Fixtures for tests that use the program as a user does.

`drover` is the program at $DROVER and `toy` the one at $DROVER_TOY, which also has the toy study
(tests/support/toy_study.h). Both work in the test's own temporary folder.
"""

import os
from pathlib import Path

import pytest
from support.program import Program

BUILD = Path(__file__).parent.parent / "build"


def program_from(variable, default, folder):
    path = Path(os.environ.get(variable, default)).resolve()
    if not path.exists():
        pytest.fail(f"{path} does not exist: build it, or set {variable}")
    with Program(path, folder) as program:
        yield program


@pytest.fixture
def drover(tmp_path):
    yield from program_from("DROVER", BUILD / "drover", tmp_path)


@pytest.fixture
def toy(tmp_path):
    yield from program_from("DROVER_TOY", BUILD / "tests/drover-toy", tmp_path)


@pytest.fixture(scope="module")
def module_drover(tmp_path_factory):
    """For an archive that several tests read."""
    yield from program_from("DROVER", BUILD / "drover", tmp_path_factory.mktemp("drover"))


@pytest.fixture(scope="module")
def module_toy(tmp_path_factory):
    yield from program_from(
        "DROVER_TOY", BUILD / "tests/drover-toy", tmp_path_factory.mktemp("toy")
    )
