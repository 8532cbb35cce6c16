"""Figures of the summary. Each returns the figure and its caption."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from experiments.analysis.statistics import LEVELS, Analysis
from experiments.planning.plan import POWER, Plan
from experiments.reporting.figures.series import at_one_point, axis_name, series, x_axis
from experiments.reporting.figures.style import add_legend, line_style, new_figure
from experiments.support.escaping import figure_text

GAP = "Gap to the upper bound (dB)"
Drawn = tuple[Figure, str]
Series = list[tuple[str, pd.DataFrame]]


def rate(analysis: Analysis) -> Drawn:
    plan = analysis.plan
    figure = score_means(series(plan, analysis.summary), x_axis(plan), plan)
    caption = f"The {plan.metric.name}, with 95% intervals, which may be narrower than a marker."
    return figure, caption


def score_means(lines: Series, axis: str | None, plan: Plan) -> Figure:
    return means(lines, axis, plan.metric.column, _mean_label(plan))


def _mean_label(plan: Plan) -> str:
    return f"Mean {plan.metric.name} ({plan.metric.unit})"


def difference(analysis: Analysis) -> Drawn:
    lines, axis = series(analysis.plan, analysis.summary), x_axis(analysis.plan)
    figure = means(lines, axis, "snr_diff_db", "Min SNR relative to Proposed (dB)")
    return figure, "The paired difference to Proposed, with 95% intervals."


def means(lines: Series, axis: str | None, column: str, y_label: str) -> Figure:
    """`column`'s mean and interval against the axis; without an axis, a row for each series."""
    if axis is None:
        return _dot_plot(lines, column, y_label)
    name = axis_name(axis)
    figure, axes = new_figure(figure_text(name.label), y_label)
    is_numeric = all(pd.api.types.is_numeric_dtype(rows[axis]) for _, rows in lines)
    categories = list(dict.fromkeys(str(value) for _, rows in lines for value in rows[axis]))
    for index, (_, unsorted) in enumerate(lines):
        rows, style = unsorted.sort_values(axis) if is_numeric else unsorted, line_style(index)
        x = rows[axis] * name.scale if is_numeric else rows[axis].map(str).map(categories.index)
        mean, low, high = (rows[f"{column}_{part}"] for part in ("mean", "ci_low", "ci_high"))
        axes.fill_between(x, low, high, color=style["color"], alpha=0.25, linewidth=0)
        if mean.notna().all():
            sns.lineplot(x=x.to_numpy(), y=mean.to_numpy(), estimator=None, ax=axes, **style)
        else:  # seaborn would bridge the points that have no result
            axes.plot(x, mean, **style)
    if not is_numeric:
        axes.set_xticks(range(len(categories)), map(figure_text, categories))
    elif all(pd.api.types.is_integer_dtype(rows[axis]) for _, rows in lines):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    add_legend(figure, [label for label, _ in lines])
    return figure


def _dot_plot(lines: Series, column: str, label: str) -> Figure:
    figure, axes = new_figure(label, "", 0.8 + 0.24 * len(lines))
    for index, (_, rows) in enumerate(lines):
        mean, high = rows.iloc[0][[f"{column}_mean", f"{column}_ci_high"]].astype(float)
        axes.errorbar([mean], [index], xerr=[high - mean], capsize=2, **line_style(index))
    axes.set_yticks(range(len(lines)), [figure_text(name[:32]) for name, _ in lines])
    axes.set_ylim(len(lines) - 0.5, -0.5)
    return figure


def distribution(analysis: Analysis) -> Drawn:
    column, name, unit = analysis.plan.metric
    figure, where = _cumulative(analysis, column, f"{name[0].upper()}{name[1:]} ({unit})")
    return figure, f"The distribution of the {name} over placements{where}."


def gap(analysis: Analysis) -> Drawn:
    figure, where = _cumulative(analysis, "gap_db", GAP)
    figure.axes[0].set_xscale("symlog", linthresh=0.01, linscale=0.5)
    widest = np.nan_to_num(analysis.summary["gap_db_max"], posinf=0).max()
    figure.axes[0].set_xlim(0, 10 ** np.ceil(np.log10(max(1.1 * widest, 0.1))))
    figure.axes[0].xaxis.set_major_formatter("{x:g}")
    return figure, f"The most that any design could gain over the one found{where}."


def _cumulative(analysis: Analysis, column: str, label: str) -> Drawn:
    summary, where = at_one_point(analysis.plan, analysis.summary)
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
    figure, axes = new_figure("BCD iteration", _mean_label(analysis.plan))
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
    figure, axes = new_figure("Time per placement (s)", GAP)
    lines = series(analysis.plan, summary)
    for index, (_, rows) in enumerate(lines):
        seconds, mean, high = (
            rows[c].to_numpy() for c in ("seconds_mean", "gap_db_mean", "gap_db_ci_high")
        )
        axes.errorbar(seconds, mean, yerr=np.abs(high - mean), capsize=2, **line_style(index))
    if summary["solved"].any():
        axes.set_xscale("log")
    axes.set_ylim(bottom=0)
    add_legend(figure, [name for name, _ in lines])
    return figure, f"Quality against time{where}, with 95% intervals. Lower left is better."
