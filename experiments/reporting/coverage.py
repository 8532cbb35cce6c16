"""How much of the placements a mean covers. Figures and tables say so by one rule."""

import math

import pandas as pd

# A mean over fewer than this share is of the easy placements alone, and is not shown.
FEWEST = 0.5
DIFFERENCES = "rate_diff", "snr_diff_db"
MEANING = "A percentage is the share of cases that a mean covers. Under 50%, none is shown."


def covered(rows: pd.DataFrame, column: str) -> pd.Series:
    """For each row of the summary, the share of its cases that the column's mean is over."""
    if column == "outage":
        return pd.Series(1.0, rows.index)
    if column not in DIFFERENCES:
        return rows["served_share"]
    paired = rows["pairs"] / (rows["solved"] + rows["failed"]).clip(lower=1)
    return paired.mask(rows[f"{column}_mean"].isna(), rows["served_share"])


def is_partial(share: float) -> bool:
    return bool(share < 1 - 1e-9)


def percent(share: float) -> str:
    """Rounded down, so that a mean that leaves anything out never reads 100%."""
    return f"{math.floor(100 * share + 1e-7)}%"
