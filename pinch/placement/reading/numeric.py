"""Read a table of numbers that is not about users, such as a radiation pattern."""

from pathlib import Path

import numpy as np

from pinch.arrays import FloatArray
from pinch.placement.reading.formats import Request, read_sheet
from pinch.placement.reading.sheet import Row, Sheet, is_number
from pinch.validation import InputError

# These rows tell which columns hold numbers, so that one bad cell cannot hide its column.
TOP_ROWS = 20


def read_table(path: str | Path, sheet: str | None = None) -> dict[str, FloatArray]:
    """The columns of numbers in a file, by their headings as they are written there.

    It reads the tables that FilePlacement does: text with any common separator and encoding,
    workbooks and Parquet. Titles above the header, comments and columns of text are left out.
    `sheet` names the worksheet, where there are several.
    """
    try:
        return _columns(read_sheet(Path(path).expanduser(), Request(sheet, False, None)))
    except InputError as error:
        raise InputError(f"path {path}: {error}") from None


def _columns(sheet: Sheet) -> dict[str, FloatArray]:
    rows = [row for row in sheet.rows if any(row.cells)]
    first = next((i for i, row in enumerate(rows) if _is_data(row)), None)
    if first is None:
        raise InputError("has no row of numbers; save the table as .csv")
    body = [row for row in rows[first:] if not row.cells[0].startswith(("#", "%"))]
    top = body[:TOP_ROWS]
    headings = _headings(rows[:first], max(_width(row.cells) for row in top))
    columns = {}
    for index, heading in enumerate(headings):
        numbers = sum(is_number(cell) for row in top for cell in row.cells[index : index + 1])
        if not heading or 2 * numbers < len(top):
            continue
        if heading in columns:
            raise InputError(f"has two columns called '{heading}'; rename one")
        if sheet.bulk:
            cells = list(enumerate(sheet.bulk[index].tolist(), sheet.first_row))
        else:
            cells = [(row.number, "".join(row.cells[index : index + 1])) for row in body]
        columns[heading] = np.array([_number(row, cell, heading) for row, cell in cells])
    return columns


def _is_data(row: Row) -> bool:
    """A title may hold numbers too, but more words."""
    numbers = sum(map(is_number, row.cells))
    is_comment = row.cells[0].startswith(("#", "%"))
    return numbers >= 2 and numbers > sum(map(bool, row.cells)) / 2 and not is_comment


def _width(cells: list[str]) -> int:
    return max(index + 1 for index, cell in enumerate(cells) if cell)


def _headings(above: list[Row], width: int) -> list[str]:
    """The last row above the numbers that is as wide as they are, or the one above its units."""
    candidates = [_with_closed_brackets(row.cells) for row in above]
    candidates = [cells[:width] for cells in candidates if _width(cells) == width]
    if not candidates:
        raise InputError(f"has no header for its {width} columns; add a row that names them")
    last = candidates[-1]
    if len(candidates) > 1 and all(cell.startswith(("[", "(")) or _is_unit(cell) for cell in last):
        last = [f"{name} {unit}" for name, unit in zip(candidates[-2], last, strict=True)]
    return [heading.lstrip("#% ").strip() for heading in last]


def _is_unit(cell: str) -> bool:
    return cell.lower() in ("", "-", "deg", "rad", "db", "dbi", "dbm", "m", "hz", "ghz")


def _with_closed_brackets(cells: list[str]) -> list[str]:
    """Where spaces separate the columns, they also split a heading such as `Gain[dBi  ]`."""
    joined: list[str] = []
    for cell in cells:
        if joined and joined[-1].count("[") > joined[-1].count("]"):
            joined[-1] += cell
        else:
            joined.append(cell)
    return joined


def _number(row: int, cell: object, heading: str) -> float:
    try:
        return float(str(cell).replace(",", "."))
    except ValueError:
        raise InputError(
            f"row {row} has '{cell}' for {heading}, which is not a number; correct or delete it"
        ) from None
