"""The simulator as Gymnasium environments, both registered as drover/Evacuation-v0.

One agent moves all the leaders: with several, their observations and actions are laid end to end.
"""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box, Space
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from drover._library import Floats, checked_int, warn
from drover.rendering import render
from drover.simulator import Simulator

Info = dict[str, Any]
RENDERING: Info = {"render_modes": ["rgb_array"], "render_fps": 50}
NO_RENDER_MODE = (
    "render() draws nothing unless the environment is made with render_mode='rgb_array'"
)


def spaces_of(simulator: Simulator) -> tuple[Space[Any], Space[Any]]:
    if simulator.leaders == 0:
        raise ValueError("with leader='none' there is nothing to control: use drover.Simulator")
    # The gravity encoding has no useful bound.
    largest = float(np.finfo(np.float32).max)
    return (
        Box(-largest, largest, (simulator.leaders * simulator.observation_size,), np.float32),
        Box(-1, 1, (simulator.leaders * 2,), np.float32),
    )


def checked_mode(render_mode: str | None) -> str | None:
    if render_mode not in (None, "rgb_array"):
        raise ValueError(f"unknown render_mode {render_mode!r}; allowed: 'rgb_array'")
    return render_mode


def check_options(options: Info | None, known: Sequence[str]) -> None:
    for name in options or ():
        if name not in known:
            warn(
                f"the reset option {name!r} has no effect: reset knows {' and '.join(known)}, and "
                "parameters are given when the environment is made"
            )


def frames(simulator: Simulator, render_mode: str | None) -> list[NDArray[np.uint8]] | None:
    if render_mode is None:
        warn(NO_RENDER_MODE)
        return None
    checked_mode(render_mode)
    return render(simulator)


class Episodes:
    """Which evaluation episode a world plays: those of its seed, in order."""

    def __init__(self) -> None:
        self.seed: int | None = None
        self.index = 0

    def advance(self, seed: int | None, options: Info | None) -> tuple[int, int]:
        index = 0
        if seed is None and self.seed is not None:
            seed, index = self.seed, self.index + 1
        elif seed is None:
            seed = int(np.random.default_rng().integers(2**63))
        index = (options or {}).get("episode", index)
        # A refused seed or episode leaves both as they were.
        self.seed, self.index = (
            checked_int("seed", seed, 0, 64),
            checked_int("episode", index, 0, 31),
        )
        return self.seed, self.index


class EvacuationEnv(gymnasium.Env[Floats, Floats]):
    """Takes the study's parameters as keywords."""

    metadata = dict(RENDERING)

    def __init__(self, render_mode: str | None = None, **parameters: object) -> None:
        self.render_mode = checked_mode(render_mode)
        self.simulator = Simulator(1, **parameters)
        self.observation_space, self.action_space = spaces_of(self.simulator)
        self._episodes = Episodes()
        self._needs_reset = True

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Floats, Info]:
        super().reset(seed=seed)
        check_options(options, ["episode"])
        self.simulator.reset(*self._episodes.advance(seed, options))
        self._needs_reset = False
        return self.simulator.observe().ravel(), {}

    def step(self, action: Floats) -> tuple[Floats, float, bool, bool, Info]:
        if self._needs_reset:
            raise gymnasium.error.ResetNeeded("no episode is under way: call reset()")
        outcome: list[Any] = [field.item() for field in self.simulator.step(action)]
        reward, _, escaped, terminated, truncated = outcome
        self._needs_reset = terminated or truncated
        return self.simulator.observe().ravel(), reward, terminated, truncated, {"escaped": escaped}

    def render(self) -> Any:
        images = frames(self.simulator, self.render_mode)
        return images[0] if images else None


class EvacuationVectorEnv(VectorEnv[Floats, Floats, NDArray[Any]]):
    """Steps all its worlds in one call to C. A seed s gives world i the seed s + i."""

    metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP, **RENDERING}

    def __init__(
        self,
        num_envs: int = 1,
        render_mode: str | None = None,
        max_episode_steps: int | None = None,
        **parameters: object,
    ) -> None:
        self.render_mode = checked_mode(render_mode)
        if max_episode_steps is not None:
            if str(parameters.get("eval_max_steps", max_episode_steps)) != str(max_episode_steps):
                warn("'eval_max_steps' has no effect, since max_episode_steps takes its place")
            parameters["eval_max_steps"] = max_episode_steps
        self.simulator = Simulator(num_envs, **parameters)
        self.num_envs = num_envs
        self.single_observation_space, self.single_action_space = spaces_of(self.simulator)
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self._episodes = [Episodes() for _ in range(num_envs)]

    def _seeds(self, seed: int | Sequence[int | None] | None) -> Sequence[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
            return range(seed, seed + self.num_envs)
        if len(seed) != self.num_envs:
            raise ValueError(f"{len(seed)} seeds do not fit {self.num_envs} environments")
        return seed

    def _observe(self) -> Floats:
        return self.simulator.observe().reshape(self.num_envs, -1)

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: Info | None = None
    ) -> tuple[Floats, Info]:
        seeds = self._seeds(seed)
        check_options(options, ["episode", "reset_mask"])
        mask = np.asarray((options or {}).get("reset_mask", [True] * self.num_envs))
        if mask.shape != (self.num_envs,):
            raise ValueError(f"reset_mask needs {self.num_envs} values, not {mask.shape}")
        left_out = [world for world in range(self.num_envs) if not mask[world]]
        # One number seeds all that are reset, but a list names a seed for each.
        if seeds is seed and (unused := [world for world in left_out if seeds[world] is not None]):
            warn(f"the seeds of environments {unused} have no effect: reset_mask leaves them out")
        for world in np.flatnonzero(mask).tolist():
            self.simulator.reset(*self._episodes[world].advance(seeds[world], options), world)
        return self._observe(), {}

    def step(
        self, actions: Floats
    ) -> tuple[Floats, NDArray[Any], NDArray[Any], NDArray[Any], Info]:
        rewards, steps, escaped, terminated, truncated = self.simulator.step(actions)
        has_moved = steps.astype(bool)
        if np.count_nonzero(has_moved) < self.num_envs:
            for world in np.flatnonzero(~has_moved):
                self._episodes[world].index += 1
        info = {"escaped": escaped, "_escaped": has_moved}
        return self._observe(), rewards, terminated, truncated, info

    def render(self) -> Any:
        images = frames(self.simulator, self.render_mode)
        return tuple(images) if images else None
