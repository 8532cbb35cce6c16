"""Refuse tables that read cleanly, but whose rows may not be the users of one moment."""

import re

import numpy as np

from pinch.arrays import FloatArray, IntArray
from pinch.placement.reading.columns import Columns, setting
from pinch.placement.reading.sheet import Column, codes, is_number, is_text
from pinch.validation import InputError

_LIKE_REALIZATION = re.compile(
    r"(t|time|timestamp|datetime|date|frame|step|timestep|tick|slot|epoch|sample|seed|iter|"
    r"iteration|episode|trial|drop|run|rep|repetition|case|scenario|placement|snapshot)s?"
    r"([ _.-].*|[(\[].*|id|idx|index|no)?"
)
_NAMES_A_USER = re.compile(r"((user|ue|tag|device|node|track|person)[ _.-]?)?(id|idx|name|no|)")
_SUMMARY = re.compile(
    r"(?i)\W*(grand |overall )?(average|avg|mean|median|(sub)?total|sum|std|stdev|centroid|count|"
    r"standard deviation|minimum|maximum)s?(\W.*)?"
)


def could_tell_moments(name: str) -> bool:
    return bool(_LIKE_REALIZATION.fullmatch(name))


def require_one_moment(columns: Columns, groups: IntArray) -> None:
    """Within a placement, time must stand still and no user may come twice."""
    meanings, placements = columns.meanings, int(groups.max()) + 1
    others = ["skip" if name == "realization" else name for name in meanings]
    as_it_is = f"set {setting(meanings)}"
    for index, name in enumerate(meanings):
        if could_tell_moments(name) and _distinct(groups, columns.values[index]) > placements:
            apart = setting([*others[:index], "realization", *others[index + 1 :]])
            raise InputError(
                f"is ambiguous: if column '{columns.titles[index]}' tells placements apart, name "
                f"it realization or set {apart}; if not, {as_it_is}. For users who move, set "
                "placement=tracks"
            )
    for index, name in enumerate(meanings):
        if not (name and _NAMES_A_USER.fullmatch(name)):
            continue
        column = columns.values[index]
        named = column != "" if is_text(column) else column == column
        if _distinct(groups[named], column[named]) < named.sum():
            raise InputError(
                f"is ambiguous: column '{columns.titles[index]}' has a user twice in a placement. "
                f"If a column tells placements apart, name it realization; if not, {as_it_is}"
            )


def _distinct(groups: IntArray, column: Column) -> int:
    """How many different pairs of a placement and a value there are."""
    pairs = np.sort(groups * len(column) + codes(column))
    return int(np.count_nonzero(np.diff(pairs))) + bool(len(pairs))


def require_no_degrees(columns: Columns, points: FloatArray) -> None:
    if 0 < np.ptp(points[:, :2], axis=0).max() < 0.01 and np.abs(points).max() <= 180:
        raise InputError(
            "has all users within 0.01 of one another, like latitudes and longitudes; convert x "
            f"and y to metres, or if they are metres, set {setting(columns.meanings)}"
        )


def require_no_summary(columns: Columns, points: FloatArray) -> None:
    """A summary row shows by its label, or in any language by being last and by its numbers."""
    named = zip(columns.meanings, columns.values, strict=False)
    others = [column for name, column in named if name not in ("x", "y", "z")]
    labels = np.full(len(points), "", object)
    for column in reversed(others):  # a row's label is its first cell that is filled
        labels = (
            np.where(column != "", column, labels) if is_text(column) else np.full_like(labels, "0")
        )
    for label in dict.fromkeys(labels.tolist()) if others else ():
        if _SUMMARY.fullmatch(label):
            raise InputError(
                f"row {columns.rows[(labels == label).argmax()]}, '{label}', looks like a summary "
                "and not a user; delete it, or rename it if it is a user"
            )
    if len(points) < 3:
        return
    before, last = columns.rows[-2:]
    stands_out = last > before + 1 or (bool(others) and not is_number(labels[-1]))
    rest = points[:-1, :2]
    decimals = max(len(f"{value:.10g}".partition(".")[2]) for value in points[-1, :2])
    for name, value in (("mean", rest.mean(axis=0)), ("sum", rest.sum(axis=0))):
        tolerance = 0.51 * 10.0 ** -max(decimals, 2)
        if (
            stands_out
            and np.ptp(rest, axis=0).any()
            and np.abs(value - points[-1, :2]).max() <= tolerance
        ):
            raise InputError(
                f"row {last} is the {name} of the rows above, so it looks like a summary; "
                "delete it, or move it up if it is a user"
            )
