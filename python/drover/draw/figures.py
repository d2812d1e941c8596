"""Which figures a report has, and their files."""

import io
import multiprocessing
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from drover.draw import baselines, charts, markup, scene, style
from drover.draw.facets import Facets, ValueNames
from drover.draw.published import Published, matching
from drover.draw.results import COMPLETION, DURATION, HEADLINE, Column, Group, Results
from drover.draw.traces import Traces

PNG_DOTS_PER_INCH = 200
MAX_PROCESSES = 8
# Without dates, the same results give the same files.
FILE_FORMATS: dict[str, dict[str, object]] = {
    "pdf": {"metadata": {"CreationDate": None}},
    "svg": {"metadata": {"Date": None}},
    "png": {"pil_kwargs": {"compress_level": 3}},
}
MAX_NAMED = 4  # configurations in a sentence of a caption


@dataclass(frozen=True)
class FigureSpec:
    """A figure that is yet to be drawn. `name` is that of its files."""

    name: str
    section: str
    title: str
    sentences: list[str]  # the rest of the caption
    draw: Callable[[], Figure]


def counted(counts: Iterable[int], thing: str) -> str:
    """Such as "1 seed", "20 seeds" or "18 to 20 seeds"."""
    low, *higher = sorted(set(counts))
    if higher:
        return f"{low:,} to {higher[-1]:,} {thing}s"
    return f"1 {thing}" if low == 1 else f"{low:,} {thing}s"


def listed(names: ValueNames, groups: list[Group]) -> str:
    text = "; ".join(f"({names.of_group(group)})" for group in groups[:MAX_NAMED])
    if len(groups) > MAX_NAMED:
        return f"{text} and {len(groups) - MAX_NAMED} more"
    return text


def describe_means(line: str, seeds: list[int]) -> str:
    """`seeds` has the number of seeds behind each line."""
    if max(seeds) == 1:
        return f"Each {line} is a single seed, so there is no band."
    text = (
        f"Each {line} is the mean over {counted(seeds, 'seed')}, and its band reaches one "
        "standard error of that mean to each side."
    )
    return f"{text} A single seed has no band." if min(seeds) == 1 else text


def describe_curves(results: Results, column: Column) -> list[str]:
    groups = [group for group in results.groups if group.has_curve(column)]
    sentences = [describe_means("solid line", [len(g.curve(column).values) for g in groups])]
    if (window := max(group.window for group in groups)) > 1:
        sentences.append(f"Up to {window} neighbouring points are averaged into one (--points).")
    if any(group.curve(column).is_interpolated for group in groups):
        sentences.append(
            "Seeds whose points lie at different steps are interpolated, over the range that all "
            "of them cover."
        )
    return sentences


def describe_baselines(
    results: Results, names: ValueNames, found: baselines.Baselines
) -> list[str]:
    sentences = []
    if found.drawn:
        seeds = [len(baseline.seed_means) for baseline in found.drawn]
        episodes = [
            len(values) for one in found.drawn for values in one.group.episodes(results.episodes[0])
        ]
        band = ", with a band of one standard error" if max(seeds) > 1 else ""
        sentences.append(
            "Each broken line is a configuration that does not train, on the same task: its mean "
            f"over {counted(seeds, 'seed')} of {counted(episodes, 'evaluation episode')}{band}."
        )
        if found.on_mixed_tasks:
            sentences.append(
                f"These lines do not apply to {listed(names, found.on_mixed_tasks)}, where the "
                "task varies between training episodes."
            )
    if any(baseline.is_cut for baseline in found.drawn):
        sentences.append("Episodes beyond the step limit of training count as ending there.")
    for reason, groups in found.left_out.items():
        sentences.append(f"There is no line for {listed(names, groups)}, because {reason}.")
    return sentences


def learning_figures(
    results: Results, facets: Facets, published: list[Published]
) -> Iterator[FigureSpec]:
    present = [c for c in results.curves if any(group.has_curve(c) for group in results.groups)]
    main = [column for column in present if column.flags & HEADLINE] or present[:1]
    for column in present:
        found = baselines.find(results, column)
        draw = partial(charts.learning_figure, results, facets, column, found.drawn)
        caption = [
            column.meaning,
            *describe_curves(results, column),
            *describe_baselines(results, facets.names, found),
        ]
        marks = []
        if any(matching(published, results, column, group) for group in results.groups):
            marks.append(
                "Open marks are means over windows of steps from the source that the legend names. "
                "Their error bars are one standard error to each side, where that is given."
            )
        yield FigureSpec(
            f"curve-{column.name}",
            "Learning" if column in main else "Other curves",
            f"Learning curves of {column.words}, against {results.data['step_unit']}",
            caption + marks,
            partial(draw, published, against_time=False),
        )
        if column in main:
            yield FigureSpec(
                f"time-{column.name}",
                "Learning",
                f"Learning curves of {column.words}, against wall time",
                [*caption, "A point stands at the mean time that the seeds took to reach it."],
                partial(draw, [], against_time=True),
            )


