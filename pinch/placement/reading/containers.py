"""Formats that hold named variables, each turned into a tree of one form.

A tree is a numeric array, text, a dict of trees, an object array of trees, `Deferred` or
`Unreadable`.
"""

import json
import math
import warnings
import zipfile
from collections.abc import Callable, Iterable
from functools import partial
from typing import IO, Any, NamedTuple

import numpy as np

from pinch.placement.reading.limits import MAX_NUMBERS, deeper, require_size
from pinch.placement.reading.sheet import Sheet, of_columns
from pinch.validation import InputError

# Smaller arrays are loaded at once.
DEFERRED_FROM = 1000


class Deferred(NamedTuple):
    """A large array that stays in the file unless it is wanted."""

    shape: tuple[int, ...]
    load: Callable[[], Any]


def loaded(tree: Any) -> Any:
    if not isinstance(tree, Deferred):
        return tree
    require_size(math.prod(tree.shape), MAX_NUMBERS, "numbers")
    return tree.load()


def _deferred(shape: tuple[int, ...], load: Callable[[], Any]) -> Any:
    return load() if math.prod(shape) < DEFERRED_FROM else Deferred(tuple(shape), load)


class Unreadable(NamedTuple):
    """A variable that might hold the users, so that no other may pass for it."""

    kind: str


TABLE = Unreadable("a MATLAB table or object; save it with writetable, or as a plain array")


def cell_array(trees: Iterable[Any], shape: tuple[int, ...] = (-1,), order: Any = "C") -> Any:
    return np.fromiter(trees, object).reshape(shape, order=order)


def numpy_file(opened: Callable[[], IO[bytes]]) -> Any:
    """One .npy file, which `opened` gives from its start."""
    formats, file = np.lib.format, opened()
    is_first = formats.read_magic(file) == (1, 0)
    read_header = formats.read_array_header_1_0 if is_first else formats.read_array_header_2_0
    shape, _, kind = read_header(file)
    if kind.hasobject:
        return Unreadable("not a readable array, as its objects could run code; save plain numbers")
    tree = _deferred(shape, lambda: _from_numpy(formats.read_array(opened())))
    return loaded(tree) if kind.names else tree


def numpy_archive(archive: zipfile.ZipFile, names: list[str]) -> Any:
    return {name.removesuffix(".npy"): numpy_file(partial(archive.open, name)) for name in names}


def _from_numpy(array: Any) -> Any:
    if array.dtype.names:
        return {name: _from_numpy(array[name]) for name in array.dtype.names}
    if array.dtype.kind in "US" and not array.ndim:
        return str(array.astype(str))
    return array if array.dtype.kind in "fiucb" else array.astype(str).astype(object)


def mat_file(file: IO[bytes], wanted: str | None) -> Any:
    """With a wanted variable, no other struct or cell array is loaded."""
    from scipy.io import loadmat, whosmat

    def load(name: str) -> Any:
        file.seek(0)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return _from_scipy(loadmat(file, variable_names=[name])[name], 0)

    def load_all() -> Any:
        file.seek(0)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # SciPy gives every MATLAB object the same name
            found = loadmat(file)
        return {name: _from_scipy(one, 0) for name, one in found.items() if name[:2] != "__"}

    try:
        listed = [one for one in whosmat(file) if not one[0].startswith("__")]
    except TypeError:  # it cannot list MATLAB's objects
        return load_all()
    top = (wanted or "").partition(".")[0]
    is_chosen = top in {name for name, _, _ in listed}
    return {
        name: _deferred(shape, partial(load, name))
        if kind not in ("struct", "cell")
        else Deferred(shape, partial(load, name))
        if is_chosen and name != top
        else loaded(Deferred(shape, partial(load, name)))
        for name, shape, kind in listed
    }


def hdf5_mat_file(file: IO[bytes]) -> Any:
    import h5py

    root = h5py.File(file)
    return {name: _from_hdf5(root[name], 0) for name in root if not name.startswith("#")}


def _from_scipy(item: Any, depth: int) -> Any:
    from scipy.io.matlab import MatlabFunction, MatlabOpaque

    if isinstance(item, MatlabFunction):
        return ""
    if isinstance(item, MatlabOpaque):
        return TABLE
    if not isinstance(item, np.ndarray):
        return Unreadable("a sparse array; save full(...) of it")
    if item.dtype.names:
        records = [
            {n: _from_scipy(one[n], deeper(depth)) for n in item.dtype.names}
            for one in item.ravel("F")
        ]
        return records[0] if len(records) == 1 else cell_array(records)
    if item.dtype.kind == "O":
        return cell_array((_from_scipy(one, deeper(depth)) for one in item.ravel()), item.shape)
    return " ".join(item.ravel()) if item.dtype.kind == "U" else item


