"""Drover from Python: archives as xarray data, Gymnasium environments, and stored policies."""

import gymnasium

from drover.archive import open
from drover.policy import Policy, load_policy, scripted_policy
from drover.simulator import Simulator

__all__ = ["Policy", "Simulator", "load_policy", "open", "scripted_policy"]

gymnasium.register(
    "drover/Evacuation-v0",
    entry_point="drover.environments:EvacuationEnv",
    vector_entry_point="drover.environments:EvacuationVectorEnv",
)
