"""Each series' look, legends, and saving."""

import zlib
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from experiments.reporting.series import Series
from experiments.support import files
from experiments.support.escaping import figure_text
from pinch_plots.style import COLOURS, COLUMN_INCHES, line_style

MOST_LEGEND_ENTRIES = 24


# A scheme's place here is its look, in every sweep. Append only.
SCHEMES = [
    "proposed",
    "ideal",
    "no_beamforming",
    "single",
    "naive",
    "conventional",
    "array",
    "hybrid_array",
    "distributed",
    "digital_array",
    "robust",
    "zero_forcing",
    "dedicated",
    "selection",
    "line_of_sight",
    "installed",
]


def styles_of(lines: Series) -> list[dict[str, Any]]:
    """A scheme has its own colour. Its further series, as under other solvers, differ in dashes
    and marker. Where there is one scheme only, its series get the colours in turn.
    """
    schemes = [rows["scheme"].iloc[0] for _, rows in lines]
    if len(set(schemes)) == 1:
        first = _place(schemes[0], [])
        return [line_style(first + index) for index in range(len(lines))]
    places: dict[str, int] = {}
    for scheme in sorted(set(schemes), key=lambda name: (name not in SCHEMES, name)):
        places[scheme] = _place(scheme, places.values())
    styles = []
    for index, scheme in enumerate(schemes):
        own, shifted = (line_style(places[scheme] + n) for n in (0, schemes[:index].count(scheme)))
        styles.append(own | {name: shifted[name] for name in ("linestyle", "marker")})
    return styles


def _place(scheme: str, taken: Collection[int]) -> int:
    """A scheme of the user's goes by its name, to a colour that is not in use."""
    if scheme in SCHEMES:
        return SCHEMES.index(scheme)
    first = zlib.crc32(scheme.encode())
    places = [(first + step) % len(COLOURS) for step in range(len(COLOURS))]
    return next((place for place in places if place not in taken), places[0])


def separated(styles: list[dict[str, Any]], curves: list[Any]) -> list[dict[str, Any]]:
    """Where curves all but coincide, their hollow markers nest, from large to small."""
    span = np.ptp(np.nan_to_num(np.concatenate(curves)))
    together: dict[int, list[int]] = {}
    for index, curve in enumerate(curves):
        near = (
            i
            for i in together
            if curves[i].shape == curve.shape and np.abs(curves[i] - curve).max() < 0.025 * span
        )
        together.setdefault(next(near, index), []).append(index)
    styles = list(map(dict, styles))
    for group in together.values():
        for size, index in zip(np.linspace(7.5, 3, len(group)), group, strict=True):
            styles[index] |= {"markersize": size} if len(group) > 1 else {}
    return styles


def add_legend(figure: Figure, labels: list[str], styles: list[dict[str, Any]]) -> None:
    """Above the axes, where it hides no data. The figure grows to make room."""
    shown = [figure_text(label, 48) for label in labels[:MOST_LEGEND_ENTRIES]]
    wide = figure.get_figwidth() / COLUMN_INCHES
    columns = max(min(int(3 * wide), int(50 * wide) // (max(map(len, shown), default=0) + 7)), 1)
    columns = 2 if (len(shown), columns) == (4, 3) else columns
    figure.set_figheight(
        figure.get_figheight() + 0.16 * -(-(len(shown) + "".join(shown).count("\n")) // columns)
    )
    handles = [Line2D([], [], **style) for style in styles[: len(shown)]]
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
