"""Measures on one core, in CPU time, and prints Markdown."""

import os
import subprocess
import sys
import time
from importlib.metadata import version
from pathlib import Path

import scipy_openblas32
import torch

from comparison.rpo import ENVIRONMENTS, MINIBATCH, STEPS, Trainer
from comparison.tables import Row, describe_core, print_head, print_row, read_csv

SECONDS, KERNEL_SECONDS = 8, 0.15
# As the paper's networks have, and Drover's.
WEIGHTS = {"gravity": 9_413, "feed_forward": 24_517, "transformer": 59_801}
# The libraries' names for the processors on which Drover would choose each set of kernels.
PROCESSORS = {
    "portable": ("Sandybridge", "snb"),
    "avx2": ("Haswell", "hsw"),
    "avx512": ("SkylakeX", "skx"),
}
ROUNDING = 1e-3  # a larger difference is another product


def time_pytorch(architecture: str) -> tuple[float, float]:
    """Steps per CPU second over whole rounds, and the simulator's share of that time."""
    trainer = Trainer(architecture)
    weights = sum(tensor.numel() for tensor in trainer.agent.parameters())
    if weights != WEIGHTS[architecture]:
        sys.exit(f"{architecture} has {weights} weights, not {WEIGHTS[architecture]}")
    trainer.train(MINIBATCH // ENVIRONMENTS)  # PyTorch prepares much on first use
    # A whole rollout takes a transformer minutes. A shorter one has fewer minibatches of the same
    # size, and so the same work for each step.
    length = STEPS // 4 if architecture == "transformer" else STEPS
    trainer.simulator_seconds, steps, start = 0, 0, time.process_time()
    while time.process_time() - start < SECONDS:
        steps += trainer.train(length)
    seconds = time.process_time() - start
    return steps / seconds, trainer.simulator_seconds / seconds


def compare_training(build: Path) -> list[Row]:
    """Returns the rows of `drover bench`."""
    title = "Training with the defaults (N = 60), in steps per CPU second:"
    columns = ["Drover", "share of peak", "PyTorch", "its time in NumPy", "Drover / PyTorch"]
    print_head(title, "architecture", *columns)
    rows = []
    for architecture in WEIGHTS:
        bench = [str(build / "drover"), "bench", "--csv", f"--seconds={SECONDS}", architecture]
        (row,) = read_csv(bench)
        rows.append(row)
        ours, share = float(row["per_cpu_second"]), float(row["gflops"]) / float(row["peak_gflops"])
        theirs, in_numpy = time_pytorch(architecture)
        cells = [f"{ours:,.0f}", f"{share:.0%}", f"{theirs:,.0f}", f"{in_numpy:.0%}"]
        print_row([architecture, *cells, f"{ours / theirs:.1f}"])
    return rows


def run_kernels(build: Path, seconds: float, **variables: str) -> dict[str, list[Row]]:
    """Each contender's row for each shape."""
    (openblas,) = Path(scipy_openblas32.get_lib_dir()).glob("libscipy_openblas*.so")
    words = [str(build / "tools/compare-kernels"), str(openblas), str(seconds)]
    contenders: dict[str, list[Row]] = {}
    for row in read_csv(words, **variables):
        if float(row["difference"]) > ROUNDING:
            sys.exit(f"{row['contender']} gives a wrong product for {row['use']} ({variables})")
        contenders.setdefault(row["contender"], []).append(row)
    return contenders


def compare_speed(contenders: dict[str, list[Row]], peak: float) -> None:
    title = f"Matrix products in GFLOP/s, of a peak of {peak:.0f} (in brackets, times Drover's):"
    print_head(title, "use", "rows × depth × columns", *contenders)
    for ours, *others in zip(*contenders.values(), strict=True):
        speed, speeds = float(ours["gflops"]), [float(row["gflops"]) for row in others]
        shape = " × ".join(ours[key] for key in ("rows", "depth", "columns"))
        cells = [f"{other:.1f} ({other / speed:.2f})" for other in speeds]
        print_row([ours["use"], shape, f"{speed:.1f}", *cells])


def compare_bits(build: Path, best_kernels: str, libraries: list[str]) -> None:
    title = "Shapes at which a library gives Drover's bits, which no instruction set changes:"
    print_head(title, "Drover's kernels (the libraries')", *libraries)
    for kernels, (openblas, libxsmm) in PROCESSORS.items():
        choice = {"DROVER_SIMD": kernels, "OPENBLAS_CORETYPE": openblas, "LIBXSMM_TARGET": libxsmm}
        contenders = run_kernels(build, 0, **choice)
        equal = [[float(row["difference"]) == 0 for row in contenders[name]] for name in libraries]
        print_row([f"{kernels} ({openblas})", *(f"{sum(each)} of {len(each)}" for each in equal)])
        if kernels == best_kernels:
            break


def describe(build: Path) -> str:
    libxsmm = subprocess.getoutput("pkg-config --modversion libxsmm")
    return (
        f"{describe_core(build)} "
        f"PyTorch {version('torch')} (eager), NumPy {version('numpy')}, "
        f"OpenBLAS {version('scipy-openblas32')}, LIBXSMM {libxsmm}."
    )


def main(build: Path) -> None:
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    torch.set_num_threads(1)
    print(describe(build))
    bench = compare_training(build)
    contenders = run_kernels(build, KERNEL_SECONDS)
    compare_speed(contenders, max(float(row["peak_gflops"]) for row in bench))
    compare_bits(build, bench[0]["simd"], list(contenders)[1:])


if __name__ == "__main__":
    main(Path(sys.argv[1]))
