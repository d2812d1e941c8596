"""Users' programs under `drover run`: grids, failures, MPI, stops and kills."""

import contextlib
import functools
import os
import random
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
from support.program import MPI_ENVIRONMENT, launchers, living_processes, wait_until

EXAMPLES = Path(__file__).parents[3] / "examples/commands"

# It starts a daemon, and waits while the file `hold` exists.
HOLDER = """
cd "$1"
(setsid sh -c 'echo $$ >>daemons; exec sleep 999' &)
trap 'echo told >>told; exit' TERM
echo $$ >>programs
while [ -e "$OLDPWD/hold" ]; do sleep 0.05; done
echo '{"score": 1}'
"""

MPI_PROGRAM = r"""
#include <mpi.h>
#include <stdio.h>
int main(void) {
    int rank, size;
    MPI_Init(NULL, NULL);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Allreduce(&(int){1}, &size, 1, MPI_INT, MPI_SUM, MPI_COMM_WORLD);
    if (rank == 0)
        printf("{\"score\": %d}\n", size);
    return MPI_Finalize();
}
"""


def script_study(drover, script, *arguments, **keys):
    (drover.folder / "job.sh").write_text(script)
    return {"command": ["sh", "job.sh", *arguments], "results": ["score"], **keys}


def recorded(folder, name):
    """The words in the files of this name, in the folders of all runs."""
    return [word for path in folder.glob(f"*-runs/*/*/{name}") for word in path.read_text().split()]


def start_held(drover, **options):
    """Returns the job, and the ids of its two programs and their daemons."""
    (drover.folder / "hold").touch()
    study = script_study(drover, HOLDER, "{folder}", grace_time=100)
    job = drover.start("run", drover.experiment(study=study, seeds=2), "--workers", 2, **options)

    def started():
        found = recorded(drover.folder, "programs") + recorded(drover.folder, "daemons")
        return len(found) == 4 and [int(pid) for pid in found]

    return job, wait_until(started, "both programs")


def ancestors(pid):
    living, found = living_processes(), []
    while pid in living:
        pid = living[pid][0]
        found.append(pid)
    return found


def test_failures_stay_alone_and_the_archive_needs_no_code(drover):
    script = """
    [ $1 = crash ] && echo "no such data" >&2 && exit 3
    [ $1 = silent ] && exit
    for step in $(seq $2); do echo "{\\"step\\": $step, \\"loss\\": $2}"; done
    echo "{\\"score\\": $2}"
    """
    study = script_study(drover, script, "{mode}", "{seed}", parameters={"mode": "sound"})
    grid = {"mode": ["sound", "crash", "silent"]}
    path = drover.experiment(study=study | {"curves": ["loss"]}, seeds=[1, 3], grid=grid)
    drover("run", path, "--workers", 1, status=1)
    (drover.folder / "job.sh").unlink()
    rows = drover.table()
    assert [row["score"] for row in rows] == ["1", "3", "", "", "", ""]
    assert [row["status"] for row in rows] == ["done"] * 2 + ["failed"] * 4
    (log,) = drover.folder.resolve().glob(f"trial-runs/*/{rows[2]['run']}/log.txt")
    assert f"exit status 3 (log: {log}); last words: no such data" in rows[2]["message"]
    assert "without the result 'score'" in rows[4]["message"]
    points = drover.table("trial.h5", "curves")
    assert [f"{row['seed']}:{row['step']}" for row in points] == ["1:1", "3:1", "3:2", "3:3"]
    assert "2 ± 1" in drover("summary", "trial.h5").stdout.replace(".0", "")


def test_a_race_makes_no_run_twice_although_it_works_ahead(drover):
    script = """
    echo '{"step": 1, "loss": 1}'
    echo "{\\"score\\": $(($1 * 100 + $$ % 10))}"
    """
    study = script_study(drover, script, "{level}", parameters={"level": 1})
    race = {"metric": "score", "direction": "lower_is_better", "fresh_seeds": 2}
    path = drover.experiment(study=study | {"curves": ["loss"]}, grid={"level": [2, 1]}, race=race)
    assert "(level=1)" in drover("run", path, "--workers", 3).stderr.partition("the winner")[2]
    folders = list(drover.folder.glob("trial-runs/*/*"))
    assert not [path for path in folders if "old" in path.name]
    assert len(drover.table("trial.h5", "curves")) == len(drover.digests()) > 4


