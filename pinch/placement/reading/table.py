"""Find the users in rows of text cells, refusing whatever could be misread."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pinch.arrays import FloatArray, IntArray
from pinch.placement.reading.columns import COORDINATES, MEANINGS, Columns, find_columns
from pinch.placement.reading.doubts import (
    require_no_degrees,
    require_no_summary,
    require_one_moment,
)
from pinch.placement.reading.headers import require_metres
from pinch.placement.reading.sheet import NUMBER, Column, Rival, Sheet, codes, is_text, text_column
from pinch.validation import InputError

_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_MISSING = {"nan", "na", "n/a", "#n/a", "<na>", "none", "null"}


class UserTable(NamedTuple):
    points: FloatArray  # (rows, 2), or 3 with heights; grouped by realization
    rows: IntArray  # each point's row in the file
    starts: IntArray  # where each realization begins, then the end
    thousands_row: int | None  # a row whose comma could also separate thousands
    groups: IntArray | None  # each point's, from a `group` column; -1 if that has gaps
    source: str  # the columns that were read, in words
    rival: Rival | None
    roles: Column | None


def user_table(
    sheet: Sheet, given: Sequence[str] | None, decimal: str | None, transposed: bool
) -> UserTable:
    columns = find_columns(sheet, given, transposed)
    meanings, _, _, rows = columns
    points, thousands_row = points_of(columns, decimal)
    require_no_summary(columns, points)
    labels = columns.cells("realization") if "realization" in meanings else np.zeros(1)
    groups = np.broadcast_to(group_numbers(labels), len(rows))
    if not given:
        require_one_moment(columns, groups)
        require_no_degrees(columns, points)
    order = np.argsort(groups, kind="stable")
    starts = np.searchsorted(groups[order], np.arange(groups.max() + 2))
    source = ": ".join(filter(None, [sheet.source, _described(columns, transposed)]))
    teams = _teams(columns)
    teams = None if teams is None else teams[order]
    roles = columns.values[meanings.index("role")][order] if "role" in meanings else None
    return UserTable(
        points[order], rows[order], starts, thousands_row, teams, source, sheet.rival, roles
    )


def points_of(columns: Columns, decimal: str | None) -> tuple[FloatArray, int | None]:
    """Each row's coordinates, and a row whose comma could also separate thousands."""
    meanings, _, _, rows = columns
    for name in {"unit", "units"} & set(meanings):
        for row, cell in zip(rows, columns.cells(name), strict=True):
            require_metres(row, str(cell).lower())
    cells = [columns.cells(axis) for axis in COORDINATES if axis in meanings]
    if any(map(is_text, cells)) or decimal == ",":
        points, thousands_row = _parsed(rows, [text_column(c.tolist()) for c in cells], decimal)
    else:
        points, thousands_row = np.stack(cells, axis=1, dtype=float) + 0.0, None
    for index, axis in np.argwhere(~np.isfinite(points))[:1]:
        raise _no_number(rows[index], points[index, axis], axis)
    return points, thousands_row


def _teams(columns: Columns) -> IntArray | None:
    """Most services have no use for the column, so a fault in it is left for those that do."""
    try:
        return group_numbers(columns.cells("group")) if "group" in columns.meanings else None
    except InputError:
        return np.full(len(columns.rows), -1)


def _described(columns: Columns, transposed: bool) -> str:
    used, skipped = [], []
    for index, meaning in enumerate(columns.meanings):
        title = "".join(columns.titles[index : index + 1])
        place = f"'{title}'" if title else f"{'row' if transposed else 'column'} {index + 1}"
        if meaning in MEANINGS:
            used.append(f"{meaning} from {place}")
        elif title or meaning:
            skipped.append(place)
    return ", ".join(used) + (f"; skipped {', '.join(skipped)}" if skipped else "")


def _parsed(
    rows: IntArray, cells: list[Column], decimal: str | None
) -> tuple[FloatArray, int | None]:
    """The points, and the first row with a comma if every comma could separate thousands."""
    points, first_use, comma_is_sure = (
        np.empty((len(rows), len(cells))),
        dict[str, int](),
        bool(decimal),
    )
    for i, row in enumerate(rows.tolist()):
        for axis, column in enumerate(cells):
            match = NUMBER.fullmatch(column[i])
            text = match[1] if match else ""
            require_metres(row, match[2].lower() if match else "")
            if decimal == "." and _THOUSANDS.fullmatch(text):
                text = text.replace(",", "")
            for mark in ".,":
                if mark in text:
                    first_use.setdefault(mark, row)
            comma_is_sure |= "," in text and not _THOUSANDS.fullmatch(text)
            if len(first_use) > 1 or (decimal and set(first_use) - {decimal}):
                raise InputError(
                    f"row {row} is ambiguous: '{column[i]}' mixes decimal points and commas "
                    "with the rest of the file; use one mark, and no thousands separators"
                )
            try:
                points[i, axis] = float(text.replace(",", "."))
            except ValueError:
                raise _no_number(row, column[i], axis) from None
    return points + 0.0, None if comma_is_sure else first_use.get(",")


def _no_number(row: int, cell: object, axis: int) -> InputError:
    return InputError(
        f"row {row} has '{cell}' for {COORDINATES[axis]}, which is not a number; correct it or "
        "delete the row"
    )


def group_numbers(labels: Column) -> IntArray:
    """0, 1, ...: numeric labels in ascending order, others in order of appearance."""
    if (
        _MISSING & {one.lower() for one in set(labels)}
        if is_text(labels)
        else np.isnan(labels).any()
    ):
        raise InputError("a realization cell is NaN; fill it or delete the row")
    if is_text(labels):
        try:
            labels = np.array([float(label.replace(",", ".")) for label in labels])
        except ValueError:
            labels = np.array([label.casefold() for label in labels], object)
    return codes(labels)
