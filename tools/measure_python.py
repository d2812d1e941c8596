"""The figures in docs/python.md and docs/reports.md. Run it with a Python that has the package.

usage: measure_python.py speed            steps per CPU second of the environments, at N = 60
       measure_python.py report ARCHIVE   seconds for `build/drover report`; needs a quiet machine
       measure_python.py ppo [STEPS]      trains Stable-Baselines3's PPO, which must be installed
"""

import importlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np

ID = "drover:drover/Evacuation-v0"
SECONDS = 2


def steps_per_second(env: Any, worlds: int) -> float:
    """With random actions, over whole episodes and their resets."""
    env.reset(seed=1)
    actions = np.random.default_rng(1).uniform(-1, 1, (2001, *env.action_space.shape)).astype("f4")
    start, rounds = time.process_time(), 0
    while time.process_time() - start < SECONDS:
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated is True or truncated is True:
                env.reset()
        rounds += 1
    return rounds * len(actions) * worlds / (time.process_time() - start)


def speed() -> None:
    for architecture in ("gravity", "feed_forward", "transformer"):
        rate = steps_per_second(gymnasium.make(ID, architecture=architecture), 1)
        print(f"{architecture}, single: {rate:,.0f} steps/s")
        for worlds in (8, 64, 256):
            envs = gymnasium.make_vec(ID, worlds, architecture=architecture)
            print(f"{architecture}, {worlds} worlds: {steps_per_second(envs, worlds):,.0f} steps/s")


def report(archive: str) -> None:
    program = Path(__file__).parent.parent / "build/drover"
    with tempfile.TemporaryDirectory() as folder:
        start = time.monotonic()
        environment = {**os.environ, "DROVER_PYTHON": sys.executable}
        subprocess.run([program, "report", archive, "-o", folder], check=True, env=environment)
        used = os.times().children_user + os.times().children_system
        print(f"{time.monotonic() - start:.1f} s, {used:.1f} CPU s")


def ppo(steps: str = "100000") -> None:
    importlib.import_module("torch").set_num_threads(1)
    model = importlib.import_module("stable_baselines3").PPO("MlpPolicy", ID, seed=1)
    rewards = model.learn(int(steps)).env.envs[0].get_episode_rewards()
    first, last = np.mean(rewards[:10]), np.mean(rewards[-10:])
    print(f"mean reward of the first 10 episodes {first:.0f}, of the last 10 {last:.0f}")


if __name__ == "__main__":
    jobs: dict[str, Any] = {"speed": speed, "report": report, "ppo": ppo}
    if len(sys.argv) < 2 or sys.argv[1] not in jobs:
        sys.exit(__doc__)
    jobs[sys.argv[1]](*sys.argv[2:])
