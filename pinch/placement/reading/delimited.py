"""Text with a row on each line, in any encoding and with any common separator."""

import codecs
import csv
import io
import re
from collections.abc import Iterable
from itertools import islice

from pinch.placement.reading.headers import is_header
from pinch.placement.reading.sheet import Row, Sheet, cells_of, is_number, numbered, starts_numbers
from pinch.validation import InputError

# The header or first numbers must come within this many rows.
ROWS_TO_SNIFF = 200
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_delimited(text: str) -> Sheet:
    text = text.rstrip("\x1a\x00").replace("\r\n", "\n").replace("\r", "\n")
    text = re.sub(r"\A\"?sep=.\"?\n", "\n", text)
    delimiters = "\t;,| "
    heads = {d: list(islice(_split(text, d), ROWS_TO_SNIFF)) for d in delimiters}

    def evidence(delimiter: str) -> tuple[bool, bool, bool]:
        rows = [row.cells for row in heads[delimiter]]
        named, numeric = any(map(is_header, rows)), any(map(starts_numbers, rows))
        return named and numeric, named and delimiter != " ", numeric

    return Sheet(list(_split(text, max(delimiters, key=evidence))))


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
