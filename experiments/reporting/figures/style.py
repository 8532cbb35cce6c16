"""Legends, curves that hide each other, and saving."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from experiments.support import files
from experiments.support.escaping import figure_text
from pinch_plots.style import line_style

MOST_LEGEND_ENTRIES = 24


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
