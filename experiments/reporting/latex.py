"""The summary as a LaTeX table."""

import re
from pathlib import Path
from typing import Any

from experiments.analysis.statistics import Analysis
from experiments.reporting.console import LEGEND, readable_table
from experiments.storage.store import Store
from experiments.support import files
from experiments.support.escaping import latex_text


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
