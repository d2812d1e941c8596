"""Quick pictures of the simulators, for Gymnasium's render_mode="rgb_array"."""

import json
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw

from drover.simulator import Simulator

LONGER_SIDE = 400  # pixels
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00")  # by status, as in replays
WALL, EXIT_ZONE, EXIT = "#333333", "#DCEFE7", "#F0E442"


def render(simulator: Simulator) -> list[NDArray[np.uint8]]:
    """An image [row, column, colour] for each world."""
    width, height, exits, walls, exit_radius = (
        json.loads(simulator.parameters[name])
        for name in ("room_width", "room_height", "exits", "walls", "exit_radius")
    )
    scale = LONGER_SIDE / max(width, height)

    def place(x: float, y: float) -> tuple[float, float]:
        return scale * (width / 2 + x), scale * (height / 2 - y)

    def disc(image: Image.Image, at: list[float], radius: float, colour: str) -> None:
        x, y = place(*at)
        ImageDraw.Draw(image).ellipse((x - radius, y - radius, x + radius, y + radius), colour)

    # Video encoders want even sizes.
    size = [2 * max(round(scale * side / 2), 1) for side in (width, height)]
    room = Image.new("RGB", size, "white")
    for at in exits:
        disc(room, at, scale * exit_radius, EXIT_ZONE)
    ImageDraw.Draw(room).rectangle((0, 0, size[0] - 1, size[1] - 1), outline=WALL, width=2)
    for wall in walls:
        ImageDraw.Draw(room).line([place(*wall[:2]), place(*wall[2:])], WALL, 3)
    for at in exits:
        disc(room, at, 9, EXIT)
    images = [room.copy() for _ in range(simulator.worlds)]
    for image, agents in zip(images, simulator.agents(), strict=True):
        for at, status in zip(agents["position"].tolist(), agents["status"], strict=True):
            disc(image, at, 6 if Simulator.STATUSES[status] == "leader" else 3, COLOURS[status])
    return [np.array(image) for image in images]


def render_building(edges: NDArray[Any], agents: NDArray[Any], radius: float) -> NDArray[np.uint8]:
    """An image [row, column, colour] of a Building's edges and agents."""
    margin = 4  # pixels
    walls = edges["start"][edges["exit"] == 0]
    low, high = walls.min(axis=0), walls.max(axis=0)
    scale = (2 * LONGER_SIDE - 2 * margin) / (high - low).max()

    def place(points: NDArray[Any]) -> list[list[float]]:
        pixels: list[list[float]] = (
            margin + scale * (points - [low[0], high[1]]) * [1, -1]
        ).tolist()
        return pixels

    width, height = (2 * round(scale * side / 2 + margin) for side in high - low)
    image = Image.new("RGB", (width, height), "white")
    pen = ImageDraw.Draw(image)
    for number in range(1, edges["exit"].max() + 1):
        pen.polygon([(x, y) for x, y in place(edges["start"][edges["exit"] == number])], EXIT)
    for start, end in zip(place(walls), place(edges["end"][edges["exit"] == 0]), strict=True):
        pen.line([*start, *end], WALL, 2)
    size = max(scale * radius, 2)
    for (x, y), status in zip(place(agents["position"]), agents["status"], strict=True):
        if Simulator.STATUSES[status] != "escaped":
            pen.ellipse((x - size, y - size, x + size, y + size), COLOURS[status])
    return np.array(image)
