"""drover report: the page, with its tables, around the figures."""

import math
import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import datetime, timezone
from pathlib import Path

import numpy as np

from drover.draw import figures, markup, replay, style
from drover.draw.facets import Facets, ValueNames
from drover.draw.figures import counted
from drover.draw.markup import Markup, join, tag
from drover.draw.plot_data import BadInput, PlotData, Record
from drover.draw.published import Published, matching, read_published
from drover.draw.race import Race, number, race_figures
from drover.draw.results import TIMING, Column, Group, Results, mean_and_error
from drover.draw.traces import Traces

SECTIONS = (
    "Race",
    "Results",
    "Unfinished",
    "Learning",
    "Seeds",
    "Completion",
    "Episodes",
    "Pictures",
    "Other curves",
    "Time",
    "Provenance",
)
PIXELS_PER_INCH = 136
NOTHING = "–"
MAX_LISTED = 12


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


def factor_cells(names: ValueNames, group: Group) -> list[str]:
    values = {factor: group.parameters[factor] for factor in names.values}
    return [NOTHING if v is None else names.value(factor, v) for factor, v in values.items()]


def estimate_cells(group: Group, columns: Sequence[Column]) -> list[str]:
    estimates = (group.estimates[column.index] for column in columns)
    return [with_error(estimate["mean"], estimate["error"]) for estimate in estimates]


def results_table(results: Results, names: ValueNames, columns: Sequence[Column]) -> Markup:
    def row(group: Group) -> list[str]:
        done = f"{len(group.done)} of {len(group.runs)}"
        return [*factor_cells(names, group), done, *estimate_cells(group, columns)]

    heading = [*results.factors, "seeds done", *(column.label for column in columns)]
    return table(heading, map(row, results.groups))


def timing_table(results: Results, names: ValueNames) -> Markup:
    columns = [column for column in results.present_scalars() if column.flags & TIMING]

    def row(group: Group) -> list[str]:
        times = np.reshape([[r["cpu_seconds"], r["wall_seconds"]] for r in group.done], (-1, 2))
        cells = map(with_error, *mean_and_error(times))
        return [*factor_cells(names, group), *cells, *estimate_cells(group, columns)]

    heading = [*results.factors, "CPU time (s)", "wall time (s)", *(c.label for c in columns)]
    return table(heading, map(row, results.groups))


def aliases_table(names: ValueNames) -> Markup:
    rows = [
        (factor, alias, markup.shortened(value)) for (factor, value), alias in names.aliases.items()
    ]
    return table(["parameter", "shown as", "value"], rows, "words") if rows else join()


def unfinished_table(results: Results, names: ValueNames) -> Markup:
    rows = [
        (run["id"], names.of_group(group), str(run["seed"]), run["status"], run["message"])
        for group in results.groups
        for run in group.runs
        if run["status"] != "done"
    ]
    rows.sort(key=lambda row: row[3])
    return table(["run", "configuration", "seed", "status", "message"], rows, "words")


def provenance_table(results: Results) -> Markup:
    data = results.data
    done = [run for group in results.groups for run in group.done]
    rows = [
        ("archive", data["archive"].rpartition("/")[2]),
        ("study", f"{data['study']}, revision {data['revision']}"),
    ]
    if done:
        ends = min(run["started"] for run in done), max(run["ended"] for run in done)
        times = (datetime.fromtimestamp(end, timezone.utc) for end in ends if math.isfinite(end))
        rows.append(("worked", " to ".join(f"{time:%Y-%m-%d %H:%M} UTC" for time in times)))
    for key in ("version", "commit", "libraries", "host", "cpu", "simd", "job"):
        counts = Counter(run["provenance"][key] for run in done if run["provenance"][key])
        listed = [
            text if count == len(done) else f"{text} ({count} of {len(done)})"
            for text, count in counts.most_common(MAX_LISTED)
        ]
        if len(counts) > MAX_LISTED:
            listed.append(f"and {len(counts) - MAX_LISTED} more")
        if listed:
            rows.append((key, "; ".join(listed)))
    rows.append(("report by", f"drover {data['version']}, commit {data['commit']}"))
    return table(["what", "value"], rows, "words")


def constants_table(results: Results) -> Markup:
    values = {
        name: markup.shortened(value)
        for group in results.groups
        for name, value in group.parameters.items()
        if value is not None and name not in results.factors
    }
    return table(["parameter", "value"], values.items(), "words")


def read_references(results: Results, warnings: list[str]) -> list[Published]:
    published = []
    for path in results.data["reference"]:
        curves = read_published(path, results)
        published += curves
        if not any(
            matching(curves, results, column, group)
            for group in results.groups
            for column in results.curves
        ):
            warnings.append(
                f"No curve in '{path}' matches these runs' metrics, parameters and steps."
            )
    return published


