"""The verdict's picture: where one side leads, and where the two are level."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pinch_plots.style import COLOURS, PAGE_INCHES, PaperFigure, paper_style

SCALE = 3.0
LABEL = "Median lead of pinching (bit/s/Hz)"
BUDGET_LOOKS: list[dict[str, Any]] = [
    {"linestyle": "-", "marker": "o"},
    {"linestyle": (0, (3, 1.5)), "marker": "s", "markerfacecolor": "white"},
]
# A point of this name stands apart from its curve.
APART = "installed"


class Panel(NamedTuple):
    """leads: has the columns curve, budget, x, median_lead, low and high."""

    title: str
    x_label: str
    leads: pd.DataFrame


def verdict_picture(panels: list[Panel], maps: dict[str, pd.DataFrame]) -> Figure:
    """Two rows of curves, and below it a map of the rooms for each budget."""
    every = pd.concat([panel.leads for panel in panels])
    colours = dict(zip(every["curve"].unique(), COLOURS, strict=False))
    looks = dict(zip(every["budget"].unique(), BUDGET_LOOKS, strict=True))
    with paper_style():
        figure = PaperFigure(figsize=(PAGE_INCHES, 9.8), layout="constrained")
        top, bottom = np.ravel(figure.subfigures(2, 1, height_ratios=[4.5, 5.3], squeeze=False))
        row = top.subplots(2, len(panels) // 2).ravel()
        for axes, panel in zip(row, panels, strict=True):
            _draw_curves(axes, panel, colours, looks)
        top.supylabel(LABEL, fontsize=8)
        keys = [Line2D([], [], color=colour, label=name) for name, colour in colours.items()]
        keys += [
            Line2D([], [], color="0.3", markersize=4, label=name.capitalize(), **look)
            for name, look in looks.items()
        ]
        top.legend(handles=keys, loc="outside upper center", ncols=len(keys), frameon=False)
        below = bottom.subplots(len(maps), 1)
        for axes, (title, leads) in zip(below, maps.items(), strict=True):
            _draw_map(axes, title, leads)
        below[-1].set_xlabel("Bandwidth (MHz). Grey cells are draws.")
        bottom.colorbar(below[0].collections[0], ax=below, label=LABEL, shrink=0.8, extend="both")
    return figure


def _draw_curves(axes: Axes, panel: Panel, colours: dict[str, Any], looks: dict[str, Any]) -> None:
    places = list(panel.leads["x"].unique())
    axes.axhline(0, color="black", linewidth=0.8)
    is_apart = panel.leads["x"] == APART
    for _, rows in panel.leads.groupby(["curve", "budget", is_apart], sort=False):
        lead, first = rows["median_lead"], rows.iloc[0]
        look = looks[first["budget"]] | {"color": colours[first["curve"]], "linewidth": 1.1}
        errors = np.nan_to_num([lead - rows["low"], rows["high"] - lead], posinf=0)
        axes.errorbar(rows["x"].map(places.index), lead, errors, markersize=4, capsize=1.5, **look)
    axes.set_xticks(range(len(places)), places)
    axes.set_title(panel.title, fontweight="bold")
    axes.set_xlabel(panel.x_label)


def _draw_map(axes: Axes, title: str, leads: pd.DataFrame) -> None:
    """Rooms down, and (material, feed, band in MHz) across."""
    down, across = ["service", "room", "walls"], ["material", "feed", "band"]
    order = pd.MultiIndex.from_product([leads[name].unique() for name in down])
    table, outcomes = (
        leads.pivot(index=down, columns=across, values=name)
        .reindex(order)
        .sort_index(axis=1, ascending=[False, False, True])
        for name in ("median_lead", "outcome")
    )
    text = table.map(lambda lead: f"{lead:+.1f}" if abs(lead) >= 0.05 else "0.0").to_numpy()
    is_draw = outcomes.to_numpy() == "draw"
    look: dict[str, Any] = {"annot": text, "fmt": "", "cbar": False, "linewidths": 0.5, "ax": axes}
    sns.heatmap(table.to_numpy(), mask=is_draw, cmap="RdBu", vmin=-SCALE, vmax=SCALE, **look)
    sns.heatmap(1.0 * is_draw, mask=~is_draw, cmap=["0.8"], vmin=0, vmax=1, **look)
    axes.set_yticks(np.arange(len(table)) + 0.5, map(", ".join, table.index), rotation=0)
    axes.set_xticks(np.arange(table.shape[1]) + 0.5, table.columns.get_level_values(2))
    hardware = list(dict.fromkeys(column[:2] for column in table.columns))
    width = table.shape[1] / len(hardware)
    above = axes.secondary_xaxis("top")
    above.set_xticks(
        (np.arange(len(hardware)) + 0.5) * width, [f"{m}, {f} feed" for m, f in hardware]
    )
    above.tick_params(length=0)
    axes.vlines(np.arange(1, len(hardware)) * width, 0, len(table), "white", linewidth=4)
    axes.hlines(len(table) / 2, 0, table.shape[1], "white", linewidth=4)
    axes.set_title(title, fontweight="bold")
