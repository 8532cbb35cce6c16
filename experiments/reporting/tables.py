"""The summary as people read it. All cells are text."""

import json
import math
from typing import Any

import pandas as pd

from experiments.analysis.statistics import Analysis
from experiments.planning.plan import CHOICES, IN_DB, POWER, Plan, as_text
from experiments.reporting import coverage
from experiments.reporting.series import at_one_point, axis_name, series, x_axis
from experiments.support.errors import counted

LISTED_USERS = 8
# They stand beside the score, which says how much they cover.
UNMARKED = "gap", "gap_db", "fairness", "min_snr_db", "service_diff"


def title_of(plan: Plan) -> str:
    return f"Mean {plan.metric.name} ({plan.metric.unit})"


def legend(analysis: Analysis) -> str:
    plan = analysis.plan
    return (
        f"{title_of(plan)} over {counted(plan.realizations, 'placement')}{risk_meaning(plan)}. "
        "+/- is half of the 95% interval. "
        "Differences are paired by placement. A gap is the mean distance to the bound."
    ) + f" {coverage.MEANING}" * leaves_cases_out(analysis)


def leaves_cases_out(analysis: Analysis) -> bool:
    """Whether any mean lacks placements or draws, as outages or failures."""
    return any(map(coverage.is_partial, analysis.summary["served_share"]))


def outage_meaning(plan: Plan) -> str:
    is_upper = plan.metric.lower_is_better and not plan.has_rates
    unit = "bit/s/Hz" if plan.has_rates else plan.metric.unit
    limit = f"{'above' if is_upper else 'below'} {plan.outage_rate or 0:g} {unit}"
    return " or ".join(
        [limit] * bool(plan.outage_rate) + ["missing the constraints"] * plan.has_constraints
    )


def is_all_under_risk(analysis: Analysis) -> bool:
    """Whether every score is one over draws, for which there is no bound."""
    return all(job.risk is not None and job.is_disturbed for job in analysis.plan.jobs)


def risk_meaning(plan: Plan) -> str:
    """Words to follow the score's name; none without a risk."""
    risks = {job.risk for job in plan.jobs}
    if len(risks) > 1:
        return ", under each risk"
    if (risk := risks.pop()) is None:
        return ""
    return (
        ", in the mean over the draws"
        if risk == "mean"
        else f", in all but {risk:.3g} of the draws"
    )


def bound_name(plan: Plan) -> str:
    return f"{'lower' if plan.metric.lower_is_better else 'upper'} bound"


def score_format(analysis: Analysis) -> str:
    """Two decimals, or more where a metric of one's own is small."""
    largest = analysis.summary[f"{analysis.plan.metric.column}_mean"].abs().max()
    return f".{2 - math.floor(math.log10(largest))}f" if 0 < largest < 0.5 else ".2f"


def along_axis(
    analysis: Analysis, rows: pd.DataFrame, name: str, form: str, intervals: bool = True
) -> pd.DataFrame:
    """The x axis down, the series across."""
    axis = str(x_axis(analysis.plan))
    columns = [
        pd.Series(_cells(own, name, form, intervals), own[axis].to_numpy(), name=label)
        for label, own in series(analysis.plan, rows)
    ]
    table = pd.concat(columns, axis=1)
    table.index = pd.Index([axis_name(axis).text(value) for value in table.index])
    return table.rename_axis(axis_name(axis).short_label)


