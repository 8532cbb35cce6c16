"""The look that all figures share."""

import io
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

COLUMN_INCHES, PAGE_INCHES = 3.5, 7.16
# seaborn's for the colour-blind, less its yellow; then darker ones, for the further schemes.
COLOURS = [
    *(sns.color_palette("colorblind")[index] for index in (0, 1, 2, 3, 4, 7, 5, 9)),
    *(sns.color_palette("dark")[index] for index in (4, 7, 8, 3, 9, 0, 2, 5)),
]
MARKERS = "os^vDXP<>h*"
DASHES = [
    "-",
    (0, (4, 1.5)),
    (0, (1, 1)),
    (0, (4, 1, 1, 1)),
    (0, (7, 2)),
    (0, (2, 2)),
    (0, (3, 1, 1, 1, 1, 1)),
]
SETTINGS = {
    **dict.fromkeys(["font.size", "axes.labelsize", "axes.titlesize"], 8),
    **dict.fromkeys(["xtick.labelsize", "ytick.labelsize", "legend.fontsize"], 7.5),
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans"],
    "pdf.fonttype": 42,  # IEEE refuses Type 3 fonts
    "text.usetex": False,
    "grid.color": "0.88",
    "grid.linewidth": 0.5,
    "axes.edgecolor": "0.3",
    "axes.linewidth": 0.6,
}
_told: set[str] = set()


@contextmanager
def paper_style() -> Iterator[None]:
    """Matplotlib's warning for each missing glyph, each time that it draws, becomes one."""
    style = sns.axes_style("whitegrid") | SETTINGS
    with matplotlib.rc_context(style), warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph .* missing")
        yield
    missing = set()
    for one in caught:
        if glyph := re.match(r"Glyph (\d+) .* missing", str(one.message)):
            missing.add(chr(int(glyph[1])))
        else:
            warnings.warn_explicit(one.message, one.category, one.filename, one.lineno)
    if missing and (text := " ".join(sorted(missing))) not in _told:
        _told.add(text)
        note = (
            f"The figures' font has no glyph for {text}, so they show boxes; change those labels."
        )
        print(note, file=sys.stderr, flush=True)


class PaperFigure(Figure):
    """Shows in a notebook without pyplot, and is saved with fonts that IEEE accepts."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with paper_style():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=160)
        return image.getvalue()


def new_figure(x_label: str, y_label: str, height_inches: float = 2.4) -> tuple[Figure, Axes]:
    figure = PaperFigure(figsize=(COLUMN_INCHES, height_inches), layout="constrained")
    axes = figure.subplots()
    axes.set(xlabel=x_label, ylabel=y_label)
    return figure, axes


def line_style(index: int) -> dict[str, Any]:
    """Colour, dashes and marker all differ, so that any one of them tells series apart."""
    colour = COLOURS[index % len(COLOURS)]
    return {
        "color": colour,
        "linestyle": DASHES[index % len(DASHES)],
        "linewidth": 1.1,
        "marker": MARKERS[index % len(MARKERS)],
        "markersize": 4,
        "markerfacecolor": "none",
        "markeredgecolor": colour,
        "markeredgewidth": 0.8,
    }
