"""Refuse tables that read cleanly, but whose rows may not be the users of one moment."""

import re

import numpy as np

from pinch.arrays import FloatArray, IntArray
from pinch.placement.reading.columns import Columns, setting
from pinch.placement.reading.sheet import is_number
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


def require_one_moment(columns: Columns, groups: IntArray) -> None:
    """Within a placement, time must stand still and no user may come twice."""
    meanings, placements = columns.meanings, int(groups.max()) + 1
    others = ["skip" if name == "realization" else name for name in meanings]
    as_it_is = f"set {setting(meanings)}"
    pairs = {
        index: [
            (g, "".join(row.cells[index : index + 1]))
            for g, row in zip(groups.tolist(), columns.body, strict=True)
        ]
        for index, name in enumerate(meanings)
        if name and (_LIKE_REALIZATION.fullmatch(name) or _NAMES_A_USER.fullmatch(name))
    }
    for index, values in pairs.items():
        if _LIKE_REALIZATION.fullmatch(meanings[index]) and len(set(values)) > placements:
            apart = setting([*others[:index], "realization", *others[index + 1 :]])
            raise InputError(
                f"is ambiguous: if column '{columns.titles[index]}' tells placements apart, name "
                f"it realization or set {apart}; if not, {as_it_is}"
            )
    for index, values in pairs.items():
        named = [pair for pair in values if pair[1]]
        if _NAMES_A_USER.fullmatch(meanings[index]) and len(set(named)) < len(named):
            raise InputError(
                f"is ambiguous: column '{columns.titles[index]}' has a user twice in a placement. "
                f"If a column tells placements apart, name it realization; if not, {as_it_is}"
            )


def require_no_summary(columns: Columns, points: FloatArray) -> None:
    """A summary row shows by its label, or in any language by being last and by its numbers."""
    labels = [i for i, name in enumerate(columns.meanings) if name not in ("x", "y", "z")]

    def label_of(cells: list[str]) -> str:
        return next((cells[i] for i in labels if i < len(cells) and cells[i]), "")

    for row in columns.body if labels else ():
        if not is_number(label := label_of(row.cells)) and _SUMMARY.fullmatch(label):
            raise InputError(
                f"row {row.number}, '{label}', looks like a summary and not a user; delete it, or "
                "rename it if it is a user"
            )
    if len(points) < 3:
        return
    before, last = columns.body[-2:]
    is_apart = last.number > before.number + 1
    stands_out = is_apart or (bool(labels) and not is_number(label_of(last.cells)))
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
                f"row {last.number} is the {name} of the rows above, so it looks like a summary; "
                "delete it, or move it up if it is a user"
            )
