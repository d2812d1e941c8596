"""A race in a report: its outcome, its tables, and figures of its course and of each parameter."""

import json
import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from drover.draw import style
from drover.draw.figures import FigureSpec, counted
from drover.draw.plot_data import Record
from drover.draw.results import Array, Results

PANEL_COLUMNS = 3
# Positive values that span this ratio get a logarithmic axis.
LOG_RATIO = 20
# With more values than this, `none` is left out, so that the numbers get an axis of numbers.
MAX_NAMED_VALUES = 8
WINNER = style.PALETTE[5]
FATES = {
    "winner": (WINNER, "*"),
    "alive": (style.PALETTE[2], "o"),
    "runner-up": (style.PALETTE[0], "o"),
    "beaten": (style.PALETTE[1], "v"),
    "outranked": (style.PALETTE[7], "."),
    "failed": (style.PALETTE[6], "x"),
}


def number(value: float | None) -> float:
    """JSON has null for NaN."""
    return math.nan if value is None else value


class Race:
    """The tables of `drover summary --format json` (docs/racing.md)."""

    def __init__(self, results: Results) -> None:
        self.head: Record = json.loads(results.data["race"])
        self.entrants: list[Record] = self.head["configurations"]
        self.parameters: list[dict[str, str | None]] = results.data["race_parameters"]
        self.metric = next(one for one in results.scalars if one.name == self.head["metric"])
        self.stages = [f"{stage['share']:.0%}" for stage in self.head["stages"]]
        self.winner: int = self.head["winner"]
        #: For each configuration, its measured trials but those of the fresh seeds.
        self.trials: list[list[Record]] = [[] for _ in self.entrants]
        for trial in self.head["trials"]:
            if trial["is_measured"] and not trial["is_fresh"]:
                self.trials[trial["configuration"]].append(trial)

    def label(self, entrant: int) -> str:
        values = self.parameters[entrant].items()
        return ", ".join(f"{name} = {value[:60]}" for name, value in values if value)

    def mean(self, entrant: int, stage: int, last_round: float = math.inf) -> float:
        values = [
            trial["value"]
            for trial in self.trials[entrant]
            if (trial["stage"], trial["value"] is None) == (stage, False)
            and trial["round"] <= last_round
        ]
        return sum(values) / len(values) if values else math.nan

    def course(self, entrant: int) -> Array:
        """[round, mean][each round that measured it], at the last stage that it had reached."""
        trials = self.trials[entrant]
        points = [
            (at, self.mean(entrant, max(t["stage"] for t in trials if t["round"] <= at), at))
            for at in sorted({trial["round"] for trial in trials})
        ]
        return np.reshape([point for point in points if math.isfinite(point[1])], (-1, 2)).T

    def effects(self) -> dict[str, list[Record]]:
        """Each parameter's rows, the parameter that explains most first."""
        found: dict[str, list[Record]] = {}
        for row in self.head["effects"]:
            found.setdefault(row["parameter"], []).append(row)
        return dict(sorted(found.items(), key=lambda item: -(item[1][0]["importance"] or 0)))


def course_figure(name: str, race: Race) -> Figure:
    figure = style.new_figure(f"The course of the race ({name})", style.PAGE_WIDTH, 3)
    axes = figure.add_subplot()
    handles = {}
    for index, entrant in enumerate(race.entrants):
        rounds, means = race.course(index)
        if not len(rounds):
            continue
        colour, marker = FATES.get(entrant["fate"], FATES["outranked"])
        is_winner = index == race.winner
        depth = len(FATES) + 2 - list(FATES.values()).index((colour, marker))
        line = {"linewidth": 1.6 if is_winner else 0.5, "alpha": 1 if is_winner else 0.45}
        axes.plot(rounds, means, color=colour, zorder=depth, **line)
        mark = {"color": colour, "marker": marker, "ms": 9 if is_winner else 4, "ls": ""}
        handles[entrant["fate"]] = axes.plot(rounds[-1], means[-1], zorder=depth, **mark)[0]
    if race.head["fresh_n"]:
        mean = race.head["fresh_mean"]
        reach = number(race.head["fresh_mean_high"]) - mean
        last = len(race.head["rounds"])
        handles["fresh"] = axes.errorbar(last, mean, reach, fmt="s", color=style.DARK, ms=4)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    style.tick_linearly(axes.yaxis)
    axes.set(xlabel="round", ylabel=style.wrap(race.metric.label, 2.5))
    shown = [fate for fate in (*FATES, "fresh") if fate in handles]
    labels = ["the winner on fresh seeds" if fate == "fresh" else fate for fate in shown]
    style.add_legend(figure, [handles[fate] for fate in shown], labels)
    return figure


