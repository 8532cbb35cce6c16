"""Means with their intervals, from stored sweeps."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from experiments.analysis.loading import load_results
from experiments.analysis.statistics import mean_with_interval


class Estimate(NamedTuple):
    mean: float
    low: float
    high: float

    @classmethod
    def of(cls, values: Any) -> "Estimate":
        return cls(*mean_with_interval("", np.asarray(values, float)).values())

    def __str__(self) -> str:
        digits = 3 if abs(self.mean) < 0.1 else 2
        return f"{self.mean:.{digits}f} ± {self.high - self.mean:.{digits}f}"

    def verdict(self, low: float = 0, high: float = np.inf) -> str:
        """Whether the interval lies inside the claimed range, outside it, or across its edge."""
        if low < self.low and self.high < high:
            return "holds"
        return "**does not hold**" if self.high <= low or self.low >= high else "undecided"


def by_realization(folder: Path, column: str, *keys: str) -> pd.DataFrame:
    return load_results(folder).pivot_table(column, "realization", list(keys))
