#!/usr/bin/env python3
"""Measures what the task farm costs. Wall times need a machine that is otherwise idle.

overhead  1,000 and 10,000 tiny runs on 16 ranks: time, memory, files, the master's cost
write     10,000 tiny runs on 32 ranks, and their archive
scaling   two workers against one, and the waiting master's share of a core
memory    a training worker's peak memory beyond that of a bare MPI program
"""

import argparse
import contextlib
import csv
import json
import os
import subprocess
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path

SAMPLE_SECONDS = 0.02
TINY = {"agents": 1, "train_episodes": 1, "test_episodes": 1, "eval_episodes": 1}
OVER_TCP = {"OMPI_MCA_btl": "self,tcp", "OMPI_MCA_btl_tcp_if_include": "lo"}
BARE_MPI = """
#include <mpi.h>
#include <stdio.h>
int main(void) {
    MPI_Init(NULL, NULL);
    MPI_Barrier(MPI_COMM_WORLD);
    FILE *status = fopen("/proc/self/status", "r");
    for (char line[256]; status && fgets(line, sizeof line, status);)
        fputs(line, stdout);
    return MPI_Finalize();
}
"""


def peak_megabytes(status: str) -> float:
    """From the text of /proc/PID/status."""
    peaks = [line.split()[1] for line in status.splitlines() if line.startswith("VmHWM:")]
    return max(map(int, peaks), default=0) * 1024 / 1e6


def cpu_seconds(process: Path) -> float:
    threads = process.glob("task/*/schedstat")
    return sum(int(path.read_text().split()[0]) for path in threads) / 1e9


def find_ranks(session: int) -> dict[int, Path]:
    found = {}
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if os.getsid(int(process.name)) != session:
                continue
            for entry in (process / "environ").read_bytes().split(b"\0"):
                if entry.startswith(b"OMPI_COMM_WORLD_RANK="):
                    found[int(entry.partition(b"=")[2])] = process
    return found


@dataclass
class Measured:
    wall: float = 0  # from the command's start to its end
    cpu: float = 0  # of all its processes
    most_files: int = 0
    megabytes: dict[int, float] = field(default_factory=dict)  # each rank's peak
    # The wall time and the master's CPU time, whenever the journals are seen to have grown.
    working: list[tuple[float, float]] = field(default_factory=list)
    journal_bytes: int = 0
    runs: list[dict[str, str]] = field(default_factory=list)

    def sample(self, ranks: dict[int, Path], work: Path) -> None:
        for rank, process in ranks.items():
            peak = peak_megabytes((process / "status").read_text())
            self.megabytes[rank] = max(peak, self.megabytes.get(rank, 0))
        files = list(work.iterdir())
        self.most_files = max(self.most_files, len(files))
        size = sum(path.stat().st_size for path in files if path.name.startswith("journal-"))
        if size > self.journal_bytes and 0 in ranks:
            self.working.append((time.monotonic(), cpu_seconds(ranks[0])))
            self.journal_bytes = size

    def while_working(self) -> tuple[float, float]:
        """The wall time, and the master's CPU time."""
        first, last = self.working[0], self.working[-1]
        return last[0] - first[0], last[1] - first[1]

    def run_seconds(self) -> float:
        return sum(float(run["cpu_seconds"]) for run in self.runs)


