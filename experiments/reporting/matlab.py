"""python -m experiments.export OUTPUT_DIR FILE...: write a sweep as .mat or as a .tex table."""

import argparse
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.io import savemat

from experiments.analysis.loading import load_results
from experiments.analysis.statistics import Analysis
from experiments.analysis.tables import analyse
from experiments.planning.plan import REFERENCE_DBM, Job
from experiments.reporting.console import LEGEND, failure_notes, readable_table
from experiments.storage.records import OK, solution_of
from experiments.storage.store import Store
from experiments.support import files
from experiments.support.errors import run_command, say
from experiments.support.escaping import latex_text
from pinch import InputError

# A variable in a version 5 MAT-file holds at most 2 GB, and a cell of text takes some 70 bytes.
MAX_MAT_ROWS = 2_000_000


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m experiments.export", description=__doc__)
    parser.add_argument("output_dir")
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="name.mat or name.tex")
    arguments = parser.parse_args()
    writers = {".mat": write_mat, ".tex": write_latex}
    for path in arguments.files:
        if path.suffix.lower() not in writers:
            raise InputError(f"{path} must end in .mat or .tex")
    store = Store(arguments.output_dir)
    analysis = analyse(store)
    for path in arguments.files:
        writers[path.suffix.lower()](store, analysis, path)
        print(f"Wrote {path}")
    for note in failure_notes(analysis):
        say(note)


def write_latex(store: Store, analysis: Analysis, path: Path) -> None:
    """A tabular for booktabs."""
    table = readable_table(analysis)

    def line(cells: Any) -> str:
        return " & ".join(map(_latex_cell, cells)) + r" \\"

    alignment = "".join("l" if name in ("scheme", "solver") else "r" for name in table.columns)
    lines = [
        rf"% Needs \usepackage{{booktabs}}. {analysis.plan.realizations} placements. {LEGEND}",
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
        line(table.columns),
        r"\midrule",
        *map(line, table.to_numpy()),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    files.write(path, "\n".join(lines) + "\n")


def _latex_cell(cell: str) -> str:
    if re.fullmatch(r"[+-]?\d+(\.\d+)?( \+/- \d+\.\d+)?", cell):
        return "$" + cell.replace("+/-", r"\pm") + "$"
    return latex_text(cell)


def write_mat(store: Store, analysis: Analysis, path: Path) -> None:
    """Structs of columns, `results` and `summary`, and `designs` with an element for each job."""
    plan = analysis.plan
    if (rows := plan.solves * len(plan.powers_dbm)) > MAX_MAT_ROWS:
        raise InputError(
            f"{rows:,} rows are above the limit of {MAX_MAT_ROWS:,} for .mat; in MATLAB, use "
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
        savemat(file, variables, long_field_names=True, do_compression=True, oned_as="column")


def _columns(table: pd.DataFrame) -> dict[str, Any]:
    return {
        name: column.to_numpy(float)
        if pd.api.types.is_numeric_dtype(column)
        else column.fillna("").to_numpy(object)
        for name, column in table.items()
    }


def _designs(store: Store, job: Job, realizations: int) -> dict[str, Any]:
    """Arrays with the realization first; NaN where a solve failed or had fewer users."""
    records = (row for part in store.parts(job.key) for row in part.read().to_pylist())
    solved = {r["realization"]: solution_of(r, REFERENCE_DBM) for r in records if r["status"] == OK}
    found: dict[str, Any] = {"job": job.key, "scheme": job.scheme, "solver": job.solver}
    found["power_dbm"] = REFERENCE_DBM
    for name in ("users", "positions", "power_ratios", "coupling_ratios", "beamformer", "snr"):
        arrays = {index: getattr(solution, name) for index, solution in solved.items()}
        largest = max(arrays.values(), key=len, default=np.zeros(0))
        found[name] = np.full((realizations, *largest.shape), np.nan, largest.dtype)
        for index, array in arrays.items():
            found[name][index, : len(array)] = array
    return found


if __name__ == "__main__":
    run_command(main)
