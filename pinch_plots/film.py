"""A pinch.Solution over time, as a GIF."""

import base64
import io
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from pinch_plots.paths import Slots, draw_floor, draw_users
from pinch_plots.room import draw_antennas
from pinch_plots.style import COLUMN_INCHES, PaperFigure, paper_style


@dataclass(frozen=True, repr=False)
class Film:
    """gif: the file's bytes. A notebook plays it."""

    gif: bytes

    def __repr__(self) -> str:
        return f"<a GIF of {len(self.gif):,} bytes>"

    def _repr_html_(self) -> str:
        return f'<img src="data:image/gif;base64,{base64.b64encode(self.gif).decode()}">'


def film_of(solution: Any, frames_per_second: float = 8.0, most_frames: int = 200) -> Film:
    """A frame for each slot; or for every few, where there are more than `most_frames`."""
    scenario, slots, frames = solution.scenario, Slots.of(solution), []
    each, (_, name, unit) = solution.slots, solution.service.metric
    with paper_style():
        figure = PaperFigure(figsize=(COLUMN_INCHES, COLUMN_INCHES), dpi=130, layout="constrained")
        canvas, axes = FigureCanvasAgg(figure), figure.subplots()
        draw_floor(axes, scenario, slots, alpha=0.35)
        for t in range(0, len(each), -(-len(each) // most_frames)):
            moving = (
                draw_users(axes, slots.users[t]),
                draw_antennas(axes, scenario, slots.positions[t], slots.areas[t]),
            )
            title = f"{t * scenario.slot_s:g} s"
            if hasattr(each[t], "score"):
                title += f", {name} {each[t].score:.2f} {unit}" if each[t].feasible else ", outage"
            axes.set_title(title)
            canvas.draw()
            figure.set_layout_engine("none")  # or the room would jitter with the title
            frames.append(Image.fromarray(np.array(canvas.buffer_rgba())[..., :3]))
            for artist in moving:
                artist.remove()
    file, duration_ms = io.BytesIO(), 1000 / frames_per_second
    frames[0].save(
        file, "GIF", save_all=True, append_images=frames[1:], duration=duration_ms, loop=0
    )
    return Film(file.getvalue())
