"""Learning curves, and the chance that an episode is not yet complete."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from drover.draw import reference, style
from drover.draw.results import Array, Column, Group, Results, mean_and_error
from drover.draw.split import Split, line_panels, share_limits

MARKERS = "os^Dv"
# Curves that stay positive and span this ratio get a logarithmic axis.
LOG_RATIO = 100
COMPLETION_POINTS = 500


def draw_band(axes: Axes, x: Array, values: Array, colour: Any, dashes: Any = "-") -> None:
    mean, error = mean_and_error(values)
    known = np.isfinite(mean)
    x, mean, error = x[known], mean[known], error[known]
    axes.plot(x, mean, color=colour, ls=dashes, marker="o" if len(x) == 1 else "", markersize=3)
    if np.isfinite(error).any():
        low = mean - error
        if axes.get_yscale() == "log":
            low = np.maximum(low, mean / 10)
        axes.fill_between(x, low, mean + error, color=colour, alpha=0.22, linewidth=0)


def draw_published(axes: Axes, curve: reference.Published, colour: Any, marker: str) -> None:
    start, end, mean, error = np.array(curve.windows).T
    look = {"color": colour, "markerfacecolor": "white", "markersize": 3.5, "elinewidth": 0.7}
    axes.errorbar((start + end) / 2, mean, error, fmt=marker, mew=0.8, zorder=3, **look)


def learning_figure(
    results: Results,
    split: Split,
    column: Column,
    published: list[reference.Published],
    against_time: bool,
) -> Figure:
    groups = [group for group in results.groups if group.has_curve(column)]
    panels = split.panels(groups)
    seconds, unit = style.time_unit(max(run["wall_seconds"] for g in groups for run in g.done))
    x_label = f"wall time ({unit})" if against_time else results.record["step_unit"]
    figure, made = line_panels(split.title, panels, x_label, column.label)
    means = np.concatenate([mean_and_error(group.curve(column))[0] for group in groups])
    is_log = np.nanmin(means) > 0 and np.nanmax(means) > LOG_RATIO * np.nanmin(means)
    markers: dict[str, str] = {}
    for axes, panel in zip(made, panels, strict=True):
        if is_log:
            style.use_log_y(axes)
        for series, group in panel.members:
            x = group.axis("elapsed") / seconds if against_time else group.axis("step")
            draw_band(axes, x, group.curve(column), series.colour)
            for curve in reference.matching(published, results, column, group):
                marker = markers.setdefault(curve.label, MARKERS[len(markers) % len(MARKERS)])
                draw_published(axes, curve, series.colour, marker)
        axes.set_xlim(left=0)
    share_limits(made)
    handles, labels = split.legend(panels, dashed=False)
    look = {"color": style.DARK, "markerfacecolor": "white", "markersize": 4, "linestyle": ""}
    handles += [Line2D([], [], marker=marker, mew=0.8, **look) for marker in markers.values()]
    style.add_legend(figure, handles, [*labels, *markers])
    return figure


def incomplete_share(durations: Array, completed: Array, times: Array) -> Array:
    """Kaplan and Meier's estimate: an episode that was cut off counts only up to then.

    It is NaN beyond the last episode, unless that completed.
    """
    is_complete = completed == 1
    durations = np.where(np.isnan(durations), np.inf, durations)
    order = np.lexsort((~is_complete, durations))
    remaining = np.arange(len(order), 0, -1)
    shares = np.concatenate([[1], np.cumprod(1 - is_complete[order] / remaining)])
    found = shares[np.searchsorted(durations[order], times, side="right")]
    return np.where((times > durations.max()) & (found > 0), np.nan, found)


def episodes_of(group: Group, column: Column) -> list[Array]:
    found = (run["episodes"][column.name] for run in group.done)
    return [values for values in found if len(values)]


def completion_figure(
    results: Results, split: Split, duration: Column, completion: Column, is_log: bool
) -> Figure:
    """The linear form ends where 1% are left; the logarithmic one shows the whole tail."""
    groups = [group for group in results.groups if episodes_of(group, duration)]
    panels = split.panels(groups)
    x_label = f"time t ({duration.unit})" if duration.unit else "time t"
    figure, made = line_panels(split.title, panels, x_label, "probability incomplete at t")
    pooled = [np.concatenate(episodes_of(group, duration)) for group in groups]
    lasts = [np.quantile(v[np.isfinite(v)], 1 if is_log else 0.99) for v in pooled if any(v > 0)]
    last = max(lasts, default=1.0)
    for axes, panel in zip(made, panels, strict=True):
        if is_log:
            style.use_log_y(axes)
        for series, group in panel.members:
            runs = list(zip(*(episodes_of(group, c) for c in (duration, completion)), strict=True))
            end = max(np.nan_to_num(lengths, nan=last).max() for lengths, _ in runs)
            times = np.linspace(0, min(end, last), COMPLETION_POINTS)
            shares = np.array([incomplete_share(lengths, ends, times) for lengths, ends in runs])
            if is_log:
                shares[:, ~(np.nansum(shares, axis=0) > 0)] = np.nan
            draw_band(axes, times, shares, series.colour, series.dashes)
        least = min(axes.get_ylim()[0], 0.09) if is_log else 0
        axes.set(xlim=(0, 1.02 * last), ylim=(least, 1.2 if is_log else 1.02))
    share_limits(made)
    style.add_legend(figure, *split.legend(panels, dashed=True))
    return figure
