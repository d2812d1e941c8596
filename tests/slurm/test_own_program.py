"""The example of a user's program, on a real SLURM of two nodes."""

import shutil

import pytest
from slurm.test_slurm import SOURCE, User, cluster  # noqa: F401
from support.program import wait_until

# The example waits in its first epoch until it is told to stop. So it cannot have saved before.
HOLD = """
        if os.path.exists("hold"):
            (options.folder / "waiting").write_text(" ".join(os.environ))
            must_stop.wait()
        if must_stop.is_set():
"""


@pytest.mark.parametrize("launcher", ["srun", "mpirun"])
def test_a_program_is_told_of_the_end_and_goes_on_after_the_requeue(cluster, drover, launcher):  # noqa: F811
    with User(drover, cluster) as user:
        shutil.copytree(SOURCE / "examples/commands", user.folder, dirs_exist_ok=True)
        script, experiment = user.folder / "fit_speeds.py", user.folder / "fit_speeds.yaml"
        text = script.read_text().replace("\n        if must_stop.is_set():\n", HOLD)
        script.write_text(text.replace("import random", "import os, random"))
        experiment.write_text(experiment.read_text().replace("time_limit:", "grace_time:"))
        runs = [experiment.name, "--set=seeds=1", "--set=epochs=5"]
        user("run", *runs, "-o", "calm.h5", "--workers", 1)

        user.hold.touch()
        job = user.submit(*runs, "-o", "trial.h5", "--tasks=4", "--nodes=2", "--launcher", launcher)
        wait_until(lambda: len(list(user.folder.glob("trial-runs/*/*/waiting"))) == 3)
        user.hold.unlink()
        cluster.run("scancel", "--batch", "--signal=USR1", job.number)
        job.wait_for("stopped with 3 of 3 runs to go")
        assert "fit_speeds.py" not in cluster.run("sh", "-c", "cat /proc/[0-9]*/cmdline || true")
        job.wait_for_requeue()
        assert job.wait()["Restarts"] == "1"

        assert len(user.digests()) == 3 and user.digests() == user.digests("calm.h5")
        assert {row["host"] for row in user.table("trial.h5", "records")} == {"n1", "n2"}
        for folder in user.folder.glob("trial-runs/*/*"):
            assert "starting after epoch 1\n" in (folder / "log.txt").read_text()
            names = (folder / "waiting").read_text().split()
            assert "SLURM_JOB_ID" in names
            assert [
                name for name in names if "MPI" in name or "PMI" in name or "STEP" in name
            ] == []