def check_colours(results: Results) -> list[str]:
    for name in results.data["colour"]:
        if name not in results.factors:
            varied = ", ".join(results.factors) or "nothing"
            raise BadInput(f"--colour: '{name}' does not vary here; what does: {varied}")
    return list(dict.fromkeys(results.data["colour"]))


def list_warnings(results: Results) -> list[str]:
    warnings = []
    counts = Counter(run["status"] for run in results.runs)
    if counts["done"] < len(results.runs):
        warnings.append(
            f"Of {len(results.runs)}, {counts['failed']} failed and {counts['pending']} are "
            "pending. The means and curves are of those that are done."
        )
    for view in results.data["views"]:
        problems = {picture["problem"] for picture in view["pictures"] if "problem" in picture}
        warnings += [f"No picture '{view['name']}': {problem}." for problem in sorted(problems)]
    warnings += [f"No trace: {problem}." for problem in sorted(Traces(results).problems)]
    return warnings


def introduction(results: Results) -> Markup:
    data = results.data
    kind = "further evaluation" if data["of_evaluations"] else "run"
    seconds = sum(run["cpu_seconds"] for group in results.groups for run in group.done)
    effort = f"{seconds:,.{1 if seconds >= 1 else 3}f} CPU seconds"
    if seconds > 3600:
        effort = f"{seconds / 3600:,.1f} CPU hours"
    configurations = counted([len(results.groups)], "configuration")
    size = f"{counted([len(results.runs)], kind)} in {configurations}"
    where = f" where {' and '.join(data['where'])}" if data["where"] else ""
    return join(
        tag("h1", results.name),
        tag("p", f"Study {data['study']}: {data['summary']}. {size}{where}; {effort}."),
    )


def figure_markup(count: int, spec: figures.FigureSpec, svg: bytes, inches: float) -> Markup:
    title = f"{spec.title}."
    source = markup.data_address("image/svg+xml", svg)
    image = tag("img", src=source, alt=title, width=round(inches * PIXELS_PER_INCH))
    links = (tag("a", form.upper(), href=f"{spec.name}.{form}") for form in figures.FILE_FORMATS)
    heading = tag("strong", f"Figure {count}. {title}")
    caption = tag("figcaption", heading, " ", " ".join(spec.sentences), " ", tag("span", *links))
    return tag("figure", image, caption, id=spec.name)


def results_section(results: Results, names: ValueNames) -> list[str]:
    main = results.headline_scalars()
    rest = [c for c in results.present_scalars() if c not in main and not c.flags & TIMING]
    note = (
        "Each result is the mean ± its standard error over the seeds that are done. A dash marks a "
        "parameter that has no effect, or a result that the configuration does not have."
    )
    parts = [results_table(results, names, main), tag("p", note, class_="note")]
    if rest:
        summary = tag("summary", "The other results")
        parts.append(tag("details", summary, results_table(results, names, rest)))
    for factor, others in names.covarying.items():
        if others:
            note = f"Figures name only {factor}; with it change {', '.join(others)}."
            parts.append(tag("p", note, class_="note"))
    return [*parts, aliases_table(names)]


def race_outcome(race: Race) -> str:
    head = race.head
    size = (
        f"{counted([len(race.entrants)], 'configuration')}, "
        f"{counted([len(head['rounds'])], 'round')} and the work of {head['work']:,.0f} runs"
    )
    if race.winner < 0:
        if head["is_over"]:
            return f"After {size} there is no winner: every configuration has failed."
        return f"The race in {race.metric.words} is under way, with {size} so far."
    label = race.label(race.winner)
    text = f"After {size}, the winner is configuration {race.winner}"
    text += f" ({label})." if label else "."
    if not head["fresh_n"]:
        return f"{text} None of its fresh seeds has a value."
    result = with_error(head["fresh_mean"], number(head["fresh_standard_error"]))
    text += (
        f" On {counted([head['fresh_n']], 'fresh seed')}, which took no part in choosing it, its "
        f"{race.metric.label} is {result}."
    )
    return (
        f"{text} {head['fresh_failed']} more failed or diverged." if head["fresh_failed"] else text
    )


def entrants_table(race: Race) -> Markup:
    """Those that got furthest come first."""

    def row(one: Record) -> list[str]:
        values = race.parameters[one["configuration"]].values()
        return [
            str(one["configuration"]),
            *(NOTHING if value is None else markup.shortened(value) for value in values),
            f"{one['entered']} to {one['decided']}" if one["decided"] else f"from {one['entered']}",
            race.stages[one["stage"] - 1] if one["seeds"] else NOTHING,
            str(one["seeds"]),
            with_error(number(one["mean"]), math.nan),
            one["fate"],
            one["reason"],
        ]

    heading = ["no.", *race.parameters[0], "rounds", "trained", "seeds", "mean", "fate", "evidence"]
    return table(heading, (row(race.entrants[index]) for index in race.head["standings"]))