def seeds_figures(results: Results, facets: Facets) -> Iterator[FigureSpec]:
    for column in results.headline_scalars():
        seeds = [count for group in results.groups if (count := len(group.scalar(column)))]
        caption = [column.meaning, f"Each dot is a run, and each row has {counted(seeds, 'seed')}."]
        if max(seeds) > 1:
            caption.append(
                "The black tick is their mean, and the black bar is its 95% confidence interval "
                "(Student's t), which runs off the edge if it is very long."
            )
        draw = partial(charts.seeds_figure, results, facets, column)
        yield FigureSpec(
            f"seeds-{column.name}", "Seeds", f"Each seed's {column.words}", caption, draw
        )


def completion_figures(results: Results, facets: Facets) -> Iterator[FigureSpec]:
    duration, completion = results.episode_column(DURATION), results.episode_column(COMPLETION)
    if not duration or not completion:
        return
    played = [seeds for group in results.groups if (seeds := group.episodes(duration))]
    if not played:
        return
    episodes = counted((len(values) for seeds in played for values in seeds), "episode")
    caption = [
        f"It is estimated from each seed's {episodes}, and one that was cut off counts up to then "
        "(Kaplan–Meier). Lower is better.",
        describe_means("line", [len(seeds) for seeds in played]),
    ]
    title = "The probability that an evaluation episode is not yet complete at time t"
    draw = partial(charts.completion_figure, results, facets, duration, completion)
    end = "The axis ends when 99% of the slowest configuration's episodes have ended."
    yield FigureSpec(
        "incomplete", "Completion", title, [*caption, end], partial(draw, is_log=False)
    )
    title += ", on a logarithmic axis"
    end = "The axis runs to the longest episode, and a band stops at a tenth of its mean."
    yield FigureSpec(
        "incomplete-tail", "Completion", title, [*caption, end], partial(draw, is_log=True)
    )


def trace_figures(results: Results, facets: Facets) -> Iterator[FigureSpec]:
    traces = Traces(results)
    for column in traces.columns:
        episodes = counted((found.episodes for found in traces.groups.values()), "episode")
        caption = [
            column.meaning,
            f"A seed gives its mean over a replay of its first {episodes}.",
            describe_means("line", [len(found.values) for found in traces.groups.values()]),
        ]
        title = f"The {column.words} in the course of an evaluation episode"
        draw = partial(traces.figure, facets, column)
        yield FigureSpec(f"trace-{column.name}", "Episodes", title, caption, draw)


def picture_figures(results: Results, facets: Facets) -> Iterator[FigureSpec]:
    for view in results.data["views"]:
        pictures = [picture for picture in view["pictures"] if "scene" in picture]
        if not pictures:
            continue
        titles = [facets.names.of_group(results.groups[picture["group"]]) for picture in pictures]
        scenes = [scene.Scene(picture["scene"]) for picture in pictures]
        seeds = ", ".join(map(str, sorted({picture["seed"] for picture in pictures})))
        caption = [
            f"Each panel shows one run, the first that is done in its configuration (seed {seeds})."
        ]
        if len(pictures) < view["configurations"]:
            caption.append(
                f"{len(pictures)} of {view['configurations']} configurations are shown; "
                "--where and --pictures choose others."
            )
        draw = partial(scene.pictures_figure, f"{view['title']} ({results.name})", titles, scenes)
        yield FigureSpec(f"picture-{view['name']}", "Pictures", view["title"], caption, draw)


def list_figures(results: Results, facets: Facets, published: list[Published]) -> list[FigureSpec]:
    specs = [
        *picture_figures(results, facets),
        *learning_figures(results, facets, published),
        *seeds_figures(results, facets),
        *completion_figures(results, facets),
        *trace_figures(results, facets),
    ]
    if runs := charts.timed_runs(results):
        caption = [
            f"A row is a worker, and a bar is a run ({len(runs):,} in all). Of a run that was "
            "interrupted, it shows the last stretch of work."
        ]
        if charts.close_gaps(runs)[1]:
            caption.append("A dotted line stands for a wait in which none of them was under way.")
        draw = partial(charts.timeline_figure, results)
        specs.append(FigureSpec("workers", "Time", "When each worker was busy", caption, draw))
    return specs


# Forked processes inherit these, so that the results are never copied.
_specs: list[FigureSpec] = []


def write_one(folder: Path, index: int) -> tuple[bytes, float]:
    spec = _specs[index]
    figure = spec.draw()
    style.freeze(figure)
    files = {}
    for form, options in FILE_FORMATS.items():
        file = io.BytesIO()
        figure.savefig(file, format=form, dpi=PNG_DOTS_PER_INCH, **options)
        files[form] = file.getvalue()
        markup.save(folder / f"{spec.name}.{form}", files[form])
    return files["svg"], figure.get_figwidth()


def write_all(specs: list[FigureSpec], folder: Path) -> list[tuple[bytes, float]]:
    """Gives each figure's SVG and its width in inches."""
    _specs[:] = specs
    write = partial(write_one, folder)
    processes = min(len(os.sched_getaffinity(0)), len(specs), MAX_PROCESSES)
    with tempfile.TemporaryDirectory() as scratch:
        style.use_lean_font(scratch)
        if processes <= 1:
            return list(map(write, range(len(specs))))
        with ProcessPoolExecutor(processes, multiprocessing.get_context("fork")) as pool:
            return list(pool.map(write, range(len(specs))))
