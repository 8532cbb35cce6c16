"""The summary as people read it."""

import math
from typing import Any

import pandas as pd

from experiments.analysis.statistics import Analysis
from experiments.planning.plan import as_text

PRINTED_ROWS = 120
LEGEND = (
    "Rates are in bit/s/Hz; +/- is half of the 95% interval. Differences to Proposed are paired by "
    "placement. The gap is the mean distance to the upper bound."
)


def readable_table(analysis: Analysis) -> pd.DataFrame:
    """All cells as text. Columns that would say nothing are left out."""
    summary, (score, title, _) = analysis.summary, analysis.plan.metric

    def fixed(column: str) -> list[str]:
        return [_number(value, ".2f") for value in summary[column]]

    def interval(name: str, form: str) -> list[str]:
        means, highs = summary[f"{name}_mean"], summary[f"{name}_ci_high"]
        return [
            _number(mean, form) + (f" +/- {high - mean:.2f}" if math.isfinite(high) else "")
            for mean, high in zip(means, highs, strict=True)
        ]

    columns: dict[str, Any] = {axis: summary[axis].map(as_text) for axis in analysis.plan.axes}
    columns |= {"scheme": summary["scheme_label"], "solver": summary["solver_label"]}
    columns |= {title: interval(score, ".2f"), "median": fixed(f"{score}_median")}
    columns |= {"5th pct": fixed(f"{score}_p5"), "SNR dB": fixed("min_snr_db_mean")}
    if summary["pairs"].any() and summary["scheme"].nunique() > 1:
        columns["rate - Proposed"] = interval("rate_diff", "+.2f")
        columns["dB - Proposed"] = interval("snr_diff_db", "+.2f")
    columns["gap dB"] = fixed("gap_db_mean")
    if summary[["failed", "missing"]].any(axis=None):
        columns |= {
            name: summary[name].map(str) for name in ("solved", "failed", "missing", "pairs")
        }
    return pd.DataFrame(columns)


def printed_table(analysis: Analysis) -> str:
    table = readable_table(analysis).to_string(index=False, max_rows=PRINTED_ROWS)
    return f"\n{table}\n\n{analysis.plan.realizations:,} placement(s). {LEGEND}"


def failure_notes(analysis: Analysis) -> list[str]:
    """What a reader must know before trusting the means."""
    jobs, notes = analysis.summary.drop_duplicates("job"), []
    if failed := jobs["failed"].sum():
        notes.append(
            f"FAILED: {failed:,} of {analysis.plan.solves:,} solves. Means cover the solved "
            "placements only, and may be biased. results.parquet lists every failure, such as:"
        )
        for failure in analysis.failures:
            job = failure["job"]
            where = f"{job.scheme}/{job.solver}, realization {failure['realization']}"
            notes += [f"  {where}: {failure['cause']}", f"    {failure['replay']}"]
    if missing := jobs["missing"].sum():
        notes.append(f"UNFINISHED: {missing:,} solves are missing; run the sweep's command again.")
    inaccurate, broken = jobs["inaccurate_solves"].sum(), jobs["failed_solves"].sum()
    if inaccurate or broken:
        notes.append(
            f"Inside the solvers, {inaccurate:,} convex programs came out inaccurate and "
            f"{broken:,} failed. Each time, the last feasible design was kept."
        )
    return notes


def _number(value: float, form: str) -> str:
    return "n/a" if math.isnan(value) else format(value, form)
