"""`drover plan` and `drover params`."""

import os
import re
from pathlib import Path

import pytest

SOURCE = Path(__file__).parent.parent.parent
EXPERIMENTS = sorted((SOURCE / "experiments").glob("**/*.yaml"))


def run_rows(listing):
    return [line.split() for line in listing.splitlines() if re.match("[0-9a-f]{16} ", line)]


def test_plan_lists_runs_and_core_hours_and_writes_nothing(toy):
    path = toy.experiment(seeds=3, parameters={"steps": 360, "pause": 10}, grid={"gain": [1, 2]})
    listing = toy("plan", path, "--set", "noise=2").stdout
    assert [(row[1], row[-1]) for row in run_rows(listing)] == [
        (seed, label) for label in ("gain=1", "gain=2") for seed in "123"
    ]
    assert "steps=360 noise=2 pause=10" in listing
    assert "6 runs: 2 configurations x 3 seeds\nabout 6.000 core-hours" in listing
    assert os.listdir(toy.folder) == [path]

    brief = toy("plan", path, "--brief").stdout
    assert not run_rows(brief) and brief.count("gain=") == 2


def test_plan_notes_a_parameter_without_effect(toy):
    job = toy("plan", toy.experiment(grid={"drift": [1, 2]}))
    assert len(run_rows(job.stdout)) == 1
    assert "'drift' has no effect" in job.stderr


def test_any_path_and_standard_input_give_the_same_runs(toy):
    path = toy.folder / "мои опыты" / "実験 1.yaml"
    path.parent.mkdir()
    path.write_text("study: toy\nseeds: 2\nparameters: {gain: 0.5}\n")
    listing = toy("plan", path, env={"LC_ALL": "C"}).stdout
    assert "実験 1.h5" in listing
    with path.open() as stream:
        assert run_rows(toy("plan", "-", stdin=stream).stdout) == run_rows(listing) != []


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ("absent.yaml", "cannot read 'absent.yaml': No such file"),
        (".", "Is a directory"),
        ("/dev/zero", "limit of 1 MiB"),
        ("out.h5", "an HDF5 file, not an experiment"),
        ("typo.yaml", "typo.yaml:3: unknown parameter 'gian' (did you mean 'gain'?)"),
    ],
)
def test_a_bad_file_is_bad_input(toy, path, message):
    (toy.folder / "out.h5").write_bytes(b"\x89HDF\r\n\x1a\n")
    (toy.folder / "typo.yaml").write_text("study: toy\ngrid:\n  gian: [1]\n")
    job = toy("plan", path, status=2)
    assert message in job.stderr and job.stdout == ""


def test_params_shows_defaults_ranges_and_results(toy):
    assert "A random walk for tests." in toy("params").stdout
    text = toy("params", "toy").stdout
    assert "  gain: 1  (m)\n      Mean length of a step.\n      Allowed: a number from -100" in text
    assert "'curves'\n  position  (m)" in text
    page = toy("params", "toy", "--format", "markdown").stdout
    assert "| `walk` | `plain` |  | plain or drifting | Kind of walk. |" in page
    assert "did you mean 'toy'" in toy("params", "tyo", status=2).stderr


@pytest.mark.parametrize("path", EXPERIMENTS, ids=lambda path: path.name)
def test_every_shipped_experiment_has_a_plan(drover, path):
    if path.stem == "building-university":  # its plan is not ours to ship, so a box stands in
        (drover.folder / "BUW.wkt").write_text("POLYGON ((8 8, 59 8, 59 41, 8 41, 8 8))")
        (drover.folder / path.name).write_text(path.read_text())
        path = drover.folder / path.name
    job = drover("plan", path)
    assert run_rows(job.stdout) or "\nentrants " in job.stdout
    # That file names every difference from the paper's text; this one needs enslaving below 1.
    idle = ["unit_blend"] if path.name == "as-written.yaml" else []
    assert re.findall("'(.*)' has no effect", job.stderr) == idle


def test_the_parameter_reference_is_up_to_date(drover):
    page = (SOURCE / "docs/parameters.md").read_text()
    assert page == drover("params", "--format", "markdown").stdout, "run tools/update-docs"


def test_the_examples_in_the_docs_have_plans(drover):
    page = (SOURCE / "docs/experiments.md").read_text()
    totals = []
    for example in re.findall("```yaml\n(.*?)```", page, re.DOTALL):
        if "aplha" in example:  # the page shows how it is refused, and test_docs.py checks that
            continue
        (drover.folder / "example.yaml").write_text(example)
        totals.append(len(run_rows(drover("plan", "example.yaml").stdout)))
    assert totals == [240, 60, 120, 2]
