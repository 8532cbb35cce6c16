"""Formats that hold named variables, each turned into a tree of one form.

A tree is a numeric array, text, a dict of trees, an object array of trees, or `Unreadable`.
"""

import io
import json
import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from pinch.validation import InputError


class Unreadable(NamedTuple):
    """A variable that might hold the users, so that no other may pass for it."""

    kind: str


TABLE = Unreadable("a MATLAB table or object; save it with writetable, or as a plain array")


def cell_array(trees: Iterable[Any], shape: tuple[int, ...] = (-1,), order: Any = "C") -> Any:
    return np.fromiter(trees, object).reshape(shape, order=order)


def numpy_file(file: io.BytesIO) -> Any:
    file.seek(0)
    loaded = np.load(file, allow_pickle=False)
    if isinstance(loaded, np.ndarray):
        return _from_numpy(loaded)
    return {name: _from_numpy(loaded[name]) for name in loaded}


def _from_numpy(array: Any) -> Any:
    if array.dtype.names:
        return {name: _from_numpy(array[name]) for name in array.dtype.names}
    return array if array.dtype.kind in "fiucb" else array.astype(str).astype(object)


def mat_file(file: io.BytesIO) -> Any:
    if file.getvalue().startswith(b"MATLAB 7.3"):
        import h5py

        with h5py.File(file) as root:
            return {name: _from_hdf5(root[name]) for name in root if not name.startswith("#")}
    from scipy.io import loadmat

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # SciPy gives every MATLAB object the same name
        found = loadmat(file)
    return {name: _from_scipy(item) for name, item in found.items() if not name.startswith("__")}


def _from_scipy(item: Any) -> Any:
    from scipy.io.matlab import MatlabFunction, MatlabOpaque

    if isinstance(item, MatlabFunction):
        return ""
    if isinstance(item, MatlabOpaque):
        return TABLE
    if not isinstance(item, np.ndarray):
        return Unreadable("a sparse array; save full(...) of it")
    if item.dtype.names:
        records = [{n: _from_scipy(one[n]) for n in item.dtype.names} for one in item.ravel("F")]
        return records[0] if len(records) == 1 else cell_array(records)
    if item.dtype.kind == "O":
        return cell_array(map(_from_scipy, item.ravel()), item.shape)
    return " ".join(item.ravel()) if item.dtype.kind == "U" else item


def _from_hdf5(node: Any) -> Any:
    """MATLAB's version 7.3. It stores an array's dimensions in reverse."""
    kind = node.attrs.get("MATLAB_class", b"")
    if "MATLAB_object_decode" in node.attrs or "MATLAB_sparse" in node.attrs:
        return TABLE
    if "MATLAB_empty" in node.attrs:
        return np.zeros((0, 0))
    if not hasattr(node, "dtype"):
        fields = {name: _from_hdf5(child) for name, child in node.items()}
        if not fields or any("MATLAB_class" in child.attrs for child in node.values()):
            return fields
        elements = zip(*(field.ravel("F") for field in fields.values()), strict=True)
        return cell_array(dict(zip(fields, values, strict=True)) for values in elements)
    array = node[()].T
    if array.dtype.kind == "O":
        return cell_array((_from_hdf5(node.file[link]) for link in array.ravel()), array.shape)
    if array.dtype.names:
        return array["real"] + 1j * array["imag"]
    return "".join(map(chr, array.ravel())) if kind in (b"char", "char") else array


def arrow_file(file: io.BytesIO) -> dict[str, list[Any]]:
    """The columns of a Parquet or Feather file."""
    from pyarrow import ipc, parquet

    is_parquet = file.getvalue().startswith(b"PAR1")
    table = parquet.ParquetFile(file).read() if is_parquet else ipc.open_file(file).read_all()
    return {n: v for n, v in table.to_pydict().items() if not n.startswith("__index_level")}


def json_text(text: str) -> Any:
    try:
        return _from_json(json.loads(text))
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise InputError(f"is not valid JSON: {error}") from None
    return _from_json([json.loads(line) for line in text.splitlines() if line.strip()])


def _from_json(value: Any) -> Any:
    """Knows the layouts of pandas' to_json."""
    if isinstance(value, dict):
        if value.get("type") in ("FeatureCollection", "Feature"):
            raise InputError("is GeoJSON, which is in degrees; convert x and y to metres")
        if {"schema", "data"} <= set(value):
            return _from_json(value["data"])
        if {"columns", "data"} <= set(value):
            names = list(map(str, value["columns"]))
            return _from_json([dict(zip(names, row, strict=True)) for row in value["data"]])
        if not value or not all(key.isdigit() for key in value):
            return {key: _from_json(item) for key, item in value.items()}
        value = list(value.values())
    if not isinstance(value, list):
        return "" if value is None else value if isinstance(value, str) else np.array(value)
    items = list(map(_from_json, value))
    shapes = {item.shape if is_numeric(item) else None for item in items}
    return np.array(items) if len(shapes) == 1 and None not in shapes else cell_array(items)


def is_numeric(tree: Any) -> bool:
    return isinstance(tree, np.ndarray) and tree.dtype.kind != "O"
