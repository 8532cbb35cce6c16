"""Find the users among a file's variables, given as a tree of containers.py."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from pinch.placement.reading.containers import Unreadable, cell_array, is_numeric
from pinch.placement.reading.headers import is_header, read_heading
from pinch.placement.reading.sheet import Sheet, choose, numbered, with_header
from pinch.validation import InputError

_USERS = re.compile(r"(?i)(^|\.)(users?|ues?)_?(pos\w*|xyz?|loc\w*|coord\w*)?($|\.)")
AXES = "x", "y", "z"


def find_users(tree: Any, wanted: str | None, transpose: bool, has_pages: bool = False) -> Sheet:
    """has_pages: as in MATLAB, a third dimension usually counts the realizations."""
    found = dict(_candidates(tree, ""))
    # Vectors x and y at the top are one candidate, which goes by the name x.
    likely = [name for name in found if _USERS.search(name) or name == "x"] or list(found)
    if wanted is not None and wanted not in found:
        within = [name for name in found if name.startswith(f"{wanted}.")]
        wanted = within[0] if len(within) == 1 else wanted
    name = choose("variable", list(found), likely, wanted if list(found) != [""] else None)
    source = f"variable {name}" if name not in ("", "x") else ""
    try:
        return _sheet(found[name], transpose, has_pages)._replace(source=source)
    except InputError as error:
        raise InputError(f"{source} {error}".strip()) from None


def _candidates(tree: Any, name: str) -> Iterator[tuple[str, Any]]:
    """Whatever could be the users, by its dotted name."""
    if _is_records(tree) and not is_header(list(tree.flat[0])):
        tree = {key: cell_array(one.get(key, "") for one in tree.flat) for key in tree.flat[0]}
        if all(map(_is_plain, tree.values())):
            yield name, tree
            return
    if isinstance(tree, dict):
        is_table = is_header(list(tree))
        if is_table:
            yield name or "x", tree
        for key, child in tree.items():
            if not (is_table and read_heading(key).meaning in (*AXES, "realization")):
                inner = _candidates(child, f"{name}.{key}".lstrip("."))
                yield from (pair for pair in inner if not (is_table and name))
    elif isinstance(tree, Unreadable) or (
        isinstance(tree, np.ndarray) and _count_numbers(tree) > 1
    ):
        yield name, tree


def _count_numbers(tree: Any) -> int:
    if isinstance(tree, np.ndarray | dict) and not is_numeric(tree):
        return sum(map(_count_numbers, tree.values() if isinstance(tree, dict) else tree.flat))
    return int(tree.size) if is_numeric(tree) and tree.dtype.kind != "b" else 0


def _is_records(tree: Any) -> bool:
    is_cells = isinstance(tree, np.ndarray) and tree.size > 0 and not is_numeric(tree)
    return is_cells and all(isinstance(one, dict) for one in tree.flat)


def _is_single(tree: Any) -> bool:
    return isinstance(tree, str) or (is_numeric(tree) and tree.size <= 1)


def _is_plain(cells: Any) -> bool:
    return all(map(_is_single, cells.flat))


def _single(tree: Any) -> Any:
    if isinstance(tree, str):
        return tree
    return tree.item() if is_numeric(tree) and tree.size == 1 else ""


def _sheet(tree: Any, transpose: bool, has_pages: bool) -> Sheet:
    if isinstance(tree, Unreadable):
        raise InputError(f"is {tree.kind}")
    if isinstance(tree, dict):
        return _columns(tree)
    if isinstance(tree, str) or not tree.size:
        raise InputError("holds text or an empty array where users should be")
    if is_numeric(tree):
        return _array(tree, transpose, has_pages)
    if _is_records(tree) and all(_is_single(_x_of(one)) for one in tree.flat):
        names = list(dict.fromkeys(key for one in tree.flat for key in one))
        return with_header(names, ([_single(one.get(n, "")) for n in names] for one in tree.flat))
    if _is_plain(tree):
        sheet = Sheet(numbered(map(_single, row) for row in np.atleast_2d(tree)))
        return sheet.transposed() if transpose else sheet
    items = list(tree.ravel("F"))
    if all(is_numeric(one) and _is_vector(one) and one.size == items[0].size for one in items):
        return _array(np.array([item.ravel() for item in items]), transpose, has_pages)
    return _stacked([_sheet(item, transpose, has_pages) for item in items])


def _x_of(record: dict[str, Any]) -> Any:
    return next((item for key, item in record.items() if read_heading(key).meaning == "x"), "")


def _is_vector(array: Any) -> bool:
    return bool(array.size == max(array.shape, default=1))


def _columns(fields: dict[str, Any]) -> Sheet:
    """Vectors of one length side by side. Other fields are left out."""
    size = np.size(_x_of(fields) if is_header(list(fields)) else next(iter(fields.values())))
    columns = {}
    for name, field in fields.items():
        is_array = isinstance(field, np.ndarray)
        if (
            is_array
            and field.size == size
            and _is_vector(field)
            and (is_numeric(field) or _is_plain(field))
        ):
            columns[name] = (
                field.ravel().tolist() if is_numeric(field) else list(map(_single, field.flat))
            )
        elif name.lower() in ("z", "unit", "units") and _is_single(field):
            columns[name] = [_single(field)] * size
        elif read_heading(name).meaning in (*AXES, "realization") and not _is_single(field):
            raise InputError(f"x, y and {name} must be vectors of one length")
    return with_header(columns, zip(*columns.values(), strict=True))


def _array(array: Any, transpose: bool, has_pages: bool) -> Sheet:
    if array.dtype.kind == "c":
        raise InputError("is complex; save [real(u(:)), imag(u(:))]")
    shape, array = array.shape, array.T if transpose else array
    if array.ndim <= 2:
        is_one_user = array.size == 2
        return Sheet(
            numbered(np.atleast_2d(array.ravel() if is_one_user else array).tolist()), header=False
        )
    as_listed = array.ndim == 3 and array.shape[2] in (2, 3)
    as_pages = array.ndim == 3 and array.shape[1] in (2, 3) and not transpose
    if as_listed and as_pages and has_pages and array.shape[1] == array.shape[2]:
        raise InputError(f"of size {shape} is ambiguous; save vectors x, y and realization")
    if as_pages and (not as_listed or (has_pages and array.shape[1] == 2)):
        array = array.transpose(2, 0, 1)
    elif not as_listed:
        raise InputError(
            f"has shape {shape}; save it as (users, 2) or (realizations, users, 2), or set "
            "transpose=true if it is (2, users, realizations)"
        )
    rows = ([index, *user] for index, users in enumerate(array.tolist()) for user in users)
    return with_header(["realization", *AXES[: array.shape[2]]], rows)


def _stacked(sheets: list[Sheet]) -> Sheet:
    """Each sheet is a realization."""
    headers = {
        tuple(sheet.rows[0].cells if sheet.header else AXES[: len(sheet.rows[0].cells)])
        for sheet in sheets
    }
    rows = [[i, *row.cells] for i, s in enumerate(sheets) for row in s.rows[bool(s.header) :]]
    (names, *others) = headers
    if others or "realization" in names or any(len(row) != len(names) + 1 for row in rows):
        raise InputError(
            "has elements that are not all (users, 2) or all (users, 3); set transpose=true if "
            "each user is a column"
        )
    return with_header(["realization", *names], rows)
