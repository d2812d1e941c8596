"""usage: python3 tools/measure_archive.py [PROGRAM]

Shows how the cost of writing and reading an archive grows with its runs, as CPU seconds and peak
memory. The runs are tiny trainings, 100 seeds to a configuration.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

SIZES = [1000, 3000, 10000]
EXPERIMENT = """
study: evacuation
seeds: 100
parameters: {pedestrians: 3, max_steps: 4, total_timesteps: 80, curve_points: 20, eval_episodes: 10,
             num_envs: 1, num_steps: 4, num_minibatches: 1, update_epochs: 1, num_hidden: 8}
random: {alpha: {uniform: [1, 5]}}
"""
COMMANDS = {
    "merge": ["merge", "runs.h5", "-o", "copy.h5"],
    "status": ["status", "runs.h5"],
    "summary": ["summary", "runs.h5"],
    "export runs": ["export", "runs.h5"],
    "export curves": ["export", "runs.h5", "--table", "curves"],
}


def measure(words: list[str], folder: str) -> str:
    log = Path(folder, "log")
    with log.open("w") as errors:
        process = subprocess.Popen(words, cwd=folder, stdout=subprocess.DEVNULL, stderr=errors)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != 0:
        sys.exit(log.read_text())
    return f"{usage.ru_utime + usage.ru_stime:.2f} s, {usage.ru_maxrss / 1024:.0f} MB"


def measure_size(program: str, runs: int) -> list[str]:
    with tempfile.TemporaryDirectory(prefix="drover-") as folder:
        Path(folder, "runs.yaml").write_text(EXPERIMENT)
        samples = f"random.samples={runs // 100}"
        measure([program, "run", "runs.yaml", "--set", samples, "--workers", "1"], folder)
        size = f"{Path(folder, 'runs.h5').stat().st_size / 2**20:.0f} MB"
        return [size, *(measure([program, *words], folder) for words in COMMANDS.values())]


def main() -> None:
    program = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1] / "build/drover"
    if not program.is_file():
        sys.exit(__doc__)
    print("| runs | file |", " | ".join(COMMANDS), "|")
    print("| --: " * (2 + len(COMMANDS)) + "|")
    for runs in SIZES:
        print(
            f"| {runs:,} |", " | ".join(measure_size(str(program.resolve()), runs)), "|", flush=True
        )


if __name__ == "__main__":
    main()
