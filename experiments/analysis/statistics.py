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

    rate: Any
    snr_db: Any


@dataclass(frozen=True)
class Analysis:
    """All that figures and reports need. Its size does not depend on the realizations.

    quantiles: for `min_rate` and `gap_db`, an array of (summary rows, LEVELS).
    failures: the first few failed solves, each with its cause and its replay command.
    """

    plan: Plan
    summary: pd.DataFrame
    traces: pd.DataFrame
    quantiles: dict[str, Any]
    failures: list[dict[str, Any]]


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


def describe(sample: Sample, proposed: Sample | None, rate_quantiles: Any) -> dict[str, float]:
    """The rate and SNR columns of a summary row. Differences are this scheme minus Proposed."""
    if proposed is None:
        proposed = Sample(np.nan, np.nan)
    rate_difference = sample.rate - proposed.rate
    return {
        **mean_with_interval("min_rate", sample.rate),
        "min_rate_median": rate_quantiles[len(LEVELS) // 2],
        "min_rate_p5": rate_quantiles[len(LEVELS) // 20],
        **mean_with_interval("min_snr_db", sample.snr_db),
        "pairs": int((~np.isnan(rate_difference)).sum()),
        **mean_with_interval("rate_diff", rate_difference),
        **mean_with_interval("snr_diff_db", sample.snr_db - proposed.snr_db),
    }


def mean_trace(traces: list[list[float]], gain: float) -> Any:
    """The mean min rate after each iteration. A solve that has stopped keeps its last value."""
    longest = max(map(len, traces))
    padded = np.array([trace + trace[-1:] * (longest - len(trace)) for trace in traces])
    return np.log2(1 + gain * padded).mean(axis=0)
