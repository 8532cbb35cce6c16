"""Pinching's lead over its rivals in each case of the verdict's sweeps, paired by placement."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import binom

from experiments.analysis.loading import load_results
from experiments.studies.verdict.sweeps import MATERIALS, SWEEPS

BUDGETS = {
    "equal radio chains": ["hybrid_array", "few"],
    "equal antennas": ["digital_array", "distributed"],
}
RIVALS = [name for names in BUDGETS.values() for name in names]
OUTAGE_RATE = 1
# A lead below this, in bit/s/Hz, is a draw however sure it is.
NEGLIGIBLE = 0.05
# For each group of sweeps: what describes a case for all sides, and what for pinching alone.
CASES = {
    "speeds": (["service"], ["design", "speed"]),
    "both": (["service"], ["design", "speed"]),
    "errors": (["service", "user_error_m"], []),
    "crowds": (["chains", "users"], []),
    "rooms": (["service", "room", "walls", "band"], ["material", "feed"]),
}


class Comparison(NamedTuple):
    """rates: every solve of a group of sweeps. by_rival: a row for each case and rival.

    leads: a row for each case and budget, against the stronger rival, with its `outcome`.
    """

    rates: pd.DataFrame
    by_rival: pd.DataFrame
    leads: pd.DataFrame


def compare(folder: Path, group: str) -> Comparison:
    """group: one of CASES."""
    names = [name for name in SWEEPS if name.startswith(group)]
    each = [_described(load_results(folder / name), name) for name in names]
    rates = pd.concat(each, ignore_index=True)
    (shared, own), is_rival = CASES[group], rates["scheme"].isin(RIVALS)
    keys = [*shared, "realization"]
    pairs = rates.loc[~is_rival, [*keys, *own, "min_rate"]].merge(
        rates.loc[is_rival, [*keys, "scheme", "min_rate"]], on=keys, suffixes=("", "_rival")
    )
    by_rival = pairs.groupby([*shared, *own, "scheme"], sort=False).apply(_lead).reset_index()
    budget_of = {name: budget for budget, names in BUDGETS.items() for name in names}
    # A win must hold against both rivals, and a loss against either.
    leads = (
        by_rival.assign(budget=by_rival["scheme"].map(budget_of))
        .groupby([*shared, *own, "budget"], sort=False)[["median_lead", "low", "high"]]
        .min()
        .reset_index()
    )
    leads["outcome"] = np.select([leads["low"] > 0, leads["high"] < 0], ["win", "loss"], "draw")
    leads.loc[leads["median_lead"].abs() < NEGLIGIBLE, "outcome"] = "draw"
    return Comparison(rates, by_rival, leads)


def median_interval(values: np.ndarray) -> tuple[float, float]:
    """At least 95%, whatever their distribution. It is endless for fewer than six values."""
    ordered = np.concatenate([[-np.inf], np.sort(values), [np.inf]])
    rank = int(binom.ppf(0.025, len(values), 0.5))
    return ordered[rank], ordered[-1 - rank]


def _lead(pairs: pd.DataFrame) -> pd.Series:
    lead = pairs["min_rate"] - pairs["min_rate_rival"]
    low, high = median_interval(lead.to_numpy())
    return pd.Series(
        {
            "placements": len(lead),
            "median_lead": lead.median(),
            "low": low,
            "high": high,
            "mean_lead": lead.mean(),
            "standard_error": lead.sem(),
            "share_won": (lead > 0).mean(),
            "outage": (pairs["min_rate"] < OUTAGE_RATE).mean(),
            "rival_outage": (pairs["min_rate_rival"] < OUTAGE_RATE).mean(),
        }
    )


def _described(rows: pd.DataFrame, sweep: str) -> pd.DataFrame:
    """With the columns of CASES, in words."""
    rows["service"] = rows["service"].str.capitalize()
    if sweep.startswith("crowds"):
        rows["chains"] = int(sweep.rpartition("-")[2])
    if "obstacles" in rows:
        rows["room"] = np.where(rows["obstacles"] == "[]", "open", "pillars")
        rows["walls"] = np.where(rows["reflections"] == "null", "no echoes", "concrete")
        rows["band"] = (rows["bandwidth_hz"] / 1e6).astype(int)
    if "loss_tangent" in rows:
        rows["material"] = rows["loss_tangent"].map(MATERIALS)
    if "antenna_speed_m_per_s" in rows:
        rows["speed"] = rows["antenna_speed_m_per_s"].replace("null", "inf").astype(float)
        rows["design"] = "clustered start"
    if "start_positions_m" in rows:
        rows["design"] = np.where(rows["start_positions_m"] == "null", "free start", "even start")
    elif sweep.startswith("speeds"):
        rows["speed"], rows["design"] = 0.0, "installed"
    return rows
