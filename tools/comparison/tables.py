"""Reading Drover's tables, and printing those of a comparison in Markdown."""

import csv
import os
import re
import subprocess
from collections.abc import Iterable
from pathlib import Path

Row = dict[str, str]


def read_csv(words: list[str], **variables: str) -> list[Row]:
    text = subprocess.check_output(words, env=os.environ | variables, text=True)
    return list(csv.DictReader(text.splitlines()))


def print_row(cells: Iterable[str]) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def print_head(title: str, *columns: str) -> None:
    print(f"\n{title}\n")
    print_row(columns)
    print_row(["---"] + ["---:"] * (len(columns) - 1))


def describe_core(build: Path) -> str:
    """The start of a sentence, which the versions of the rivals complete."""
    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return (
        f"One core of {processor[1] if processor else os.uname().machine}, "
        f"with a load average of {os.getloadavg()[0]:.1f}. "
        f"{subprocess.check_output([build / 'drover', '--version'], text=True).strip()},"
    )
