"""Every release opens and resumes what the first one wrote.

In format1/, a job on old.yaml was stopped in the middle of seed 3. Then seeds 1 and 2 were run, and
evaluated again with `--set noise=0.5`. digests.json is from a job that was never stopped.
"""

import json
import shutil
import struct
from pathlib import Path

import pytest

FIXTURE = Path(__file__).with_name("format1")
DIGESTS = json.loads((FIXTURE / "digests.json").read_text())


@pytest.fixture
def old(drover):
    shutil.copytree(FIXTURE, drover.folder, dirs_exist_ok=True)
    return drover


@pytest.mark.parametrize("removed", ["old.h5.work", "old.h5"])
def test_the_archive_and_the_work_folder_each_open_alone(old, removed):
    (old.folder / removed).rename(old.folder / "elsewhere")
    assert old.digests("old.h5") == dict(list(DIGESTS.items())[:2])
    assert len(old.table("old.h5", "curves")) == 2 * 8
    assert len(old.table("old.h5", "episodes", "--evaluations")) == 2 * 4
    job = old("summary", "old.h5")
    assert "2 of 3 runs done" in job.stdout and not job.stderr


def test_its_policies_play_as_they_did(old):
    old("eval", "old.h5", "--set", "eval_episodes=4", "--workers", 1)
    again = old.table("old.h5", "episodes", "--evaluations", "--where", "noise=0.2")
    first = old.table("old.h5", "episodes")
    assert [row["reward"] for row in again] == [row["reward"] for row in first] != []


def test_the_checkpoint_resumes_to_the_same_bits(old):
    assert "saved" in old("status", "old.h5").stdout
    checkpoint = min(FIXTURE.glob("old.h5.work/checkpoint-*")).read_bytes()
    job = old("run", "old.yaml", "--set", "seeds=3", "--workers", 1)
    assert "checkpoint" not in job.stderr and old.digests("old.h5") == DIGESTS
    # A run that had begun again would have other times.
    first_point = old.table("old.h5", "curves", "--where", "seed=3")[0]
    assert struct.pack("d", float(first_point["elapsed"])) in checkpoint
