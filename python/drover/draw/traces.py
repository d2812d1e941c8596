"""A study's traces: quantities against the time within an episode, measured on replays."""

from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from drover.draw import style
from drover.draw.charts import draw_band
from drover.draw.facets import Facets, line_panels, share_limits
from drover.draw.plot_data import Record
from drover.draw.results import Array, Column, Group, Results


@dataclass(frozen=True)
class Replayed:
    """The traces of one configuration."""

    times: Array  # [point]
    values: Array  # [seed, point, trace], each a mean over the episodes that last so long
    episodes: int  # of each seed


def replayed(runs: list[Record], traces: int) -> Replayed:
    """Seeds whose episodes differ in length are cut to the shortest."""
    sums = [run["sums"].reshape(-1, 1 + traces) for run in runs]
    points = min(map(len, sums))
    times = runs[0]["interval"] * np.arange(points)
    values = np.array([rows[:points, 1:] / rows[:points, :1] for rows in sums])
    return Replayed(times, values, runs[0]["episodes"])


class Traces:
    """What src/cli/plot/trace_data.c sends. It is empty for a study without traces."""

    def __init__(self, results: Results) -> None:
        data = results.data.get("traces", {"columns": [], "groups": [[] for _ in results.groups]})
        columns = [Column(i, **column) for i, column in enumerate(data["columns"])]
        self.groups: dict[Group, Replayed] = {}
        self.problems: set[str] = set()
        self.time_unit = ""
        for group, runs in zip(results.groups, data["groups"], strict=True):
            self.problems |= {run["problem"] for run in runs if "problem" in run}
            if measured := [run for run in runs if "sums" in run]:
                self.groups[group] = replayed(measured, len(columns))
                self.time_unit = measured[0]["time_unit"]
        self.columns = columns if self.groups else []

    def figure(self, facets: Facets, column: Column) -> Figure:
        panels = facets.panels(list(self.groups))
        figure, made = line_panels(facets.title, panels, f"time ({self.time_unit})", column.label)
        for axes, panel in zip(made, panels, strict=True):
            for series, group in panel.members:
                found = self.groups[group]
                values = found.values[:, :, column.index]
                draw_band(axes, found.times, values, series.colour, series.dashes)
            axes.set_xlim(left=0)
        share_limits(made)
        style.add_legend(figure, *facets.legend(panels, dashed=True))
        return figure
