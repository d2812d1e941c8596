"""Copies a build's compile_commands.json with one command per file, for clang-tidy.

Kernels are compiled once per instruction set, and clang-tidy would read them as often. The first
command of a file is its portable one, which also spares it the vendor's huge intrinsics headers.
"""

import json
import sys
from pathlib import Path


def main(build: Path, output: Path) -> None:
    first: dict[str, dict[str, str]] = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        first.setdefault(entry["file"], entry)
    output.mkdir(exist_ok=True)
    (output / "compile_commands.json").write_text(json.dumps(list(first.values())))


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
