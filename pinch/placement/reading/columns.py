"""Work out what each column means, and where the rows of users begin."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pinch.arrays import IntArray
from pinch.placement.reading.headers import (
    METRES,
    is_header,
    meanings_of,
    read_heading,
    require_metres,
    unit_in_heading,
    unit_in_title,
)
from pinch.placement.reading.sheet import Column, Row, Sheet, is_number, is_text
from pinch.validation import InputError

COORDINATES = "x", "y", "z"
MEANINGS = *COORDINATES, "realization", "group", "role"
_COMPLEX = re.compile(r"\(?[+-]?[\d.]+(e[+-]?\d+)? ?[+-] ?[\d.]+(e[+-]?\d+)?[ij]\)?", re.I)


class Columns(NamedTuple):
    meanings: list[str]
    titles: list[str]  # as in the file; empty where it has none
    values: list[Column]
    rows: IntArray  # each user's row in the file

    def cells(self, meaning: str) -> Column:
        column = self.values[self.meanings.index(meaning)]
        for row, cell in zip(self.rows, column, strict=True) if is_text(column) else ():
            if not cell:
                raise InputError(
                    f"row {row} has an empty {meaning} cell; fill it or delete the row"
                )
            if cell.startswith("="):
                raise InputError(
                    f"row {row} has a formula that was never calculated; open the file in a "
                    "spreadsheet program, recalculate it and save it"
                )
        return column


def setting(meanings: Sequence[str]) -> str:
    """The `columns` that give these meanings, as typed on a command line."""
    words = (name if re.fullmatch(r"[a-z]\w*", name, re.ASCII) else "skip" for name in meanings)
    return f"placement.columns=[{','.join(words)}]"


def find_columns(sheet: Sheet, given: Sequence[str] | None, transposed: bool) -> Columns:
    rows = [row for row in sheet.rows if any(row.cells)]
    for row in (r for r in rows[:3] if all(map(_COMPLEX.fullmatch, filter(None, r.cells)))):
        raise InputError(
            f"row {row.number} has complex numbers; save their real and imaginary parts as the "
            "columns x and y"
        )
    above, header, body = _split(rows, sheet.header)
    if not body:
        raise _without_users(rows)
    titles = header.cells if header else []
    if given:
        meanings = [str(name).lower() for name in given]
    elif header and is_header(titles):
        meanings = _without_repeats(header)
    elif header and not _is_numbered(titles):
        raise _unnamed(header, body)
    else:
        count = len(sheet.bulk[0]) if sheet.bulk else len(body)
        meanings = _by_count(body, count, header is not None and not titles[0], transposed)
    used = [index for index, name in enumerate(meanings) if name in COORDINATES]
    if header and not any(is_number(_cell(body[0], index)) for index in used):
        units = {_cell(body[0], index).strip("()[]").lower() for index in used}
        body = body[1:] if units <= {*METRES, "", "-"} and units != {""} else body
    for row in above:
        _check_units(row, used)
    if header:
        _require_metric_headings(header, body, used)
    for row in body:
        if any(row.cells[len(meanings) :]):
            raise InputError(
                f"row {row.number} has more cells than the {len(meanings)} columns; name every "
                "column, and use semicolons between numbers with decimal commas"
            )
    if not body:
        raise InputError("has no users; give one row of x and y for each")
    return _with_beside(_gathered(sheet, meanings, titles, body), sheet)


def _without_users(rows: list[Row]) -> InputError:
    """Tell a file that is empty from one whose numbers are not in columns."""
    texts = (" ".join(row.cells) for row in rows if not _is_comment(row))
    if unread := next((text for text in texts if len(re.findall(r"\d+", text)) > 1), None):
        return InputError(
            f"is in a format that pinch does not read, with rows such as '{unread[:60]}'; give "
            "one row of x and y for each user"
        )
    return InputError("has no users; give one row of x and y for each")


def _gathered(sheet: Sheet, meanings: list[str], titles: list[str], body: list[Row]) -> Columns:
    if not sheet.bulk:
        cells = [np.array([_cell(row, i) for row in body], object) for i in range(len(meanings))]
        return Columns(meanings, titles, cells, np.array([row.number for row in body]))
    values = [column[body[0].number - sheet.first_row :] for column in sheet.bulk]
    values += [np.full(len(values[0]), "", object)] * (len(meanings) - len(values))
    return Columns(meanings, titles, values, body[0].number + np.arange(len(values[0])))


def _with_beside(columns: Columns, sheet: Sheet) -> Columns:
    """`columns` may go on past the array's own, to rename or skip what lies beside it."""
    if not sheet.beside:
        return columns
    width, (names, values) = len(sheet.bulk), zip(*sheet.beside, strict=True)
    meanings = (
        columns.meanings
        + [read_heading(name).meaning for name in names][len(columns.meanings) - width :]
    )
    for index, name in enumerate(names, width):
        if meanings[index] in MEANINGS and meanings[index] in meanings[:index]:
            raise InputError(
                f"is ambiguous, as {meanings[index]} is given twice; to leave out the variable "
                f"{name}, set {setting([*meanings[:index], '', *meanings[index + 1 :]])}"
            )
        if meanings[index] in COORDINATES:
            require_metres(1, unit_in_heading(name))
    titles = [*columns.titles, *[""] * width][:width] + list(names)
    return Columns(meanings, titles, [*columns.values[:width], *values], columns.rows)