def measure(
    program: Path, experiment: dict[str, object], workers: int, env: dict[str, str] | None = None
) -> Measured:
    """Runs an experiment in a new folder under the current one, whose file system thus counts."""
    with tempfile.TemporaryDirectory(prefix="measure-", dir=".") as name:
        folder, result, ranks = Path(name), Measured(), dict[int, Path]()
        (folder / "job.yaml").write_text(json.dumps(experiment))
        words = [str(program), "run", "job.yaml", f"--workers={workers}"]
        before, started = os.times(), time.monotonic()
        with open(folder / "log", "w") as log:
            job = subprocess.Popen(
                words,
                cwd=folder,
                env=os.environ | (env or {}),
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        try:
            while job.poll() is None:
                if workers > 1 and len(ranks) <= workers:
                    ranks = find_ranks(job.pid)
                with contextlib.suppress(OSError):
                    result.sample(ranks, folder / "job.h5.work")
                time.sleep(SAMPLE_SECONDS)
        finally:
            job.terminate()
        result.wall = time.monotonic() - started
        result.cpu = sum(os.times()[2:4]) - sum(before[2:4])
        if job.returncode != 0:
            raise SystemExit((folder / "log").read_text())
        table = subprocess.check_output([program, "export", folder / "job.h5", "--table", "runs"])
        result.runs = list(csv.DictReader(table.decode().splitlines()))
        return result


def tiny_runs(count: int) -> dict[str, object]:
    return {"study": "school", "seeds": count, "parameters": TINY}


def training(seeds: int, steps: float, architecture: str = "gravity") -> dict[str, object]:
    parameters = {"total_timesteps": steps, "architecture": architecture, "eval_episodes": 10}
    return {"study": "evacuation", "seeds": seeds, "parameters": parameters}


def overhead(program: Path) -> None:
    print(" runs  wall s  CPU s  in runs  wall ms/run  master MB  worker MB  files")
    jobs = {count: measure(program, tiny_runs(count), 15) for count in (1000, 10000, 100000)}
    for count, job in jobs.items():
        worker = max(peak for rank, peak in job.megabytes.items() if rank > 0)
        print(
            f"{count:6}{job.wall:7.2f}{job.cpu:7.2f}{job.run_seconds():9.2f}"
            f"{1e3 * job.wall / count:13.3f}{job.megabytes[0]:11.1f}{worker:11.1f}"
            f"{job.most_files:7}"
        )
    few, many = jobs[1000], jobs[10000]
    extra_cpu = many.cpu - many.run_seconds() - few.cpu + few.run_seconds()
    print(f"each run from 1,000 to 10,000 adds {(many.wall - few.wall) / 9:.3f} ms of wall time")
    print(f"  and {extra_cpu / 9:.3f} ms of CPU time besides its own")
    # A run is two messages. The master's looks for a message that has not come count too.
    over_tcp = measure(program, tiny_runs(100000), 15, OVER_TCP)
    for way, job in (("shared memory", jobs[100000]), ("TCP", over_tcp)):
        cost = job.while_working()[1] / (2 * len(job.runs))
        print(f"a message through {way} costs the master {1e6 * cost:.1f} us of CPU time")


def write(program: Path) -> None:
    wide, alone = (measure(program, tiny_runs(10000), workers) for workers in (31, 1))
    equal = sum(
        a["digest"] == b["digest"] != "" for a, b in zip(wide.runs, alone.runs, strict=True)
    )
    print(f"32 ranks: {wide.wall:.1f} s in all; {equal} of 10000 digests equal a single rank's")


def scaling(program: Path) -> None:
    one, two = (measure(program, training(4, 1e6), workers) for workers in (1, 2))
    print(f"one worker {one.wall:.1f} s, two {two.wall:.1f} s: {one.wall / two.wall:.2f} times")
    print(f"the job had {one.cpu / one.wall:.2f} and {two.cpu / two.wall:.2f} cores")
    wall, master = two.while_working()
    print(f"the waiting master takes {100 * master / wall:.2f}% of a core")


def bare_mpi_megabytes() -> float:
    with tempfile.TemporaryDirectory() as folder:
        bare = Path(folder, "bare")
        subprocess.run(["mpicc", "-xc", "-", "-o", bare], input=BARE_MPI.encode(), check=True)
        words = ["mpirun", "--allow-run-as-root", "--oversubscribe", "-n", "3"]
        words += ["--mca", "pml", "ob1", "--mca", "btl", "self,vader", str(bare)]
        return peak_megabytes(subprocess.check_output(words, text=True))


def memory(program: Path) -> None:
    bare = bare_mpi_megabytes()
    print(f"a bare MPI program: {bare:.1f} MB")
    for architecture in ("gravity", "feed_forward", "transformer"):
        job = measure(program, training(2, 12288, architecture), 2)
        peak = max(job.megabytes[1], job.megabytes[2])
        print(f"{architecture}, 60 pedestrians: {peak:.1f} MB, {peak - bare:.1f} MB beyond it")


def main() -> None:
    parts = {part.__name__: part for part in (overhead, write, scaling, memory)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help="default: all")
    parser.add_argument("--drover", type=Path, default=Path(__file__).parent / "../build/drover")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"unknown part '{unknown.pop()}'; allowed: {', '.join(parts)}")
    for name in arguments.parts or parts:
        print(f"== {name} (load average {os.getloadavg()[0]:.1f})", flush=True)
        parts[name](arguments.drover.resolve())


if __name__ == "__main__":
    main()
