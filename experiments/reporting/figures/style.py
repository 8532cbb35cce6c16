"""The look that all figures share."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from experiments.support import files
from experiments.support.errors import say
from experiments.support.escaping import figure_text

COLUMN_INCHES = 3.5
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
MOST_LEGEND_ENTRIES = 24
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
        say(f"The figures' font has no glyph for {text}, so they show boxes; change those labels.")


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
    palette = sns.color_palette("colorblind")
    return {
        "color": palette[[0, 1, 2, 3, 4, 7, 5, 9][index % 8]],
        "linestyle": DASHES[index % len(DASHES)],
        "linewidth": 1.1,
        "marker": MARKERS[index % len(MARKERS)],
        "markersize": 4,
        "markerfacecolor": "none",
        "markeredgecolor": palette[[0, 1, 2, 3, 4, 7, 5, 9][index % 8]],
        "markeredgewidth": 0.8,
    }


def separable_styles(curves: list[Any]) -> list[dict[str, Any]]:
    """Where curves all but coincide, the first becomes a wide pale band for the others to lie on,
    and they take turns with their markers.
    """
    styles, span = (
        list(map(line_style, range(len(curves)))),
        np.ptp(np.nan_to_num(np.concatenate(curves))),
    )
    together: dict[int, list[int]] = {}
    for index, curve in enumerate(curves):
        near = (
            i
            for i in together
            if curves[i].shape == curve.shape and np.abs(curves[i] - curve).max() < 0.025 * span
        )
        together.setdefault(next(near, index), []).append(index)
    for band, *others in together.values():
        if others:
            styles[band] |= {
                "linewidth": 3.2,
                "linestyle": "-",
                "color": (*styles[band]["color"], 0.4),
            }
        for turn, index in enumerate(
            [band, *others] if others and len(curves[band]) > 2 * len(others) else ()
        ):
            styles[index]["markevery"] = turn, len(others) + 1
    return styles


def add_legend(
    figure: Figure, labels: list[str], styles: list[dict[str, Any]] | None = None
) -> None:
    """Above the axes, where it hides no data. The figure grows to make room."""
    shown = [figure_text(label, 48) for label in labels[:MOST_LEGEND_ENTRIES]]
    columns = max(min(3, 50 // (max(map(len, shown), default=0) + 7)), 1)
    columns = 2 if (len(shown), columns) == (4, 3) else columns
    figure.set_figheight(
        figure.get_figheight() + 0.16 * -(-(len(shown) + "".join(shown).count("\n")) // columns)
    )
    handles = [
        Line2D([], [], **(styles[i] if styles else line_style(i))) for i in range(len(shown))
    ]
    title = f"first {len(shown)} of {len(labels)}" if len(labels) > len(shown) else None
    options: dict[str, Any] = {
        "frameon": False,
        "handlelength": 2.8,
        "columnspacing": 1.2,
        "title": title,
    }
    figure.legend(handles, shown, loc="outside upper center", ncols=columns, **options)


def save(figure: Figure, paths: list[Path]) -> None:
    for path in paths:
        kind = path.suffix.removeprefix(".")
        metadata = {"CreationDate": None} if kind == "pdf" else None
        with files.replacing(path) as temporary:
            figure.savefig(temporary, format=kind, dpi=300, metadata=metadata)
        figure.set_layout_engine("none")  # laid out once is enough
