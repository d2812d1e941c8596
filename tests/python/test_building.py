"""The building study's pictures, its trajectories in PedPy, and its Gymnasium environment."""

import csv
import io
import pickle
import sys

import drover as package
import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from PIL import Image
from samples import archive

# A room with a pillar and a corridor, at the coordinates of a map.
X, Y = 395000, 5268000
OUTLINE = [(0, 0), (8, 0), (8, 2), (12, 2), (12, 4), (8, 4), (8, 6), (0, 6), (0, 0)]
PILLAR = [(3, 2), (3, 4), (5, 4), (5, 2), (3, 2)]
RINGS = (", ".join(f"{X + x} {Y + y}" for x, y in ring) for ring in (OUTLINE, PILLAR))
PLAN = "POLYGON (({}),\n({}))".format(*RINGS)
WORLD = {
    "floor_plan": PLAN.replace("\n", " "),
    "exits": [[X + 11, Y + 2, X + 12, Y + 4]],
    "start_areas": [[X, Y, X + 2.5, Y + 6]],
    "pedestrians": 12,
    "informed": 0.5,
    "leader": "intercept",
    "time_step": 0.05,
}


@pytest.fixture(scope="module")
def trial(module_drover):
    return archive(module_drover, "building", seeds=1, parameters=WORLD | {"eval_episodes": 2})


def episode_times(program):
    return [float(row["time"]) for row in program.table(table="episodes")]


@pytest.mark.skipif(sys.version_info < (3, 11), reason="PedPy needs Python 3.11")
def test_pedpy_opens_the_trajectories(module_drover, trial):
    import pedpy

    module_drover("replay", trial, "--episode", 1, "-o", "walk.txt")
    walk = pedpy.load_trajectory(trajectory_file=module_drover.folder / "walk.txt")
    assert walk.frame_rate == 10 and walk.data["id"].nunique() == 13
    assert pedpy.is_trajectory_valid(traj_data=walk, walkable_area=pedpy.WalkableArea(PLAN))
    line = pedpy.MeasurementLine([(X + 9, Y + 2), (X + 9, Y + 4)])
    _, crossings = pedpy.compute_n_t(traj_data=walk, measurement_line=line)
    assert set(crossings["id"]) >= set(range(12))
    people = walk.data[walk.data["id"] < 12]
    assert people["frame"].max() / 10 == pytest.approx(episode_times(module_drover)[1], abs=0.11)
    speeds = pedpy.compute_individual_speed(traj_data=walk, frame_step=1)["speed"]
    assert speeds.max() == pytest.approx(1.2, abs=0.002)

    table = module_drover("replay", trial, "--episode", 1, "--format", "csv").stdout
    first = next(csv.DictReader(io.StringIO(table)))
    assert [float(first["x"]), float(first["y"])] == pytest.approx(
        walk.data[["x", "y"]].iloc[0].tolist(), abs=1e-4
    )


def test_pedpys_format_needs_metres_and_seconds(drover):
    path = archive(drover, seeds=1, parameters={"leader": "none", "eval_episodes": 1})
    assert "metres and seconds" in drover("replay", path, "-o", "a.txt", status=2).stderr
    assert not (drover.folder / "a.txt").exists()


def test_the_report_has_a_density_map_the_exits_and_a_replay(module_drover, trial):
    assert module_drover("report", trial, "-o", "report").stderr == ""
    folder = module_drover.folder / "report"
    wanted = {"picture-density", "picture-exits", "picture-paths", "seeds-eval_time_mean"}
    assert {file.stem for file in folder.glob("*.png")} >= wanted
    page = (folder / "index.html").read_text()
    assert "data:image/gif" in page and "exit 1 flow" in page and "exit 2 flow" not in page


