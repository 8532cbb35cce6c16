"""Figures of the summary. Each returns the figure and its caption."""

import json
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from experiments.analysis.statistics import LEVELS, Analysis
from experiments.planning.plan import IN_DB, POWER, Plan
from experiments.reporting.figures.style import add_legend, separable_styles
from experiments.reporting.series import (
    DISTURBANCES,
    at_one_point,
    axis_name,
    leading,
    series,
    x_axis,
)
from experiments.reporting.tables import bound_name, outage_meaning, title_of
from experiments.support.escaping import figure_text
from pinch_plots.style import line_style, new_figure

Drawn = tuple[Figure, str]
Series = list[tuple[str, pd.DataFrame]]


def rate(analysis: Analysis) -> Drawn:
    plan = analysis.plan
    figure = score_means(series(plan, analysis.summary), x_axis(plan), plan)
    return (
        figure,
        f"The {plan.metric.name}, with 95% intervals, which may be narrower than a marker.",
    )


def services(analysis: Analysis) -> Drawn:
    plan = analysis.plan
    figure = score_means(series(plan, leading(plan, analysis.summary)), x_axis(plan), plan)
    scheme = plan.jobs[0].scheme_label
    return figure, f"The {plan.metric.name} of each service under {scheme}, on the same users."


def score_means(lines: Series, axis: str | None, plan: Plan) -> Figure:
    return means(lines, axis, plan.metric.column, figure_text(title_of(plan)))


def difference(analysis: Analysis) -> Drawn:
    plan, (_, column, unit) = analysis.plan, analysis.plan.margin
    quantity = "Min SNR relative" if plan.margin is IN_DB else "Relative"
    label = figure_text(f"{quantity} to Proposed ({unit})")
    figure = means(series(plan, analysis.summary), x_axis(plan), column, label)
    return figure, "The difference to Proposed where both serve the users, with 95% intervals."


def outage(analysis: Analysis) -> Drawn:
    plan, summary = analysis.plan, leading(analysis.plan, analysis.summary).copy()
    seen = summary["outage_mean"][summary["outage_mean"] > 0]
    lowest = 10 ** np.floor(
        np.log10(seen.min() if len(seen) else 1 / (plan.realizations + 1)) - 0.1
    )
    summary.loc[summary["outage_mean"] == 0, ["outage_mean", "outage_ci_low", "outage_ci_high"]] = (
        np.nan
    )
    figure = means(series(plan, summary), x_axis(plan), "outage", "Outage probability")
    side = "y" if x_axis(plan) else "x"
    figure.axes[0].set(**{f"{side}lim": (lowest, 1.15)})
    figure.axes[0].set(**{f"{side}scale": "log"})
    return figure, (
        f"The share of cases {outage_meaning(plan)}, with 95% "
        "intervals. Where none was seen, the point is left out."
    )


def users(analysis: Analysis) -> Drawn:
    summary, where = at_one_point(analysis.plan, leading(analysis.plan, analysis.summary))
    figure, axes = new_figure(
        "User, from the best served" + figure_text(where), "Mean rate (bit/s/Hz)"
    )
    lines = series(analysis.plan, summary)
    for index, (_, rows) in enumerate(lines):
        rates = json.loads(rows["user_rates"].iloc[0])
        axes.plot(np.arange(len(rates)) + 1, rates, **line_style(index))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    add_legend(figure, [name for name, _ in lines])
    return figure, f"How the users fare{where}, ranked within each placement."


def means(lines: Series, axis: str | None, column: str, y_label: str) -> Figure:
    """`column`'s mean and interval against the axis; without an axis, a row for each series."""
    if axis is None:
        return _dot_plot(lines, column, y_label)
    name = axis_name(axis)
    figure, axes = new_figure(figure_text(name.label), y_label)
    is_numeric = all(pd.api.types.is_numeric_dtype(rows[axis]) for _, rows in lines)
    categories = list(dict.fromkeys(str(value) for _, rows in lines for value in rows[axis]))
    lines = [(label, rows.sort_values(axis) if is_numeric else rows) for label, rows in lines]
    styles = separable_styles([rows[f"{column}_mean"].to_numpy() for _, rows in lines])
    for (label, rows), style in zip(lines, styles, strict=True):
        x = rows[axis] * name.scale if is_numeric else rows[axis].map(str).map(categories.index)
        mean, low, high = (rows[f"{column}_{part}"] for part in ("mean", "ci_low", "ci_high"))
        axes.fill_between(x, low, high, color=style["color"], alpha=0.25, linewidth=0)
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
    add_legend(figure, [label for label, _ in lines], styles)
    return figure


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