def _require_metric_headings(header: Row, body: list[Row], used: list[int]) -> None:
    """Some tools call metres lon and lat. Real degrees differ by far less than 1 within a site."""
    numbers = [[_cell(row, i).replace(",", ".") for row in body] for i in used[:2]]
    try:
        is_wide = bool(np.ptp(np.array(numbers, float), axis=1).max() > 1)
    except ValueError:
        is_wide = False
    for index in used:
        unit = unit_in_heading(title := _cell(header, index))
        is_misnamed = unit == "degrees" and is_wide and not re.search("(?i)°|deg", title)
        require_metres(header.number, "" if is_misnamed else unit)


def _cell(row: Row, index: int) -> str:
    return row.cells[index] if index < len(row.cells) else ""


def _split(rows: list[Row], has_header: bool | None) -> tuple[list[Row], Row | None, list[Row]]:
    """Titles, the header, and the rows of users."""
    named = next((i for i, row in enumerate(rows) if is_header(row.cells)), None)
    numeric = next((i for i, row in enumerate(rows) if any(map(is_number, row.cells))), len(rows))
    wide = [i for i, row in enumerate(rows[:numeric]) if sum(map(bool, row.cells)) > 1]
    place = named
    if named is None:
        place = next((i for i in reversed(wide) if not _is_comment(rows[i])), None)
    if place is None and numeric < len(rows) and has_header is not False:
        cells = rows[numeric].cells
        if has_header or (_is_numbered(cells) and not cells[0]):
            place = numeric
        elif _is_numbered(cells) and len(rows) > numeric + 1:
            raise InputError(
                f"row {rows[numeric].number} is ambiguous: {','.join(cells)} may be pandas' column "
                "numbers or a user; set placement.header=true for the former, false for the latter"
            )
    above = rows[: numeric if place is None else place]
    for row in above:
        filled = [cell for cell in row.cells if cell]
        if len(filled) > 1 and all(map(is_number, filled)):
            raise InputError(f"row {row.number} has numbers above the header; move the header up")
    header = None if place is None else rows[place]
    body = [row for row in rows[len(above) + bool(header) :] if not _is_comment(row)]
    if header and named is not None:
        body = [row for row in body if row.cells != header.cells]
    return above, header, body


def _is_numbered(cells: list[str]) -> bool:
    """Whether they are the names that pandas gives to a bare array, after any index column."""
    names = cells if cells[0] else cells[1:]
    return len(names) > 1 and names == list(map(str, range(len(names))))


