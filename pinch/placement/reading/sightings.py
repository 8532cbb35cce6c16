"""Read a table that says who was where, and when."""

import re
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from pinch.arrays import FloatArray, IntArray
from pinch.placement.reading.columns import Columns, find_columns
from pinch.placement.reading.doubts import require_no_degrees
from pinch.placement.reading.headers import read_heading
from pinch.placement.reading.sheet import Column, Sheet, codes, is_number, is_text
from pinch.placement.reading.table import group_numbers, points_of
from pinch.validation import InputError

MEANINGS = "time", "frame", "id", "x", "y", "z", "realization"
_WHO = "user|ue|tag|device|node|track|person|ped|pedestrian|agent|vehicle|object"
_TIME = re.compile(
    r"(t|time|timestamp|datetime|timestep[ _.]time)([ _(\[/]+(in )?(?P<unit>\w+)[)\]]?)?"
)
_FRAME = re.compile(r"(frame|step|timestep|tick|slot)([ _.-]?(id|idx|index|no|num|number))?")
_ID = re.compile(rf"(({_WHO})[ _.-]?)?(id|name)|{_WHO}")
_PREFIX = re.compile(rf"^({_WHO})[ _.]")
TICKS_PER_S = {None: 1.0, "s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
# As seconds since 1970, this is thousands of years ahead.
LATEST_S = 1e11
HOW_TO_NAME = "set placement.columns, as in [frame,id,x,y], with skip for any other column"


class Sightings(NamedTuple):
    """One for each row: when in seconds, who, where, and in which recording. source: in words."""

    times_s: FloatArray
    users: IntArray
    points: FloatArray
    recordings: IntArray
    rows: IntArray
    source: str


def sightings(
    sheet: Sheet, given: Sequence[str] | None, decimal: str | None, ticks_per_s: float | None
) -> Sightings:
    """given: each column's meaning, where the header does not say."""
    columns = _with_people(find_columns(sheet, given or _from_header(sheet), False))
    meanings, titles = columns.meanings, columns.titles
    for name in MEANINGS:
        if meanings.count(name) > 1:
            raise InputError(f"is ambiguous, with two {name} columns; {HOW_TO_NAME}")
    if not {"time", "frame"} & set(meanings):
        raise InputError(f"has no time or frame column; {HOW_TO_NAME}")
    points = points_of(columns, decimal)[0]
    if not given:
        require_no_degrees(columns, points)
    clock = "time" if "time" in meanings else "frame"
    users, recordings = (
        numbered(columns.cells(name)) if name in meanings else np.zeros(len(points), int)
        for name, numbered in (("id", codes), ("realization", group_numbers))
    )
    source = ", ".join(
        f"{name} from " + (f"'{titles[i]}'" if i < len(titles) else f"column {i + 1}")
        for i, name in enumerate(meanings)
        if name in (clock, *MEANINGS[2:])
    )
    times_s = _seconds(columns, clock, ticks_per_s)
    return Sightings(times_s, users, points, recordings, columns.rows, source)


def _from_header(sheet: Sheet) -> list[str]:
    """SUMO puts the kind of road user before each name."""
    for row in sheet.rows[:20]:
        meanings = list(map(_meaning, row.cells))
        if {"x", "y"} <= set(meanings):
            return meanings
    raise InputError(f"has no header with x and y; {HOW_TO_NAME}")


def _meaning(title: str) -> str:
    text = read_heading(title).meaning
    for meaning, pattern in (("id", _ID), ("frame", _FRAME), ("time", _TIME)):
        if pattern.fullmatch(text):
            return meaning
    bare = read_heading(_PREFIX.sub("", text)).meaning
    return bare if bare in MEANINGS[3:] else "skip"


def _with_people(columns: Columns) -> Columns:
    """Without the rows of moments when nobody is there, which SUMO writes."""
    is_empty = np.ones(len(columns.rows), bool)
    for name, column in zip(columns.meanings, columns.values, strict=False):
        if name in ("id", "x", "y"):
            is_empty &= column == "" if is_text(column) else np.isnan(column)
    if is_empty.all():
        raise InputError("has no users; give rows of time, id, x and y")
    return columns._replace(
        values=[one[~is_empty] for one in columns.values], rows=columns.rows[~is_empty]
    )


def _seconds(columns: Columns, clock: str, ticks_per_s: float | None) -> FloatArray:
    """From the first moment on."""
    cells, index = columns.cells(clock), columns.meanings.index(clock)
    if is_text(cells) and not is_number(cells[0]):
        return _from_dates(cells)
    try:
        ticks = np.array(
            [one.replace(",", ".") for one in cells] if is_text(cells) else cells, float
        )
    except ValueError as error:
        raise InputError(f"has a {clock} that is not a number ({error}); correct it") from None
    for row in columns.rows[~np.isfinite(ticks)][:1]:
        raise InputError(f"row {row} has no {clock}; fill it or delete the row")
    title = _TIME.fullmatch(read_heading("".join(columns.titles[index : index + 1])).meaning)
    unit = title["unit"] if title else None
    if ticks_per_s is None and clock == "time" and (unit or np.abs(ticks).max() < LATEST_S):
        ticks_per_s = TICKS_PER_S.get(unit)
    if ticks_per_s is None:
        raise InputError(
            f"does not say how long its {clock} column's unit lasts; set placement.ticks_per_s, "
            "as in 25 for a video's frames or 1000 for milliseconds"
        )
    return (ticks - ticks.min()) / ticks_per_s


def _from_dates(cells: Column) -> FloatArray:
    try:
        moments = np.array([datetime.fromisoformat(one).timestamp() for one in cells])
    except ValueError as error:
        raise InputError(
            f"has a time that is no number or ISO date ({error}); correct it"
        ) from None
    return moments - moments.min()
