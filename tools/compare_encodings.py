#!/usr/bin/env python3
"""Makes the table and the figure of docs/encodings.md from the archive of encodings.yaml.

It prints the table as Markdown. The crowd sizes are those of the runs, and those that `drover eval`
has added. Every mean and interval comes from `drover summary`.
"""

import argparse
import csv
import io
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from drover.draw import style
from drover.draw.results import at_common_steps, mean_and_error
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

Row = dict[str, str]
# What tells two leaders apart: the architecture, and the fewest and most pedestrians in training.
Key = tuple[str, int, int]


@dataclass
class Leader:
    """One configuration of the experiment."""

    runs: list[Row] = field(default_factory=list)
    curves: list[list[Row]] = field(default_factory=list)  # for each run
    lengths: dict[int, Row] = field(default_factory=dict)  # the summary's row for each crowd size
    completed: list[float] = field(default_factory=list)  # the share of episodes, likewise


def key_of(row: Row) -> Key:
    most = int(row.get("trained_pedestrians") or row["pedestrians"])
    return row["architecture"], int(row["fewest_pedestrians"] or 0) or most, most


def read_leaders(drover: str, archive: Path) -> dict[Key, Leader]:
    def table(command: str, *options: str) -> list[Row]:
        text = subprocess.check_output([drover, command, str(archive), *options], text=True)
        return list(csv.DictReader(io.StringIO(text)))

    curves: dict[str, list[Row]] = {}
    for point in table("export", "--table=curves"):
        if point["episode_length"]:
            curves.setdefault(point["run"], []).append(point)
    leaders: dict[Key, Leader] = {}
    runs = table("export", "--where=status=done")
    if not runs:
        sys.exit(f"{archive} has no done runs")
    for run in runs:
        leader = leaders.setdefault(key_of(run), Leader())
        leader.runs.append(run)
        leader.curves.append(curves[run["run"]])

    summary = ["--format=csv", "--metric=eval_length_mean", "--metric=eval_completed"]
    rows = [*table("summary", *summary), *table("summary", *summary, "--evaluations")]
    # A summary has columns only for the parameters that vary.
    for row in (runs[0] | varying for varying in rows):
        leader = leaders.get(key_of(row), Leader())
        if not 1 < int(row["n"]) == len(leader.runs):
            sys.exit(
                f"{archive}: each architecture and training crowd needs one configuration with two "
                f"or more done seeds, all evaluated alike, and {row['architecture']} has not"
            )
        if row["metric"] == "eval_length_mean":
            leader.lengths[int(row["pedestrians"])] = row
        else:
            leader.completed.append(float(row["mean"]))
    return leaders


def crowd_name(fewest: int, most: int) -> str:
    return str(most) if fewest == most else f"{fewest} to {most}"


def half_width(row: Row) -> float:
    """Of the 95% confidence interval."""
    return float(row["mean_high"]) - float(row["mean"])


def training_seconds(run: Row) -> float:
    return float(run["rollout_seconds"]) + float(run["update_seconds"])


def markdown(leaders: dict[Key, Leader]) -> str:
    sizes = sorted({size for leader in leaders.values() for size in leader.lengths})
    heading = ["encoding", "trained on", "million steps", "CPU s", *(f"N = {n}" for n in sizes)]
    rows = [[*heading, "least complete"], ["---"] * (len(heading) + 1)]
    for (architecture, *crowd), leader in leaders.items():
        steps = float(leader.runs[0]["total_timesteps"]) / 1e6
        seconds = np.mean([training_seconds(run) for run in leader.runs])
        found = [leader.lengths.get(size) for size in sizes]
        cells = [f"{float(r['mean']):,.0f} ± {half_width(r):,.0f}" if r else "" for r in found]
        start = [f"`{architecture}`", crowd_name(*crowd), f"{steps:g}", f"{seconds:.0f}"]
        rows.append([*start, *cells, f"{min(leader.completed):.1%}"])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def draw_learning(by_steps: Axes, by_time: Axes, leader: Leader, colour: str) -> None:
    """A point's CPU time is its share of the steps, times the CPU time of the whole training."""
    seeds = []
    for run, points in zip(leader.runs, leader.curves, strict=True):
        steps, lengths = np.array([[p["step"], p["episode_length"]] for p in points], float).T
        seeds.append(np.array([steps, steps / steps[-1] * training_seconds(run), lengths]))
    curve = at_common_steps(seeds)
    mean, error = mean_and_error(curve.values)
    # Student's t for this many seeds is the ratio of an interval to its standard error.
    row = max(leader.lengths.values(), key=half_width)
    band = error * half_width(row) / (float(row["standard_error"]) or 1)
    for axes, x in ((by_steps, curve.steps / 1e6), (by_time, curve.seconds)):
        axes.plot(x, mean, color=colour)
        axes.fill_between(x, mean - band, mean + band, color=colour, alpha=0.22, linewidth=0)


def draw(leaders: dict[Key, Leader], path: Path) -> None:
    style.use()
    title = "Steps to empty the room: means over seeds, with 95% confidence intervals"
    figure = style.new_figure(title, style.PAGE_WIDTH, 2.5)
    by_steps, by_time, by_crowd = figure.subplots(1, 3, sharey=True)
    architectures = list(dict.fromkeys(architecture for architecture, _, _ in leaders))
    colours = dict(zip(architectures, style.colours(len(architectures)), strict=True))
    dashes = {}
    for (architecture, fewest, most), leader in leaders.items():
        colour = colours[architecture]
        line = dashes[f"trained on {crowd_name(fewest, most)}"] = style.DASHES[fewest < most]
        if fewest == most:
            draw_learning(by_steps, by_time, leader, colour)
        sizes, rows = zip(*sorted(leader.lengths.items()), strict=True)
        means, errors = [float(row["mean"]) for row in rows], [half_width(row) for row in rows]
        by_crowd.errorbar(sizes, means, errors, color=colour, ls=line, elinewidth=0.7)
    by_steps.set(title="in training", xlabel="million steps", ylabel="episode length (steps)")
    by_time.set(title="in training", xlabel="CPU time (s)")
    by_crowd.set(title="in evaluation", xlabel="pedestrians")
    for axes in figure.axes:
        axes.set_xlim(left=0)
        axes.grid(axis="y")
    handles = [Line2D([], [], color=colour) for colour in colours.values()]
    handles += [Line2D([], [], color=style.DARK, ls=line) for line in dashes.values()]
    style.add_legend(figure, handles, [*colours, *dashes])
    figure.savefig(path, dpi=200)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("archive", type=Path)
    parser.add_argument("figure", type=Path, help="to write, as PNG, PDF or SVG")
    parser.add_argument("--drover", default="build/drover", help="the program")
    arguments = parser.parse_args()
    leaders = read_leaders(arguments.drover, arguments.archive)
    draw(leaders, arguments.figure)
    print(markdown(leaders))


if __name__ == "__main__":
    try:
        main()
    except (OSError, ValueError, subprocess.CalledProcessError) as error:
        sys.exit(str(error))
    except KeyError as error:
        sys.exit(f"the archive has no {error}; it should come from experiments/encodings.yaml")