def _is_comment(row: Row) -> bool:
    first = row.cells[0]
    is_data = sum(map(is_number, row.cells)) >= 2 and not is_number(first.lstrip("#% "))
    is_error = re.fullmatch(r"#+|#[A-Z/0]+[!?]?|#\d+", first)  # Excel's #N/A, or an id like #3
    return first.startswith(("#", "%")) and not is_data and not (is_error and any(row.cells[1:]))


def _check_units(row: Row, used: list[int]) -> None:
    """A row above the header is a title, or has a word for each column."""
    filled = [index for index, cell in enumerate(row.cells) if cell]
    is_by_column = len(filled) > 1 and set(used) <= set(filled)
    for index in used if is_by_column else ():
        require_metres(row.number, unit_in_heading(row.cells[index].replace("mm-wave", "")))
    if not is_by_column:
        require_metres(row.number, unit_in_title(row.cells) or "")


def _without_repeats(header: Row) -> list[str]:
    meanings = meanings_of(header.cells)
    for name in MEANINGS:
        if meanings.count(name) > 1:
            raise InputError(
                f"row {header.number} is ambiguous, with two {name} columns; keep one, or set "
                "placement.columns"
            )
    return meanings


def _unnamed(header: Row, body: list[Row]) -> InputError:
    numeric = [i for i in range(len(header.cells)) if is_number(_cell(body[-1], i))]
    units = [unit_in_heading(header.cells[index]) for index in numeric]
    if "degrees" in units:
        places = [i for i, unit in zip(numeric, units, strict=True) if unit == "degrees"]
        _require_metric_headings(header, body, places)
    elif (others := [unit for unit in units if unit not in ("", *METRES)])[1:]:
        require_metres(header.number, others[0])
    if len(numeric) == 2 and "realization" in meanings_of(header.cells):
        fix = "beside the realization there is one coordinate, so add the other"
    elif len(numeric) == 2:
        meanings = [
            dict(zip(numeric, "xy", strict=True)).get(i, "") for i in range(len(header.cells))
        ]
        first, second = (header.cells[index] for index in numeric)
        fix = f"if '{first}' is x and '{second}' is y, set {setting(meanings)}"
    else:
        fix = f"set placement.columns to x, y, z, realization or skip for each of {header.cells}"
    return InputError(f"row {header.number} has no columns named x and y; {fix}")


def _by_count(body: list[Row], count: int, has_index: bool, transposed: bool) -> list[str]:
    """Two columns without names are x and y. More are open to doubt."""
    used = sorted({i for row in body for i, cell in enumerate(row.cells) if cell} - {has_index - 1})

    def meanings(*names: str) -> list[str]:
        by_index = dict(zip(used if len(used) > 1 else (0, 1), names, strict=True))
        return [by_index.get(index, "") for index in range(max(by_index) + 1)]

    if len(used) <= 2:
        return meanings("x", "y")
    if len(used) == 3 and transposed:
        return meanings(*COORDINATES)
    first = [_cell(row, used[0]) for row in body]
    counts = all(re.fullmatch(r"\d+(\.0*)?(e\+?\d+)?", cell) for cell in first)
    is_named = not any(map(is_number, first))
    readings = []
    if len(body) in (2, 3) and not transposed:
        rows = "x and y" if len(body) == 2 else "x, y and z"
        readings.append(f"if its rows are {rows}, set placement.transpose=true")
    if len(used) == 3 and not is_named:
        readings.append(f"if the last column is the height, set {setting(meanings(*COORDINATES))}")
    if len(used) <= 4 and (counts or is_named):
        rest = COORDINATES[: len(used) - 1]
        readings += [
            f"if the first tells placements apart, set {setting(meanings('realization', *rest))}",
            f"if it names the users, set {setting(meanings('id', *rest))}",
        ]
    readings.append("or else name the columns in a header or in placement.columns")
    row = next(row for row in body if any(row.cells[used[2] :]))
    raise InputError(
        f"row {row.number} is ambiguous: the table has shape ({count}, {len(used)}) and no "
        f"header; {'; '.join(readings)}"
    )
