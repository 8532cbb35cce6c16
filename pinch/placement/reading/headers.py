"""What a column's heading, or a title, says about the numbers below it."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from pinch.validation import InputError

METRES = {"m", "metre", "metres", "meter", "meters"}
OTHER_UNITS = (
    r"(?:milli|centi|deci|kilo)met(?:re|er)s?|[mcdkuµμ]m|ft|feet|foot|inch(?:es)?|yd|yards?|"
    r"miles?|px|pixels?|deg(?:rees)?|lambda|wavelengths?"
)
_UNITS = "|".join([*METRES, "in", OTHER_UNITS])
_AXIS = re.compile(
    r"(?:(?:users?|ue|pos|position|coord|coordinate)[ _.-]?)?([xyz])"
    r"(?:[ _.-]?(?:k|user|ue|pos|position|coord|coordinate)s?)?"
    rf"(?:[ _]*[(\[{{](?:in )?(.*)[)\]}}]|[ _/,.-]+(?:in[ _])?({_UNITS}))?"
)
_REALIZATION = re.compile(r"reali[sz]ations?(?:[ _.-]*(?:id|idx|index|no\.?|nr\.?|number|#))?")
_GROUP = re.compile(r"(?:(?:user|ue)[ _.-]?)?groups?(?:[ _.-]*(?:id|idx|index|no\.?|number))?")
_HEIGHT = re.compile(
    rf"(?:(?:user|ue)[ _.-]?)?heights?(?:[ _]*[(\[](?:in )?(.*)[)\]]|[ _/-]+({_UNITS}))?"
)
_COMPASS = re.compile(r"(east|north)(?:ing)?(?![a-z])")
_DEGREES = re.compile(r"°|(?<![a-z])(?:lat(?:itude)?|lon(?:g|gitude)?|lng)(?![a-z])")
_UNIT_IN_HEADING = re.compile(rf"(?:(?<![a-z])|^[xyz])({OTHER_UNITS}|in(?=[)\]]?$))(?![a-z])")
_UNIT_IN_TITLE = re.compile(rf"(?:\bin |[(\[]|\bunits? ?[:=]? ?)({OTHER_UNITS})\b(?![- ]?wave)")


class Heading(NamedTuple):
    meaning: str  # x, y, z, realization, group, or the heading itself
    unit: str = ""


def read_heading(cell: str) -> Heading:
    text = " ".join(cell.lower().lstrip("#% ").split()).rstrip(":* ")
    if axis := _AXIS.fullmatch(text):
        return Heading(axis[1], (axis[2] or axis[3] or "").strip())
    if height := _HEIGHT.fullmatch(text):
        return Heading("z", (height[1] or height[2] or "").strip())
    if _GROUP.fullmatch(text):
        return Heading("group")
    return Heading("realization" if _REALIZATION.fullmatch(text) else text)


def meanings_of(cells: Sequence[str]) -> list[str]:
    """East and north stand for x and y where no column has those names."""
    meanings = [read_heading(cell).meaning for cell in cells]
    if {"x", "y"} & set(meanings):
        return meanings
    axes = {"east": "x", "north": "y"}
    return [axes[found[1]] if (found := _COMPASS.match(name)) else name for name in meanings]


def is_header(cells: Sequence[str]) -> bool:
    return {"x", "y"} <= set(meanings_of(cells))


def unit_in_heading(cell: str) -> str:
    """The unit that a coordinate's heading gives or implies, whatever the column is called."""
    text = re.sub(r"(?<=[A-Za-z])(?=[A-Z][a-z])", " ", cell).lower()
    if _DEGREES.search(text):
        return "degrees"
    found = _UNIT_IN_HEADING.search(text)
    return read_heading(cell).unit or (found[1] if found else "")


def require_metres(row: int, unit: str) -> None:
    if unit and unit not in METRES:
        raise InputError(f"row {row} gives the unit '{unit}'; convert x and y to metres")


def unit_in_title(cells: Sequence[str]) -> str | None:
    """A unit other than metres that a title announces, as in `Positions (mm)`."""
    found = _UNIT_IN_TITLE.search(" ".join(cells).lower())
    return found[1] if found else None
