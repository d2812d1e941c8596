"""Fits Weidmann's relation between a crowd's density and its speed, by stochastic gradient descent.

It shows all that a program does for Drover: it takes its settings as arguments, prints lines of
JSON, and keeps a checkpoint in its run's folder. It needs nothing but Python.
"""

import argparse
import json
import math
import random
import signal
import sys
import threading
from pathlib import Path

# The values from which the noisy measurements are made up: in m/s, and per square metre.
FREE_SPEED, GAMMA, JAM_DENSITY = 1.34, 1.913, 5.4
MEASUREMENTS_PER_EPOCH = 2000
EPOCHS_PER_CHECKPOINT = 10


def speed(density: float, free_speed: float, gamma: float) -> float:
    """v = v0 (1 - exp(-gamma (1 / density - 1 / jam density)))"""
    return free_speed * (1 - math.exp(-gamma * (1 / density - 1 / JAM_DENSITY)))


def train_epoch(fit: list[float], rate: float, noise: float, rng: random.Random) -> float:
    """Improves the fit, a free speed and a gamma, and returns its mean squared error."""
    loss = 0.0
    for _ in range(MEASUREMENTS_PER_EPOCH):
        density = rng.uniform(0.3, 5)
        error = speed(density, *fit) - rng.gauss(speed(density, FREE_SPEED, GAMMA), noise)
        room = 1 / density - 1 / JAM_DENSITY
        decay = math.exp(-fit[1] * room)
        gradient = (error * (1 - decay), error * fit[0] * room * decay)
        fit[:] = (value - rate * part for value, part in zip(fit, gradient, strict=True))
        loss += error**2 / MEASUREMENTS_PER_EPOCH
    return loss


def save(checkpoint: Path, epoch: int, fit: list[float]) -> None:
    """The file is renamed into place, so that a kill never leaves half of it."""
    temporary = checkpoint.with_suffix(".new")
    temporary.write_text(json.dumps([epoch, fit]))
    temporary.replace(checkpoint)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rate", type=float, default=0.001)
    parser.add_argument("--noise", type=float, default=0.1)
    parser.add_argument("--epochs", type=int, default=40)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--folder", type=Path, required=True)
    options = parser.parse_args()

    # Drover announces a stop with SIGTERM.
    must_stop = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: must_stop.set())

    checkpoint = options.folder / "checkpoint.json"
    epoch, fit = json.loads(checkpoint.read_text()) if checkpoint.exists() else (0, [1.0, 1.0])
    print(f"starting after epoch {epoch}")  # this goes into the log

    while epoch < options.epochs:
        epoch += 1
        rng = random.Random(f"{options.seed}/{epoch}")
        loss = train_epoch(fit, options.rate, options.noise, rng)
        print(json.dumps({"step": epoch, "loss": loss}))
        if must_stop.is_set():
            save(checkpoint, epoch, fit)
            sys.exit(f"stopped after epoch {epoch}")
        if epoch % EPOCHS_PER_CHECKPOINT == 0:
            save(checkpoint, epoch, fit)

    densities = [tenths / 10 for tenths in range(3, 51)]
    worst = max(abs(speed(each, *fit) - speed(each, FREE_SPEED, GAMMA)) for each in densities)
    print(json.dumps({"error": worst, "free_speed": fit[0]}))


if __name__ == "__main__":
    main()
