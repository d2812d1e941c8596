"""drover view: a picture of an experiment's world, before it has run."""

import io
import sys
from pathlib import Path

from drover.draw import markup
from drover.draw.plot_data import BadInput, PlotData
from drover.draw.scene import Scene, pictures_figure

FORMATS = ("png", "pdf", "svg")
DOTS_PER_INCH = 300


def write(data: PlotData) -> Path:
    path, panels = Path(data["output"]), data["panels"]
    form = path.suffix.lower().removeprefix(".")
    if form not in FORMATS:
        raise BadInput(f"'{data['output']}' does not end in .png, .pdf or .svg")
    if data["left_out"]:
        note = f"the last {data['left_out']} configurations are not drawn; --set chooses others"
        print(f"drover: note: {note}", file=sys.stderr)
    titles = [panel["label"] for panel in panels] if len(panels) > 1 else [""]
    scenes = [Scene(panel["scene"]) for panel in panels]
    figure = pictures_figure(data["name"], titles, scenes, alone=True)
    file = io.BytesIO()
    figure.savefig(file, format=form, dpi=DOTS_PER_INCH)
    markup.save(path, file.getvalue())
    return path
