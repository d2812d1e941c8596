#!/usr/bin/env python3
"""Averages an evacuation archive's curves over the windows of reference curves, and compares them.

It prints CSV: the mean and standard error over seeds in each window that the runs cover, and
`sigmas`, the difference from the reference's mean in combined standard errors. The reference may be
a paper's curves, or an earlier output of this tool, such as Drover's own runs in docs/tables.
"""

import argparse
import csv
import io
import itertools
import math
import statistics
import subprocess
import sys
from pathlib import Path

SETTING = ("pedestrians", "architecture", "alpha")
WINDOW = ("figure", *SETTING, "metric", "step_from", "step_to")
OURS = ("mean", "standard_error", "seeds", "sigmas")
# Training ends with a whole rollout, so a run may fall a little short of a window's end.
LEAST_COVERED = 0.95

Row = dict[str, str]
Run = tuple[Row, list[Row]]
Curve = list[tuple[float, float]]


def read_windows(path: Path, figure: str) -> list[Row]:
    with path.open(newline="", encoding="utf-8-sig") as file:
        windows = [row for row in csv.DictReader(file, restval="") if row["figure"] == figure]
    if not windows:
        sys.exit(f"{path} has no figure '{figure}'")
    return windows


def read_runs(drover: str, archive: Path, conditions: list[str]) -> list[Run]:
    """The parameters and the points of each done run that meets the conditions."""
    filters = [f"--where={condition}" for condition in conditions]
    command = [drover, "export", str(archive), *filters, "--table"]
    runs, points = (
        csv.DictReader(io.StringIO(subprocess.check_output([*command, table], text=True)))
        for table in ("runs", "curves")
    )
    parameters = {run["run"]: run for run in runs}
    groups = itertools.groupby(points, lambda point: point["run"])
    return [(parameters[run], list(own_points)) for run, own_points in groups]


def has_setting(parameters: Row, window: Row) -> bool:
    """An empty cell in the reference table matches any value."""
    return all(window[key] in ("", parameters[key]) for key in SETTING)


def differing_parameters(runs: list[list[Row]]) -> list[str]:
    """The parameters that do not have one value in all of these runs."""
    if not runs:
        return []
    # The table of curves has a column for each parameter that varies, between these two.
    columns = list(runs[0][0])
    varied = columns[columns.index("seed") + 1 : columns.index("point")]
    return [name for name in varied if len({points[0][name] for points in runs}) > 1]


def smoothed(curve: Curve, lag: float) -> Curve:
    """An exponential moving average whose mean delay is `lag` steps."""
    result = curve[:1]
    for step, value in curve[1:]:
        last_step, average = result[-1]
        kept = lag / (lag + step - last_step) if lag else 0
        result.append((step, kept * average + (1 - kept) * value))
    return result


def curve_of(parameters: Row, points: list[Row], column: str) -> Curve:
    """Each point stands at the step at which it was due.

    A point sums up the episodes since the one before, and is taken when a rollout ends, a little
    late. By that step, the point that closes a window would count towards the next window.
    """
    spacing = float(parameters["total_timesteps"]) / len(points)
    numbered = enumerate(points, start=1)
    return [(round(n * spacing), float(point[column])) for n, point in numbered if point[column]]


def window_means(runs: list[Run], window: Row, lag: float) -> list[float]:
    """One mean for each run that covers the window."""
    first, last = float(window["step_from"]), float(window["step_to"])
    means = []
    for parameters, points in runs:
        curve = curve_of(parameters, points, "episode_" + window["metric"])
        values = [value for step, value in smoothed(curve, lag) if first < step <= last]
        if values and float(points[-1]["step"]) >= first + LEAST_COVERED * (last - first):
            means.append(statistics.fmean(values))
    return means


def compare(means: list[float], window: Row) -> list[str]:
    mean, error = statistics.fmean(means), statistics.stdev(means) / math.sqrt(len(means))
    sigmas = (mean - float(window["mean"])) / math.hypot(error, float(window["standard_error"]))
    ours = [f"{mean:.1f}", f"{error:.1f}", str(len(means)), f"{sigmas:.1f}"]
    return [*(window[key] for key in WINDOW), *ours]


def compare_archive(
    archive: Path, runs: list[Run], windows: list[Row], lag: float
) -> list[list[str]]:
    """A row for each window that two or more runs cover."""
    rows = []
    for window in windows:
        matching = [run for run in runs if has_setting(run[0], window)]
        if differing := differing_parameters([points for _, points in matching]):
            setting = " ".join(f"{key}={window[key]}" for key in SETTING if window[key])
            sys.exit(
                f"{archive}: the runs that match the reference curve for {setting or 'any setting'}"
                f" differ in {', '.join(differing)}, and a mean must be over seeds alone;"
                f" choose one configuration, as with --where {differing[0]}=VALUE"
            )
        means = window_means(matching, window, lag)
        if len(means) > 1:
            rows.append(compare(means, window))
    if not rows:
        sys.exit(f"{archive} has no two done runs that cover a reference window of this figure")
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference", type=Path, help="CSV, such as docs/tables/figure7.csv")
    parser.add_argument("figure", help="which of its figures")
    parser.add_argument("archives", type=Path, nargs="+")
    parser.add_argument("--drover", default="build/drover", help="the program")
    parser.add_argument("--lag", type=float, default=0, help="smooth ours by this many steps")
    parser.add_argument(
        "--where", action="append", default=[], help="keep only such runs, as in 'drover export'"
    )
    arguments = parser.parse_args()
    if not 0 <= arguments.lag < math.inf:
        parser.error("--lag must be a number of steps, 0 or more")
    windows = read_windows(arguments.reference, arguments.figure)
    rows = [[*WINDOW, *OURS]]
    for archive in arguments.archives:
        runs = read_runs(arguments.drover, archive, arguments.where)
        rows += compare_archive(archive, runs, windows, arguments.lag)
    csv.writer(sys.stdout, lineterminator="\n").writerows(rows)


if __name__ == "__main__":
    try:
        main()
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(str(error))
    except KeyError as error:
        sys.exit(f"a table has no column {error}")
    except ValueError as error:
        sys.exit(f"cannot read the reference table: {error}")
