"""`drover init` gives each study a first experiment, and poor defaults point to it."""

import re
import shutil
from pathlib import Path

import pytest
from support.program import Program

SOURCE = Path(__file__).parents[2]
RECOMMENDED = SOURCE / "experiments/recommended"


def pointers_to_init(job):
    return [line for line in job.stderr.splitlines() if "drover init" in line]


@pytest.fixture(scope="module")
def moved(module_drover, tmp_path_factory):
    """A copy of the program, alone in a folder far from the sources."""
    folder = tmp_path_factory.mktemp("moved")
    with Program(shutil.copy(module_drover.path, folder / "drover"), folder) as program:
        yield program


def test_init_gives_every_study_a_short_experiment_that_needs_no_advice(moved):
    studies = [line.split()[0] for line in moved("params").stdout.splitlines()]
    assert {"evacuation", "flocking", "mind", "school", "swarm"} <= set(studies)
    for study in studies:
        printed = moved("init", study)
        assert printed.stderr == ""
        assert printed.stdout == (RECOMMENDED / f"{study}.yaml").read_text()
        assert printed.stdout.startswith("# ") and len(printed.stdout.splitlines()) <= 40, study
        (moved.folder / "first.yaml").write_text(printed.stdout)
        plan = moved("plan", "first.yaml")
        assert f"\nstudy    {study}\n" in plan.stdout
        assert pointers_to_init(plan) == [] and "has no effect" not in plan.stderr, plan.stderr


def test_the_quickstart_is_the_recommended_evacuation(drover):
    def runs(path):
        return re.findall(r"^[0-9a-f]{16} ", drover("plan", path).stdout, re.MULTILINE)

    assert (
        runs(SOURCE / "experiments/quickstart.yaml") == runs(RECOMMENDED / "evacuation.yaml") != []
    )


def test_init_names_the_nearest_study_for_a_misspelt_one(drover):
    job = drover("init", "swam", status=2)
    assert "swarm" in job.stderr and job.stdout == ""


@pytest.mark.parametrize(
    ("study", "grid"),
    [
        ("evacuation", {"pedestrians": [15, 60], "leader": ["learned", "none"]}),
        ("school", {"moves": ["in_turn", "together"], "controller": ["sarsa", "rules"]}),
        ("swarm", {"method": ["pso", "eikonal_local", "eikonal_global"]}),
    ],
)
def test_poor_defaults_are_noted_once_for_a_whole_plan(drover, study, grid):
    (note,) = pointers_to_init(drover("plan", drover.experiment(study=study, seeds=3, grid=grid)))
    assert note.startswith("drover: note: ") and f"'drover init {study}'" in note


@pytest.mark.parametrize(
    ("study", "parameters"),
    [
        ("evacuation", {"leader": "intercept"}),
        ("evacuation", {"architecture": "pointer"}),
        ("evacuation", {"pull_power": 0.5}),
        ("school", {"controller": "rules"}),
        ("school", {"goal_reward_time": "end"}),
        ("swarm", {"method": "eikonal_global"}),
        ("swarm", {"trap_discomfort": 0}),
    ],
)
def test_settings_that_avoid_the_fault_are_not_noted(drover, study, parameters):
    experiment = drover.experiment(study=study, parameters=parameters)
    assert pointers_to_init(drover("plan", experiment)) == []


def test_run_notes_poor_defaults_once_with_several_workers(drover):
    experiment = drover.experiment(study="swarm", seeds=3, parameters={"trials": 1})
    assert len(pointers_to_init(drover("run", experiment, "--workers", 2))) == 1