def test_a_program_that_uses_mpi_has_a_world_of_its_own(drover):
    mpirun = Path(shutil.which(launchers(drover.path)[0]))
    mpicc = mpirun.with_name("mpicc" + mpirun.suffix)
    subprocess.run([mpicc, "-xc", "-", "-o", drover.folder / "sum"], input=MPI_PROGRAM, text=True)
    # What these tests' ranks need to start, the program has to be given too.
    settings = MPI_ENVIRONMENT | {"OMPI_MCA_ess_singleton_isolated": "1"}
    settings["OMPI_MCA_plm_rsh_agent"] = settings["PRTE_MCA_plm_ssh_agent"] = "/bin/false"
    exports = "".join(f"export {name}={value}\n" for name, value in settings.items())
    script = f"{exports}[ $1 = 1 ] && exec ./sum\nexec {mpirun} --bind-to none -n $1 ./sum"
    path = drover.experiment(study=script_study(drover, script, "{seed}"), seeds=[1, 3])
    drover("run", path, ranks=2)
    assert [row["score"] for row in drover.table()] == ["1", "3"]


def test_a_stop_is_announced_and_leaves_no_process(drover):
    job, processes = start_held(drover)
    job.process.send_signal(signal.SIGINT)
    job.wait(75)
    assert not set(processes) & set(living_processes())
    assert recorded(drover.folder, "told") == ["told", "told"]
    assert [row["status"] for row in drover.table()] == ["pending", "pending"]


@pytest.mark.parametrize(
    "victims", ["guard", "keeper", "server", "worker", "mpirun", "supervisor", "all by name"]
)
def test_a_kill_leaves_no_process_and_blames_no_run(drover, victims):
    job, processes = start_held(drover)
    above = ancestors(processes[0])
    above = above[: above.index(job.process.pid) + 1]
    daemons = [pid for pid in processes[2:] if above[0] in ancestors(pid)]
    places = {"guard": 0, "keeper": 1, "server": 2, "worker": 3, "mpirun": -2, "supervisor": -1}
    if victims in places:
        pids = [above[places[victims]]]
    else:
        pids = [pid for pid in job.members() if b"drover" in command_line(pid)[0]]
    for pid in pids:
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)
    assert len(daemons) == 1
    wait_until(lambda: not {processes[0], *daemons} & set(living_processes()), "their end")

    (drover.folder / "hold").unlink()
    job.wait(None)
    wait_until(lambda: not job.members(), "the end of the job's processes")
    if job.returncode != 0:
        drover("run", "trial.yaml", "--workers", 1)
    assert [row["status"] for row in drover.table()] == ["done", "done"]


def command_line(pid):
    try:
        return Path(f"/proc/{pid}/cmdline").read_bytes().split(b"\0")
    except OSError:
        return [b""]


def test_the_example_survives_random_kills(drover):
    """DROVER_KILLS raises their number."""
    shutil.copytree(EXAMPLES, drover.folder, dirs_exist_ok=True)
    kills, rng = int(os.environ.get("DROVER_KILLS", 4)), random.Random(18)
    run = ["run", "fit_speeds.yaml", "--workers=1", "--set=rate=0.003", "--set=seeds=2"]
    run.append(f"--set=epochs={kills * 20}")
    drover(*run, "-o", "calm.h5")

    def saved():
        paths = drover.folder.glob("trial-runs/*/*/checkpoint.json")
        return sorted(path.read_text() for path in paths)

    def has_moved_on(before):
        """Starts the job again if a kill has ended it."""
        job = drover.jobs[-1]
        if job.process.poll() not in (None, 0) and not job.members():
            drover.start(*run, "-o", "trial.h5")
        return saved() != before or job.process.poll() == 0

    drover.start(*run, "-o", "trial.h5")
    may_lose_points = False
    for _ in range(kills):
        wait_until(functools.partial(has_moved_on, saved()), "a new checkpoint")
        job = drover.jobs[-1]
        ours = [pid for pid in job.members() if b"python" not in command_line(pid)[0]]
        for pid in rng.sample(ours, min(len(ours), rng.randint(1, 2))):
            may_lose_points |= command_line(pid)[0] == b"run-keeper"
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
    job.wait(None)
    wait_until(lambda: not job.members())
    drover(*run, "-o", "trial.h5")

    print(recorded(drover.folder, "log.txt").count("python3") - 2, "starts of the two runs")
    calm, trial = drover.table("calm.h5"), drover.table()
    assert [row["error"] for row in trial] == [row["error"] for row in calm] != ["", ""]
    calm, trial = (
        [(row["seed"], row["step"], row["loss"]) for row in drover.table(name, "curves")]
        for name in ("calm.h5", "trial.h5")
    )
    # What is still in the pipe when its reader is killed is lost.
    assert trial == [point for point in calm if point in trial or not may_lose_points]
    print(len(calm) - len(trial), "points lost of", len(calm))
