"""Excel workbooks."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import IO, Any

from pinch.placement.reading.headers import is_header
from pinch.placement.reading.sheet import Row, Sheet, cells_of, choose, starts_numbers


def read_workbook(file: IO[bytes], wanted: str | None) -> Sheet:
    from openpyxl import load_workbook

    # Libraries that cannot calculate store 0 for each formula, and set this flag. openpyxl
    # reports it as set when it is absent.
    settings = zipfile.ZipFile(file).read("xl/workbook.xml")
    is_stale = bool(re.search(rb"fullCalcOnLoad=.(1|true)", settings))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions that do not matter here
        values, formulas = (
            load_workbook(file, read_only=True, data_only=flag) for flag in (True, False)
        )
        sheets = {
            page.title: list(_rows(page, formulas[page.title], is_stale))
            for page in values.worksheets
        }
    for shows in (is_header, starts_numbers, any):
        likely = [name for name, rows in sheets.items() if any(shows(row.cells) for row in rows)]
        if likely:
            break
    name = choose("worksheet", list(sheets), likely, wanted)
    return Sheet(sheets[name], f"worksheet {name}")


def _rows(values: Any, formulas: Any, is_stale: bool) -> Iterator[Row]:
    for page in (values, formulas):
        page.reset_dimensions()  # or one formatted cell far away pads every row out to it
    for number, (shown, typed) in enumerate(zip(values.rows, formulas.rows, strict=True), 1):
        if shown:
            cells = cells_of(_content(*pair, is_stale) for pair in zip(shown, typed, strict=True))
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(number, cells)


def _content(shown: Any, typed: Any, is_stale: bool) -> Any:
    """A formula that was never calculated stays a formula, which no column accepts."""
    has_result = shown.value is not None or shown.data_type == "str"
    if typed.data_type == "f" and (is_stale or not has_result):
        return typed.value if isinstance(typed.value, str) else "="
    return shown.value
