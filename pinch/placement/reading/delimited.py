"""Text with a row on each line, in any encoding and with any common separator."""

import codecs
import csv
import io
import re
from collections.abc import Iterable
from itertools import islice

from pinch.placement.reading.headers import is_header
from pinch.placement.reading.sheet import (
    SAMPLE_ROWS,
    Column,
    Row,
    Sheet,
    cells_of,
    is_number,
    numbered,
    starts_numbers,
    text_column,
)
from pinch.validation import InputError

BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_delimited(text: str, transpose: bool) -> Sheet:
    text = text.rstrip("\x1a\x00").replace("\r\n", "\n").replace("\r", "\n")
    text = re.sub(r"\A\"?sep=.\"?\n", "\n", text)
    # Under a wrong separator a whole line is one field, and a transposed table has long lines.
    usual = csv.field_size_limit(len(text) + 1)
    try:
        sheet = _sheet(text, transpose)
    finally:
        csv.field_size_limit(usual)
    return sheet.transposed() if transpose else sheet


def _sheet(text: str, transpose: bool) -> Sheet:
    """The header or the first numbers must come within the first SAMPLE_ROWS lines."""
    delimiters, lines = "\t;,| ", text.split("\n", 2 * SAMPLE_ROWS)
    start = "\n".join(lines[: 2 * SAMPLE_ROWS])
    heads = {d: list(islice(_split(start, d), SAMPLE_ROWS)) for d in delimiters}

    def evidence(delimiter: str) -> tuple[bool, bool, bool]:
        rows = [row.cells for row in heads[delimiter]]
        named, numeric = any(map(is_header, rows)), any(map(starts_numbers, rows))
        return named and numeric, named and delimiter != " ", numeric

    delimiter = max(delimiters, key=evidence)
    first = next((row for row in heads[delimiter] if starts_numbers(row.cells)), None)
    if first and len(lines) > 2 * SAMPLE_ROWS and not transpose:
        bulk = _plain_columns("\n".join(lines[first.number - 1 :]).rstrip("\n"), delimiter)
        if len(bulk) == len(first.cells):
            return Sheet(heads[delimiter], bulk=bulk, first_row=first.number)
    return Sheet(list(_split(text, delimiter)))


def _plain_columns(text: str, delimiter: str) -> list[Column]:
    """Quickly, where no row is a comment, a second header, quoted, blank or short; else nothing."""
    from pyarrow import ArrowInvalid
    from pyarrow import csv as arrow

    if not text.isascii() or any(mark in text for mark in ("#", "%", '"', "\n\n")):
        return []
    if delimiter == " " and any(gap in f"\n{text}\n" for gap in ("  ", "\t", "\n ", " \n")):
        text = "\n".join(" ".join(line.split()) for line in text.split("\n"))
    try:
        table = arrow.read_csv(
            io.BytesIO(text.encode()),
            arrow.ReadOptions(autogenerate_column_names=True, use_threads=False),
            arrow.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            arrow.ConvertOptions(null_values=[]),
        )
    except ArrowInvalid:
        return []
    columns = [column.to_numpy() for column in table.columns]
    if sum(column.dtype.kind in "fiu" for column in columns) < 2:
        return []
    return [one if one.dtype.kind in "fiu" else text_column(one.tolist()) for one in columns]


def decode(content: bytes) -> str:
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
        yield from numbered(line.split() for line in joined.split("\n"))
        return
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    for cells in reader:
        # An unclosed quote swallows the following lines, users and all.
        swallowed = (part for cell in cells for part in cell.split("\n")[1:])
        if any(sum(map(is_number, part.split(delimiter))) >= 2 for part in swallowed):
            raise InputError(f"row {line} opens a quote that runs over other rows; close it")
        yield Row(line, cells_of(cells))
        line = reader.line_num + 1