def at_point(analysis: Analysis, rows: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """The series down, and across what a reader asks next; and words for where that holds."""
    plan, (rows, where) = analysis.plan, at_one_point(analysis.plan, rows)
    lines = series(plan, rows)
    rows = pd.concat([own for _, own in lines])
    is_everywhere = plan.derives and x_axis(plan) == POWER
    columns = (
        {}
        if x_axis(plan)
        else {plan.metric.name: _cells(rows, plan.metric.column, score_format(analysis))}
    )
    columns |= _median_of_all(analysis, rows)
    columns |= _comparisons(analysis, rows) | ({} if x_axis(plan) else _measures(plan, rows))
    if plan.counts_outages and not x_axis(plan):
        columns["outage"] = _outages(rows)
    table = pd.DataFrame(columns, [label for label, _ in lines])
    return table, " at every power" if is_everywhere else where


def long_table(analysis: Analysis) -> pd.DataFrame:
    """A row for each of the summary's. Columns that would say nothing are left out."""
    summary, plan, form = analysis.summary, analysis.plan, score_format(analysis)
    score = plan.metric.column
    columns: dict[str, Any] = {axis: summary[axis].map(as_text) for axis in plan.axes}
    shown = CHOICES[1:] if plan.derives else CHOICES
    columns |= {choice: summary[f"{choice}_label"] for choice in shown}
    columns[plan.metric.name] = _cells(summary, score, form)
    for title, name in (("median", f"{score}_median"), ("5th pct", f"{score}_p5")):
        columns[title] = [number(value, form) for value in summary[name]]
    columns |= _median_of_all(analysis, summary)
    if plan.margin is IN_DB:
        columns["SNR dB"] = _cells(summary, "min_snr_db", ".2f", False)
        if _is_paired(summary):
            columns["rate - Proposed"] = _cells(summary, "rate_diff", "+.2f")
    columns |= _comparisons(analysis, summary) | _measures(plan, summary)
    if plan.counts_outages:
        columns["outage"] = _outages(summary)
    if summary[["failed", "missing"]].any(axis=None):
        columns |= {n: summary[n].map(str) for n in ("solved", "failed", "missing", "pairs")}
    return pd.DataFrame(columns)


def _measures(plan: Plan, rows: pd.DataFrame) -> dict[str, list[str]]:
    return {name: _cells(rows, name, ".3g") for name in plan.measures}


def _median_of_all(analysis: Analysis, rows: pd.DataFrame) -> dict[str, list[str]]:
    """Where means leave outages out, the median that ranks them last."""
    if not (analysis.plan.has_constraints and leaves_cases_out(analysis)):
        return {}
    medians, form = rows[f"{analysis.plan.metric.column}_median_all"], score_format(analysis)
    return {"median of all": ["outage" if math.isnan(m) else number(m, form) for m in medians]}


def _comparisons(analysis: Analysis, rows: pd.DataFrame) -> dict[str, list[str]]:
    plan, form, columns = analysis.plan, score_format(analysis), {}
    (gap, difference, _), unit = plan.margin, "dB" * (plan.margin is IN_DB)
    digits, own = ".2f" if unit else form, rows["scheme"] == "proposed"
    if _is_paired(rows):
        columns[f"{unit} - Proposed".strip()] = _cells(rows, difference, f"+{digits}", blank=own)
    if "service_diff_mean" in rows:
        first = plan.jobs[0]
        columns[f"- {first.service_label}"] = _cells(
            rows, "service_diff", f"+{form}", blank=rows["service"] == first.service
        )
    if f"{gap}_mean" in rows and not is_all_under_risk(analysis):
        columns[f"gap {unit}".strip()] = _cells(rows, gap, digits, False)
    if plan.metric.column == "sum_rate" and plan.has_own_rates:
        columns["fairness"] = _cells(rows, "fairness", ".2f", False)
        columns["users' rates, best first"] = list(map(_listed, rows["user_rates"]))
    return columns


def _is_paired(rows: pd.DataFrame) -> bool:
    return bool(rows["pairs"].any() and rows["scheme"].nunique() > 1)


def _cells(
    rows: pd.DataFrame, name: str, form: str, intervals: bool = True, blank: Any = False
) -> list[str]:
    means, highs = rows[f"{name}_mean"], rows[f"{name}_ci_high"]
    cells = [
        number(mean, form)
        + (f" +/- {high - mean:{form.lstrip('+')}}" if intervals and math.isfinite(high) else "")
        for mean, high in zip(means, highs, strict=True)
    ]
    for index, share in enumerate(coverage.covered(rows, name) if name not in UNMARKED else ()):
        if coverage.is_partial(share):
            shown = cells[index] if share >= coverage.FEWEST else "n/a"
            cells[index] = f"{shown} ({coverage.percent(share)})"
    return list(pd.Series(cells, rows.index).mask(blank & (means == means), ""))


def _outages(rows: pd.DataFrame) -> list[str]:
    parts = (rows[f"outage_{part}"] for part in ("mean", "ci_low", "ci_high"))
    return [f"{mean:.2g} ({low:.2g} to {high:.2g})" for mean, low, high in zip(*parts, strict=True)]


def _listed(text: str) -> str:
    rates = [f"{rate:.1f}" for rate in json.loads(text)]
    return " ".join(rates if len(rates) <= LISTED_USERS else [*rates[:4], "...", *rates[-3:]])


def number(value: float, form: str) -> str:
    if math.isnan(value):
        return "n/a"
    text = format(value, form)
    return text if float(text) else text.lstrip("+-")