def _from_hdf5(node: Any, depth: int) -> Any:
    """MATLAB's version 7.3. It stores an array's dimensions in reverse."""
    kind = node.attrs.get("MATLAB_class", b"")
    if "MATLAB_object_decode" in node.attrs or "MATLAB_sparse" in node.attrs:
        return TABLE
    if "MATLAB_empty" in node.attrs:
        return np.zeros((0, 0))
    if not hasattr(node, "dtype"):
        fields = {name: _from_hdf5(child, deeper(depth)) for name, child in node.items()}
        if not fields or any("MATLAB_class" in child.attrs for child in node.values()):
            return fields
        elements = zip(*(field.ravel("F") for field in fields.values()), strict=True)
        return cell_array(dict(zip(fields, values, strict=True)) for values in elements)
    if node.dtype.kind == "O":
        require_size(node.size, MAX_NUMBERS, "numbers")
        links = node[()].T
        cells = (_from_hdf5(node.file[link], deeper(depth)) for link in links.ravel())
        return cell_array(cells, links.shape)

    def load() -> Any:
        array = node[()].T
        if array.dtype.names:
            return array["real"] + 1j * array["imag"]
        return "".join(map(chr, array.ravel())) if kind in (b"char", "char") else array

    return _deferred(node.shape[::-1], load)


def arrow_file(file: IO[bytes], is_parquet: bool) -> Sheet:
    """A Parquet or Feather file. Columns of lists, such as channels, are left unread."""
    from pyarrow import feather, ipc, parquet, types

    reader = parquet.ParquetFile(file) if is_parquet else ipc.open_file(file)
    schema = reader.schema_arrow if is_parquet else reader.schema
    fields = [one for one in schema if not one.name.startswith("__index_level")]
    flat = [one.name for one in fields if not types.is_nested(one.type)]
    if is_parquet:
        require_size(reader.metadata.num_rows * len(flat), MAX_NUMBERS, "numbers")
    table = reader.read(flat) if is_parquet else feather.read_table(file, flat)
    require_size(table.num_rows * len(flat), MAX_NUMBERS, "numbers")

    def column(name: str) -> Any:
        if name not in flat:
            return np.full(table.num_rows, "", object)
        is_number = types.is_floating(table[name].type) or types.is_integer(table[name].type)
        if is_number and not table[name].null_count:
            return table[name].to_numpy()
        return np.array(table[name].to_pylist(), object)

    return of_columns([one.name for one in fields], [column(one.name) for one in fields])


def json_text(text: str) -> Any:
    try:
        return _from_json(json.loads(text))
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise InputError(f"is not valid JSON: {error}") from None
    return _from_json([json.loads(line) for line in text.splitlines() if line.strip()])


def _from_json(value: Any, depth: int = 0) -> Any:
    """Knows the layouts of pandas' to_json."""
    if isinstance(value, dict):
        if value.get("type") in ("FeatureCollection", "Feature"):
            raise InputError("is GeoJSON, which is in degrees; convert x and y to metres")
        if {"schema", "data"} <= set(value):
            return _from_json(value["data"], deeper(depth))
        if {"columns", "data"} <= set(value):
            names = list(map(str, value["columns"]))
            return _from_json([dict(zip(names, row, strict=True)) for row in value["data"]], depth)
        if not value or not all(key.isdigit() for key in value):
            return {key: _from_json(item, deeper(depth)) for key, item in value.items()}
        value = list(value.values())
    if not isinstance(value, list):
        return "" if value is None else value if isinstance(value, str) else np.array(value)
    if (array := _numeric_array(value)) is not None:
        return array
    if len(value) >= DEFERRED_FROM and all(isinstance(one, dict) for one in value):
        columns = {key: _numeric_array([one.get(key) for one in value]) for key in value[0]}
        is_flat = all(column is not None and column.ndim == 1 for column in columns.values())
        if is_flat and all(len(one) == len(columns) for one in value):
            return columns
    items = [_from_json(item, deeper(depth)) for item in value]
    shapes = {item.shape if is_numeric(item) else None for item in items}
    return np.array(items) if len(shapes) == 1 and None not in shapes else cell_array(items)


def _numeric_array(values: list[Any]) -> Any:
    try:
        array = np.array(values) if values and not isinstance(values[0], dict | str) else None
    except ValueError:  # its rows differ in length
        return None
    return array if array is not None and array.dtype.kind in "fiu" and array.ndim < 5 else None


def is_numeric(tree: Any) -> bool:
    return isinstance(tree, np.ndarray) and tree.dtype.kind != "O"
