"""Means with their intervals: against an axis, or as a row for each series."""

import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from experiments.planning.plan import RISK
from experiments.reporting import coverage
from experiments.reporting.figures.style import add_legend, separated, styles_of
from experiments.reporting.series import DISTURBANCES, Series, axis_name
from experiments.support.escaping import figure_text
from pinch_plots.style import COLUMN_INCHES, PAGE_INCHES, PaperFigure

PANELS_IN_A_ROW = 3
SMALL_POINTS = 6.5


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
    every = (rows for lines in panels.values() for _, rows in lines)
    if any(
        coverage.is_partial(share) for rows in every for share in coverage.covered(rows, column)
    ):
        note = textwrap.fill(coverage.MEANING, 56 if len(panels) == 1 else 120)
        figure.supxlabel(note, fontsize=SMALL_POINTS)
        figure.set_figheight(figure.get_figheight() + 0.12 * len(note.splitlines()))
    return figure


def _curves(axes: Axes, lines: Series, axis: str, column: str) -> dict[str, Any]:
    """Returns each label's style."""
    name = axis_name(axis)
    is_numeric = all(pd.api.types.is_numeric_dtype(rows[axis]) for _, rows in lines)
    categories = list(dict.fromkeys(str(value) for _, rows in lines for value in rows[axis]))
    lines = [(label, rows.sort_values(axis) if is_numeric else rows) for label, rows in lines]
    lines = [(label, _without_easy_means(rows, column)) for label, rows in lines]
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
        _mark_shares(axes, zip(x, mean, rows["covered"], strict=True), style["color"])
    if is_numeric:
        _scale_x(axes, np.concatenate([rows[axis] for _, rows in lines]) * name.scale, axis)
    else:
        axes.set_xticks(range(len(categories)), [figure_text(name.text(c), 20) for c in categories])
    axes.set_xlabel(figure_text(name.label), visible=True)
    return {label: style for (label, _), style in zip(lines, styles, strict=True)}


def _without_easy_means(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """With each mean's share of the cases in `covered`, and NaN for those that cover too few."""
    rows = rows.assign(covered=coverage.covered(rows, column))
    statistics = [f"{column}_{part}" for part in ("mean", "ci_low", "ci_high")]
    rows.loc[rows["covered"] < coverage.FEWEST, statistics] = np.nan
    return rows


def _mark_shares(axes: Axes, points: Iterable[tuple[float, float, float]], colour: Any) -> None:
    """Write the share beside each point (x, y, share) whose mean leaves cases out."""
    for x, y, share in points:
        if coverage.is_partial(share) and np.isfinite(y):
            axes.annotate(
                coverage.percent(share),
                (x, y),
                (-2, 3),
                textcoords="offset points",
                horizontalalignment="right",
                fontsize=SMALL_POINTS,
                color=colour,
                path_effects=[withStroke(linewidth=1.5, foreground="white")],
            )


def _scale_x(axes: Axes, values: Any, axis: str) -> None:
    positive = values[values > 0]
    if (
        axis in (*DISTURBANCES[:3], RISK, "antenna_speed_m_per_s")
        and len(positive)
        and positive.max() >= 30 * positive.min()
    ):
        if values.min() > 0:
            axes.set_xscale("log")
        else:
            axes.set_xscale("symlog", linthresh=positive.min(), linscale=0.5)
            axes.set_xlim(-0.2 * positive.min(), 1.3 * positive.max())
        axes.xaxis.set_major_formatter("{x:g}")
    elif (values % 1 == 0).all():
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))


def _dots(axes: Axes, lines: Series, column: str, label: str) -> None:
    names = []
    for index, ((name, rows), style) in enumerate(zip(lines, styles_of(lines), strict=True)):
        rows = _without_easy_means(rows, column)
        mean, low, high = (
            float(rows[f"{column}_{p}"].iloc[0]) for p in ("mean", "ci_low", "ci_high")
        )
        axes.errorbar([mean], [index], xerr=[[mean - low], [high - mean]], capsize=2, **style)
        share = float(rows["covered"].iloc[0])
        names.append(name + f" ({coverage.percent(share)})" * coverage.is_partial(share))
    axes.set_yticks(range(len(lines)), [figure_text(name, 32) for name in names])
    axes.set(xlabel=label, ylim=(len(lines) - 0.5, -0.5))


def _folded(label: str) -> str:
    """The unit goes on a second line, where the axis is too short for both."""
    return "\n(".join(label.rsplit(" (", 1)) if len(label) > 32 and "\n" not in label else label
