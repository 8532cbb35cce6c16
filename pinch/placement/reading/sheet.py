"""What every format is turned into: numbered rows of text cells, or whole columns."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pinch.validation import InputError

NUMBER = re.compile(r"'?([+-]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][+-]?\d+)?)\s*([^\W\d]*)")
# Of a long table, this many rows are enough to work out what its columns mean.
SAMPLE_ROWS = 200
# Numbers, or text cells as objects.
Column = NDArray[Any]


class Row(NamedTuple):
    number: int
    cells: list[str]


class Rival(NamedTuple):
    """Another reading of an array. It is possible if `height_m` is below the waveguides."""

    height_m: float
    question: str


class Sheet(NamedTuple):
    """source: where in the file, such as a variable. header: whether the first row is one, or
    None where the format does not tell.

    bulk: the columns from the row `first_row` on. Where they are given, `rows` has only the first.
    beside: further columns by name, from the variables next to an array.
    """

    rows: list[Row]
    source: str = ""
    header: bool | None = None
    bulk: Sequence[Column] = ()
    first_row: int = 1
    beside: Sequence[tuple[str, Column]] = ()
    rival: Rival | None = None

    def transposed(self) -> "Sheet":
        filled = (row.cells for row in self.rows if sum(map(bool, row.cells)) > 1)
        return self._replace(rows=numbered(zip_longest(*filled)))


def is_number(cell: str) -> bool:
    return NUMBER.fullmatch(cell) is not None


def starts_numbers(cells: list[str]) -> bool:
    return sum(map(is_number, cells)) >= 2 and not any(re.search(r"\d[\s;|]+\d", c) for c in cells)


def with_header(names: Iterable[Any], rows: Iterable[Iterable[Any]]) -> Sheet:
    return Sheet([Row(0, cells_of(names)), *numbered(rows)], header=True)


def of_columns(names: Iterable[Any] | None, columns: Sequence[Column]) -> Sheet:
    """Numbers stay numbers."""
    bulk = [one if one.dtype.kind in "fiu" else text_column(one.tolist()) for one in columns]
    sample = zip(*(column[:SAMPLE_ROWS].tolist() for column in bulk), strict=True)
    sheet = Sheet(numbered(sample), header=False) if names is None else with_header(names, sample)
    return sheet._replace(bulk=bulk)


def text_column(values: Iterable[Any]) -> Column:
    return np.array(cells_of(values), object)


def is_text(column: Column) -> bool:
    return column.dtype.kind == "O"


def codes(column: Column) -> NDArray[np.int64]:
    """0, 1, ... for the distinct values: numbers in ascending order, text as it appears."""
    if not is_text(column):
        return np.asarray(np.unique(column, return_inverse=True)[1])
    seen: dict[str, int] = {}
    return np.array([seen.setdefault(cell, len(seen)) for cell in column])


def choose(kind: str, names: Sequence[str], likely: Sequence[str], wanted: str | None) -> str:
    """The wanted one of `names`, or else the only likely one."""
    if wanted is None and len(likely) == 1:
        return likely[0]
    if wanted is None and not likely:
        raise InputError(f"has no {kind} with users")
    if wanted is None:
        raise InputError(
            f"is ambiguous, with more than one {kind}; set sheet to one of {', '.join(likely)}"
        )
    if wanted not in names:
        raise InputError(f"has no {wanted}; set sheet to one of {', '.join(names)}")
    return wanted


def numbered(rows: Iterable[Iterable[Any]]) -> list[Row]:
    return [Row(number, cells_of(row)) for number, row in enumerate(rows, 1)]


def cells_of(values: Iterable[Any]) -> list[str]:
    cells = ["" if value is None else str(value) for value in values]
    return [cell.strip() if cell.isascii() else _plain(cell) for cell in cells]


def _plain(cell: str) -> str:
    """Without invisible characters, and with ordinary spaces, digits and minus signs."""
    cell = re.sub("[\u200b-\u200f\u202a-\u202e\u2060\ufeff]", "", cell)
    if not re.search("[\u00b2\u00b3\u00b9\u2070-\u209f]", cell):  # 10^2 must not become 102
        cell = unicodedata.normalize("NFKC", cell)
    return re.sub("[\u2212\u2013]", "-", cell).strip()
