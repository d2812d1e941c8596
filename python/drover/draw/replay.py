"""drover replay: a GIF, or a page that plays."""

import base64
import io
import json
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from drover.draw import markup, style
from drover.draw.markup import Markup, tag
from drover.draw.plot_data import BadInput, PlotData, Record
from drover.draw.results import Array
from drover.draw.scene import (
    HEADING_LENGTH,
    REACH_ALPHA,
    TRAIL_ALPHA,
    Scene,
    add_legend_and_scale,
    draw_agents,
    draw_background,
    field_colours,
)

DEFAULT_FRAMES = {"gif": 200, "html": 2500}
DEFAULT_WIDTH = {"gif": 480, "html": 720}
REPORT_FRAMES, REPORT_WIDTH = 120, 600
MAX_AGENT_FRAMES = 1_500_000  # on a page, unless --frames asks for more
INCHES = 4.6
SECONDS = 10  # that a replay lasts, within the next two limits
SHORTEST_FRAME, LONGEST_FRAME = 0.04, 0.3
LAST_FRAME_MILLISECONDS = 1500
GIF_COLOURS, COLOUR_GAP = 127, 12
# A page holds positions in these parts of the picture's width.
PARTS = 8192


def chosen_frames(count: int, limit: int) -> Array:
    """Evenly spaced, with the first and the last."""
    every = max(math.ceil((count - 1) / (limit - 1)), 1)
    return np.unique([*range(0, count, every), count - 1])


def frame_seconds(count: int) -> float:
    return min(SECONDS / count, LONGEST_FRAME)


def time_label(scene: Scene, frame: int) -> str:
    return f"t = {frame * scene.frame_time:.8g} {scene.time_unit}"


def stage(title: str, scene: Scene, pixels: int) -> tuple[Figure, Axes]:
    bar = 0 if scene.field is None else 0.7  # inches for the colour bar
    figure = style.new_figure(title, INCHES, scene.aspect * (INCHES - 0.45 - bar) + 0.45)
    figure.set_dpi((pixels + 0.5) / INCHES)
    axes = figure.add_subplot()
    axes.set_title(" ", loc="right")
    draw_background(axes, scene, field_colours([scene]))
    add_legend_and_scale(figure, [axes], [scene])
    style.freeze(figure)
    figure.canvas.draw()
    return figure, axes


def render(figure: Figure, axes: Axes, scene: Scene, frames: Array) -> Iterator[Image.Image]:
    canvas: Any = figure.canvas
    background = canvas.copy_from_bbox(figure.bbox)
    for frame in frames:
        canvas.restore_region(background)
        for artist in draw_agents(axes, scene, scene.frames[: frame + 1]):
            axes.draw_artist(artist)
            artist.remove()
        axes.draw_artist(axes.set_title(time_label(scene, frame), loc="right"))
        yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    canvas.restore_region(background)


def palette_of(image: Image.Image) -> Image.Image:
    """The commonest colours that differ enough, unchanged: Pillow's own methods tint flat areas."""
    chosen = np.empty((0, 3), int)
    for _, colour in sorted(image.getcolors(image.width * image.height), reverse=True):
        if len(chosen) < GIF_COLOURS and (abs(chosen - colour).max(axis=1) >= COLOUR_GAP).all():
            chosen = np.vstack([chosen, colour])
    palette = Image.new("P", (1, 1))
    palette.putpalette(chosen.ravel().tolist())
    return palette


def gif(title: str, scene: Scene, frames: Array, pixels: int) -> bytes:
    figure, axes = stage(title, scene, pixels)
    # One palette for all frames, so that what stands still does not flicker.
    samples = render(figure, axes, scene, frames[chosen_frames(len(frames), 5)])
    palette = palette_of(Image.fromarray(np.vstack(list(map(np.asarray, samples)))))
    first, *rest = (
        image.quantize(palette=palette, dither=Image.Dither.NONE)
        for image in render(figure, axes, scene, frames)
    )
    each = 10 * round(100 * max(frame_seconds(len(frames)), SHORTEST_FRAME))
    durations = [each] * len(rest) + [LAST_FRAME_MILLISECONDS]
    file = io.BytesIO()
    first.save(file, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)
    return file.getvalue()


