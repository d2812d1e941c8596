"""The building study's simulator, and its Gymnasium environment drover/Building-v0."""

import os
import weakref
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from gymnasium.spaces import Box
from numpy.typing import ArrayLike, NDArray

from drover._library import (
    AGENT,
    BUILDING_OUTCOME,
    EDGE,
    Floats,
    checked,
    checked_int,
    floats,
    format_settings,
    library,
    raise_notes,
    restore_state,
    save_state,
    warn,
)
from drover.environments import NO_RENDER_MODE, Episodes, Info, check_options, checked_mode
from drover.rendering import render_building

GEOMETRY = ("floor_plan", "exits", "start_areas")


class BuildingOutcome(NamedTuple):
    reward: float
    time: float  # seconds since the episode began
    escaped: int
    completed: bool
    stuck: bool
    truncated: bool


def geometry_text(value: Any) -> Any:
    """From WKT, the name of a file of it, or a Shapely geometry. Rows stay as they are."""
    if isinstance(value, os.PathLike) or (isinstance(value, str) and is_file_name(value)):
        value = Path(value).read_text(encoding="utf-8-sig")
    value = getattr(value, "wkt", value)
    return " ".join(value.split()) if isinstance(value, str) else value


def is_file_name(text: str) -> bool:
    return os.path.isfile(text) or (text.strip() != "" and not {"(", "["} & set(text))


class Building:
    """One building with its crowd. `drover params building` lists the parameters.

    Unlike in an experiment, there is a leader, nobody is informed, and `architecture` is gravity,
    unless the parameters say otherwise. A copy or a pickle goes on with the same bits.
    """

    def __init__(self, **parameters: object) -> None:
        given = {k: geometry_text(v) if k in GEOMETRY else v for k, v in parameters.items()}
        self._attach(checked(library().drover_building_create, format_settings(given)))
        raise_notes(self._library.drover_building_notes(self._handle), given)

    def _attach(self, handle: int) -> None:
        self._library, self._handle = library(), handle
        weakref.finalize(self, self._library.drover_building_free, handle).atexit = False
        shape = self._library.drover_building_shape(handle)
        self.pedestrians: int = shape.pedestrians
        self.leaders: int = shape.leaders
        self.observation_size: int = shape.observation_size
        self.radius: float = shape.radius
        self.step_time: float = shape.step_time
        #: Add this to a position to have it in the plan's own coordinates.
        self.origin = np.array([shape.origin_x, shape.origin_y])
        #: Records of start, end and exit, which is 0 for a wall.
        self.edges = np.empty(shape.edges, EDGE)
        self._library.drover_building_edges(handle, self.edges.ctypes.data)

    def __getstate__(self) -> bytes:
        return save_state(self._library.drover_building_save, self._handle)

    def __setstate__(self, state: bytes) -> None:
        self._attach(restore_state(library().drover_building_restore, state))

    def reset(self, seed: int, episode: int = 0) -> None:
        """Starts the episode that a run with this seed is evaluated on."""
        numbers = checked_int("seed", seed, 0, 64), checked_int("episode", episode, 0, 31)
        checked(self._library.drover_building_reset, self._handle, *numbers)

    def step(self, action: ArrayLike | None = None) -> BuildingOutcome:
        """Walks the leader in this direction for `step_time`. With None, `intercept` leads."""
        given = None if action is None else floats(action)
        if given is not None and given.size != 2:
            raise ValueError(f"an action has 2 numbers, which shape {given.shape} does not give")
        outcome = np.zeros(1, BUILDING_OUTCOME)
        address = None if given is None else given.ctypes.data
        checked(self._library.drover_building_step, self._handle, address, outcome.ctypes.data)
        return BuildingOutcome(*outcome.item())

    def observe(self) -> Floats:
        """What `architecture` observes, not normalised."""
        observation = np.empty(self.observation_size, np.float32)
        self._library.drover_building_observe(self._handle, observation.ctypes.data)
        return observation

    def agents(self) -> NDArray[Any]:
        """Records [pedestrians + leaders] of position, heading and status (Simulator.STATUSES)."""
        agents = np.empty(self.pedestrians + self.leaders, AGENT)
        self._library.drover_building_agents(self._handle, agents.ctypes.data)
        return agents


class BuildingEnv(gymnasium.Env[Floats, Floats]):
    """The agent is the leader. Takes the study's parameters as keywords."""

    metadata = {"render_modes": ["rgb_array"], "render_fps": 10}

    def __init__(self, render_mode: str | None = None, **parameters: object) -> None:
        self.render_mode = checked_mode(render_mode)
        self.building = Building(**parameters)
        if self.building.leaders == 0:
            raise ValueError("with leader='none' there is nothing to control: use drover.Building")
        largest = float(np.finfo(np.float32).max)
        size = self.building.observation_size
        self.observation_space = Box(-largest, largest, (size,), np.float32)
        self.action_space = Box(-1, 1, (2,), np.float32)
        self._episodes = Episodes()
        self._needs_reset = True

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Floats, Info]:
        super().reset(seed=seed)
        check_options(options, ["episode"])
        self.building.reset(*self._episodes.advance(seed, options))
        self._needs_reset = False
        return self.building.observe(), {}

    def step(self, action: Floats) -> tuple[Floats, float, bool, bool, Info]:
        if self._needs_reset:
            raise gymnasium.error.ResetNeeded("no episode is under way: call reset()")
        info = self.building.step(action)._asdict()
        reward, truncated = info.pop("reward"), info.pop("truncated")
        terminated = info["completed"] or info["stuck"]
        self._needs_reset = terminated or truncated
        return self.building.observe(), reward, terminated, truncated, info

    def render(self) -> Any:
        if self.render_mode is None:
            warn(NO_RENDER_MODE)
            return None
        return render_building(self.building.edges, self.building.agents(), self.building.radius)