def place_values(axes: Axes, texts: list[str | None]) -> Array:
    """Sets up the horizontal axis, and gives each value's place on it; NaN where it has none."""
    known = list(dict.fromkeys(text for text in texts if text is not None))
    if len(known) > MAX_NAMED_VALUES and "none" in known:
        return place_values(axes, [None if text == "none" else text for text in texts])
    try:
        places = {text: float(text) for text in known}
    except ValueError:
        places = {text: float(place) for place, text in enumerate(known)}
        labels = [style.wrap(text, 2 / len(known), 2) for text in known]
        axes.set_xticks(range(len(known)), labels, rotation=90 if len(known) > 4 else 0)
        axes.set_xlim(-0.5, len(known) - 0.5)
    else:
        low, high = min(places.values()), max(places.values())
        if low > 0 and high / low >= LOG_RATIO:
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter(lambda x, _: style.short_number(x, x))
            axes.tick_params(axis="x", which="minor", labelbottom=False)
        else:
            style.tick_linearly(axes.xaxis, 4)
        axes.margins(x=0.06)
    return np.array([math.nan if text is None else places[text] for text in texts])


def effects_figure(name: str, race: Race) -> Figure:
    effects = race.effects()
    columns = min(len(effects), PANEL_COLUMNS)
    rows = math.ceil(len(effects) / columns)
    width = min(1.2 + 2.6 * columns, style.PAGE_WIDTH)
    figure = style.new_figure(f"Each parameter of the race ({name})", width, 2.2 * rows)
    panels = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    stages = range(1, len(race.stages) + 1)
    means = np.array([[race.mean(i, stage) for i in range(len(race.entrants))] for stage in stages])
    colours = [style.PALETTE[i] for i in (7, 4, 2, 1, 0)[-len(stages) :]]
    if len(stages) > 1:
        colours[0] = style.PALETTE[7]
    star = {"color": WINNER, "marker": "*", "ms": 9, "ls": ""}
    for axes, (parameter, found) in zip(panels, effects.items(), strict=False):
        places = place_values(axes, [values[parameter] for values in race.parameters])
        for values, colour in zip(means, colours, strict=True):
            axes.plot(places, values, "o", color=colour, ms=2.8, mew=0, alpha=0.75)
        if race.winner >= 0:
            axes.plot(places[race.winner], means[-1, race.winner], **star)
        share = found[0]["importance"]
        axes.set_xlabel(parameter + ("" if share is None else f" (explains {share:.0%})"))
    style.tick_linearly(panels[0].yaxis)
    for axes in panels[len(effects) :]:
        axes.remove()
    figure.supylabel(style.wrap(race.metric.label, 2 * rows))
    handles = [Line2D([], [], color=colour, marker="o", ms=3.5, ls="") for colour in colours]
    labels = [f"{share} trained" for share in race.stages] if len(stages) > 1 else ["configuration"]
    if race.winner >= 0:
        handles, labels = [*handles, Line2D([], [], **star)], [*labels, "winner"]
    style.add_legend(figure, handles, labels)
    return figure


def race_figures(results: Results, race: Race) -> Iterator[FigureSpec]:
    if not any(trial["value"] is not None for trials in race.trials for trial in trials):
        return
    better = "Higher" if race.head["direction"] == "higher_is_better" else "Lower"
    caption = [
        f"Each line is one of {counted([len(race.entrants)], 'configuration')}, from the round in "
        "which it entered to its last. It shows its mean over the seeds that it had met, after as "
        f"much training as it had had. {better} is better."
    ]
    if race.head["fresh_n"]:
        caption.append(
            "The square is the winner's mean on its fresh seeds, with its 95% confidence interval."
        )
    draw = partial(course_figure, results.name, race)
    yield FigureSpec("race-course", "Race", "The course of the race", caption, draw)
    if race.effects():
        caption = [
            "Each dot is a configuration's mean over its seeds at one share of the training. Only "
            "the promising ones were trained further, so compare dots of one colour.",
            "A parameter explains a share of the variance between all configurations at the first "
            f"stage. {better} is better.",
        ]
        title = f"How {race.metric.words} depends on each parameter"
        draw = partial(effects_figure, results.name, race)
        yield FigureSpec("race-parameters", "Race", title, caption, draw)
