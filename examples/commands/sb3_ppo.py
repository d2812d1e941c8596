"""Trains Stable-Baselines3's PPO in a Gymnasium environment, as a program that Drover runs.

It needs `pip install stable-baselines3`. It reads its settings from parameters.json in its folder.
"""

import json
import signal
import sys
import threading
import time
from pathlib import Path

from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy

SECONDS_PER_CHECKPOINT = 60
EVALUATION_EPISODES = 20


def save(model: PPO, checkpoint: Path) -> None:
    """The file is renamed into place, so that a kill never leaves half of it."""
    temporary = checkpoint.with_name("new.zip")
    model.save(temporary)
    temporary.replace(checkpoint)


def main(folder: Path) -> None:
    # Drover announces a stop with SIGTERM.
    must_stop = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: must_stop.set())

    settings = json.loads((folder / "parameters.json").read_text())
    environments = make_vec_env(settings["environment"], n_envs=8)
    checkpoint = folder / "model.zip"
    if checkpoint.exists():
        model = PPO.load(checkpoint, environments, device="cpu")
    else:
        model = PPO(
            "MlpPolicy",
            environments,
            learning_rate=settings["learning_rate"],
            n_steps=128,
            batch_size=256,
            seed=settings["seed"],
            device="cpu",
        )

    # Each round is one rollout and its update, which take well under the grace time.
    saved_at = time.monotonic()
    while model.num_timesteps < settings["total_timesteps"]:
        model.learn(1, reset_num_timesteps=False)
        returns = [episode["r"] for episode in model.ep_info_buffer]
        if returns:
            point = {"step": model.num_timesteps, "episode_return": sum(returns) / len(returns)}
            print(json.dumps(point))
        if must_stop.is_set():
            save(model, checkpoint)
            sys.exit(f"stopped after {model.num_timesteps} steps")
        if time.monotonic() - saved_at > SECONDS_PER_CHECKPOINT:
            save(model, checkpoint)
            saved_at = time.monotonic()

    save(model, checkpoint)
    mean, _ = evaluate_policy(model, make_vec_env(settings["environment"]), EVALUATION_EPISODES)
    print(json.dumps({"eval_return": float(mean)}))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
