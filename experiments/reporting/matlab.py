"""A sweep as a MAT-file."""

import io
import re
import struct
import unicodedata
import zlib
from itertools import chain, count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.io import savemat

from experiments.analysis.loading import load_results
from experiments.analysis.statistics import Analysis
from experiments.planning.plan import Job
from experiments.storage.reading import records_of, solution_of
from experiments.storage.records import OK
from experiments.storage.store import Store
from experiments.support import files
from pinch import InputError

# A variable in a version 5 MAT-file holds at most 2 GB, and a cell of text takes some 70 bytes.
MAX_MAT_ROWS = 2_000_000
LONGEST_NAME = 63
CHARACTERS, COMPRESSED, UTF_16 = 4, 15, 17
# A nameless row of uint16: its flags with the class, its sizes, its name, and its data's type.
_SIXTEEN_BITS = re.compile(
    rb"(?s)\x06\0{3}\x08\0{3}(\x0b)\0{7}\x05\0{3}\x08\0{3}\x01\0{3}.{4}\x01\0{7}(\x04)\0"
)


def write_mat(store: Store, analysis: Analysis, path: Path) -> None:
    """Structs of columns, `results` and `summary`, and `designs` with an element for each job."""
    plan = analysis.plan
    if plan.rows > MAX_MAT_ROWS:
        raise InputError(
            f"{plan.rows:,} rows are above the limit of {MAX_MAT_ROWS:,} for .mat; in MATLAB, use "
            "parquetread('results.parquet')"
        )
    designs = [_designs(store, job, plan.realizations) for job in plan.jobs]
    variables = {
        "results": _columns(load_results(store.folder).drop(columns="replay")),
        "summary": _columns(analysis.summary),
        "designs": np.array(
            [tuple(design.values()) for design in designs], [(name, object) for name in designs[0]]
        ),
    }
    with files.replacing(path) as temporary, temporary.open("wb") as file:
        for index, (name, variable) in enumerate(variables.items()):
            header, element = _encoded(name, variable)
            file.write(
                header * (index == 0) + struct.pack("=II", COMPRESSED, len(element)) + element
            )


def _encoded(name: str, variable: Any) -> tuple[bytes, bytes]:
    """The file's header, and the variable compressed.

    SciPy writes text as UTF-8 with its length in characters, which Octave cuts short. So text
    beyond ASCII goes in as 16-bit numbers, and is then marked as UTF-16, as MATLAB has it.
    """
    plain = io.BytesIO()
    savemat(plain, {name: variable}, long_field_names=True, oned_as="column")
    content = plain.getbuffer()
    for found in list(_SIXTEEN_BITS.finditer(content)):
        content[found.start(1)], content[found.start(2)] = CHARACTERS, UTF_16
    return bytes(content[:128]), zlib.compress(content[128:])


def _text(text: str) -> Any:
    return text if text.isascii() else np.frombuffer(text.encode("utf-16-le"), np.uint16)[None]


def _with_field_names(values: dict[str, Any]) -> dict[str, Any]:
    """Under names that MATLAB allows: up to 63 ASCII letters, digits and underscores.

    A Greek letter is spelled out, and a name that is then taken gets a number.
    """
    fields: dict[str, Any] = {}
    for name, value in values.items():
        plain = "".join(map(_ascii, unicodedata.normalize("NFKD", name)))
        plain = (plain if plain[:1].isalpha() else f"x{plain}")[:LONGEST_NAME]
        numbered = (f"{plain[: LONGEST_NAME - 4]}_{number}" for number in count(2))
        is_own = plain == name or plain not in values
        options = chain([plain] * is_own, (one for one in numbered if one not in values))
        fields[next(one for one in options if one not in fields)] = value
    return fields


def _ascii(character: str) -> str:
    if character.isascii():
        return character if character.isalnum() else "_"
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    if greek is None:
        return "" if unicodedata.combining(character) else f"u{ord(character):x}"
    name = greek[2].replace("LAMDA", "LAMBDA")
    return name.lower() if greek[1] == "SMALL" else name.title()


def _columns(table: pd.DataFrame) -> dict[str, Any]:
    columns = {
        name: _padded(column)
        if name == "rates"
        else column.to_numpy(float)
        if pd.api.types.is_numeric_dtype(column)
        else np.fromiter(map(_text, column.fillna("")), object)
        for name, column in table.items()
    }
    return _with_field_names(columns)


def _padded(arrays: Any, count: int | None = None) -> Any:
    """Arrays by their index, stacked; NaN where one is missing or smaller than the largest."""
    present = dict(arrays.items())
    shape = np.max([array.shape for array in present.values()], axis=0) if present else [0]
    kind = np.result_type(float, *{array.dtype for array in present.values()})
    stacked = np.full((count or len(present), *shape), np.nan, kind)
    for index, array in present.items():
        stacked[(index, *map(slice, array.shape))] = array
    return stacked


def _designs(store: Store, job: Job, realizations: int) -> dict[str, Any]:
    """Arrays with the realization first; NaN where a solve failed or had fewer users."""
    records = records_of(store, job)
    solved = {
        r["realization"]: solution_of(job, r, job.solved_dbm) for r in records if r["status"] == OK
    }
    found: dict[str, Any] = {
        "job": job.key,
        "scheme": _text(job.scheme),
        "solver": _text(job.solver),
        "service": _text(job.service),
    }
    found["power_dbm"] = job.solved_dbm
    for name in (
        "users",
        "positions",
        "power_ratios",
        "coupling_ratios",
        "beamformer",
        "snr",
        "rates",
    ):
        found[name] = _padded({i: getattr(one, name) for i, one in solved.items()}, realizations)
    names = dict.fromkeys(name for one in solved.values() for name in one.variables)
    variables = {
        name: _padded(
            {i: np.atleast_1d(one.variables[name]) for i, one in solved.items()}, realizations
        )
        for name in names
    }
    found["variables"] = _with_field_names(variables)
    found["roles"] = _text(",".join(next((one.roles for one in solved.values()), ())))
    return found
