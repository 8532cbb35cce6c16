"""Statistics over realizations."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from experiments.planning.plan import Plan

LEVELS = np.linspace(0, 1, 201)


# One job at one power: columns of results.parquet by realization, NaN where there is no result.
Sample = dict[str, Any]
# No signal at all has no level in dB, so it counts as this; its rate is 0.
NO_SIGNAL_DB = -30.0


@dataclass(frozen=True)
class Analysis:
    """All that figures and reports need. Its size does not depend on the realizations.

    quantiles: for the metric and the gap, an array of (summary rows, LEVELS).
    failures: the first few failed solves, each with its cause and its replay command.
    """

    plan: Plan
    summary: pd.DataFrame
    traces: pd.DataFrame
    quantiles: dict[str, Any]
    failures: list[dict[str, Any]]


def decibels(snr: Any) -> Any:
    with np.errstate(divide="ignore"):
        return np.where(np.equal(snr, 0), NO_SIGNAL_DB, 10 * np.log10(snr))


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


def median_of_all(scores: Any, served: Any, sign: int) -> float:
    """The median with outages ranked last, so that it compares schemes on the same placements.

    served: the share of each placement's draws that have a score; NaN if its solve failed.
    sign: -1 where lower is better. The result is NaN if the median placement is an outage.
    """
    merits = np.where(served >= 0.5, sign * scores, -np.inf)[~np.isnan(served)]
    median = np.median(merits) if len(merits) else np.nan
    return float(sign * median) if np.isfinite(median) else np.nan


def share_with_interval(name: str, shares: Any) -> dict[str, float]:
    """The mean of each placement's share of draws, with Wilson's 95% interval.

    Draws of one placement are alike, so they count as the number of independent ones that would
    give the same variance. That is never fewer than the placements.
    """
    shares = shares[~np.isnan(shares)]
    if not len(shares):
        return mean_with_interval(name, shares)
    mean, variance, count = shares.mean(), shares.var(), float(len(shares))
    if variance > 1e-15:
        count = max(count, (count - 1) * mean * (1 - mean) / variance)
    pull = ndtri(0.975) ** 2 / count
    centre, half = mean + pull / 2, np.sqrt(pull * mean * (1 - mean) + pull**2 / 4)
    low, high = (np.clip((centre + sign * half) / (1 + pull), 0, 1) for sign in (-1, 1))
    return {
        f"{name}_mean": mean,
        f"{name}_ci_low": min(low, mean),
        f"{name}_ci_high": max(high, mean),
    }


def padded(traces: list[list[float]]) -> Any:
    """(solves, iterations). A solve that has stopped keeps its last value."""
    longest = max(map(len, traces))
    return np.array([trace + trace[-1:] * (longest - len(trace)) for trace in traces])
