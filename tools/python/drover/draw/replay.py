"""drover replay: a GIF, or a page that plays."""

import base64
import io
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from drover.draw import markup, scene, style
from drover.draw.handover import BadInput, Record
from drover.draw.markup import Markup, tag
from drover.draw.results import Array

USUAL_FRAMES = {"gif": 200, "html": 2500}
USUAL_WIDTH = {"gif": 480, "html": 720}
MOST_AGENT_FRAMES = 1_500_000  # on a page, unless --frames asks for more
INCHES = 4.6
SECONDS = 10  # that a replay lasts, within the next two limits
SHORTEST_FRAME, LONGEST_FRAME = 0.04, 0.3
LAST_FRAME_MILLISECONDS = 1500
GIF_COLOURS, COLOUR_GAP = 127, 12
# A page holds positions in these parts of the picture's width.
PARTS = 8192


def chosen_frames(count: int, most: int) -> Array:
    """Evenly spaced, with the first and the last."""
    every = max(-(-(count - 1) // (most - 1)), 1)
    return np.unique([*range(0, count, every), count - 1])


def frame_seconds(count: int) -> float:
    return min(SECONDS / count, LONGEST_FRAME)


def time_label(world: scene.Scene, frame: int) -> str:
    return f"t = {frame * world.frame_time:.8g} {world.time_unit}"


def stage(title: str, world: scene.Scene, pixels: int) -> tuple[Figure, Axes]:
    bar = 0.7 * (world.field is not None)
    figure = style.new_figure(title, INCHES, world.aspect * (INCHES - 0.45 - bar) + 0.45)
    figure.set_dpi((pixels + 0.5) / INCHES)
    axes = figure.add_subplot()
    axes.set_title(" ", loc="right")
    scene.draw_setting(axes, world, scene.field_colours([world]))
    scene.add_key(figure, [axes], [world])
    style.freeze(figure)
    figure.canvas.draw()
    return figure, axes


def render(figure: Figure, axes: Axes, world: scene.Scene, frames: Array) -> Iterator[Image.Image]:
    canvas: Any = figure.canvas
    background = canvas.copy_from_bbox(figure.bbox)
    for frame in frames:
        canvas.restore_region(background)
        for artist in scene.draw_agents(axes, world, world.frames[: frame + 1]):
            axes.draw_artist(artist)
            artist.remove()
        axes.draw_artist(axes.set_title(time_label(world, frame), loc="right"))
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


def gif(record: Record, world: scene.Scene, frames: Array, pixels: int) -> bytes:
    figure, axes = stage(record["name"], world, pixels)
    # One palette for all frames, so that what stands still does not flicker.
    samples = render(figure, axes, world, frames[chosen_frames(len(frames), 5)])
    palette = palette_of(Image.fromarray(np.vstack(list(map(np.asarray, samples)))))
    first, *rest = (
        image.quantize(palette=palette, dither=Image.Dither.NONE)
        for image in render(figure, axes, world, frames)
    )
    each = 10 * round(100 * max(frame_seconds(len(frames)), SHORTEST_FRAME))
    durations = [each] * len(rest) + [LAST_FRAME_MILLISECONDS]
    file = io.BytesIO()
    first.save(file, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)
    return file.getvalue()


def player_data(figure: Figure, axes: Axes, world: scene.Scene, frames: Array) -> Markup:
    """For replay.js: x, y, radius, heading and role of each agent in each frame."""
    agents, scale = world.frames[frames].ravel(), PARTS / figure.bbox.width
    x, y = axes.transData.transform(np.column_stack([agents["x"], agents["y"]])).T
    unit = scale * axes.bbox.width / np.ptp(axes.get_xlim())
    across, up = agents["heading_x"], agents["heading_y"]
    degrees = np.where((across != 0) | (up != 0), np.degrees(np.arctan2(-up, across)) % 360, -1)
    columns = [scale * x, scale * (figure.bbox.height - y), unit * agents["radius"], degrees]
    values = np.nan_to_num(np.column_stack([*columns, agents["role"]])).round().clip(-32768, 32767)
    data = {
        "parts": PARTS,
        "agents": world.frames.shape[1],
        "values": base64.b64encode(values.astype("<i2").tobytes()).decode(),
        "times": [time_label(world, frame) for frame in frames],
        "frameSeconds": max(frame_seconds(len(frames)), 1 / 120),
        "trails": world.trails,
        "nose": scene.NOSE,
        "trailAlpha": scene.TRAIL_ALPHA,
        "reachAlpha": scene.REACH_ALPHA,
        "roles": [
            {"colour": look.colour, "outline": look.outline, "reach": unit * role["reach"]}
            for look, role in zip(world.looks, world.roles, strict=True)
        ],
    }
    return Markup(json.dumps(data).replace("<", "\\u003c"))


def page(record: Record, world: scene.Scene, frames: Array, pixels: int) -> bytes:
    figure, axes = stage("", world, pixels)
    data = player_data(figure, axes, world, frames)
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
    settings = ", ".join(record["settings"].splitlines()) or "the defaults"
    if record["overrides"]:
        settings += f"; evaluated with {', '.join(record['overrides'].splitlines())}"
    about = f"Run {record['run']}, seed {record['seed']}, evaluation episode {record['episode']}."
    return markup.document(
        record["name"],
        tag("h1", record["name"]),
        tag("p", about),
        tag("div", *controls, id="controls"),
        tag("div", tag("img", src=source, width=pixels, alt=about), tag("canvas"), id="stage"),
        tag("p", f"Parameters: {settings}.", class_="note"),
        tag("script", data, id="data", type="application/json"),
        script=markup.resource("replay.js"),
    )


def write(record: Record) -> Path:
    world, form = scene.Scene(record["scene"]), record["format"]
    if len(world.frames) == 0 or not record["output"]:
        raise BadInput("this episode has no frames" if record["output"] else "-o needs a name")
    usual = min(USUAL_FRAMES[form], max(MOST_AGENT_FRAMES // world.frames.shape[1], 2))
    frames = chosen_frames(len(world.frames), record["frames"] or usual)
    draw = gif if form == "gif" else page
    path = Path(record["output"])
    markup.save(path, draw(record, world, frames, record["width"] or USUAL_WIDTH[form]))
    return path
