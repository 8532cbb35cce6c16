"""Users read from a file."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pinch.arrays import FloatArray, IntArray
from pinch.model.scenario import Scenario
from pinch.placement.base import Placement
from pinch.placement.reading.arrays import checked_order
from pinch.placement.reading.columns import MEANINGS
from pinch.placement.reading.formats import Request, read_sheet
from pinch.placement.reading.table import UserTable, user_table
from pinch.validation import InputError, counted, flag, one_of

# Which of x and y the file counts from the middle of the floor, and a mark for the fingerprint.
ORIGINS = {
    "corner": ((0, 0), 1),
    "centre": ((1, 1), 0),
    "centre_x": ((1, 0), 2),
    "centre_y": ((0, 1), 3),
}


@dataclass(frozen=True)
class FilePlacement(Placement):
    """Reads x and y in metres, and optionally z and a realization. See docs/placements.md.

    origin: `corner`, or `centre` where the file has (0, 0) in the middle of the floor;
        `centre_x` or `centre_y` where only that coordinate is centred.
    columns: the meaning of each column in order, such as [realization, x, y], where the file does
        not say. Any other word skips a column.
    sheet: the worksheet, or the variable, where the file has several.
    decimal: "," or ".", where a number such as 1,234 could be read both ways.
    transpose: each user is a column of the file.
    header: whether a first row such as 0,1 is a header.
    order: what each axis of an array counts, such as [users, realizations, xy].
    """

    path: str | Path
    origin: str = "corner"
    columns: Sequence[str] | None = None
    sheet: str | None = None
    decimal: str | None = None
    transpose: bool = False
    header: bool | None = None
    order: Sequence[str] | None = None
    _table: UserTable = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        one_of("origin", str(self.origin).replace("center", "centre"), list(ORIGINS))
        if self.decimal is not None:
            one_of("decimal", self.decimal, (",", "."))
        if self.columns is not None and not {"x", "y"} <= set(self.columns):
            raise InputError(f"columns must include x and y, not {self.columns!r}")
        named = [str(name).lower() for name in self.columns or ()]
        if twice := next((name for name in MEANINGS if named.count(name) > 1), None):
            raise InputError(
                f"columns names {twice} more than once; give each user a row of its own, with a "
                "realization column, or save an array of (realizations, users, 2)"
            )
        order = None if self.order is None else checked_order(self.order)
        if flag("transpose", self.transpose) and order:
            raise InputError("order and transpose are both set; keep order alone")
        if self.header is not None:
            flag("header", self.header)
        if not self.path:
            raise InputError("path is not set; give the file of users, as in path=users.csv")
        try:
            wanted = None if self.sheet is None else str(self.sheet)
            sheet = read_sheet(Path(self.path).expanduser(), Request(wanted, self.transpose, order))
            sheet = sheet._replace(header=self.header) if sheet.header is None else sheet
            table = user_table(sheet, self.columns, self.decimal, self.transpose)
            object.__setattr__(self, "_table", table)
        except InputError as error:
            raise InputError(f"path {self.path}: {error}") from None

    def draw(self, scenario: Scenario, rng: np.random.Generator, realization: int) -> FloatArray:
        if realization >= self.realizations():
            raise InputError(f"path {self.path} has only {self.realizations()} realizations")
        self._require_one_reading(scenario)
        start, stop = self._table.starts[realization : realization + 2]
        points = self._table.points[start:stop].copy()
        points[:, :2] += self._shift(scenario)
        return points[:, :2] if (points[:, 2:] == scenario.user_height_m).all() else points

    def check(self, scenario: Scenario) -> None:
        self._require_one_reading(scenario)
        table, floor = self._table, np.array([scenario.length_m, scenario.width_m])
        if table.thousands_row and floor.max() >= 1000:
            raise InputError(
                f"path {self.path}: row {table.thousands_row} is ambiguous, as its comma may mark "
                "decimals or thousands; set decimal to ',' or '.'"
            )
        shift, places = self._shift(scenario), table.points[:, :2]
        outside = ((places + shift < 0) | (places + shift > floor)).any(axis=1)
        if outside.any():
            index = np.flatnonzero(outside)[table.rows[outside].argmin()]
            (x, y), low, high = places[index], 0 - shift, floor - shift
            raise InputError(
                f"path {self.path}: row {table.rows[index]} has a user at ({x:g}, {y:g}), outside "
                f"the area [{low[0]:g}, {high[0]:g}] x [{low[1]:g}, {high[1]:g}] m; "
                f"{self._fix(places)}"
            )
        points = np.column_stack([places + shift, table.points[:, 2:]])
        if misplaced := scenario.first_misplaced(points):
            raise InputError(
                f"path {self.path}: the user in row {table.rows[misplaced[0]]} {misplaced[1]}"
            )
        for realization in np.unique(np.diff(table.starts), return_index=True)[1]:
            self.sample(scenario, realization=int(realization))

    def groups(self, realization: int) -> IntArray | None:
        if self._table.groups is None:
            return None
        labels = self._table.groups[slice(*self._table.starts[realization : realization + 2])]
        return labels if labels.min() < 0 else np.unique(labels, return_inverse=True)[1]

    def roles(self, realization: int) -> Sequence[str] | None:
        roles, own = self._table.roles, slice(*self._table.starts[realization : realization + 2])
        return None if roles is None else [str(role).lower() or "user" for role in roles[own]]

    def describe(self) -> str:
        sizes = np.diff(self._table.starts)
        each = " to ".join(map(str, dict.fromkeys([sizes.min(), sizes.max()])))
        found = f"{counted(len(sizes), 'placement')} of {each} user{'s' * (each != '1')}"
        return f"Read {found} from {self.path} ({self._table.source})."

    def realizations(self) -> int:
        return len(self._table.starts) - 1

    def fingerprint(self) -> str:
        table, corner = self._table, bytes([self._origin[1]])
        points = table.points if table.points[:, 2:].any() else table.points[:, :2]
        return hashlib.sha256(points.tobytes() + table.starts.tobytes() + corner).hexdigest()

    @property
    def _origin(self) -> tuple[tuple[int, int], int]:
        return ORIGINS[self.origin.replace("center", "centre")]

    def _shift(self, scenario: Scenario) -> FloatArray:
        return np.array([scenario.length_m, scenario.width_m]) / 2 * self._origin[0]

    def _require_one_reading(self, scenario: Scenario) -> None:
        if (rival := self._table.rival) and rival.height_m < scenario.height_m:
            raise InputError(f"path {self.path}: {rival.question}")

    def _fix(self, places: FloatArray) -> str:
        """For users outside the area."""
        negative = "".join(axis for axis, low in zip("xy", places.min(0), strict=True) if low < 0)
        if 0 < np.ptp(places, axis=0).max() < 0.5 and 20 < np.abs(places).max() <= 180:
            return "they look like latitudes and longitudes, so convert x and y to metres"
        if self.origin != "corner" or not negative:
            return "check the unit (metres), or set the scenario's length_m and width_m"
        both = "the file centres both x and y on the origin, set placement.origin=centre"
        if negative == "xy":
            return f"if {both}"
        return f"if only {negative} is centred, set placement.origin=centre_{negative}; if {both}"