def test_the_plan_can_be_seen_before_running(drover):
    file = drover.experiment("plan", "building", parameters=WORLD, grid={"sight": [3, 4]})
    assert drover("view", file).stdout == "plan.png\n"
    pixels = np.array(Image.open(drover.folder / "plan.png").convert("RGB"))
    wall, start_area, exit_area = (
        (pixels == colour).all(axis=2).sum()
        for colour in ((0x33, 0x33, 0x33), (0xDC, 0xEF, 0xE7), (0xF0, 0xE4, 0x42))
    )
    # They have 28 m² with their frame, 15 m² less the people, and 2 m².
    assert wall / exit_area == pytest.approx(14.4, rel=0.15)
    assert start_area / exit_area == pytest.approx(6.7, rel=0.15)
    assert not list(drover.folder.glob("*.h5*"))
    assert ".svg" in drover("view", file, "-o", "plan.bmp", status=2).stderr
    other = drover.experiment("other", "swarm")
    assert "no picture" in drover("view", other, status=2).stderr


def test_tables_stay_narrow_when_plans_vary(drover):
    plans = [WORLD["floor_plan"], WORLD["floor_plan"].replace(f"{X + 5} ", f"{X + 6} ")]
    fixed = {name: value for name, value in WORLD.items() if name != "floor_plan"}
    keys = {"parameters": fixed | {"eval_episodes": 1}, "grid": {"floor_plan": plans}}
    path = archive(drover, "building", seeds=1, **keys)
    for command in (("plan", "trial.yaml"), ("summary", path), ("status", path)):
        assert f"{X + 12} " not in drover(*command).stdout
    assert f"{X + 12} " in drover("summary", path, "--format", "csv").stdout
    assert len({row["floor_plan"] for row in drover.table()}) == 2


def test_the_library_plays_the_programs_episodes(module_drover, trial, tmp_path):
    (tmp_path / "plan.wkt").write_text("\ufeff" + PLAN)
    building = package.Building(**WORLD | {"floor_plan": str(tmp_path / "plan.wkt")})
    for episode, time in enumerate(episode_times(module_drover)):
        building.reset(1, episode)
        places = building.agents()["position"] + building.origin
        assert ((places > [X, Y]) & (places < [X + 2.5, Y + 6])).all()
        while not (outcome := building.step()).completed:
            pass
        assert (outcome.time, outcome.escaped) == (time, 12)
    with pytest.raises(ValueError, match="episode is over"):
        building.step()


@pytest.mark.parametrize(("architecture", "size"), [("gravity", 6), ("deep_sets", 6 * 14)])
def test_gymnasium_accepts_the_environment(architecture, size):
    env = gymnasium.make(
        "drover/Building-v0", render_mode="rgb_array", architecture=architecture, **WORLD
    )
    assert env.observation_space.shape == (size,)
    check_env(env.unwrapped)


def test_the_leader_obeys_and_a_copy_goes_on_alike():
    env = gymnasium.make("drover/Building-v0", pedestrians=5, leader_start=[[8, 7]], max_time=4)
    env.reset(seed=3)
    building = env.unwrapped.building
    before = building.agents()["position"][-1]
    env.step(np.array([0.1, 0], np.float32))
    assert building.agents()["position"][-1] - before == pytest.approx([1.02, 0], abs=0.05)
    copy = pickle.loads(pickle.dumps(env.unwrapped))
    for _ in range(3):
        ours, theirs = (each.step(np.array([-1, 1], np.float32)) for each in (env, copy))
        assert (ours[0] == theirs[0]).all() and ours[1:] == theirs[1:]
    assert ours[2:4] == (False, True) and ours[4]["time"] == 4


def test_bad_input_names_its_cause():
    with pytest.raises(ValueError, match="needs 'exits'"):
        package.Building(floor_plan=PLAN)
    with pytest.raises(FileNotFoundError):
        package.Building(floor_plan="missing.wkt")
    with pytest.raises(ValueError, match="nothing to control"):
        gymnasium.make("drover/Building-v0", leader="none")
    with pytest.warns(UserWarning, match="'gamma' has no effect"):
        building = package.Building(gamma=0.9)
    with pytest.raises(ValueError, match="NaN"):
        building.step([np.nan, 0])
    with pytest.raises(ValueError, match="2 numbers"):
        building.step([1, 0, 0])
