"""Find the users among a file's variables, given as a tree of containers.py."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from pinch.placement.reading import arrays
from pinch.placement.reading.arrays import Layout, Order
from pinch.placement.reading.beside import columns_beside
from pinch.placement.reading.containers import Deferred, Unreadable, cell_array, is_numeric, loaded
from pinch.placement.reading.headers import is_header, read_heading
from pinch.placement.reading.sheet import (
    Sheet,
    choose,
    is_number,
    numbered,
    of_columns,
)
from pinch.validation import InputError

_PLACES = r"(pos\w*|xyz?|loc\w*|coord\w*)"
_USERS = re.compile(rf"(?i)(^|\.)(users?|ues?)_?{_PLACES}?($|\.)")
AXES = "x", "y", "z"
MOST_COLUMNS = 4096


class Candidate(NamedTuple):
    tree: Any
    beside: dict[str, Any]  # the other variables of its file or struct


def find_users(tree: Any, wanted: str | None, layout: Layout) -> Sheet:
    found = dict(_candidates(tree, "", {}))
    if wanted is not None and wanted not in found:
        within = _places([name for name in found if name.startswith(f"{wanted}.")])
        wanted = within[0] if len(within) == 1 else wanted
    name = choose("variable", list(found), _likely(found), wanted if list(found) != [""] else None)
    source = f"variable {name}" if name not in ("", "x") else ""
    try:
        sheet = _sheet(loaded(found[name].tree), found[name].beside, layout)
    except InputError as error:
        raise InputError(f"{source} {error}".strip()) from None
    rival = sheet.rival and sheet.rival._replace(
        question=f"{source} {sheet.rival.question}".strip()
    )
    return sheet._replace(source=f"{source} {sheet.source}".strip(), rival=rival)


def _likely(found: dict[str, Candidate]) -> list[str]:
    """Vectors x and y at the top are one candidate, which goes by the name x. They may also be a
    plot's axes, so then any matrix that has room for coordinates is as likely.
    """
    named = _places([name for name in found if _USERS.search(name)])
    if "x" not in found:
        return named or list(found)
    shapes = {name: getattr(one.tree, "shape", ()) for name, one in found.items()}
    matrices = [
        n for n, shape in shapes.items() if {2, 3} & set(shape) and sum(s > 1 for s in shape) > 1
    ]
    return list(dict.fromkeys(["x", *(named or matrices)]))


def _places(names: list[str]) -> list[str]:
    """Among the fields of a struct of users, those that are named for a place."""
    structs = {n.rpartition(".")[0] for n in names if re.search(rf"(?i)\.{_PLACES}$", n)}
    return [
        n
        for n in names
        if n.rpartition(".")[0] not in structs or re.search(rf"(?i)\.{_PLACES}$", n)
    ]


def _candidates(tree: Any, name: str, beside: dict[str, Any]) -> Iterator[tuple[str, Candidate]]:
    """Whatever could be the users, by its dotted name."""
    tree = _unwrapped(tree)
    if _is_records(tree) and not is_header(list(tree.flat[0])):
        tree = {key: cell_array(one.get(key, "") for one in tree.flat) for key in tree.flat[0]}
        if all(map(_is_plain, tree.values())):
            yield name, Candidate(tree, {})
            return
    if isinstance(tree, dict):
        is_table = is_header(list(tree))
        if is_table:
            yield name or "x", Candidate(tree, beside)
        for key, child in tree.items():
            if not (is_table and (name or read_heading(key).meaning in (*AXES, "realization"))):
                # Beside vectors x and y, a z or a group is theirs.
                others = {} if is_table else {k: v for k, v in tree.items() if k != key}
                yield from _candidates(child, f"{name}.{key}".lstrip("."), _units(beside) | others)
    elif isinstance(tree, Unreadable | Deferred) or (
        isinstance(tree, np.ndarray) and _count_numbers(tree) > 1
    ):
        yield name, Candidate(tree, beside)


def _units(variables: dict[str, Any]) -> dict[str, Any]:
    return {name: one for name, one in variables.items() if name.lower() in ("unit", "units")}


def _unwrapped(tree: Any) -> Any:
    """Cells that each hold one struct, as structs."""
    if not isinstance(tree, np.ndarray) or is_numeric(tree):
        return tree
    if tree.size == 1 and isinstance(inner := _unwrapped(tree.flat[0]), dict):
        return inner
    return tree


def _count_numbers(tree: Any) -> int:
    """Up to 2."""
    if isinstance(tree, np.ndarray | dict) and not is_numeric(tree):
        count = 0
        for part in tree.values() if isinstance(tree, dict) else tree.flat:
            if (count := count + _count_numbers(part)) > 1:
                break
        return count
    if isinstance(tree, str | Deferred):
        return 2 if isinstance(tree, Deferred) else int(is_number(tree))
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


def _sheet(tree: Any, beside: dict[str, Any], layout: Layout) -> Sheet:
    if isinstance(tree, Unreadable):
        raise InputError(f"is {tree.kind}")
    if isinstance(tree, dict):
        return _vectors(_units(beside) | tree, layout)
    if isinstance(tree, str) or not tree.size:
        raise InputError("holds text or an empty array where users should be")
    if is_numeric(tree):
        return _array(tree, beside, layout)
    if _is_records(tree) and all(_is_single(_x_of(one)) for one in tree.flat):
        names = list(dict.fromkeys(key for one in tree.flat for key in one))
        columns = [cell_array(_single(one.get(name, "")) for one in tree.flat) for name in names]
        return _with_beside(of_columns(names, columns), beside)
    if _is_plain(tree):
        sheet = Sheet(numbered(map(_single, row) for row in np.atleast_2d(tree)))
        return sheet.transposed() if layout.transpose else sheet
    items = list(map(loaded, tree.ravel("F")))
    if all(is_numeric(one) and _is_vector(one) and one.size == items[0].size for one in items):
        users, stated = np.array([item.ravel() for item in items]), layout.order
        is_plain = stated is None and not layout.transpose and users.shape[1] in (2, 3)
        return _array(users, beside, layout._replace(order=arrays.AXES[1:]) if is_plain else layout)
    return _with_beside(_stacked([_sheet(item, {}, layout) for item in items]), beside)


def _x_of(record: dict[str, Any]) -> Any:
    return next((item for key, item in record.items() if read_heading(key).meaning == "x"), "")


def _is_vector(array: Any) -> bool:
    return bool(array.size == max(array.shape, default=1))


def _with_beside(
    sheet: Sheet, variables: dict[str, Any], order: Order = (), shape: Any = ()
) -> Sheet:
    shape = shape or (1, len(sheet.bulk[0]))
    return sheet._replace(beside=columns_beside(variables, shape, order))


def _vectors(fields: dict[str, Any], layout: Layout) -> Sheet:
    """Vectors of one length side by side, or matrices of users and realizations."""
    first = loaded(_x_of(fields) if is_header(list(fields)) else next(iter(fields.values())))
    order: Order = ()
    shape = 1, np.size(first)
    if is_numeric(first) and not _is_vector(first):
        order = arrays.order_without_coordinates(first.shape, layout, "has matrices x and y")
        shape = arrays.arranged(first, order).shape
    elif layout.order is not None and list(layout.order) != [arrays.USERS]:
        raise InputError("has vectors x and y, to which order does not apply; leave it out")
    columns = dict(columns_beside(fields, shape, order, every_fitting=True))
    if order:
        columns = {"realization": arrays.realization_column(shape), **columns}
    return of_columns(columns, list(columns.values()))


def _array(array: Any, beside: dict[str, Any], layout: Layout) -> Sheet:
    while array.ndim > 3 and 1 in array.shape:
        array = array.squeeze(array.shape.index(1))
    rival = None
    if array.dtype.kind == "c":
        array = array.ravel() if _is_vector(array) else array
        what = "is complex, which may mean x + iy"
        order = (*arrays.order_without_coordinates(array.shape, layout, what), arrays.COORDINATES)
        array = np.stack([array.real, array.imag], axis=-1)
    elif array.ndim <= 2 and layout.order is None and (layout.transpose or array.shape[1:] != (2,)):
        # A table without a header: `columns` says what its columns are.
        table = np.atleast_2d(
            array.ravel() if array.size == 2 else array.T if layout.transpose else array
        )
        _require_few_columns(table.shape)
        return _with_beside(of_columns(None, list(table.T)), beside)
    else:
        array = np.atleast_2d(array)
        order, rival = arrays.order_of(array, layout)
    users = arrays.arranged(array, order)
    columns, names = list(users.reshape(-1, users.shape[2]).T), list(AXES[: users.shape[2]])
    if arrays.REALIZATIONS in order:
        columns, names = [arrays.realization_column(users.shape), *columns], ["realization", *names]
    sheet = of_columns(None if names == ["x", "y"] else names, columns)._replace(rival=rival)
    if len(order) > 2:
        sheet = sheet._replace(source=f"with order=[{','.join(order)}]")
    flat = tuple(axis for axis in order if axis != arrays.COORDINATES)
    return _with_beside(sheet, beside, flat if len(flat) > 1 else (), users.shape[:2])


def _require_few_columns(shape: tuple[int, ...]) -> None:
    if shape[1] > MOST_COLUMNS:
        raise InputError(
            f"has shape {shape}; if its rows are x and y, set placement.transpose=true, or else "
            "save it as (users, 2)"
        )


def _stacked(sheets: list[Sheet]) -> Sheet:
    """Each sheet is a realization."""
    headers = {
        tuple(sheet.rows[0].cells if sheet.header else AXES[: len(sheet.rows[0].cells)])
        for sheet in sheets
    }
    (names, *others), columns = headers, [sheet.bulk or _columns_of(sheet) for sheet in sheets]
    if others or "realization" in names or any(len(own) != len(names) for own in columns):
        raise InputError(
            "has elements that are not all (users, 2) or all (users, 3); set transpose=true if "
            "each user is a column"
        )
    counts = np.repeat(np.arange(len(sheets)), [len(own[0]) for own in columns])
    joined = map(np.concatenate, zip(*columns, strict=True))
    rivals = [sheet.rival for sheet in sheets if sheet.rival]
    sheet = of_columns(["realization", *names], [counts, *joined])
    return sheet._replace(rival=max(rivals) if len(rivals) == len(sheets) else None)


def _columns_of(sheet: Sheet) -> list[Any]:
    return list(np.array([row.cells for row in sheet.rows[bool(sheet.header) :]], object).T)
