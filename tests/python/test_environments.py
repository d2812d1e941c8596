"""The Gymnasium environments and stored policies."""

import copy
import pickle
import subprocess
import sys
import warnings

import gymnasium
import numpy as np
import pytest
from drover import Simulator, load_policy, scripted_policy
from drover import open as open_archive
from gymnasium.utils.env_checker import check_env
from samples import BRIEF_TRAINING, ROOM, archive

ID = "drover/Evacuation-v0"
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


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
    cases.append(
        {"architecture": "flocks", "directions": 8, "action_repeat": 2, "eval_action_repeat": 1}
    )
    parameters = {**BRIEF_TRAINING, "pedestrians": 8}
    return archive(module_drover, seeds=[4], parameters=parameters, cases=cases)


def play(env, act, **start):
    observation, _ = env.reset(**start)
    total, is_over = 0, False
    while not is_over:
        observation, reward, terminated, truncated, _ = env.step(act(observation))
        total, is_over = total + reward, terminated or truncated
    return total


@pytest.mark.parametrize("row", range(5))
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


def test_a_refused_reset_keeps_the_order_of_episodes():
    env, other = gymnasium.make(ID).unwrapped, gymnasium.make(ID)
    env.reset(seed=1)
    with pytest.raises(ValueError, match="episode must be"):
        env.reset(seed=2, options={"episode": -1})
    env.reset()
    other.reset(seed=1, options={"episode": 1})
    np.testing.assert_array_equal(env.simulator.agents(), other.unwrapped.simulator.agents())


def test_what_has_no_effect_is_warned_of_at_the_callers_line(trained):
    first = open_archive(trained, flat=True).run[0]
    env, envs = gymnasium.make(ID), gymnasium.make_vec(ID, 4)
    env.reset(seed=1)
    seeded = scripted_policy("random")
    seeded.seed(5)
    mask = {"reset_mask": [True, True, False, True]}
    for call, text in [
        (lambda: gymnasium.make(ID, reward_clip=10), "'reward_clip' has no effect on a simulator"),
        (lambda: gymnasium.make(ID, observation_clip=1), "'observation_clip' has no effect"),
        (lambda: gymnasium.make(ID, leader="sweep"), "create a scripted policy"),
        (lambda: gymnasium.make(ID, architecture="feed_forward", alpha=2), "'alpha' has no"),
        (lambda: gymnasium.make(ID, max_steps=5, eval_max_steps=9), "'max_steps' has no"),
        (lambda: gymnasium.make(ID, leader_starts=[[0, 0], [0, 1]]), "beyond row 1"),
        (lambda: gymnasium.make(ID, room_height=3), r"set 'exits' to \[\[0, -1.5\]\]"),
        (lambda: gymnasium.make_vec(ID, 2, max_episode_steps=5, eval_max_steps=9), "its place"),
        (lambda: Simulator(leader="none", leaders=2), "'leaders' has no effect"),
        (lambda: env.reset(options={"pedestrians": 5}), "option 'pedestrians' has no effect"),
        (lambda: envs.reset(options={"episodes": 5}), "option 'episodes' has no effect"),
        (lambda: envs.reset(seed=[1, 2, 3, 4], options=mask), r"environments \[2\] have no"),
        (lambda: envs.step(np.ones((2, 4))), "read row by row"),
        (lambda: envs.render(), "draws nothing"),
        (lambda: scripted_policy("sweep", planner_hold=3), "'planner_hold' has no effect"),
        (lambda: scripted_policy("sweep", noise=0.5)(env), "'noise' has no effect in a simulator"),
        (lambda: load_policy(trained, first, noise=0.5)(env), "'noise' has no effect in a"),
        (lambda: load_policy(trained, first, decision_interval=2), "'decision_interval' has no"),
        (lambda: load_policy(trained, first, eval_episodes=2), "'eval_episodes' has no"),
        (lambda: copy.deepcopy(seeded)(env), "each world's seed"),
        (lambda: seeded(env), "each world's seed"),
    ]:
        with pytest.warns(UserWarning, match=text) as caught:
            call()
        assert [warning.filename for warning in caught] == [__file__]
    seeded(env)  # a note is raised once


def test_parameters_that_are_passed_on_are_plain_text_and_raise_no_warning():
    parameters = scripted_policy("sweep").parameters
    assert parameters == {"leader": "sweep"} and type(parameters["leader"]) is str
    Simulator(**parameters)
    with pytest.warns(UserWarning, match="'leader' has no effect"):
        Simulator(leader="sweep")


def go_on(env, policy, steps):
    """Everything that the next steps show, as bytes."""
    shown = []
    for _ in range(steps):
        simulator = getattr(getattr(env, "unwrapped", None), "simulator", env)
        actions = policy(env)
        if policy.observation_size:
            shown.append(policy(simulator.observe()))
        outcome = env.step(actions)
        shown += [actions, simulator.agents(), *outcome[:4]]
        if outcome[2] is True or outcome[3] is True:
            shown.append(env.reset()[0])
    return b"".join(np.asarray(part).tobytes() for part in shown)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda it: pickle.loads(pickle.dumps(it))])
@pytest.mark.parametrize("leader", ["learned", "sweep", "intercept", "random"])
@pytest.mark.parametrize("kind", ["single", "vector", "simulator"])
def test_a_copy_goes_on_with_the_same_bits(trained, kind, leader, duplicate):
    parameters = {**ROOM, "pedestrians": 140, "max_steps": 60, "speed": 0.05}
    if leader == "learned":
        policy = load_policy(trained, open_archive(trained, flat=True).run[0])
    else:
        policy = scripted_policy(leader)
    if kind == "simulator":
        env = Simulator(2, **parameters)
    else:
        env = (gymnasium.make if kind == "single" else gymnasium.make_vec)(ID, **parameters)
        env.reset()
    go_on(env, policy, 33)
    env.label = policy.label = "mine"
    twin_env, twin_policy = duplicate(env), duplicate(policy)
    assert twin_env.label == twin_policy.label == "mine"
    wanted = go_on(env, policy, 70)
    del env, policy
    assert go_on(twin_env, twin_policy, 70) == wanted


def test_a_pickle_goes_on_in_another_process():
    simulator, policy = Simulator(2), scripted_policy("sweep")
    go_on(simulator, policy, 250)
    script = """if True:
        import pickle, sys
        simulator, policy = pickle.load(sys.stdin.buffer)
        for _ in range(50):
            simulator.step(policy(simulator))
        sys.stdout.buffer.write(simulator.agents().tobytes())"""
    given = pickle.dumps((simulator, policy))
    done = subprocess.run([sys.executable, "-c", script], input=given, capture_output=True)
    go_on(simulator, policy, 50)
    assert done.stdout == simulator.agents().tobytes(), done.stderr


def test_a_damaged_pickle_is_refused():
    for thing in (Simulator(noise=0.25), scripted_policy("sweep", noise=0.25)):
        with pytest.raises(ValueError, match="damaged"):
            pickle.loads(pickle.dumps(thing).replace(b"noise=0.25", b"noise=0.35"))
