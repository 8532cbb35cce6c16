"""Users read from a file."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pinch.arrays import FloatArray
from pinch.model.scenario import Scenario
from pinch.placement.base import Placement
from pinch.placement.reading.formats import read_sheet
from pinch.placement.reading.table import UserTable, user_table
from pinch.validation import InputError, one_of


@dataclass(frozen=True)
class FilePlacement(Placement):
    """Reads x and y in metres, and optionally a realization, from CSV, TSV, xlsx, npy or mat.

    origin: `corner`, or `centre` where the file has (0, 0) in the middle of the floor.
    columns: the meaning of each column in order, such as [realization, x, y], where the file does
        not say. Any other word skips a column.
    sheet: the worksheet, or the MATLAB variable, where the file has several.
    decimal: "," or ".", where a number such as 1,234 could be read both ways.
    """

    path: str | Path
    origin: str = "corner"
    columns: Sequence[str] | None = None
    sheet: str | None = None
    decimal: str | None = None
    _table: UserTable = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        one_of("origin", self.origin, ("corner", "centre", "center"))
        if self.decimal is not None:
            one_of("decimal", self.decimal, (",", "."))
        if self.columns is not None and not {"x", "y"} <= set(self.columns):
            raise InputError(f"columns must include x and y, not {self.columns!r}")
        if not self.path:
            raise InputError("path is not set; give the file of users, as in path=users.csv")
        try:
            rows = read_sheet(Path(self.path).expanduser(), self.sheet)
            object.__setattr__(self, "_table", user_table(rows, self.columns, self.decimal))
        except InputError as error:
            raise InputError(f"path {self.path}: {error}") from None

    def draw(self, scenario: Scenario, rng: np.random.Generator, realization: int) -> FloatArray:
        if realization >= self.realizations():
            raise InputError(f"path {self.path} has only {self.realizations()} realizations")
        start, stop = self._table.starts[realization : realization + 2]
        return self._table.points[start:stop] + self._shift(scenario)

    def check(self, scenario: Scenario) -> None:
        table, floor = self._table, np.array([scenario.length_m, scenario.width_m])
        if table.thousands_row and floor.max() >= 1000:
            raise InputError(
                f"path {self.path}: row {table.thousands_row} is ambiguous, as its comma may mark "
                "decimals or thousands; set decimal to ',' or '.'"
            )
        shift = self._shift(scenario)
        outside = ((table.points + shift < 0) | (table.points + shift > floor)).any(axis=1)
        if outside.any():
            index = np.flatnonzero(outside)[table.rows[outside].argmin()]
            (x, y), low, high = table.points[index], 0 - shift, floor - shift
            fix = "check the unit (metres), or set the scenario's length_m and width_m"
            if self.origin == "corner" and table.points.min() < 0:
                fix = "if the file centres the area on the origin, set placement.origin=centre"
            raise InputError(
                f"path {self.path}: row {table.rows[index]} has a user at ({x:g}, {y:g}), outside "
                f"the area [{low[0]:g}, {high[0]:g}] x [{low[1]:g}, {high[1]:g}] m; {fix}"
            )
        for realization in np.unique(np.diff(table.starts), return_index=True)[1]:
            self.sample(scenario, realization=int(realization))

    def realizations(self) -> int:
        return len(self._table.starts) - 1

    def fingerprint(self) -> str:
        table, corner = self._table, bytes([self.origin == "corner"])
        return hashlib.sha256(table.points.tobytes() + table.starts.tobytes() + corner).hexdigest()

    def _shift(self, scenario: Scenario) -> FloatArray:
        return np.array([scenario.length_m, scenario.width_m]) / 2 * (self.origin != "corner")
