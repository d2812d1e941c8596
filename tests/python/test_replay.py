"""drover replay, in its three forms."""

import csv
import io

import numpy as np
import pytest
from drover import Simulator, load_policy
from PIL import Image
from samples import BRIEF_TRAINING, HOSTILE, ROOM, archive
from support.browser import Browser
from support.program import wait_until


@pytest.fixture(scope="module")
def room(module_drover):
    parameters = {**BRIEF_TRAINING, **ROOM, "pedestrians": 5, "speed": 0.05}
    return archive(module_drover, name=HOSTILE, seeds=[3, 8], parameters=parameters)


def trajectory(program, *options):
    text = program("replay", "trial.h5", "--format", "csv", *options).stdout
    return list(csv.DictReader(io.StringIO(text)))


def test_the_table_is_the_episode_that_the_archive_scored(room, module_drover):
    episode = module_drover.table(table="episodes")[-1]
    rows = trajectory(module_drover, "--run", episode["run"][:5], "--episode", 2)
    assert rows[-1]["time"] == episode["length"]
    assert [row["role"] for row in rows[-7:]].count("escaped") == int(episode["escaped"])
    policy = load_policy(room, episode["run"])
    simulator = Simulator(**policy.parameters)
    simulator.reset(8, 2)
    for positions in np.float32([(row["x"], row["y"]) for row in rows]).reshape(-1, 7, 2):
        np.testing.assert_array_equal(positions, simulator.agents()["position"][0])
        simulator.step(policy(simulator))


def test_a_further_evaluation_is_replayed_in_its_own_world(room, module_drover):
    module_drover("eval", room, "--set", "pedestrians=9", "--workers", 1)
    episode = module_drover.table("trial.h5", "episodes", "--evaluations")[0]
    last = trajectory(module_drover, "--evaluations", "--run", episode["run"])[-1]
    assert (last["agent"], last["time"]) == ("10", episode["length"])


def test_the_gif_moves(room, drover):
    assert drover("replay", room, "-o", "a.GIF", "--frames", 6, "--width", 300).stdout == "a.GIF\n"
    image = Image.open(drover.folder / "a.GIF")
    assert image.width == 300 and 4 <= image.n_frames <= 6
    middle = (60, 60, 280, 200)
    first = np.asarray(image.convert("RGB").crop(middle))
    image.seek(image.n_frames - 1)
    assert (first != np.asarray(image.convert("RGB").crop(middle))).any()


def test_the_page_plays_pauses_and_slides(room, module_drover):
    name = module_drover("replay", room.name).stdout.strip()
    picture = "document.querySelector('canvas').toDataURL()"
    with Browser() as browser:
        browser.open(room.with_name(name))
        assert browser.evaluate("document.querySelector('h1').textContent") == HOSTILE
        start = browser.evaluate(picture)
        assert browser.evaluate("button.click(), button.textContent") == "Pause"
        wait_until(lambda: browser.evaluate("slider.value > 1"), "the replay to move")
        assert browser.evaluate("request !== null && button.click(), request") is None
        assert browser.evaluate(picture) != start
        slide = "slider.value = %d, slider.dispatchEvent(new Event('input')), time.textContent"
        assert browser.evaluate(slide % 7) == "t = 7 steps"
        assert browser.evaluate(slide % 0) == "t = 0 steps"
        assert browser.evaluate(picture) == start
        assert browser.complaints() == []


@pytest.mark.parametrize(
    ("options", "status", "cause"),
    [
        (["--run", "xyz"], 2, "no run 'xyz'"),
        (["--episode", "3"], 2, "0 to 2"),
        (["-o", "a.mp4"], 2, "does not end in"),
        (["-o", "trial.h5", "--format", "csv"], 2, "is the archive"),
        (["-o", "no/a.csv"], 1, "no/a.csv"),
        (["-o", "no/a.html"], 1, "no/a.html"),
    ],
)
def test_bad_requests_are_named(room, module_drover, options, status, cause):
    assert cause in module_drover("replay", room, *options, status=status).stderr
