"""A race in the farm: pauses, idle cores, kills, failures, and what it leaves in the archive."""

import json
import random
import shutil
from collections import Counter
from pathlib import Path

import h5py
import pytest
from support.program import wait_until
from support.races import GRID, METRIC, outcome_of, race_of


def lines_of(path):
    return path.read_text().splitlines() if path.exists() else []


def test_pauses_change_no_run_and_repeat_no_work(toy):
    log = toy.folder / "steps"
    toy("run", toy.experiment(**GRID), ranks=4, env={"TOY_STEP_LOG": log})
    assert max(Counter(lines_of(log)).values()) == 1
    assert not (toy.folder / "trial.h5.work").exists()
    race, runs = outcome_of(toy)
    assert {row["status"] for row in runs} == {"done", "dropped"}

    # A trial at a point has the value of an ordinary run of that length.
    points = sorted({trial["point"] or 18 for trial in race["trials"]})
    grid = {**GRID["grid"], "steps": points}
    plain = toy.experiment("plain", seeds=[*range(1, 7), 1001, 1002, 1003], grid=grid)
    toy("run", plain, ranks=1)
    assert len(points) == 3 and toy.digests().items() < toy.digests("plain.h5").items()
    values = {
        tuple(float(row[key]) for key in ("gain", "noise", "seed", "steps")): float(row[METRIC])
        for row in toy.table("plain.h5")
    }
    for trial in race["trials"]:
        entrant = race["configurations"][trial["configuration"]]
        key = (entrant["gain"], entrant["noise"], trial["seed"], trial["point"] or 18)
        assert trial["value"] == values[key]

    log.unlink()
    again = toy("run", "trial.yaml", ranks=1, env={"TOY_STEP_LOG": log})
    assert "nothing to do" in again.stderr and not log.exists()
    assert outcome_of(toy) == (race, runs)


