"""Figures of the summary. Each returns the figure and its caption."""

import json

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from experiments.analysis.statistics import LEVELS, Analysis
from experiments.planning.plan import IN_DB, POWER, Plan
from experiments.reporting import coverage
from experiments.reporting.figures.means import means, panelled
from experiments.reporting.figures.style import add_legend, styles_of
from experiments.reporting.series import (
    Series,
    at_one_point,
    by_service,
    leading,
    series,
    x_axis,
)
from experiments.reporting.tables import bound_name, leaves_cases_out, outage_meaning, title_of
from experiments.support.escaping import figure_text
from pinch_plots.style import new_figure

Drawn = tuple[Figure, str]
LOG_RANGE = 30


def rate(analysis: Analysis) -> Drawn:
    plan = analysis.plan
    figure = _by_service(plan, analysis.summary, plan.metric.column, figure_text(title_of(plan)))
    caption = f"The {plan.metric.name}, with 95% intervals, which may be narrower than a marker."
    return figure, caption + f" {coverage.MEANING}" * leaves_cases_out(analysis)


def _by_service(plan: Plan, summary: pd.DataFrame, column: str, label: str) -> Figure:
    """Where both services and schemes are compared, a panel for each service."""
    if summary["service"].nunique() == 1 or summary["scheme"].nunique() == 1:
        return means(series(plan, summary), x_axis(plan), column, label)
    panels = {title: series(plan, rows) for title, rows in by_service(summary)}
    return panelled(panels, x_axis(plan), column, label)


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
    figure = _by_service(plan, analysis.summary, column, label)
    return figure, "The difference to Proposed where both serve the users, with 95% intervals."


def outage(analysis: Analysis) -> Drawn:
    plan, summary = analysis.plan, analysis.summary.copy()
    seen = summary["outage_mean"][summary["outage_mean"] > 0]
    lowest = 10 ** np.floor(
        np.log10(seen.min() if len(seen) else 1 / (plan.realizations + 1)) - 0.1
    )
    summary.loc[summary["outage_mean"] == 0, ["outage_mean", "outage_ci_low", "outage_ci_high"]] = (
        np.nan
    )
    figure = _by_service(plan, summary, "outage", "Outage probability")
    side = "y" if x_axis(plan) else "x"
    figure.axes[0].set(**{f"{side}lim": (lowest, 1.15)})
    figure.axes[0].set(**{f"{side}scale": "log"})
    return figure, (
        f"The share of cases {outage_meaning(plan)}, with 95% "
        "intervals. Where none was seen, the point is left out."
    )


def measure(analysis: Analysis, name: str) -> Drawn:
    """On a log axis if the means are never negative, and span a wide range, as error rates do."""
    plan, summary = analysis.plan, analysis.summary.copy()
    columns = [f"{name}_{part}" for part in ("mean", "ci_low", "ci_high")]
    mean = summary[columns[0]].dropna()
    positive = mean[mean > 0]
    is_log = len(positive) and mean.min() >= 0 and positive.max() >= LOG_RANGE * positive.min()
    caption = f"The measure {name}, with 95% intervals over the placements."
    if is_log:
        summary.loc[summary[columns[0]] == 0, columns] = np.nan
        summary[columns[1]] = summary[columns[1]].clip(lower=positive.min() / 100)
        caption += " A mean of 0 is left out." * (len(positive) < len(mean))
    figure = _by_service(plan, summary, name, figure_text(f"Mean {name.replace('_', ' ')}"))
    if is_log:
        side = "y" if x_axis(plan) else "x"
        figure.axes[0].set(**{f"{side}scale": "log"})
        figure.axes[0].set(**{f"{side}lim": (positive.min() / 3, 2 * positive.max())})
    return figure, caption


def users(analysis: Analysis) -> Drawn:
    summary, where = at_one_point(analysis.plan, leading(analysis.plan, analysis.summary))
    figure, axes = new_figure(
        "User, from the best served" + figure_text(where), "Mean rate (bit/s/Hz)"
    )
    styles = styles_of(lines := series(analysis.plan, summary))
    for index, (_, rows) in enumerate(lines):
        rates = json.loads(rows["user_rates"].iloc[0])
        axes.plot(np.arange(len(rates)) + 1, rates, **styles[index])
    axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    add_legend(figure, _with_shares(lines), styles)
    return figure, f"How the users fare{where}, ranked within each placement."


def distribution(analysis: Analysis) -> Drawn:
    _, name, unit = analysis.plan.metric
    figure, where = _cumulative(
        analysis, "score", figure_text(f"{name[0].upper()}{name[1:]} ({unit})")
    )
    caption = f"The distribution of the {name} over placements{where}."
    return figure, caption + " Outages rank last." * leaves_cases_out(analysis)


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
    styles = styles_of(lines := series(analysis.plan, summary))
    for index, (_, rows) in enumerate(lines):
        marks = 10 + 7 * index % 40, 40
        # Outages rank last, so a curve spans only the share that its scheme serves.
        served = rows["served_share"].iloc[0]
        is_low_worse = column == "score" and not analysis.plan.metric.lower_is_better
        levels = served * LEVELS + (1 - served) * is_low_worse
        quantiles = analysis.quantiles[column][rows.index[0]]
        axes.plot(quantiles, levels, markevery=marks, **styles[index])
    add_legend(figure, _with_shares(lines), styles)
    return figure, where


def convergence(analysis: Analysis) -> Drawn:
    summary, where = at_one_point(analysis.plan, analysis.summary)
    figure, axes = new_figure("BCD iteration", figure_text(title_of(analysis.plan)))
    metric = analysis.plan.metric
    traces = analysis.traces[analysis.traces["trace"] == f"trace_{metric.column}"]
    styles = styles_of(lines := series(analysis.plan, summary))
    for index, (_, rows) in enumerate(lines):
        trace = traces.merge(rows[["job", POWER]])
        axes.plot(trace["step"], trace[metric.column], **styles[index])
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    add_legend(figure, _with_shares(lines), styles)
    return figure, f"The {metric.name} after each iteration{where}; iteration 0 is the start."


def tradeoff(analysis: Analysis) -> Drawn:
    summary, where = at_one_point(analysis.plan, analysis.summary)
    figure, axes = new_figure("Time per placement (s)", _gap_label(analysis.plan))
    name = analysis.plan.margin.gap
    if f"{name}_mean" not in summary:
        name = analysis.plan.metric.column
        axes.set_ylabel(figure_text(title_of(analysis.plan)))
    styles = styles_of(lines := series(analysis.plan, summary))
    for index, (_, rows) in enumerate(lines):
        seconds, mean, high = (
            rows[c].to_numpy() for c in ("seconds_mean", f"{name}_mean", f"{name}_ci_high")
        )
        axes.errorbar(seconds, mean, yerr=np.abs(high - mean), capsize=2, **styles[index])
    if summary["solved"].any():
        axes.set_xscale("log")
    axes.set_ylim(bottom=0 if name.startswith("gap") else None)
    add_legend(figure, _with_shares(lines), styles)
    return figure, f"Quality against time{where}, with 95% intervals."


def _with_shares(lines: Series) -> list[str]:
    """The labels of series at one point, each with the share that it serves unless that is all."""
    shares = (rows["served_share"].iloc[0] for _, rows in lines)
    return [
        name + f" (serves {coverage.percent(share)})" * coverage.is_partial(share)
        for (name, _), share in zip(lines, shares, strict=True)
    ]
