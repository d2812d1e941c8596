"""Which figures a report has, and their files."""

import io
import multiprocessing
import os
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from drover.draw import curves, markup, scene, spread, style, timeline
from drover.draw.reference import Published, matching
from drover.draw.results import COMPLETION, DURATION, HEADLINE, Results
from drover.draw.split import Split

PNG_DOTS_PER_INCH = 200
MOST_PROCESSES = 8
# Without dates, the same results give the same files.
FORMS: dict[str, dict[str, object]] = {
    "pdf": {"metadata": {"CreationDate": None}},
    "svg": {"metadata": {"Date": None}},
    "png": {"pil_kwargs": {"compress_level": 3}},
}
BAND = "Mean over seeds; the band is one standard error to each side."


@dataclass(frozen=True)
class Plan:
    name: str
    section: str
    caption: str
    draw: Callable[[], Figure]


def learning_plans(results: Results, split: Split, published: list[Published]) -> Iterator[Plan]:
    present = [c for c in results.curves if any(group.has_curve(c) for group in results.groups)]
    main = [column for column in present if column.flags & HEADLINE] or present[:1]
    window = max(group.window for group in results.groups)
    thinned = f" Up to {window} neighbouring points are averaged (--points)." * (window > 1)
    for column in present:
        draw = partial(curves.learning_figure, results, split, column)
        caption = f"{column.meaning} {BAND}{thinned}"
        section = "Learning" if column in main else "Other curves"
        has_marks = any(matching(published, results, column, group) for group in results.groups)
        marks = " Open marks are published means over windows of steps." * has_marks
        yield Plan(
            f"curve-{column.name}", section, caption + marks, partial(draw, published, False)
        )
        if column in main:
            caption += " Each point stands at the mean time that the seeds took to reach it."
            yield Plan(f"time-{column.name}", section, caption, partial(draw, [], True))


def spread_plans(results: Results, split: Split) -> Iterator[Plan]:
    for column in results.headline_scalars():
        caption = f"{column.meaning} A dot per seed, and the mean with its 95% interval."
        draw = partial(spread.spread_figure, results, split, column)
        yield Plan(f"seeds-{column.name}", "Seeds", caption, draw)


def completion_plans(results: Results, split: Split) -> Iterator[Plan]:
    duration, completion = (
        next((column for column in results.episodes if column.flags & flag), None)
        for flag in (DURATION, COMPLETION)
    )
    if duration and completion and any(curves.episodes_of(g, duration) for g in results.groups):
        draw = partial(curves.completion_figure, results, split, duration, completion)
        caption = (
            "The probability that an evaluation episode is not complete at time t. One that was "
            f"cut off counts up to then (Kaplan–Meier). {BAND}"
        )
        yield Plan("incomplete", "Completion", caption, partial(draw, False))
        caption = "The same on a logarithmic axis, out to the longest episode."
        yield Plan("incomplete-tail", "Completion", caption, partial(draw, True))


def picture_plans(results: Results, split: Split) -> Iterator[Plan]:
    for view in results.record["views"]:
        pictures = [picture for picture in view["pictures"] if "scene" in picture]
        if not pictures:
            continue
        titles = [split.names.of_group(results.groups[picture["group"]]) for picture in pictures]
        scenes = [scene.Scene(picture["scene"]) for picture in pictures]
        seeds = ", ".join(map(str, sorted({picture["seed"] for picture in pictures})))
        caption = f"{view['title']}. Each is its configuration's first finished run (seed {seeds})."
        if len(pictures) < view["configurations"]:
            caption += (
                f" {len(pictures)} of {view['configurations']} configurations are shown; "
                "--where and --pictures choose others."
            )
        draw = partial(scene.pictures_figure, f"{view['title']} ({results.name})", titles, scenes)
        yield Plan(f"picture-{view['name']}", "Pictures", caption, draw)


def plan_all(results: Results, split: Split, published: list[Published]) -> list[Plan]:
    plans = [
        *picture_plans(results, split),
        *learning_plans(results, split, published),
        *spread_plans(results, split),
        *completion_plans(results, split),
    ]
    if timeline.timed_runs(results):
        caption = (
            "A bar per run, for the stretch of work that ended it. A dotted line stands for a "
            "wait in which none of these was under way."
        )
        plans.append(Plan("workers", "Time", caption, partial(timeline.timeline_figure, results)))
    return plans


# Forked processes inherit these, so that the results are never copied.
_plans: list[Plan] = []


def write_one(folder: Path, index: int) -> tuple[bytes, float]:
    plan = _plans[index]
    figure = plan.draw()
    style.freeze(figure)
    files = {}
    for form, options in FORMS.items():
        file = io.BytesIO()
        figure.savefig(file, format=form, dpi=PNG_DOTS_PER_INCH, **options)
        files[form] = file.getvalue()
        markup.save(folder / f"{plan.name}.{form}", files[form])
    return files["svg"], figure.get_figwidth()


def write_all(plans: list[Plan], folder: Path) -> list[tuple[bytes, float]]:
    """Gives each figure's SVG and its width in inches."""
    _plans[:] = plans
    write = partial(write_one, folder)
    processes = min(len(os.sched_getaffinity(0)), len(plans), MOST_PROCESSES)
    with tempfile.TemporaryDirectory() as scratch:
        style.use_lean_font(scratch)
        if processes <= 1:
            return list(map(write, range(len(plans))))
        with ProcessPoolExecutor(processes, multiprocessing.get_context("fork")) as pool:
            return list(pool.map(write, range(len(plans))))
