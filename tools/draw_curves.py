#!/usr/bin/env python3
"""Draws a table that compare_curves.py has made, beside the reference that it was compared with.

There is a panel for each metric and crowd size. Each window is drawn at its middle.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
from compare_curves import Row, read_windows
from drover.draw import style
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

# The metric, the pedestrians and the leader of a curve.
Key = tuple[str, str, str]
Curves = dict[Key, list[Row]]


def read_curves(path: Path, figure: str) -> Curves:
    curves: Curves = {}
    for window in read_windows(path, figure):
        leader = window["architecture"] + (f", α = {window['alpha']}" if window["alpha"] else "")
        curves.setdefault((window["metric"], window["pedestrians"], leader), []).append(window)
    return curves


def draw(ours: Curves, reference: Curves, reference_name: str) -> Figure:
    """Leaves out the reference's curves that we have not run at all."""
    metrics, crowds, leaders = (list(dict.fromkeys(part)) for part in zip(*ours, strict=True))
    colours = dict(zip(leaders, style.colours(len(leaders)), strict=True))
    title = "Episodes in training: means over seeds, with bands of one standard error"
    figure = style.new_figure(title, style.PAGE_WIDTH, 2.3 * len(metrics))
    panels = figure.subplots(len(metrics), len(crowds), sharex=True, squeeze=False)
    for key in ours:
        metric, crowd, leader = key
        axes, colour = panels[metrics.index(metric), crowds.index(crowd)], colours[leader]
        for curves, line, opacity in ((ours, "-", 0.22), (reference, style.DASHES[2], 0.1)):
            columns = ("step_from", "step_to", "mean", "standard_error")
            windows = sorted([float(row[name]) for name in columns] for row in curves.get(key, []))
            first, last, mean, error = np.reshape(windows, (-1, len(columns))).T
            middle = (first + last) / 2e6
            axes.plot(middle, mean, color=colour, ls=line)
            axes.fill_between(middle, mean - error, mean + error, color=colour, alpha=opacity, lw=0)
        axes.set(title=f"N = {crowd}" if crowd else "", ylabel=f"episode {metric}")
        axes.grid(axis="y", visible=True)
    for axes in panels[-1]:
        axes.set(xlabel="million steps", xlim=(0, None))
    handles = [Line2D([], [], color=colour) for colour in colours.values()]
    handles += [Line2D([], [], color=style.DARK, ls=line) for line in ("-", style.DASHES[2])]
    style.add_legend(figure, handles, [*leaders, "Drover", reference_name])
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference", type=Path, help="CSV, such as docs/tables/figure7.csv")
    parser.add_argument("figure", help="which of its figures")
    parser.add_argument("table", type=Path, help="the output of compare_curves.py")
    parser.add_argument("image", type=Path, help="to write, as PNG, PDF or SVG")
    parser.add_argument("--name", default="reference", help="of the reference, for the legend")
    arguments = parser.parse_args()
    ours = read_curves(arguments.table, arguments.figure)
    reference = read_curves(arguments.reference, arguments.figure)
    if not ours.keys() & reference.keys():
        sys.exit(f"{arguments.table} and {arguments.reference} have no curve in common")
    style.use()
    draw(ours, reference, arguments.name).savefig(arguments.image, dpi=200)


if __name__ == "__main__":
    try:
        main()
    except (OSError, ValueError) as error:
        sys.exit(str(error))
    except KeyError as error:
        sys.exit(f"a table has no column {error}")
