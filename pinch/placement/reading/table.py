"""Find the users in rows of text cells, refusing whatever could be misread."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pinch.arrays import FloatArray, IntArray
from pinch.placement.reading.headers import METRES, Heading, is_header, read_heading, unit_in_title
from pinch.validation import InputError

_NUMBER = re.compile(r"'?([+-]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][+-]?\d+)?)\s*([^\W\d]*)")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_LIKE_REALIZATION = {"trial", "drop", "run", "placement", "snapshot"}


class Row(NamedTuple):
    number: int
    cells: list[str]


class UserTable(NamedTuple):
    points: FloatArray  # (rows, 2), grouped by realization
    rows: IntArray  # each point's row in the file
    starts: IntArray  # where each realization begins, then the end
    thousands_row: int | None  # a row whose comma could also separate thousands


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def user_table(rows: list[Row], columns: Sequence[str] | None, decimal: str | None) -> UserTable:
    rows = [row for row in rows if any(row.cells)]
    headings, body = _split_header(rows, columns)
    meanings = [heading.meaning for heading in headings]
    if not body:
        raise InputError("has no users; give one row of x and y for each")
    for row in body:
        if any(row.cells[len(headings) :]):
            raise InputError(
                f"row {row.number} has more cells than the {len(headings)} columns; name every "
                "column, and use semicolons between numbers with decimal commas"
            )
    for name in {"unit", "units"} & set(meanings):
        for row, cell in zip(body, _column(body, meanings, name), strict=True):
            _require_metres(row.number, cell.lower())
    cells = [_column(body, meanings, axis) for axis in "xy"]
    points, thousands_row = _coordinates(body, cells, decimal)
    labels = _column(body, meanings, "realization") if "realization" in meanings else ["0"]
    groups = np.broadcast_to(_group_numbers(labels), len(body))
    order = np.argsort(groups, kind="stable")
    starts = np.searchsorted(groups[order], np.arange(groups.max() + 2))
    numbers = np.array([row.number for row in body])
    return UserTable(points[order], numbers[order], starts, thousands_row)


def _split_header(
    rows: list[Row], columns: Sequence[str] | None
) -> tuple[list[Heading], list[Row]]:
    """The columns' headings, and the rows of users."""
    header = next((i for i, row in enumerate(rows) if is_header(row.cells)), None)
    first = header
    if first is None:
        numeric = (i for i, row in enumerate(rows) if any(map(is_number, row.cells)))
        first = next(numeric, len(rows))
    for row in rows[:first]:
        _require_metres(row.number, unit_in_title(row.cells) or "")
        filled = [cell for cell in row.cells if cell]
        if len(filled) > 1 and all(map(is_number, filled)):
            raise InputError(f"row {row.number} has numbers above the header; move the header up")
        if len(filled) > 1 and header is None and not columns and not _is_comment(row):
            raise InputError(f"row {row.number} has no columns named x and y; rename them")
    body = [row for row in rows[first:] if not _is_comment(row)]
    if header is not None:
        body = [row for row in body if row.cells != rows[header].cells]
        headings = _checked_headings(rows[header], strict=not columns)
        if body and all(cell.strip("()[]").lower() in {*METRES, "", "-"} for cell in body[0].cells):
            body = body[1:]  # a row of units
    if columns:
        return [Heading(str(name).lower()) for name in columns], body
    return (headings, body) if header is not None else (_unnamed_headings(body), body)


def _is_comment(row: Row) -> bool:
    first = row.cells[0]
    is_data = sum(map(is_number, row.cells)) >= 2 and not is_number(first.lstrip("#% "))
    is_error = re.fullmatch(r"#+|#[A-Z/0]+[!?]?|#\d+", first)  # Excel's #N/A, or an id like #3
    return first.startswith(("#", "%")) and not is_data and not (is_error and any(row.cells[1:]))


def _checked_headings(header: Row, strict: bool) -> list[Heading]:
    headings = [read_heading(cell) for cell in header.cells]
    meanings = [heading.meaning for heading in headings]
    for heading in headings:
        _require_metres(header.number, heading.unit)
    repeated = [name for name in ("x", "y", "realization") if meanings.count(name) > 1]
    if strict and repeated:
        raise InputError(
            f"row {header.number} is ambiguous, with two {repeated[0]} columns; keep one"
        )
    if strict and "realization" not in meanings and (alike := _LIKE_REALIZATION & set(meanings)):
        raise InputError(
            f"row {header.number} is ambiguous: if column '{min(alike)}' tells placements apart, "
            "name it realization; if not, remove it or set columns"
        )
    return headings


def _unnamed_headings(body: list[Row]) -> list[Heading]:
    used = sorted({index for row in body for index, cell in enumerate(row.cells) if cell})
    if len(used) > 2:
        row = next(row for row in body if any(row.cells[used[2] :]))
        raise InputError(
            f"row {row.number} is ambiguous, with {len(used)} columns and no header; add one, or "
            "set columns, as in placement.columns=[realization,x,y]"
        )
    x, y = used if len(used) == 2 else (0, 1)
    width = max([y, *used]) + 1
    return [Heading({x: "x", y: "y"}.get(index, "")) for index in range(width)]


def _require_metres(row: int, unit: str) -> None:
    if unit and unit not in METRES:
        raise InputError(f"row {row} gives the unit '{unit}'; convert x and y to metres")


def _column(body: list[Row], meanings: list[str], name: str) -> list[str]:
    index = meanings.index(name)
    for row in body:
        if index >= len(row.cells) or not row.cells[index]:
            raise InputError(
                f"row {row.number} has an empty {name} cell; fill it or delete the row"
            )
    return [row.cells[index] for row in body]


def _coordinates(
    body: list[Row], cells: list[list[str]], decimal: str | None
) -> tuple[FloatArray, int | None]:
    """The points, and the first row with a comma if every comma could separate thousands."""
    points, first_use, comma_is_sure = np.empty((len(body), 2)), dict[str, int](), bool(decimal)
    for i, row in enumerate(body):
        for axis, column in enumerate(cells):
            match = _NUMBER.fullmatch(column[i])
            text = match[1] if match else ""
            _require_metres(row.number, match[2].lower() if match else "")
            if decimal == "." and _THOUSANDS.fullmatch(text):
                text = text.replace(",", "")
            for mark in ".,":
                if mark in text:
                    first_use.setdefault(mark, row.number)
            comma_is_sure |= "," in text and not _THOUSANDS.fullmatch(text)
            if len(first_use) > 1 or (decimal and set(first_use) - {decimal}):
                raise InputError(
                    f"row {row.number} is ambiguous: '{column[i]}' mixes decimal points and commas "
                    "with the rest of the file; use one mark, and no thousands separators"
                )
            try:
                points[i, axis] = float(text.replace(",", "."))
            except ValueError:
                raise InputError(
                    f"row {row.number} has '{column[i]}' for {'xy'[axis]}, which is not a number; "
                    "correct it or delete the row"
                ) from None
    return points + 0.0, None if comma_is_sure else first_use.get(",")


def _group_numbers(labels: list[str]) -> IntArray:
    """0, 1, ...: numeric labels in ascending order, others in order of appearance."""
    try:
        values = [float(label.replace(",", ".")) for label in labels]
    except ValueError:
        seen: dict[str, int] = {}
        return np.array([seen.setdefault(label.casefold(), len(seen)) for label in labels])
    if not np.isfinite(values).all():
        raise InputError("a realization cell is NaN; fill it or delete the row")
    return np.asarray(np.unique(values, return_inverse=True)[1])
