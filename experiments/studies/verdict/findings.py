"""The verdict's findings in words. Every number in them comes from the sweeps."""

from typing import Any

import numpy as np
import pandas as pd

from experiments.studies.verdict.leads import BUDGETS, Comparison

CHAINS, ANTENNAS = BUDGETS
VERBS = {"win": "wins by", "loss": "loses by", "draw": "draws, at"}


def findings(found: dict[str, Comparison]) -> str:
    """A list in Markdown."""
    speeds, errors, crowds, rooms = (found[name].leads for name in found)
    points = [
        *(_speed(speeds, service) for service in ("Unicast", "Broadcast")),
        _installed(speeds),
        _errors(errors),
        _crowds(crowds),
        _rooms(rooms),
    ]
    return "\n".join(f"- {point}" for point in points)


def where(leads: pd.DataFrame, **wanted: Any) -> pd.DataFrame:
    """The rows that have these values."""
    return leads[(leads[list(wanted)] == pd.Series(wanted)).all(axis=1)]


def _told(leads: pd.DataFrame, **wanted: Any) -> str:
    """Of one case and budget, as in "wins by 1.2"."""
    (row,) = where(leads, **wanted).to_dict("records")
    lead = row["median_lead"]
    return VERBS[row["outcome"]] + (
        f" {lead:+.1f}" if row["outcome"] == "draw" else f" {abs(lead):.1f}"
    )


def _both(leads: pd.DataFrame, **wanted: Any) -> str:
    chains, antennas = (_told(leads, budget=budget, **wanted) for budget in BUDGETS)
    return f"{chains} at {CHAINS}, and {antennas} at {ANTENNAS}"


def _speed(leads: pd.DataFrame, service: str) -> str:
    own, said = where(leads, service=service, design="even start"), []
    for budget in BUDGETS:
        rows = where(own, budget=budget).sort_values("speed")
        keeps_winning = (rows["outcome"] == "win")[::-1].cummin()[::-1]
        if not keeps_winning.any():
            said.append(f"At {budget} it wins at no speed.")
            continue
        speed = rows["speed"][keeps_winning].iloc[0]
        when = "only without a limit" if np.isinf(speed) else f"from {speed:g} m/s on"
        lead = where(rows, speed=speed)["median_lead"].item()
        said.append(f"At {budget} it wins {when}, where it leads by {lead:.1f}.")
    return (
        f"**{service} to users who walk,** with antennas that start evenly spread and know the "
        f"walk exactly. {' '.join(said)} Without a limit it {_both(own, speed=np.inf)}."
    )


def _installed(leads: pd.DataFrame) -> str:
    unicast, broadcast = (
        _both(leads, service=one, design="installed") for one in ("Unicast", "Broadcast")
    )
    return f"**Installed once,** for the same walkers, unicast {unicast}. Broadcast {broadcast}."


def _errors(leads: pd.DataFrame) -> str:
    error_m = leads["user_error_m"].max()
    unicast, broadcast = (
        _both(leads, service=one, user_error_m=error_m) for one in ("Unicast", "Broadcast")
    )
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
