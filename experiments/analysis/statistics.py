"""Statistics over realizations."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from experiments.planning.plan import Plan

LEVELS = np.linspace(0, 1, 201)


@dataclass(frozen=True)
class Sample:
    """One job at one power, indexed by realization; NaN where there is no result."""

    score: Any
    snr_db: Any


@dataclass(frozen=True)
class Analysis:
    """All that figures and reports need. Its size does not depend on the realizations.

    quantiles: for the metric and `gap_db`, an array of (summary rows, LEVELS).
    failures: the first few failed solves, each with its cause and its replay command.
    """

    plan: Plan
    summary: pd.DataFrame
    traces: pd.DataFrame
    quantiles: dict[str, Any]
    failures: list[dict[str, Any]]


def decibels(snr: Any) -> Any:
    with np.errstate(divide="ignore"):
        return 10 * np.log10(snr)


def mean_with_interval(name: str, values: Any) -> dict[str, float]:
    """The mean of the values that are not NaN, with Student's 95% interval."""
    values = values[~np.isnan(values)]
    count = len(values)
    with np.errstate(invalid="ignore"):
        mean = values.mean() if count else np.nan
        half = stdtrit(count - 1, 0.975) * values.std(ddof=1) / count**0.5 if count > 1 else np.nan
        return {f"{name}_mean": mean, f"{name}_ci_low": mean - half, f"{name}_ci_high": mean + half}


def quantiles(values: Any) -> Any:
    values = values[~np.isnan(values)]
    with np.errstate(invalid="ignore"):
        return np.quantile(values, LEVELS) if len(values) else np.full(len(LEVELS), np.nan)


def describe(
    metric: str, sample: Sample, proposed: Sample | None, score_quantiles: Any
) -> dict[str, float]:
    """The score and SNR columns of a summary row. Differences are this scheme minus Proposed."""
    if proposed is None:
        proposed = Sample(np.nan, np.nan)
    difference = sample.score - proposed.score
    return {
        **mean_with_interval(metric, sample.score),
        f"{metric}_median": score_quantiles[len(LEVELS) // 2],
        f"{metric}_p5": score_quantiles[len(LEVELS) // 20],
        **mean_with_interval("min_snr_db", sample.snr_db),
        "pairs": int((~np.isnan(difference)).sum()),
        **mean_with_interval("rate_diff", difference),
        **mean_with_interval("snr_diff_db", sample.snr_db - proposed.snr_db),
    }


def padded(traces: list[list[float]]) -> Any:
    """(solves, iterations). A solve that has stopped keeps its last value."""
    longest = max(map(len, traces))
    return np.array([trace + trace[-1:] * (longest - len(trace)) for trace in traces])
