"""`drover eval`."""

import os
import shutil

import h5py
import numpy
import pytest


@pytest.fixture(scope="module")
def original(module_toy):
    path = module_toy.experiment(seeds=3, grid={"gain": [1, 2]})
    module_toy("run", path)
    return module_toy.folder / "trial.h5"


@pytest.fixture
def trained(toy, original):
    shutil.copy(original, toy.folder)
    return toy


def read(program, name, archive="trial.h5"):
    with h5py.File(program.folder / archive) as file:
        return file[name][:]


def test_more_episodes_are_stored_beside_the_first_evaluation(trained):
    before = trained.digests()
    job = trained("eval", "trial.h5", "--set", "episodes=7", ranks=3)
    assert "6 of 6 evaluations to do, on 2 workers" in job.stderr and "±" in job.stdout
    first, again = read(trained, "episodes/length"), read(trained, "evaluations/episodes/length")
    assert again.shape == (6, 7) and numpy.array_equal(again[:, :3], first)
    assert list(read(trained, "evaluations/run")) == list(read(trained, "run"))
    assert trained.digests() == before
    assert os.listdir(trained.folder) == ["trial.h5"]


def test_evaluations_add_up_and_are_made_once(trained):
    trained("eval", "trial.h5", "--set", "noise=0", "--set", "episodes=4")
    lengths = read(trained, "evaluations/episodes/length")
    assert (lengths == lengths[:, :1]).all()
    same = ("--set", "episodes=4e0", "--set", "noise=0.0")
    assert "nothing to do" in trained("eval", "trial.h5", *same).stderr
    trained("eval", "trial.h5", "--set", "noise=5")
    assert len(set(read(trained, "evaluations/digest"))) == 12


def test_a_stopped_evaluation_goes_on_to_the_same_bits(trained, original):
    shutil.copy(original, trained.folder / "whole.h5")
    trained("eval", "whole.h5", "--set", "noise=3", "--workers", 1)
    trained("eval", "trial.h5", "--set", "noise=3", "--workers", 2, "--time-limit", 1e-9, status=75)
    assert "4 of 6 evaluations to do" in trained("eval", "trial.h5", "--set", "noise=3").stderr
    digests = [read(trained, "evaluations/digest", name) for name in ("trial.h5", "whole.h5")]
    assert numpy.array_equal(*digests)


def test_the_done_runs_of_a_killed_job_are_evaluated(toy):
    cases = [{"gain": 2}, {"trouble": "nan"}, {"steps": 100000, "pause": 0.02}]
    job = toy.start("run", toy.experiment(seeds=1, cases=cases), "--workers", 2)
    job.wait_for("failed")
    job.kill()
    assert "1 of 1 evaluation to do" in toy("eval", "trial.h5", "--set", "noise=2").stderr
    assert [row["status"] for row in toy.table()] == ["done", "failed", "pending"]


@pytest.mark.parametrize(
    "setting, complaint",
    [
        ("walkers=5", "the policy was trained for 2 walkers"),
        ("gain=3", "'gain' cannot change without training again; allowed: walkers, episodes"),
        ("nose=1", "did you mean 'noise'"),
        ("noise=-1", "from 0 to 100"),
        ("noise", "--set needs KEY=VALUE"),
    ],
)
def test_what_cannot_be_evaluated_is_refused(trained, original, setting, complaint):
    job = trained("eval", "trial.h5", "--set", setting, "--workers", 1, status=2)
    assert complaint in job.stderr
    assert os.listdir(trained.folder) == ["trial.h5"]
    assert (trained.folder / "trial.h5").read_bytes() == original.read_bytes()


def test_a_missing_archive_is_named(toy):
    assert "missing.h5" in toy("eval", "missing.h5", status=2).stderr
    assert not os.listdir(toy.folder)
