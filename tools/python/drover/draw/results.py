"""The results of an experiment, as a report needs them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drover.draw.handover import Record

Array = NDArray[Any]

# As in src/studies/results.h.
TIMING, HEADLINE, LOWER_IS_BETTER, HIGHER_IS_BETTER, DURATION, COMPLETION = 1, 2, 4, 8, 16, 32


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    unit: str | None
    help: str
    flags: int

    @property
    def label(self) -> str:
        return self.name.replace("_", " ") + (f" ({self.unit})" if self.unit else "")

    @property
    def meaning(self) -> str:
        better = {LOWER_IS_BETTER: "; lower is better", HIGHER_IS_BETTER: "; higher is better"}
        direction = better.get(self.flags & (LOWER_IS_BETTER | HIGHER_IS_BETTER), "")
        return f"{self.name}: {self.help}{direction}."


class Group:
    """The runs of one configuration."""

    def __init__(self, record: Record, most_points: int) -> None:
        self.parameters: dict[str, str | None] = record["parameters"]  # None: it has no effect
        self.estimates: list[dict[str, float]] = record["estimates"]  # for each scalar
        self.runs: list[Record] = record["runs"]
        self.done = [run for run in self.runs if run["status"] == "done"]
        self._points = len(self.done[0]["step"]) if self.done else 0
        #: How many neighbouring points of a curve are averaged into one.
        self.window = max(math.ceil(self._points / most_points), 1)

    def scalar(self, column: Column) -> Array:
        values: Array = np.array([run["scalars"][column.index] for run in self.done])
        return np.extract(np.isfinite(values), values)

    def _thinned(self, key: str, start: int) -> Array:
        """[run, point]"""
        points = math.ceil(self._points / self.window)
        values = np.full((len(self.done), points * self.window), np.nan)
        for row, run in zip(values, self.done, strict=True):
            row[: self._points] = run[key][start : start + self._points]
        return mean_and_error(values.reshape(len(self.done), points, self.window).T)[0].T

    def curve(self, column: Column) -> Array:
        return self._thinned("curves", column.index * self._points)

    def axis(self, key: str) -> Array:
        """The curves' "step" or "elapsed", as a mean over the runs."""
        return mean_and_error(self._thinned(key, 0))[0]

    def has_curve(self, column: Column) -> bool:
        return bool(np.isfinite(self.curve(column)).any())


class Results:
    def __init__(self, record: Record) -> None:
        self.record = record
        self.name: str = record["experiments"][-1]["name"]
        self.factors: list[str] = record["factors"]
        self.groups = [Group(group, record["points"]) for group in record["groups"]]
        self.runs = [run for group in self.groups for run in group.runs]
        self.scalars, self.curves, self.episodes = (
            [Column(index, **column) for index, column in enumerate(record[table])]
            for table in ("scalars", "curves", "episodes")
        )

    def present_scalars(self) -> list[Column]:
        return [one for one in self.scalars if any(len(g.scalar(one)) for g in self.groups)]

    def headline_scalars(self) -> list[Column]:
        present = [column for column in self.present_scalars() if not column.flags & TIMING]
        return [column for column in present if column.flags & HEADLINE] or present


def mean_and_error(values: Array) -> tuple[Array, Array]:
    """Over the first axis, of the values that are finite. One value has no error: NaN."""
    known = np.isfinite(values)
    count = known.sum(axis=0)
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        mean = np.where(known, values, 0).sum(axis=0) / count
        squares = (np.where(known, values - mean, 0) ** 2).sum(axis=0)
        return mean, np.sqrt(squares / (count - 1) / count)