def _dot_plot(lines: Series, column: str, label: str) -> Figure:
    figure, axes = new_figure(
        label, "", 0.8 + 0.24 * len(lines) * (1 + max(len(n) for n, _ in lines) // 64)
    )
    for index, (_, rows) in enumerate(lines):
        mean, low, high = (
            float(rows[f"{column}_{p}"].iloc[0]) for p in ("mean", "ci_low", "ci_high")
        )
        axes.errorbar(
            [mean], [index], xerr=[[mean - low], [high - mean]], capsize=2, **line_style(index)
        )
    axes.set_yticks(range(len(lines)), [figure_text(name, 32) for name, _ in lines])
    axes.set_ylim(len(lines) - 0.5, -0.5)
    return figure


def distribution(analysis: Analysis) -> Drawn:
    _, name, unit = analysis.plan.metric
    figure, where = _cumulative(
        analysis, "score", figure_text(f"{name[0].upper()}{name[1:]} ({unit})")
    )
    return figure, f"The distribution of the {name} over placements{where}."


def gap(analysis: Analysis) -> Drawn:
    figure, where = _cumulative(analysis, "gap", _gap_label(analysis.plan))
    figure.axes[0].set_xscale("symlog", linthresh=0.01, linscale=0.5)
    widest = np.nan_to_num(analysis.quantiles["gap"], posinf=0).max()
    figure.axes[0].set_xlim(0, 10 ** np.ceil(np.log10(max(1.1 * widest, 0.1))))
    figure.axes[0].xaxis.set_major_formatter("{x:g}")
    return figure, f"The most that any design could gain over the one found{where}."


def _gap_label(plan: Plan) -> str:
    return figure_text(f"Gap to the {bound_name(plan)} ({plan.margin.unit})")


def _cumulative(analysis: Analysis, column: str, label: str) -> Drawn:
    summary, where = at_one_point(analysis.plan, leading(analysis.plan, analysis.summary))
    figure, axes = new_figure(label + figure_text(where), "Share of placements")
    lines = series(analysis.plan, summary)
    for index, (_, rows) in enumerate(lines):
        marks = 10 + 7 * index % 40, 40
        axes.plot(
            analysis.quantiles[column][rows.index[0]], LEVELS, markevery=marks, **line_style(index)
        )
    add_legend(figure, [name for name, _ in lines])
    return figure, where


def convergence(analysis: Analysis) -> Drawn:
    summary, where = at_one_point(analysis.plan, analysis.summary)
    figure, axes = new_figure("BCD iteration", figure_text(title_of(analysis.plan)))
    metric = analysis.plan.metric
    traces = analysis.traces[analysis.traces["trace"] == f"trace_{metric.column}"]
    lines = series(analysis.plan, summary)
    for index, (_, rows) in enumerate(lines):
        trace = traces.merge(rows[["job", POWER]])
        axes.plot(trace["step"], trace[metric.column], **line_style(index))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    add_legend(figure, [name for name, _ in lines])
    return figure, f"The {metric.name} after each iteration{where}; iteration 0 is the start."


def tradeoff(analysis: Analysis) -> Drawn:
    summary, where = at_one_point(analysis.plan, analysis.summary)
    figure, axes = new_figure("Time per placement (s)", _gap_label(analysis.plan))
    name = analysis.plan.margin.gap
    if f"{name}_mean" not in summary:
        name = analysis.plan.metric.column
        axes.set_ylabel(figure_text(title_of(analysis.plan)))
    lines = series(analysis.plan, summary)
    for index, (_, rows) in enumerate(lines):
        seconds, mean, high = (
            rows[c].to_numpy() for c in ("seconds_mean", f"{name}_mean", f"{name}_ci_high")
        )
        axes.errorbar(seconds, mean, yerr=np.abs(high - mean), capsize=2, **line_style(index))
    if summary["solved"].any():
        axes.set_xscale("log")
    axes.set_ylim(bottom=0 if name.startswith("gap") else None)
    add_legend(figure, [name for name, _ in lines])
    return figure, f"Quality against time{where}, with 95% intervals."