def effects_table(race: Race) -> Markup:
    rows = []
    for parameter, found in race.effects().items():
        for first in range(0, len(found), len(race.stages)):
            group = found[first : first + len(race.stages)]
            means = (
                f"{with_error(one['mean'], number(one['standard_error']))} (n = {one['measured']})"
                if one["measured"]
                else NOTHING
                for one in group
            )
            values = markup.shortened(group[0]["values"])
            rows.append(
                [parameter, values, str(group[0]["entered"]), str(group[0]["failed"]), *means]
            )
    shares = (f"{share} trained" for share in race.stages)
    return table(["parameter", "values", "tried", "failed", *shares], rows)


def race_section(race: Race) -> list[str]:
    columns = ("round", "entered", "measured", "trials", "dropped")
    rounds = (
        [*(str(one[name]) for name in columns), f"{one['work']:.1f}"] for one in race.head["rounds"]
    )
    folded = {
        "The rounds": table([*columns, "work (runs)"], rounds),
        "Each configuration's fate, and the evidence": entrants_table(race),
    }
    if race.effects():
        folded["The mean of n configurations, by each parameter"] = effects_table(race)
    details = (tag("details", tag("summary", title), part) for title, part in folded.items())
    return [tag("div", tag("p", race_outcome(race)), *details, style="grid-column: 1 / -1")]


def race_notes(data: PlotData) -> list[str]:
    notes = []
    if data["dropped"]:
        dropped = counted([data["dropped"]], "run")
        notes.append(f"What a race dropped unfinished ({dropped}) is in no mean and in no curve.")
    if data["chosen_on"]:
        notes.append("The race's winner is shown without the seeds on which it was chosen.")
    return [tag("p", " ".join(notes), class_="note")] if notes else []


def provenance_section(results: Results) -> list[str]:
    summary = tag("summary", "The parameters that do not vary")
    constants = tag("details", summary, constants_table(results))
    parts: list[str] = [tag("div", provenance_table(results), constants)]
    for experiment in results.data["experiments"]:
        overrides = "".join(f"\n--set {line}" for line in experiment["overrides"].splitlines())
        text = tag("pre", experiment["text"] + overrides)
        parts.append(tag("div", tag("h3", experiment["name"]), text))
    return parts


def write(data: PlotData) -> Path:
    results = Results(data)
    if not data["output"]:
        raise BadInput("-o needs a folder's name")
    if not results.groups:
        raise BadInput("the archive has no runs")
    warnings = list_warnings(results)
    facets = Facets(results, check_colours(results))
    specs = figures.list_figures(results, facets, read_references(results, warnings))
    race = Race(results) if "race" in data else None
    if race:
        specs += race_figures(results, race)
    for warning in warnings:
        print(f"drover: warning: {warning}", file=sys.stderr)
    folder = Path(data["output"])
    folder.mkdir(parents=True, exist_ok=True)

    parts: dict[str, list[str]] = {section: [] for section in SECTIONS}
    parts["Race"] = race_section(race) if race else []
    parts["Results"] = results_section(results, facets.names) + race_notes(data)
    if any(run["status"] != "done" for run in results.runs):
        is_open = {"open": ""} if any(run["status"] == "failed" for run in results.runs) else {}
        listed = unfinished_table(results, facets.names)
        parts["Unfinished"].append(tag("details", tag("summary", "The runs"), listed, **is_open))
    note = tag("p", "The mean of a run ± its standard error over the seeds.", class_="note")
    parts["Time"].append(tag("div", timing_table(results, facets.names), note))
    parts["Provenance"] = provenance_section(results)
    titles = [facets.names.of_group(group) for group in results.groups]
    replays = list(replay.report_replays(data["views"], titles))
    # A section's columns are as wide as its widest figure needs (page.css).
    widths: dict[str, float] = {}
    specs.sort(key=lambda spec: SECTIONS.index(spec.section))
    drawn = zip(specs, figures.write_all(specs, folder), strict=True)
    for count, (spec, (svg, inches)) in enumerate(drawn, start=1):
        parts[spec.section].append(figure_markup(count, spec, svg, inches))
        widths[spec.section] = max(inches, widths.get(spec.section, 0))
    parts["Pictures"] += replays
    ids = {section: section.lower().replace(" ", "-") for section in SECTIONS if parts[section]}
    sections = []
    for section, name in ids.items():
        width = f"--inches: {widths.get(section, style.PAGE_WIDTH):.2f}"
        content = tag("div", *parts[section], style=width)
        sections.append(tag("section", tag("h2", section), content, id=name))
    page = markup.document(
        results.name,
        introduction(results),
        *(tag("p", line, class_="warning") for line in warnings + data["warnings"].splitlines()),
        tag("nav", *(tag("a", section, href=f"#{name}") for section, name in ids.items())),
        *sections,
    )
    markup.save(folder / "index.html", page)
    return folder / "index.html"
