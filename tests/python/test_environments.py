"""The Gymnasium environments and stored policies."""

import warnings

import gymnasium
import numpy as np
import pytest
from drover import Simulator, load_policy, scripted_policy
from drover import open as open_archive
from gymnasium.utils.env_checker import check_env
from samples import BRIEF_TRAINING, ROOM, archive

ID = "drover/Evacuation-v0"


@pytest.mark.parametrize(
    "parameters",
    [{}, ROOM, {"architecture": "feed_forward"}, {"architecture": "transformer", "pedestrians": 5}],
)
def test_check_env_passes_without_a_warning(parameters):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gymnasium.make(ID, **parameters).unwrapped)


def test_the_vector_environment_equals_gymnasiums_own_over_single_ones():
    parameters = {**ROOM, "pedestrians": 1, "max_steps": 30, "exit_radius": 1, "speed": 0.05}
    ours = gymnasium.make_vec(ID, 5, **parameters)
    theirs = gymnasium.make_vec(ID, 5, vectorization_mode="sync", **parameters)
    assert isinstance(ours.simulator, Simulator)
    assert ours.observation_space == theirs.observation_space
    ours.action_space.seed(1)
    endings = np.zeros(2, int)
    mask = np.array([True, False, True, False, False])
    for seed, options in [(3, {}), (None, {}), (None, {"reset_mask": mask}), ([9] * 5, {})]:
        starts = [env.reset(seed=seed, options=dict(options))[0] for env in (ours, theirs)]
        np.testing.assert_array_equal(*starts)
        for _ in range(70):
            actions = ours.action_space.sample()
            (*got, info), (*wanted, wanted_info) = ours.step(actions), theirs.step(actions)
            np.testing.assert_equal(got, wanted)
            if wanted_info:
                np.testing.assert_array_equal(info["_escaped"], wanted_info["_escaped"])
                moved = info["_escaped"]
                np.testing.assert_array_equal(info["escaped"][moved], wanted_info["escaped"][moved])
            endings += np.sum(got[2:], axis=1)
    assert endings.all()


def test_a_picture_has_the_leader_and_the_wall_in_their_places():
    plan = {"room_width": 4, "leader_starts": [[1, -0.5]], "walls": [[-1, 0.5, 0, 0.5]]}
    envs = gymnasium.make_vec(ID, 2, render_mode="rgb_array", pedestrians=2, **plan)
    envs.reset(seed=1)
    first, second = envs.render()
    assert first.shape == (200, 400, 3) and (first != second).any()
    assert (first[150, 300].tolist(), first[50, 150].tolist()) == ([213, 94, 0], [51] * 3)


def test_unseeded_environments_differ():
    first, second = (gymnasium.make(ID).reset()[0] for _ in range(2))
    assert (first != second).any()


@pytest.fixture(scope="module")
def trained(module_drover):
    cases = [{}, ROOM, {"architecture": "transformer"}, {"leader": "sweep"}]
    parameters = {**BRIEF_TRAINING, "pedestrians": 8}
    return archive(module_drover, seeds=[4], parameters=parameters, cases=cases)


def play(env, act, **start):
    observation, _ = env.reset(**start)
    total, is_over = 0, False
    while not is_over:
        observation, reward, terminated, truncated, _ = env.step(act(observation))
        total, is_over = total + reward, terminated or truncated
    return total


@pytest.mark.parametrize("row", range(4))
def test_a_policy_repeats_the_archives_episodes_exactly(trained, row):
    run = open_archive(trained, "episodes", flat=True).isel(run=row)
    policy = load_policy(trained, run.run)
    env = gymnasium.make(ID, **policy.parameters)
    totals = [play(env, lambda _: policy(env), seed=seed) for seed in (4, None, None)]
    assert totals == run.reward.values.tolist()
    assert (policy.observation_size == 0) == (run.leader == "sweep")
    if policy.observation_size:
        policy.seed(4, 2)
        assert play(env, policy, seed=4, options={"episode": 2}) == totals[2]


def test_a_policy_file_equals_the_archives_and_takes_batches(trained, module_drover):
    run = module_drover.table()[0]["run"]
    file = module_drover("policy", trained, "--run", run[:6]).stdout.strip()
    policies = [
        load_policy(*place, eval_action="mean") for place in [(file,), (trained, run[:6].upper())]
    ]
    envs = gymnasium.make_vec(ID, 6, pedestrians=40)
    observations, _ = envs.reset(seed=1)
    actions = policies[0](observations)
    assert actions.shape == (6, 2) and len(np.unique(actions, axis=0)) == 6
    np.testing.assert_array_equal(actions, policies[1](observations))
    np.testing.assert_array_equal(actions, policies[1](envs))
    np.testing.assert_array_equal(actions[3], policies[1](observations[3]))


def test_a_simulator_needs_no_leader():
    simulator = Simulator(2, leader="none", pedestrians=np.int64(3), exits=np.array([[0.5, 1]]))
    before = simulator.agents()
    assert simulator.step().step.tolist() == [1, 1]
    moves = np.linalg.norm(simulator.agents()["position"] - before["position"], axis=-1)
    np.testing.assert_allclose(moves, np.full((2, 3), 0.01), rtol=1e-3)


def test_misuse_is_named(trained):
    env, sweep = gymnasium.make(ID, max_steps=1).unwrapped, scripted_policy("sweep")
    env.reset(seed=1)
    first = open_archive(trained, flat=True).run[0]
    for call, text in [
        (lambda: gymnasium.make(ID, pedestrian=3), "did you mean 'pedestrians'"),
        (lambda: gymnasium.make(ID, noise="1\nspeed=2"), "one line"),
        (lambda: gymnasium.make(ID, leader="none"), "nothing to control"),
        (lambda: Simulator(2**32 + 1), "number of worlds"),
        (lambda: env.step([1, 2, 3]), "do not fit"),
        (lambda: env.step([np.nan, 0]), "NaN"),
        (lambda: env.reset(seed=2**64), "seed must be"),
        (lambda: sweep([0] * 6), "whole state"),
        (lambda: load_policy(trained), "choose one"),
        (lambda: load_policy(trained, "xyz"), "no run 'xyz'"),
        (lambda: load_policy(trained, first, alpha=3), "without training again"),
        (lambda: load_policy(trained, first)(np.zeros(12)), "observes 6 numbers"),
        (lambda: load_policy(__file__), "not a policy file"),
    ]:
        with pytest.raises(ValueError, match=text):
            call()
    assert env.step([1, 0])[3]
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step([1, 0])
