"""Draws a study's Scene (src/studies/scene.h)."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection, PolyCollection
from matplotlib.colors import ListedColormap, Normalize, to_rgba, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch, Rectangle
from matplotlib.path import Path

from drover.draw import style
from drover.draw.facets import add_panels, grid_shape, title_height
from drover.draw.plot_data import Record
from drover.draw.results import Array

SEGMENT, ARROW, RECTANGLE, DISC, EDGE, NUMBER = range(6)
HIDDEN = -1
# Of a heading, in radii.
HEADING_LENGTH = 2.0
TRAIL_ALPHA, REACH_ALPHA = 0.45, 0.12
CHART_ASPECT = 0.7


@dataclass(frozen=True)
class RoleStyle:
    colour: str
    outline: str = "none"
    line_width: float = 1.0
    layer: float = 3


ROLE_STYLES = {
    "zone": RoleStyle("#DCEFE7", layer=1),
    "hint": RoleStyle("#777777", line_width=0.6, layer=2),
    "wall": RoleStyle("#333333", line_width=1.8, layer=2.2),
    "goal": RoleStyle("#F0E442", style.DARK, layer=2.5),
    "special": RoleStyle("#D55E00", "#000000", 1.3),
}
HINT_ON_FIELD = RoleStyle("#000000", layer=2)


def shifted(records: Array, offsets: dict[str, Any]) -> Array:
    """A copy in double precision, with the offsets added to these fields."""
    names = records.dtype.names or ()
    moved = records.astype([(n, "f8" if n in offsets else records.dtype[n]) for n in names])
    for name, offset in offsets.items():
        moved[name] += offset
    return moved


class Scene:
    """Fixed shapes, an optional field of values behind them, and agents in [frame, agent]."""

    def __init__(self, record: Record) -> None:
        self.bounds: list[float] = record["bounds"].tolist()  # left, right, bottom, top
        self.roles: list[Record] = record["roles"]
        self.shapes: Array = record["shapes"]
        self.field_name: str | None = record["field_name"]
        self.field = record["field"].reshape(record["field_rows"], -1) if self.field_name else None
        self.frames: Array = record["agents"].reshape(-1, max(record["agent_count"], 1))
        self.frame_time: float = record["frame_time"]
        self.time_unit: str = record["time_unit"] or ""
        self.trails = bool(record["trails"])
        self.trails_by_role = bool(record["trails_by_role"])
        self.plays = bool(record["plays"])
        self.length_unit: str | None = record["length_unit"]
        self.labels: list[str] = [record["x_label"], record["y_label"]] if record["x_label"] else []
        if record["origin_x"] or record["origin_y"]:
            self.move_by(record["origin_x"], record["origin_y"])
        colours = itertools.cycle(style.PALETTE[:5])
        styles = ROLE_STYLES if self.field is None else ROLE_STYLES | {"hint": HINT_ON_FIELD}
        self.styles = [styles.get(role["style"]) or RoleStyle(next(colours)) for role in self.roles]

    def move_by(self, x: float, y: float) -> None:
        self.bounds = np.add(self.bounds, [x, x, y, y]).tolist()
        has_end = ~np.isin(self.shapes["kind"], (DISC, NUMBER))
        self.shapes = shifted(self.shapes, {"x0": x, "y0": y, "x1": x * has_end, "y1": y * has_end})
        self.frames = shifted(self.frames, {"x": x, "y": y})

    @property
    def aspect(self) -> float:
        """Height over width, within what a page can show."""
        if self.labels:
            return CHART_ASPECT
        left, right, bottom, top = self.bounds
        return min(max((top - bottom) / ((right - left) or 1), 0.2), 1.5)

    def has_bodies(self) -> bool:
        return len(self.frames) > 0 or any(role["style"] == "agent" for role in self.roles)


def add_discs(axes: Axes, x: Array, y: Array, radii: Array, **options: Any) -> Any:
    places = {"offsets": np.column_stack([x, y]), "offset_transform": axes.transData}
    discs = EllipseCollection(2 * radii, 2 * radii, 0, units="xy", **places, **options)
    return axes.add_collection(discs, autolim=False)


def add_lines(axes: Axes, lines: Any, **options: Any) -> Any:
    return axes.add_collection(LineCollection(lines, capstyle="round", **options), autolim=False)


def joined(starts: Array, ends: Array) -> Array:
    """One broken line, which is far cheaper to draw and to store than many short ones."""
    return np.stack([starts, ends, np.full_like(starts, np.nan)], axis=1).reshape(1, -1, 2)


def arrow_lines(starts: Array, ends: Array, longest_head: float) -> Array:
    back = starts - ends
    back *= np.minimum(0.35, longest_head / (np.hypot(*back.T)[:, None] + 1e-20))
    side = 0.45 * back[:, ::-1] * [1, -1]
    tails = np.concatenate([starts, ends + back + side, ends + back - side])
    return joined(tails, np.tile(ends, (3, 1)))


def area_path(starts: Array, ends: Array) -> Path:
    """The rings that these edges form. A ring ends where it comes back to its first point."""
    rings, first = [], 0
    for last, end in enumerate(ends.tolist()):
        if end == starts[first].tolist():
            rings.append(Path([*starts[first : last + 1], end], closed=True))
            first = last + 1
    return Path.make_compound_path(*rings)


def draw_numbers(axes: Axes, shapes: Array, role_style: RoleStyle) -> None:
    box = {"boxstyle": "circle,pad=0.15", "fc": "white", "ec": role_style.colour, "lw": 0.8}
    for x, y, number in shapes[["x0", "y0", "x1"]].tolist():
        axes.text(x, y, f"{number:g}", size=6, ha="center", va="center", bbox=box, in_layout=False)


def draw_shapes(axes: Axes, shapes: Array, kind: int, role_style: RoleStyle) -> None:
    x0, y0, x1, y1 = (shapes[name] for name in ("x0", "y0", "x1", "y1"))
    area = {"facecolors": role_style.colour, "edgecolors": role_style.outline, "linewidths": 0.6}
    if kind == DISC:
        add_discs(axes, x0, y0, x1, zorder=role_style.layer, **area)
    elif kind == NUMBER:
        draw_numbers(axes, shapes, role_style)
    elif kind == EDGE:
        path = area_path(np.column_stack([x0, y0]), np.column_stack([x1, y1]))
        # Without an outline, a thin wall would vanish.
        outline = role_style.colour if role_style.outline == "none" else role_style.outline
        look = {"fc": role_style.colour, "ec": outline, "lw": 0.3, "zorder": role_style.layer}
        axes.add_artist(PathPatch(path, **look))
    elif kind == RECTANGLE:
        corners = np.array([[x0, y0], [x1, y0], [x1, y1], [x0, y1]]).transpose(2, 0, 1)
        axes.add_collection(PolyCollection(corners, zorder=role_style.layer, **area), autolim=False)
    else:
        ends = np.column_stack([x0, y0]), np.column_stack([x1, y1])
        lines = (
            arrow_lines(*ends, 0.05 * np.ptp(axes.get_xlim())) if kind == ARROW else joined(*ends)
        )
        add_lines(
            axes,
            lines,
            colors=role_style.colour,
            linewidths=role_style.line_width,
            zorder=role_style.layer,
        )


def field_colours(scenes: Sequence[Scene]) -> dict[str, Any]:
    """One scale for all. Behind agents it is pale, and it is centred if it takes both signs."""
    values = np.concatenate([[], *(s.field.ravel() for s in scenes if s.field is not None)])
    values = values[np.isfinite(values)]
    low, high = (values.min(), values.max()) if len(values) else (0, 1)
    if any(EDGE in scene.shapes["kind"] for scene in scenes):  # dark walls need a pale floor
        warm = ListedColormap(["white", *matplotlib.colormaps["YlOrRd"](np.linspace(0, 1, 63))])
        return {"cmap": warm, "norm": Normalize(low, high)}
    if any(scene.has_bodies() for scene in scenes):
        pale = ListedColormap(matplotlib.colormaps["Greys"](np.linspace(0, 0.6, 48)))
        return {"cmap": pale, "norm": Normalize(low, high)}
    if low < 0 < high:
        return {"cmap": "PuOr", "norm": Normalize(-max(-low, high), max(-low, high))}
    return {"cmap": "cividis", "norm": Normalize(low, high)}


def draw_background(axes: Axes, scene: Scene, colours: dict[str, Any]) -> None:
    """All that does not move."""
    left, right, bottom, top = scene.bounds
    if scene.field is not None:
        place = {"extent": scene.bounds, "origin": "lower", "interpolation": "none"}
        axes.imshow(scene.field, **place, **colours)
    has_margin = scene.field is None and not scene.labels
    margin = 0.025 * min(right - left, top - bottom) if has_margin else 0
    axes.set(xlim=(left - margin, right + margin), ylim=(bottom - margin, top + margin))
    if scene.labels:
        axes.set(xlabel=scene.labels[0], ylabel=scene.labels[1])
    else:
        axes.set_aspect("equal", anchor="N")
        axes.spines[:].set_visible(False)
    for role, kind in sorted(set(scene.shapes[["role", "kind"]].tolist())):
        chosen = (scene.shapes["role"] == role) & (scene.shapes["kind"] == kind)
        draw_shapes(axes, scene.shapes[chosen], kind, scene.styles[role])
    outline = Rectangle((left, bottom), right - left, top - bottom)
    for area in axes.collections:
        if area.get_zorder() <= ROLE_STYLES["zone"].layer:
            area.set_clip_path(outline.get_path(), outline.get_patch_transform() + axes.transData)
    axes.tick_params(length=2, labelsize=7, colors=style.GREY)
    style.tick_linearly(axes.xaxis, 4)
    style.tick_linearly(axes.yaxis, 4 if scene.aspect > 0.5 else 2)
    if scene.length_unit:
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(lambda x, _: f"{x + 0:.10g} {scene.length_unit}")


def draw_trails_by_role(axes: Axes, scene: Scene, paths: Array, roles: Array) -> Any:
    """One broken line for each role. An agent that stands out has a stronger one."""
    lines, colours, widths = [], [], []
    for role in sorted(set(np.unique(roles)) - {HIDDEN}):
        # A stretch goes on to the first point of the next role, and no line joins two agents.
        is_shown = roles == role
        is_shown[:, 1:] |= is_shown[:, :-1].copy()
        stretches = np.where(is_shown[..., None], paths, np.nan)
        ends = np.full((len(paths), 1, 2), np.nan)
        lines.append(np.concatenate([stretches, ends], axis=1).reshape(-1, 2))
        stands_out = scene.roles[role]["style"] == "special"
        colours.append(to_rgba(scene.styles[role].colour, 1 if stands_out else TRAIL_ALPHA))
        widths.append(1.0 if stands_out else 0.4)
    return add_lines(axes, lines, colors=colours, linewidths=widths, zorder=2.8)


def draw_trails(axes: Axes, scene: Scene, frames: Array) -> Any:
    paths = np.stack([frames["x"].T, frames["y"].T], axis=-1)
    paths[frames["role"].T == HIDDEN] = np.nan
    if scene.trails_by_role:
        return draw_trails_by_role(axes, scene, paths, frames["role"].T)
    colours = [scene.styles[max(roles)].colour for roles in frames["role"][[0, -1]].T]
    return add_lines(axes, paths, colors=colours, linewidths=0.6, alpha=TRAIL_ALPHA, zorder=2.8)


def draw_agents(axes: Axes, scene: Scene, frames: Array) -> list[Any]:
    """The last of the frames, with trails through the others. Returns the artists in order."""
    agents = frames[-1][frames[-1]["role"] != HIDDEN]
    x, y, radii, roles = (agents[name] for name in ("x", "y", "radius", "role"))
    colours = to_rgba_array([role_style.colour for role_style in scene.styles])[roles]
    outlines = to_rgba_array([role_style.outline for role_style in scene.styles])[roles]
    artists = [draw_trails(axes, scene, frames)] if scene.trails and len(frames) > 1 else []
    reaches = np.array([role["reach"] for role in scene.roles])[roles]
    if reaches.any():
        artists.append(add_discs(axes, x, y, reaches, fc=colours, alpha=REACH_ALPHA, zorder=2.9))
    places = np.column_stack([x, y])
    headings = np.column_stack([agents["heading_x"], agents["heading_y"]])
    noses = HEADING_LENGTH * radii[:, None] * headings / (np.hypot(*headings.T)[:, None] + 1e-30)
    lines = np.stack([places, places + noses], axis=1)
    artists.append(add_lines(axes, lines, colors=colours, linewidths=0.8, zorder=3))
    artists.append(add_discs(axes, x, y, radii, fc=colours, ec=outlines, lw=0.7, zorder=3.1))
    return artists


def legend_entry(scene: Scene, role: int) -> Any:
    role_style, kinds = scene.styles[role], set(scene.shapes["kind"][scene.shapes["role"] == role])
    if kinds & {RECTANGLE, EDGE} or scene.roles[role]["style"] == "zone":
        return Patch(facecolor=role_style.colour)
    if ARROW in kinds:
        return Line2D([], [], color=role_style.colour, linewidth=0.8, marker="4", markevery=[-1])
    if SEGMENT in kinds:
        return Line2D([], [], color=role_style.colour, linewidth=max(role_style.line_width, 1))
    return Line2D(
        [], [], color=role_style.colour, marker="o", mec=role_style.outline, mew=0.7, linestyle=""
    )


def add_legend_and_scale(figure: Figure, made: Sequence[Axes], scenes: Sequence[Scene]) -> None:
    """A legend of the roles that appear, and a scale for the field."""
    entries: dict[str, Any] = {}
    for scene in scenes:
        roles = {*np.unique(scene.shapes["role"]), *np.unique(scene.frames["role"])} - {HIDDEN}
        named = [role for role in sorted(roles) if scene.roles[role]["name"]]
        entries |= {scene.roles[role]["name"]: legend_entry(scene, role) for role in named}
    style.add_legend(figure, list(entries.values()), list(entries))
    for axes, scene in zip(made, scenes, strict=True):
        if axes.images:
            bar = figure.colorbar(axes.images[0], ax=list(made), shrink=0.6, aspect=25, pad=0.02)
            bar.set_label(scene.field_name)
            bar.outline.set_linewidth(0.4)
            return


def pictures_figure(
    title: str, titles: Sequence[str], scenes: Sequence[Scene], alone: bool = False
) -> Figure:
    """A figure that stands `alone`, outside a report, takes the whole width of a page."""
    aspect = max(scene.aspect for scene in scenes)
    rows, columns = grid_shape(len(scenes), 3 if aspect > 0.6 else 2)
    bar = 0.8 if any(scene.field is not None for scene in scenes) else 0  # for the colour bar
    width = min((3.6 if aspect > 0.6 else 5) * columns + bar, style.PAGE_WIDTH)
    if alone:
        width = style.PAGE_WIDTH
    each = (width - bar) / columns
    height = rows * (aspect * (each - 0.4) + 0.3 + title_height(titles, each))
    if scenes[0].labels:
        height += rows * style.LINE_HEIGHT
    figure = style.new_figure(title, width, height)
    made = list(add_panels(figure, titles, (rows, columns), each))
    colours = field_colours(scenes)
    for axes, scene in zip(made, scenes, strict=True):
        draw_background(axes, scene, colours)
        if len(scene.frames) > 0:
            draw_agents(axes, scene, scene.frames)
    add_legend_and_scale(figure, made, scenes)
    return figure