def test_a_race_that_is_killed_and_resumed_on_other_ranks_ends_the_same(toy):
    path = toy.experiment(
        seeds=4,
        parameters={"steps": 9, "pause": 0.002},
        cases=[{"trouble": "none"}, {"trouble": "nan", "trouble_seed": 2}],
        random={"samples": 5, "gain": {"uniform": [5, 15]}, "noise": {"log_uniform": [1, 30]}},
        race={"metric": METRIC, "fresh_seeds": 3, "budget": 30},
    )
    log = toy.folder / "steps"
    toy("run", path, "-o", "calm.h5", ranks=1, env={"TOY_STEP_LOG": log}, status=None)
    total, chance, killed = len(lines_of(log)), random.Random(17), 0
    for ranks in (3, 1, 5, 2, 4):
        log.unlink()
        steps = chance.randint(1, total // 5)
        job = toy.start("run", path, ranks=ranks, env={"TOY_STEP_LOG": log})
        wait_until(
            lambda j=job, n=steps: len(lines_of(log)) >= n or j.process.poll() is not None,
            pause=0.002,
        )
        killed += job.process.poll() is None
        job.kill()
        log.touch()
    toy("run", path, ranks=3, status=None)
    race, runs = outcome_of(toy)
    assert killed > 0 and race["is_over"] and race["configurations"][-1]["entered"] > 1
    assert (race, runs) == outcome_of(toy, "calm.h5")
    assert not (toy.folder / "trial.h5.work").exists()


def test_a_race_stops_inside_an_evaluation_and_trains_nothing_again(toy):
    hold, log = toy.folder / "hold", toy.folder / "steps"
    hold.touch()
    env = {"TOY_HOLD_EVALUATION": hold, "TOY_STEP_LOG": log}
    job = toy.start("run", toy.experiment(**GRID), "--workers", 1, env=env)
    work = toy.folder / "trial.h5.work"
    wait_until(lambda: list(work.glob("checkpoint-" + "?" * 16)), "the run's checkpoint")
    job.process.terminate()
    job.wait(75)
    assert len(list(work.glob("checkpoint-" + "?" * 16))) == 2  # the evaluation has its own
    hold.unlink()
    assert "checkpoint" not in toy("run", "trial.yaml", ranks=1, env=env).stderr
    assert max(Counter(lines_of(log)).values()) == 1
    toy("run", "trial.yaml", "-o", "calm.h5", ranks=1)
    assert outcome_of(toy) == outcome_of(toy, "calm.h5")


def test_a_real_study_stops_and_goes_on_with_threads(drover):
    parameters = {"total_timesteps": 576, "num_steps": 64, "num_minibatches": 2, "pedestrians": 8}
    path = drover.experiment(
        study="evacuation",
        seeds=1,
        parameters=parameters | {"update_epochs": 1, "max_steps": 60, "eval_episodes": 40},
        grid={"alpha": [1, 3]},
        race={"metric": "eval_reward_mean", "stages": 2, "fresh_seeds": 1},
    )
    drover("run", path, "-o", "calm.h5", ranks=1)
    for ranks in (1, 3):
        job = drover("run", path, "--time-limit", 1e-9, ranks=ranks, status=75)
        assert "stopped in round" in job.stderr
    drover("run", path, "--threads", 2, ranks=3)
    assert outcome_of(drover) == outcome_of(drover, "calm.h5")


def test_idle_cores_work_ahead_and_leave_no_trace(toy):
    hold, log = toy.folder / "hold", toy.folder / "steps"
    race = {"metric": "score", "fresh_seeds": 2}
    path = toy.experiment(seeds=8, grid={"gain": [1, 9]}, race=race)
    hold.touch()
    job = toy.start("run", path, ranks=6, env={"TOY_HOLD": hold, "TOY_STEP_LOG": log})
    wait_until(lambda: len({line.rpartition(" ")[0] for line in lines_of(log)}) == 5, "five runs")
    status = toy("status", "trial.h5").stdout
    assert "round 1 of at most" in status and "0 of 2 trials measured" in status
    assert "2 running, 0 waiting, of 2" in status
    hold.unlink()
    job.wait()
    toy("run", path, "-o", "alone.h5", ranks=1)
    assert outcome_of(toy) == outcome_of(toy, "alone.h5")


def test_failures_count_against_their_configuration_and_not_against_the_job(toy):
    cases = [{"gain": 1}, {"gain": 2}, {"gain": 5, "trouble": "nan"}]
    path = toy.experiment(seeds=4, parameters={"steps": 18}, cases=cases, race=GRID["race"])
    toy("run", path, ranks=3)
    race = race_of(toy)
    assert race["winner"] == 1 and race["configurations"][2]["fate"] == "failed"
    assert "became NaN" in toy("status", "trial.h5").stdout
    assert "nothing to do" in toy("run", path, ranks=1).stderr

    toy("run", path, "--retry-failed", ranks=3, env={"TOY_MENDED": 1})
    toy("run", path, "-o", "mended.h5", ranks=1, env={"TOY_MENDED": 1})
    assert race_of(toy)["winner"] == 2 and race_of(toy) == race_of(toy, "mended.h5")


@pytest.mark.parametrize(
    ("seed", "words"), [(0, "the race has no winner"), (1002, "1 run of the race's winner failed")]
)
def test_a_race_fails_without_a_sound_winner(toy, seed, words):
    """With seed 0 every run fails, so that the outranked come back and fail too."""
    parameters = {"steps": 18, "trouble": "nan", "trouble_seed": seed}
    path = toy.experiment(**GRID | {"parameters": parameters})
    assert words in toy("run", path, ranks=3, status=1).stderr
    assert not (toy.folder / "trial.h5.work").exists()
    toy("run", path, "-o", "alone.h5", ranks=1, status=1)
    assert outcome_of(toy) == outcome_of(toy, "alone.h5")
    assert race_of(toy)["fresh_failed"] == (seed > 0)


def test_a_run_that_kills_its_process_loses(toy):
    cases = [{"gain": 1}, {"gain": 5, "trouble": "kill"}]
    path = toy.experiment(seeds=1, parameters={"steps": 9}, cases=cases, race=GRID["race"])
    toy("run", path, "--workers", 1)
    assert [one["fate"] for one in race_of(toy)["configurations"]] == ["winner", "failed"]


def test_runs_of_an_earlier_experiment_change_no_decision(toy):
    """They are done, or have failed after the first stages, or are saved half way."""
    keys = GRID | {"parameters": {"steps": 18, "trouble": "nan", "trouble_seed": 2}}
    race = toy.experiment(**keys)
    toy("run", race, "-o", "alone.h5", ranks=1, status=None)
    plain = toy.experiment("plain", **{key: keys[key] for key in ("parameters", "grid")}, seeds=2)
    toy("run", plain, "-o", "trial.h5", "--set", "noise=1", ranks=1, status=1)
    hold, log = toy.folder / "hold", toy.folder / "steps"
    hold.touch()
    held = {"TOY_HOLD": hold, "TOY_STEP_LOG": log}
    job = toy.start("run", plain, "-o", "trial.h5", "--checkpoint-every", 1e-9, ranks=1, env=held)
    wait_until(lambda: len(lines_of(log)) == 9, "half of a run")
    job.kill()
    assert "begins again" in toy("run", race, ranks=1, status=None).stderr
    assert race_of(toy) == race_of(toy, "alone.h5")


def test_a_race_extends_an_archive_of_format_1(drover):
    fixture = Path(__file__).parents[1] / "archive/format1"
    shutil.copytree(fixture, drover.folder, dirs_exist_ok=True)
    digests = json.loads((fixture / "digests.json").read_text())
    with h5py.File(drover.folder / "old.h5", "r+") as file:
        file["notes"] = [1, 2]
    settings = ["seeds=3", "alpha=[2, 3]", "race.metric=eval_reward_mean", "race.fresh_seeds=1"]
    drover("run", "old.yaml", "--set", "seeds=3", ranks=1)
    with h5py.File(drover.folder / "old.h5") as file:
        assert file.attrs["format_version"] == 1
    drover("run", "old.yaml", *(f"--set={line}" for line in settings), ranks=1)
    assert race_of(drover, "old.h5")["is_over"]
    assert digests.items() < drover.digests("old.h5").items()
    with h5py.File(drover.folder / "old.h5") as file:
        assert file.attrs["format_version"] == 2 and list(file["notes"]) == [1, 2]
        assert len(file["evaluations/evaluation"]) == 2
