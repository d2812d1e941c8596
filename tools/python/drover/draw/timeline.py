"""Which worker was on which run, and when."""

import math

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from drover.draw import style
from drover.draw.handover import Record
from drover.draw.results import Results

MOST_LABELS = 24
LOOKS = {
    "done": {"facecolor": style.PALETTE[0]},
    "failed": {"facecolor": style.PALETTE[1], "hatch": "////"},
}


def timed_runs(results: Results) -> list[Record]:
    timed = [run for run in results.runs if math.isfinite(run["ended"] - run["started"])]
    return sorted((run for run in timed if run["status"] in LOOKS), key=lambda run: run["started"])


def close_gaps(runs: list[Record]) -> tuple[list[float], list[float]]:
    """Each run's start, less the long waits in which nobody worked; and where those were."""
    longest = max(run["ended"] - run["started"] for run in runs)
    starts, cuts = [], []
    origin = reached = runs[0]["started"]
    for run in runs:
        if run["started"] - reached > max(longest, 1):
            cuts.append(reached - origin)
            origin += run["started"] - reached
        starts.append(run["started"] - origin)
        reached = max(reached, run["ended"])
    return starts, cuts


def lanes_of(runs: list[Record]) -> list[tuple[str, int, int]]:
    """Host, rank, and a number that parts jobs which shared both at the same time."""
    busy_until: dict[tuple[str, int, int], float] = {}
    lanes = []
    for run in runs:
        lane = (run["provenance"]["host"], run["rank"], 0)
        while busy_until.get(lane, -math.inf) > run["started"] + 1e-3:
            lane = (*lane[:2], lane[2] + 1)
        busy_until[lane] = run["ended"]
        lanes.append(lane)
    return lanes


def timeline_figure(results: Results) -> Figure:
    runs = timed_runs(results)
    starts, cuts = close_gaps(runs)
    lanes = lanes_of(runs)
    rows = {lane: row for row, lane in enumerate(sorted(set(lanes)))}
    lengths = [run["ended"] - run["started"] for run in runs]
    end = float(np.add(starts, lengths).max())
    seconds, unit = style.time_unit(end)
    height = 0.7 + 0.2 * min(len(rows), MOST_LABELS)
    figure = style.new_figure(results.name, style.PAGE_WIDTH, height)
    axes = figure.add_subplot()
    bars: dict[tuple[int, str], list[tuple[float, float]]] = {}
    for run, lane, start, length in zip(runs, lanes, starts, lengths, strict=True):
        bars.setdefault((rows[lane], run["status"]), []).append((start / seconds, length / seconds))
    edge = 0.4 if len(rows) <= 4 * MOST_LABELS and np.median(lengths) > end / 300 else 0
    for (row, status), spans in bars.items():
        axes.broken_barh(spans, (row - 0.4, 0.8), edgecolor="white", lw=edge, **LOOKS[status])
    for cut in cuts:
        axes.axvline(cut / seconds, color=style.DARK, linestyle=":", linewidth=0.8)
    has_hosts = len({host for host, _, _ in rows}) > 1
    labels = [
        f"{host[:24]}, rank {rank}" if has_hosts else f"rank {rank}" for host, rank, _ in rows
    ]
    every = math.ceil(len(rows) / MOST_LABELS)
    axes.set_yticks(range(0, len(rows), every), labels[::every])
    axes.set(xlabel=f"wall time ({unit})", ylim=(len(rows) - 0.4, -0.6))
    axes.set_xlim(left=0)
    style.tick_linearly(axes.xaxis, 8)
    if any(run["status"] == "failed" for run in runs):
        handles = [Patch(edgecolor="white", **look) for look in LOOKS.values()]
        style.add_legend(figure, handles, list(LOOKS))
    return figure
