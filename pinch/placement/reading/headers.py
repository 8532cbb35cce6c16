"""What a column's heading, or a title, says about the numbers below it."""

import re
from collections.abc import Sequence
from typing import NamedTuple

METRES = {"m", "metre", "metres", "meter", "meters"}
OTHER_UNITS = (
    r"(?:milli|centi|deci|kilo)met(?:re|er)s?|[mcdkuµμ]m|ft|feet|foot|inch(?:es)?|yd|yards?|"
    r"miles?|px|pixels?|deg(?:rees)?|lambda|wavelengths?"
)
_UNITS = "|".join([*METRES, "in", OTHER_UNITS])
_AXIS = re.compile(
    r"(?:(?:user|ue|pos|position|coord|coordinate)[ _.-]?)?([xy])"
    r"(?:[ _.-]?(?:k|user|ue|pos|position|coord|coordinate)s?)?"
    rf"(?:[ _]*[(\[{{](?:in )?(.*)[)\]}}]|[ _/,.-]+(?:in[ _])?({_UNITS}))?"
)
_REALIZATION = re.compile(r"reali[sz]ations?(?:[ _.-]*(?:id|idx|index|no\.?|nr\.?|number|#))?")
_UNIT_IN_TITLE = re.compile(rf"(?:\bin |[(\[]|\bunits? ?[:=]? ?)({OTHER_UNITS})\b(?![- ]?wave)")


class Heading(NamedTuple):
    meaning: str  # x, y, realization, or the heading itself
    unit: str = ""


def read_heading(cell: str) -> Heading:
    text = " ".join(cell.lower().lstrip("#% ").split()).rstrip(":* ")
    if axis := _AXIS.fullmatch(text):
        return Heading(axis[1], (axis[2] or axis[3] or "").strip())
    return Heading("realization" if _REALIZATION.fullmatch(text) else text)


def is_header(cells: Sequence[str]) -> bool:
    return {"x", "y"} <= {read_heading(cell).meaning for cell in cells}


def unit_in_title(cells: Sequence[str]) -> str | None:
    """A unit other than metres that a title announces, as in `Positions (mm)`."""
    found = _UNIT_IN_TITLE.search(" ".join(cells).lower())
    return found[1] if found else None
