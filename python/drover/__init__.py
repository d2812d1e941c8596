"""Drover from Python: archives as xarray data, Gymnasium environments, and stored policies.

    drover.open("sweep.h5")                    the results, with an axis for each varied parameter
    drover.open_race("search.h5")              what a race has decided, and on what evidence
    gymnasium.make("drover/Evacuation-v0")     the simulator as an environment
    drover.Simulator(worlds=8)                 the same as plain arrays
    gymnasium.make("drover/Building-v0")       a leader in a floor plan, among people with bodies
    drover.Building(floor_plan="hall.wkt", …)  the same without Gymnasium
    drover.load_policy("sweep.h5", run)        a trained leader, as a callable
    drover.scripted_policy("sweep")            a leader that needs no training

docs/python.md is the manual. The simulator and the policies are those of the C library, which
`_library` binds. `archive` reads HDF5 files, and `_stored` checks them for damage. The subpackage
`draw` makes the program's reports and replays.
"""

import gymnasium

from drover.archive import open, open_race
from drover.building import Building
from drover.policy import Policy, load_policy, scripted_policy
from drover.simulator import Simulator

__all__ = ["Building", "Policy", "Simulator", "load_policy", "open", "open_race", "scripted_policy"]

gymnasium.register(
    "drover/Evacuation-v0",
    entry_point="drover.environments:EvacuationEnv",
    vector_entry_point="drover.environments:EvacuationVectorEnv",
)
gymnasium.register("drover/Building-v0", entry_point="drover.building:BuildingEnv")
