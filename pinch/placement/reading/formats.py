"""Turn each file format into numbered rows of text cells."""

import codecs
import csv
import io
import re
import unicodedata
import warnings
from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from pinch.placement.reading.headers import is_header, read_heading
from pinch.placement.reading.table import Row, is_number
from pinch.validation import InputError

# The header or first numbers must come within this many rows.
ROWS_TO_SNIFF = 200
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_sheet(path: Path, sheet: str | None) -> list[Row]:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); check the path") from None
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("is an old .xls or an encrypted workbook; save it as .xlsx or .csv")
    marks = {b"PK\x03\x04": ".xlsx", b"\x93NUMPY": ".npy", b"MATLAB 5": ".mat", b"MATLAB 7": ".mat"}
    suffix = next((s for mark, s in marks.items() if content.startswith(mark)), path.suffix.lower())
    readers = {".xlsx": _workbook, ".npy": _numpy, ".mat": _matlab}
    try:
        return readers[suffix](io.BytesIO(content), sheet) if suffix in readers else _text(content)
    except InputError:
        raise
    except Exception as error:  # each library has its own errors for a damaged file
        raise InputError(f"is not a readable {suffix} file ({error}); save it again") from None


def _numbered(rows: Iterable[Iterable[Any]]) -> list[Row]:
    return [Row(number, _cells(row)) for number, row in enumerate(rows, 1)]


def _cells(values: Iterable[Any]) -> list[str]:
    cells = ["" if value is None else str(value) for value in values]
    return [cell.strip() if cell.isascii() else _plain(cell) for cell in cells]


def _plain(cell: str) -> str:
    """Without invisible characters, and with ordinary spaces, digits and minus signs."""
    cell = re.sub("[\u200b-\u200f\u202a-\u202e\u2060\ufeff]", "", cell)
    if not re.search("[\u00b2\u00b3\u00b9\u2070-\u209f]", cell):  # 10^2 must not become 102
        cell = unicodedata.normalize("NFKC", cell)
    return re.sub("[\u2212\u2013]", "-", cell).strip()


def _text(content: bytes) -> list[Row]:
    text = _decode(content).rstrip("\x1a\x00").replace("\r\n", "\n").replace("\r", "\n")
    text = re.sub(r"\A\"?sep=.\"?\n", "\n", text)
    delimiters = "\t;,| "
    heads = {d: list(islice(_split(text, d), ROWS_TO_SNIFF)) for d in delimiters}

    def evidence(delimiter: str) -> tuple[bool, bool, bool]:
        rows = [row.cells for row in heads[delimiter]]
        named, numeric = any(map(is_header, rows)), any(map(_starts_numbers, rows))
        return named and numeric, named and delimiter != " ", numeric

    return list(_split(text, max(delimiters, key=evidence)))


def _starts_numbers(cells: list[str]) -> bool:
    return sum(map(is_number, cells)) >= 2 and not any(re.search(r"\d[\s;|]+\d", c) for c in cells)


def _decode(content: bytes) -> str:
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return content.decode(encoding)
    even, odd = content[0::2].count(0), content[1::2].count(0)
    if max(even, odd) > len(content) / 4:
        return content.decode("utf-16-le" if odd > even else "utf-16-be")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        # Numbers and headings are ASCII in every code page, so which one it is does not matter.
        return content.decode("cp1252", errors="backslashreplace")


def _split(text: str, delimiter: str) -> Iterable[Row]:
    if delimiter == " ":
        joined = re.sub(r"[^\S\n]+(?=[(\[])", "", text)
        joined = re.sub(r"(?m)^ *([#%]) +", r"\1", joined)  # as in NumPy's header, "# x y"
        yield from _numbered(line.split() for line in joined.split("\n"))
        return
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    for cells in reader:
        # An unclosed quote swallows the following lines, users and all.
        swallowed = (part for cell in cells for part in cell.split("\n")[1:])
        if any(sum(map(is_number, part.split(delimiter))) >= 2 for part in swallowed):
            raise InputError(f"row {line} opens a quote that runs over other rows; close it")
        yield Row(line, _cells(cells))
        line = reader.line_num + 1


def _workbook(content: io.BytesIO, sheet: str | None) -> list[Row]:
    from openpyxl import load_workbook

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions that do not matter here
        values, formulas = (load_workbook(content, data_only=flag) for flag in (True, False))
    # A formula that was never calculated must not pass for a blank.
    sheets = {
        page.title: _numbered(
            [raw if value is None else value for value, raw in zip(*pair, strict=True)]
            for pair in zip(page.values, formulas[page.title].values, strict=True)
        )
        for page in values.worksheets
    }
    for shows in (is_header, _starts_numbers, any):
        likely = [name for name, rows in sheets.items() if any(shows(row.cells) for row in rows)]
        if likely:
            break
    return _pick("worksheet", sheets, likely, sheet)


def _pick(kind: str, options: dict[str, Any], likely: list[str], wanted: str | None) -> Any:
    if wanted is None and len(likely) == 1:
        return options[likely[0]]
    if wanted is None and not likely:
        raise InputError(f"has no {kind} with users")
    if wanted not in options:
        problem = (
            f"is ambiguous, with more than one {kind}" if wanted is None else f"has no {wanted}"
        )
        raise InputError(f"{problem}; set sheet to one of {', '.join(likely or options)}")
    return options[wanted]


def _numpy(content: io.BytesIO, sheet: str | None) -> list[Row]:
    array = np.load(content, allow_pickle=False)
    if array.dtype.names:
        return [Row(0, list(array.dtype.names)), *_numbered(array.ravel().tolist())]
    return _array_rows(array)


def _matlab(content: io.BytesIO, sheet: str | None) -> list[Row]:
    from scipy.io import loadmat

    if content.getvalue().startswith(b"MATLAB 7.3"):
        raise InputError("is a version 7.3 MAT-file; save it with save(..., '-v7')")
    found = loadmat(content).items()
    arrays = {n: a for n, a in found if isinstance(a, np.ndarray) and a.dtype.kind in "fiuc"}
    if sheet is None and is_header(list(arrays)):
        names = [n for n in arrays if read_heading(n).meaning in ("x", "y", "realization")]
        size = arrays[names[0]].size
        if any((arrays[name].size, max(arrays[name].shape)) != (size, size) for name in names):
            raise InputError(f"{' and '.join(names)} must be vectors of one length")
        columns = [arrays[name].ravel().tolist() for name in names]
        return [Row(0, names), *_numbered(zip(*columns, strict=True))]
    likely = [name for name in arrays if name.lower() == "users"]
    likely = likely or [name for name, array in arrays.items() if array.size > 1]
    array = _pick("numeric variable", arrays, likely, sheet)
    if array.ndim == 3 and array.shape[1] == 2:
        if array.shape[2] == 2:
            raise InputError(f"size {array.shape} is ambiguous; save vectors x, y and realization")
        array = array.transpose(2, 0, 1)  # MATLAB's habit: one page for each realization
    return _array_rows(array)


def _array_rows(array: Any) -> list[Row]:
    if array.ndim == 3 and array.shape[2] == 2:
        rows = ([index, *user] for index, users in enumerate(array.tolist()) for user in users)
        return [Row(0, ["realization", "x", "y"]), *_numbered(rows)]
    if array.ndim not in (1, 2) or (array.ndim == 2 and len(array) == 2 and array.shape[1] > 3):
        raise InputError(
            f"has shape {array.shape}; save it as (users, 2) or (realizations, users, 2)"
        )
    return _numbered(np.atleast_2d(array).tolist())
