"""The text that Octave's `save` writes by default. No Python library reads it."""

import math
import re
from collections import deque
from typing import Any

import numpy as np

from pinch.placement.reading.containers import Unreadable, cell_array


def is_octave_text(text: str) -> bool:
    return bool(re.search(r"(?m)^# name: .*\n# type: ", text[:2000].replace("\r", "")))


def read_text(text: str) -> dict[str, Any]:
    """The variables, as a tree of containers.py."""
    blocks = deque(re.split(r"(?m)^# name: ", text.replace("\r", ""))[1:])
    found = {}
    while blocks:
        name, tree = _next_variable(blocks)
        found[name] = tree
    return found


def _next_variable(blocks: deque[str]) -> tuple[str, Any]:
    """A cell array's elements and a struct's fields are the blocks that follow its own."""
    name, _, rest = blocks.popleft().partition("\n")
    keys = dict(re.findall(r"(?m)^# (\w+): (.*)$", rest))
    words = re.sub(r"(?m)^#.*$", "", rest).split()
    kind, shape, order = keys["type"].removeprefix("global "), (1, 1), "C"
    if "ndims" in keys:
        count, order = int(keys["ndims"]), "F"
        shape, words = tuple(map(int, words[:count])), words[count:]  # type: ignore[assignment]
    elif "rows" in keys:
        shape = int(keys["rows"]), int(keys["columns"])
    if kind == "cell":
        elements = [_next_variable(blocks)[1] for _ in range(math.prod(shape))]
        return name, cell_array(elements, shape, "F")
    if kind in ("struct", "scalar struct"):
        fields = dict(_next_variable(blocks) for _ in range(int(keys["length"])))
        if kind == "scalar struct":
            return name, fields
        columns = (field.ravel("F") for field in fields.values())
        return name, cell_array(
            dict(zip(fields, row, strict=True)) for row in zip(*columns, strict=True)
        )
    if "string" in kind or kind == "function handle":
        return name, " ".join(words)
    if "range" in kind:
        start, stop, step = map(float, words[:3])
        return name, (start + step * np.arange(int((stop - start) / step + 1e-9) + 1))[None]
    if not re.fullmatch(r"((float|bool|null|u?int\d+)[ _])?(matrix|scalar)|bool", kind):
        return name, Unreadable(f"of Octave's type {kind}; save it as a full, real matrix")
    numbers = np.array([word.replace("NA", "nan") for word in words], float)
    return name, numbers.reshape(shape, order=order)  # type: ignore[call-overload]
