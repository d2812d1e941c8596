#!/usr/bin/env python3
"""Averages an evacuation archive's curves over the windows of published ones, and compares them.

It prints CSV: the mean and standard error over seeds in each window that the runs cover, and
`sigmas`, the difference from the published mean in combined standard errors.
"""

import argparse
import csv
import io
import math
import statistics
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

SETTING = ("pedestrians", "architecture", "alpha")
WINDOW = ("figure", *SETTING, "metric", "step_from", "step_to")

Row = dict[str, str]


def curves_by_setting(drover: str, archive: Path) -> dict[tuple[str, ...], dict[str, list[Row]]]:
    """The points of each done run, under its setting and id."""
    command = [drover, "export", str(archive), "--table"]
    runs, points = (
        csv.DictReader(io.StringIO(subprocess.check_output([*command, table], text=True)))
        for table in ("runs", "curves")
    )
    setting_of = {run["run"]: tuple(run[key] for key in SETTING) for run in runs}
    curves: dict[tuple[str, ...], dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for point in points:
        curves[setting_of[point["run"]]][point["run"]].append(point)
    return curves


def window_means(runs: dict[str, list[Row]], window: Row) -> list[float]:
    """One mean for each run that reaches the window's end."""
    first, last = float(window["step_from"]), float(window["step_to"])
    column = "episode_" + window["metric"]
    means = []
    for points in runs.values():
        values = [
            float(p[column]) for p in points if first < float(p["step"]) <= last and p[column]
        ]
        if values and float(points[-1]["step"]) >= last:
            means.append(statistics.fmean(values))
    return means


def compare(means: list[float], window: Row) -> list[str]:
    mean, error = statistics.fmean(means), statistics.stdev(means) / math.sqrt(len(means))
    sigmas = (mean - float(window["mean"])) / math.hypot(error, float(window["standard_error"]))
    return [f"{mean:.1f}", f"{error:.1f}", str(len(means)), f"{sigmas:.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("published", type=Path, help="CSV, as for 'drover report --reference'")
    parser.add_argument("figure", help="which of its figures")
    parser.add_argument("archives", type=Path, nargs="+")
    parser.add_argument("--drover", default="build/drover", help="the program")
    arguments = parser.parse_args()
    with arguments.published.open(newline="") as file:
        windows = [row for row in csv.DictReader(file) if row["figure"] == arguments.figure]
    if not windows:
        sys.exit(f"{arguments.published} has no figure '{arguments.figure}'")
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow([*WINDOW, "mean", "standard_error", "seeds", "sigmas"])
    for archive in arguments.archives:
        curves = curves_by_setting(arguments.drover, archive)
        for window in windows:
            means = window_means(curves.get(tuple(window[key] for key in SETTING), {}), window)
            if len(means) > 1:
                writer.writerow([*(window[key] for key in WINDOW), *compare(means, window)])


if __name__ == "__main__":
    try:
        main()
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(str(error))
    except KeyError as error:
        sys.exit(f"a table has no column {error}")
