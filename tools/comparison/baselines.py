"""Times the examples of users' environments against Stable-Baselines3's PPO, and prints Markdown.

The settings of Stable-Baselines3 are read from the archive of Drover's run, so they cannot differ.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from importlib.metadata import version
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

from comparison.tables import Row, describe_core, print_head, print_row, read_csv

SOURCE = Path(__file__).parents[2]
ROUNDS = 5
DROVER_STEPS, BASELINES_ROLLOUTS = 200_000, 3  # in each round; each takes a few seconds


class EmptyHall(gymnasium.Env[Any, Any]):
    """The usher's spaces with no model behind them. It costs nothing, which favours the rival."""

    observation_space = gymnasium.spaces.Box(-1, 1, (6,))
    action_space = gymnasium.spaces.Box(-1, 1, (2,))

    def reset(self, **_: Any) -> tuple[Any, dict[str, Any]]:
        return np.zeros(6, np.float32), {}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        return np.tile(action, 3), float(action[0]), False, False, {}


RIVALS = {"pendulum": "Pendulum-v1", "cart_pole": "CartPole-v1", "usher": EmptyHall}


def run_drover(drover: Path, folder: Path, seed: int) -> Row:
    """Trains in the environment in this folder, and returns the run's row."""
    experiment, archive = folder / "trial.yaml", folder / f"{seed}.h5"
    settings = f"parameters: {{total_timesteps: {DROVER_STEPS}, eval_episodes: 1}}"
    experiment.write_text(f"study: ./example.so\nseeds: [{seed}]\n{settings}\n")
    words = [str(drover), "run", str(experiment), "-o", str(archive), "--workers=1", "--threads=1"]
    done = subprocess.run(words, capture_output=True, text=True)
    if done.returncode != 0:
        sys.exit(done.stderr)
    (row,) = read_csv([str(drover), "export", str(archive)])
    return row


def time_baselines(name: str, run: Row) -> float:
    """Steps per CPU second with the settings of Drover's run, after one rollout to warm up."""
    count, steps, gamma = int(run["num_envs"]), int(run["num_steps"]), float(run["gamma"])
    hidden = [int(run["num_hidden"])] * (int(run["num_layers"]) - 1)
    model = PPO(
        "MlpPolicy",
        VecNormalize(make_vec_env(RIVALS[name], count), gamma=gamma),
        learning_rate=float(run["learning_rate"]),
        n_steps=steps,
        batch_size=count * steps // int(run["num_minibatches"]),
        n_epochs=int(run["update_epochs"]),
        gamma=gamma,
        policy_kwargs={"net_arch": {"pi": hidden, "vf": hidden}},
        seed=int(run["seed"]),
        device="cpu",
    )
    model.learn(count * steps)
    start = time.process_time()
    model.learn(BASELINES_ROLLOUTS * count * steps)
    return float(model.num_timesteps) / (time.process_time() - start)


def compare(drover: Path, name: str, folder: Path) -> None:
    source = SOURCE / f"examples/environments/{name}.c"
    options = ["-O2", "-shared", "-fPIC", f"-I{SOURCE / 'include'}"]
    subprocess.check_call(["cc", *options, source, "-o", folder / "example.so", "-lm"])
    ours, theirs = [], []
    for seed in range(1, ROUNDS + 1):
        run = run_drover(drover, folder, seed)
        ours.append(float(run["train_steps_per_second"]))
        theirs.append(time_baselines(name, run))
    ratios = [a / b for a, b in zip(ours, theirs, strict=True)]
    speeds = [f"{statistics.median(each):,.0f}" for each in (ours, theirs)]
    spread = f"{min(ratios):.0f} to {max(ratios):.0f}"
    print_row([f"`{name}`", *speeds, f"{statistics.median(ratios):.0f}", spread])


def main(build: Path) -> None:
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    torch.set_num_threads(1)
    packages = ("stable-baselines3", "torch", "gymnasium")
    print(describe_core(build), ", ".join(f"{name} {version(name)}" for name in packages) + ".")
    title = f"Training steps per CPU second, as medians of {ROUNDS} alternating rounds:"
    print_head(title, "example", "Drover", "Stable-Baselines3", "ratio", "its range")
    for name in RIVALS:
        with tempfile.TemporaryDirectory() as folder:
            compare(build / "drover", name, Path(folder))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
