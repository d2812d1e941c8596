"""The tables of a report."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import datetime, timezone

import numpy as np

from drover.draw.markup import Markup, join, tag
from drover.draw.results import TIMING, Column, Group, Results, mean_and_error
from drover.draw.split import Names

NOTHING = "–"
MOST_LISTED = 12


def table(heading: Sequence[str], rows: Iterable[Sequence[str]], kind: str = "numbers") -> Markup:
    head = tag("thead", tag("tr", *(tag("th", cell) for cell in heading)))
    body = tag("tbody", *(tag("tr", *(tag("td", cell) for cell in row)) for row in rows))
    return tag("div", tag("table", head, body, class_=kind), class_="scroll")


def with_error(mean: float, error: float) -> str:
    """Two digits of the error, and the mean to the same place."""
    if not math.isfinite(mean):
        return NOTHING if math.isnan(mean) else str(mean)
    if not 1e-9 * abs(mean) < error < math.inf:
        text = f"{mean:,.0f}" if 1e3 <= abs(mean) < 1e12 else f"{mean:.4g}"
        return text + (" ± 0" if error <= abs(mean) else "")
    places = 1 - math.floor(math.log10(error))
    if not -6 <= places <= 6:
        return f"{mean:.3g} ± {error:.2g}"
    return f"{mean:,.{max(places, 0)}f} ± {error:,.{max(places, 0)}f}"


def factor_cells(names: Names, group: Group) -> list[str]:
    values = {factor: group.parameters[factor] for factor in names.values}
    return [NOTHING if v is None else names.value(factor, v) for factor, v in values.items()]


def estimate_cells(group: Group, columns: Sequence[Column]) -> list[str]:
    estimates = (group.estimates[column.index] for column in columns)
    return [with_error(estimate["mean"], estimate["error"]) for estimate in estimates]


def results_table(results: Results, names: Names, columns: Sequence[Column]) -> Markup:
    def row(group: Group) -> list[str]:
        done = f"{len(group.done)} of {len(group.runs)}"
        return [*factor_cells(names, group), done, *estimate_cells(group, columns)]

    heading = [*results.factors, "seeds done", *(column.label for column in columns)]
    return table(heading, map(row, results.groups))


def timing_table(results: Results, names: Names) -> Markup:
    columns = [column for column in results.present_scalars() if column.flags & TIMING]

    def row(group: Group) -> list[str]:
        times = np.reshape([[r["cpu_seconds"], r["wall_seconds"]] for r in group.done], (-1, 2))
        cells = map(with_error, *mean_and_error(times))
        return [*factor_cells(names, group), *cells, *estimate_cells(group, columns)]

    heading = [*results.factors, "CPU time (s)", "wall time (s)", *(c.label for c in columns)]
    return table(heading, map(row, results.groups))


def aliases_table(names: Names) -> Markup:
    rows = [(factor, alias, value) for (factor, value), alias in names.aliases.items()]
    return table(["parameter", "shown as", "value"], rows, "words") if rows else join()


def unfinished_table(results: Results, names: Names) -> Markup:
    rows = [
        (run["id"], names.of_group(group), str(run["seed"]), run["status"], run["message"])
        for group in results.groups
        for run in group.runs
        if run["status"] != "done"
    ]
    rows.sort(key=lambda row: row[3])
    return table(["run", "configuration", "seed", "status", "message"], rows, "words")


def provenance_table(results: Results) -> Markup:
    record = results.record
    done = [run for group in results.groups for run in group.done]
    rows = [
        ("archive", record["archive"].rpartition("/")[2]),
        ("study", f"{record['study']}, revision {record['revision']}"),
    ]
    if done:
        ends = min(run["started"] for run in done), max(run["ended"] for run in done)
        times = (datetime.fromtimestamp(end, timezone.utc) for end in ends if math.isfinite(end))
        rows.append(("worked", " to ".join(f"{time:%Y-%m-%d %H:%M} UTC" for time in times)))
    for key in ("version", "commit", "libraries", "host", "cpu", "simd", "job"):
        counts = Counter(run["provenance"][key] for run in done if run["provenance"][key])
        listed = [
            text if count == len(done) else f"{text} ({count} of {len(done)})"
            for text, count in counts.most_common(MOST_LISTED)
        ]
        if len(counts) > MOST_LISTED:
            listed.append(f"and {len(counts) - MOST_LISTED} more")
        if listed:
            rows.append((key, "; ".join(listed)))
    rows.append(("report by", f"drover {record['version']}, commit {record['commit']}"))
    return table(["what", "value"], rows, "words")


def constants_table(results: Results) -> Markup:
    values = {
        name: value
        for group in results.groups
        for name, value in group.parameters.items()
        if value is not None and name not in results.factors
    }
    return table(["parameter", "value"], values.items(), "words")
