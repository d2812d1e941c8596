"""Digests do not depend on ranks, instruction sets, threads or interruptions."""

import pytest

SMALL = {
    "evacuation": {
        "parameters": {"total_timesteps": 384, "num_steps": 64, "num_minibatches": 2}
        | {"update_epochs": 1, "pedestrians": 15, "max_steps": 100, "eval_episodes": 3},
        "grid": {"architecture": ["gravity", "feed_forward", "transformer", "deep_sets"]},
    },
    "school": {"parameters": {"train_episodes": 40, "test_episodes": 10}},
    "swarm": {"parameters": {"trials": 2, "distance": 12, "trap_radius": 0.5}},
    "mind": {"parameters": {"agents": 30, "generations": 2, "warmup": 0, "duration": 0.1}},
    "flocking": {
        "parameters": {"agents": 8, "duration": 3, "trajectories": 2, "epochs": 2}
        | {"validation_trajectories": 1, "eval_episodes": 2}
    },
}


@pytest.fixture(scope="module")
def instruction_sets(module_toy):
    def is_there(name):
        job = module_toy("params", "toy", env={"DROVER_SIMD": name}, status=None)
        assert job.returncode == 0 or "lacks that instruction set" in job.stderr
        return job.returncode == 0

    return [name for name in ("portable", "avx2", "avx512") if is_there(name)]


@pytest.mark.parametrize("study", SMALL)
def test_digests_are_equal(toy, instruction_sets, study):
    path = toy.experiment(study=study, seeds=3, **SMALL[study])
    found = []
    for ranks, name in zip((1, 2, 5), instruction_sets * 3, strict=False):
        toy("run", path, "-o", f"{ranks}.h5", ranks=ranks, env={"DROVER_SIMD": name})
        found.append(toy.digests(f"{ranks}.h5"))

    # Begun on one instruction set, and finished with threads on the best.
    first_slices = ("--workers", 2, "--time-limit", 1e-9)
    toy("run", path, *first_slices, env={"DROVER_SIMD": "portable"}, status=75)
    toy("run", path, "--threads", 2)
    assert len(set(toy.digests().values())) == len(toy.table())
    assert found == [toy.digests()] * 3


def test_32_ranks_write_what_one_does(toy):
    path = toy.experiment(seeds=1000)
    toy("run", path, "--workers", 31)
    toy("run", path, "--workers", 1, "-o", "one.h5")
    assert len(toy.digests()) == 1000 and toy.digests() == toy.digests("one.h5")
