"""Races of the toy study, and all that must be the same whenever one is run."""

import json

METRIC = "eval_length_mean"
# After 18 steps the walker should stand at 100, so the best gain is near 5.5. After 2 or 6 steps,
# the highest gain looks best.
GRID = {
    "seeds": 6,
    "parameters": {"steps": 18},
    "grid": {"gain": [0.5, 1, 2, 3, 4, 5, 5.5, 6], "noise": [1, 20]},
    "race": {"metric": METRIC, "fresh_seeds": 3},
}


def race_of(program, archive="trial.h5"):
    return json.loads(program("summary", archive, "--format", "json").stdout)["race"]


def outcome_of(program, archive="trial.h5"):
    """The decisions, and every run but for its timings."""
    runs = [
        {key: value for key, value in row.items() if "second" not in key and key != "threads_seen"}
        for row in program.table(archive)
    ]
    return race_of(program, archive), runs
