"""The calibrated crowd passes doors as fast as people in experiments do."""

import re
from pathlib import Path

import pytest

EXPERIMENT = Path(__file__).parents[4] / "experiments/building-calibrated.yaml"


def test_doors_pass_the_flow_of_the_experiments(drover):
    drover("run", EXPERIMENT, "-o", "trial.h5", "--workers", "1", "--set", "eval_episodes=2")
    runs = drover.table()
    assert len(runs) == 9
    for run in runs:
        low, high = map(float, re.findall(r"13 ([\d.]+)", run["floor_plan"]))
        assert float(run["eval_flow_mean"]) / (high - low) == pytest.approx(1.9, rel=0.15)
