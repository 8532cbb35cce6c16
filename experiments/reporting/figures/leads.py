"""A map of where one side leads, for the verdict."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from pinch_plots.style import PaperFigure, paper_style

SCALE = 3.0


def lead_map(panels: dict[str, pd.DataFrame]) -> Figure:
    """Each panel has rooms down, and (material, feed, band in MHz) across."""
    with paper_style():
        figure = PaperFigure(figsize=(7.16, 5.6), layout="constrained")
        all_axes = figure.subplots(len(panels), 1)
        for axes, (title, table) in zip(all_axes, panels.items(), strict=True):
            table = table.sort_index(axis=1, ascending=[False, False, True])
            text = table.map(
                lambda lead: f"{lead:+.1f}".replace("-0.0", "0.0").replace("+0.0", "0.0")
            )
            look = {"cmap": "RdBu", "vmin": -SCALE, "vmax": SCALE, "cbar": False, "linewidths": 0.5}
            sns.heatmap(table.to_numpy(), annot=text.to_numpy(), fmt="", ax=axes, **look)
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
        all_axes[-1].set_xlabel("Bandwidth (MHz)")
        label = "Median lead of pinching over the stronger rival (bit/s/Hz)"
        figure.colorbar(
            all_axes[0].collections[0], ax=all_axes, label=label, shrink=0.8, extend="both"
        )
    return figure
