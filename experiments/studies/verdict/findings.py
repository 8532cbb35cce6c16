"""The verdict's findings in words. Every number in them comes from the sweeps."""

from typing import Any

import numpy as np
import pandas as pd

from experiments.studies.verdict.leads import BUDGETS, Comparison
from experiments.studies.verdict.sweeps import WALKERS_ERROR_M

CHAINS, ANTENNAS = BUDGETS
SERVICES = "Unicast", "Broadcast"


def findings(found: dict[str, Comparison]) -> str:
    """A list in Markdown."""
    leads = {group: one.leads for group, one in found.items()}
    points = [
        "**Users who walk, known exactly and in advance.** The antennas start evenly spread. "
        + _speeds(where(leads["speeds"], design="even start")),
        f"**Users who walk, and are {100 * WALKERS_ERROR_M:g} cm off.** Every side is designed for "
        f"that, and the antennas start as a cluster. {_speeds(leads['both'])}",
        _installed(leads["speeds"]),
        _errors(leads["errors"]),
        _crowds(leads["crowds"]),
        _rooms(leads["rooms"]),
    ]
    return "\n".join(f"- {point}" for point in points)


def where(leads: pd.DataFrame, **wanted: Any) -> pd.DataFrame:
    """The rows that have these values."""
    return leads[(leads[list(wanted)] == pd.Series(wanted)).all(axis=1)]


def _told(leads: pd.DataFrame, **wanted: Any) -> str:
    """Of one case and budget, as in "wins by 1.2"."""
    (row,) = where(leads, **wanted).to_dict("records")
    verb = {"win": "wins", "loss": "loses"}.get(row["outcome"])
    return f"{verb} by {abs(row['median_lead']):.1f}" if verb else "draws"


def _both(leads: pd.DataFrame, **wanted: Any) -> str:
    chains, antennas = (_told(leads, budget=budget, **wanted) for budget in BUDGETS)
    return f"{chains} at {CHAINS}, and {antennas} at {ANTENNAS}"


def _speeds(leads: pd.DataFrame) -> str:
    said = []
    for service in SERVICES:
        own = where(leads, service=service)
        chains, antennas = (_slowest_win(where(own, budget=budget)) for budget in BUDGETS)
        said.append(f"{service} wins {chains} at {CHAINS}, and {antennas} at {ANTENNAS}.")
    return " ".join(said)


def _slowest_win(leads: pd.DataFrame) -> str:
    """The speed from which on all win, with the leads from there to no limit."""
    leads = leads.sort_values("speed")
    wins = leads[(leads["outcome"] == "win")[::-1].cummin()[::-1]]
    if wins.empty:
        return "at no speed"
    speed, lead = wins["speed"].iloc[0], wins["median_lead"]
    if np.isinf(speed):
        return f"only without a speed limit (by {lead.iloc[0]:.1f})"
    return f"from {speed:g} m/s on (by {lead.iloc[0]:.1f} to {lead.iloc[-1]:.1f})"


def _installed(leads: pd.DataFrame) -> str:
    unicast, broadcast = (_both(leads, service=one, design="installed") for one in SERVICES)
    return f"**Installed once,** for the same walkers, unicast {unicast}. Broadcast {broadcast}."


def _errors(leads: pd.DataFrame) -> str:
    error_m = leads["user_error_m"].max()
    unicast, broadcast = (_both(leads, service=one, user_error_m=error_m) for one in SERVICES)
    return (
        f"**With users {100 * error_m:g} cm off their places,** every side designed for that, and "
        f"antennas that move at once, unicast {unicast}. Broadcast {broadcast}."
    )


def _crowds(leads: pd.DataFrame) -> str:
    said = [
        f"On {chains} chains, with {chains} users it {_both(leads, chains=chains, users=chains)}. "
        f"With {chains + 1} it {_both(leads, chains=chains, users=chains + 1)}."
        for chains in leads["chains"].unique()
    ]
    return f"**By the number of unicast users,** known exactly. {' '.join(said)}"


def _rooms(leads: pd.DataFrame) -> str:
    def tally(rows: pd.DataFrame) -> str:
        counts = rows["outcome"].value_counts()
        won, drawn, lost = (counts.get(outcome, 0) for outcome in ("win", "draw", "loss"))
        span = f"{rows['median_lead'].min():+.1f} to {rows['median_lead'].max():+.1f}"
        return f"wins {won}, draws {drawn} and loses {lost} ({span})"

    said = []
    for material in sorted(leads["material"].unique()):
        chains, antennas = (where(leads, material=material, budget=budget) for budget in BUDGETS)
        said.append(
            f"{material} {tally(chains)} at {CHAINS}. At {ANTENNAS} it "
            f"{tally(antennas.query('band == 0'))} at one frequency, and "
            f"{tally(antennas.query('band > 0'))} over a band."
        )
    return (
        f"**Of the cases in the two maps,** with users and echoes known exactly: {' '.join(said)}"
    )