def player_data(figure: Figure, axes: Axes, scene: Scene, frames: Array) -> Markup:
    """For replay.js: x, y, radius, heading and role of each agent in each frame."""
    agents, scale = scene.frames[frames].ravel(), PARTS / figure.bbox.width
    x, y = axes.transData.transform(np.column_stack([agents["x"], agents["y"]])).T
    unit = scale * axes.bbox.width / np.ptp(axes.get_xlim())
    across, up = agents["heading_x"], agents["heading_y"]
    degrees = np.where((across != 0) | (up != 0), np.degrees(np.arctan2(-up, across)) % 360, -1)
    columns = [scale * x, scale * (figure.bbox.height - y), unit * agents["radius"], degrees]
    values = np.nan_to_num(np.column_stack([*columns, agents["role"]])).round().clip(-32768, 32767)
    data = {
        "parts": PARTS,
        "agents": scene.frames.shape[1],
        "values": base64.b64encode(values.astype("<i2").tobytes()).decode(),
        "times": [time_label(scene, frame) for frame in frames],
        "frameSeconds": max(frame_seconds(len(frames)), 1 / 120),
        "trails": scene.trails,
        "nose": HEADING_LENGTH,
        "trailAlpha": TRAIL_ALPHA,
        "reachAlpha": REACH_ALPHA,
        "roles": [
            {
                "colour": role_style.colour,
                "outline": role_style.outline,
                "reach": unit * role["reach"],
            }
            for role_style, role in zip(scene.styles, scene.roles, strict=True)
        ],
    }
    return Markup(json.dumps(data).replace("<", "\\u003c"))


def listed(settings: str) -> str:
    """On one line, with only the start of a long value such as a floor plan."""
    return ", ".join(
        line if len(line) <= markup.LONGEST_SHOWN else f"{line[:60]}…"
        for line in settings.splitlines()
    )


def page(data: PlotData, scene: Scene, frames: Array, pixels: int) -> bytes:
    figure, axes = stage("", scene, pixels)
    player = player_data(figure, axes, scene, frames)
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=2 * figure.dpi)
    source = markup.data_address("image/png", file.getvalue())
    speeds = [tag("option", f"{s}×", value=s) for s in (1, 2, 4, 0.5, 0.25)]
    controls = (
        tag("button", "Play", id="play", type="button"),
        tag("input", id="slider", type="range", max=len(frames) - 1, value=0, aria_label="Time"),
        tag("select", *speeds, id="speed", aria_label="Speed"),
        tag("span", id="time"),
    )
    settings = listed(data["settings"]) or "the defaults"
    if data["overrides"]:
        settings += f"; evaluated with {listed(data['overrides'])}"
    about = f"Run {data['run']}, seed {data['seed']}, evaluation episode {data['episode']}."
    return markup.document(
        data["name"],
        tag("h1", data["name"]),
        tag("p", about),
        tag("div", *controls, id="controls"),
        tag("div", tag("img", src=source, width=pixels, alt=about), tag("canvas"), id="stage"),
        tag("p", f"Parameters: {settings}.", class_="note"),
        tag("script", player, id="data", type="application/json"),
        script=markup.resource("replay.js"),
    )


def report_replays(views: Sequence[Record], titles: Sequence[str]) -> Iterator[Markup]:
    """A moving figure for each picture of a report that plays. `titles` has one for each group."""
    for picture in (picture for view in views for picture in view["pictures"]):
        if "scene" in picture and picture["scene"]["plays"]:
            scene, title = Scene(picture["scene"]), titles[picture["group"]]
            scene.trails = False
            frames = chosen_frames(len(scene.frames), REPORT_FRAMES)
            source = markup.data_address("image/gif", gif(title, scene, frames, REPORT_WIDTH))
            about = (
                f"The first evaluation episode of seed {picture['seed']}. "
                "'drover replay' shows any episode, with a slider."
            )
            caption = tag("figcaption", tag("strong", "Replay."), " ", about)
            yield tag("figure", tag("img", src=source, alt=f"Replay. {title}"), caption)


def write(data: PlotData) -> Path:
    scene, form = Scene(data["scene"]), data["format"]
    if not data["output"]:
        raise BadInput("-o needs a name")
    if len(scene.frames) == 0:
        raise BadInput("this episode has no frames")
    default = min(DEFAULT_FRAMES[form], max(MAX_AGENT_FRAMES // scene.frames.shape[1], 2))
    frames = chosen_frames(len(scene.frames), data["frames"] or default)
    path, pixels = Path(data["output"]), data["width"] or DEFAULT_WIDTH[form]
    if form == "gif":
        markup.save(path, gif(data["name"], scene, frames, pixels))
    else:
        markup.save(path, page(data, scene, frames, pixels))
    return path
