"""Means with their intervals: against an axis, or as a row for each series."""

from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from experiments.reporting.figures.style import add_legend, separated, styles_of
from experiments.reporting.series import DISTURBANCES, Series, axis_name
from experiments.support.escaping import figure_text
from pinch_plots.style import COLUMN_INCHES, PAGE_INCHES, PaperFigure

PANELS_IN_A_ROW = 3


def means(lines: Series, axis: str | None, column: str, label: str) -> Figure:
    return panelled({"": lines}, axis, column, label)


def panelled(panels: dict[str, Series], axis: str | None, column: str, label: str) -> Figure:
    """The panels share their scales and one legend. Several of them are as wide as a page."""
    across = 2 if len(panels) == 4 else min(len(panels), PANELS_IN_A_ROW)
    down, longest = -(-len(panels) // across), max(panels.values(), key=len)
    height = 2.4
    if axis is None:
        height = 0.8 + 0.24 * len(longest) * (1 + max(len(name) for name, _ in longest) // 64)
    size = COLUMN_INCHES if len(panels) == 1 else PAGE_INCHES, height * down
    figure = PaperFigure(figsize=size, layout="constrained")
    grid = figure.subplots(down, across, sharex=True, sharey=True, squeeze=False).ravel()
    for spare in grid[len(panels) :]:
        spare.remove()
    styles: dict[str, Any] = {}
    for index, (axes, (title, lines)) in enumerate(zip(grid, panels.items(), strict=False)):
        axes.set_title(figure_text(title))
        axes.tick_params(labelbottom=True)
        if axis is None:
            _dots(axes, lines, column, label)
            continue
        styles = _curves(axes, lines, axis, column) | styles
        axes.set_ylabel("" if index % across else _folded(label))
    if axis is not None:
        add_legend(figure, list(styles), list(styles.values()))
    return figure


def _curves(axes: Axes, lines: Series, axis: str, column: str) -> dict[str, Any]:
    """Returns each label's style."""
    name = axis_name(axis)
    is_numeric = all(pd.api.types.is_numeric_dtype(rows[axis]) for _, rows in lines)
    categories = list(dict.fromkeys(str(value) for _, rows in lines for value in rows[axis]))
    lines = [(label, rows.sort_values(axis) if is_numeric else rows) for label, rows in lines]
    styles = separated(styles_of(lines), [rows[f"{column}_mean"].to_numpy() for _, rows in lines])
    for (label, rows), style in zip(lines, styles, strict=True):
        x = rows[axis] * name.scale if is_numeric else rows[axis].map(str).map(categories.index)
        mean, low, high = (rows[f"{column}_{part}"] for part in ("mean", "ci_low", "ci_high"))
        axes.fill_between(x, low, high, color=style["color"], alpha=0.2, linewidth=0)
        if mean.notna().all():
            sns.lineplot(
                x=x.to_numpy(), y=mean.to_numpy(), estimator=None, legend=False, ax=axes, **style
            )
        else:  # seaborn would bridge the points that have no result
            axes.plot(x, mean, **style)
        axes.lines[-1].set_label(figure_text(label))
    if is_numeric:
        _scale_x(axes, np.concatenate([rows[axis] for _, rows in lines]) * name.scale, axis)
    else:
        axes.set_xticks(range(len(categories)), [figure_text(name.text(c), 20) for c in categories])
    axes.set_xlabel(figure_text(name.label), visible=True)
    return {label: style for (label, _), style in zip(lines, styles, strict=True)}


def _scale_x(axes: Axes, values: Any, axis: str) -> None:
    positive = values[values > 0]
    if axis in DISTURBANCES[:3] and len(positive) and positive.max() >= 30 * positive.min():
        if values.min() > 0:
            axes.set_xscale("log")
        else:
            axes.set_xscale("symlog", linthresh=positive.min(), linscale=0.5)
            axes.set_xlim(-0.2 * positive.min(), 1.3 * positive.max())
        axes.xaxis.set_major_formatter("{x:g}")
    elif (values % 1 == 0).all():
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))


def _dots(axes: Axes, lines: Series, column: str, label: str) -> None:
    for index, ((_, rows), style) in enumerate(zip(lines, styles_of(lines), strict=True)):
        mean, low, high = (
            float(rows[f"{column}_{p}"].iloc[0]) for p in ("mean", "ci_low", "ci_high")
        )
        axes.errorbar([mean], [index], xerr=[[mean - low], [high - mean]], capsize=2, **style)
    axes.set_yticks(range(len(lines)), [figure_text(name, 32) for name, _ in lines])
    axes.set(xlabel=label, ylim=(len(lines) - 0.5, -0.5))


def _folded(label: str) -> str:
    """The unit goes on a second line, where the axis is too short for both."""
    return "\n(".join(label.rsplit(" (", 1)) if len(label) > 32 and "\n" not in label else label
