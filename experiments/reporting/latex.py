"""The summary as a LaTeX table for booktabs."""

import math
import re
import textwrap
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from experiments.analysis.statistics import Analysis
from experiments.reporting import tables
from experiments.reporting.series import x_axis
from experiments.storage.store import Store
from experiments.support import files
from experiments.support.errors import say
from experiments.support.escaping import latex_text

# What an IEEE column holds at \footnotesize, counting 1.5 for the space between two columns.
COLUMN_CHARACTERS, HEADING_CHARACTERS = 60, 8
LONGEST_LINE = 22
DASHES = "\N{EN DASH}\N{EM DASH}"
SYMBOLS = {"P": "$P$", "N": "$N$", "M": "$M$", "K": "$K$", "G": "$G$", "phi": r"$\phi$"}


def write_latex(store: Store, analysis: Analysis, path: Path) -> None:
    """For one IEEE column. Series that do not fit side by side go on below."""
    plan, form = analysis.plan, tables.score_format(analysis)
    name, note = plan.metric.column, tables.title_of(plan)
    if x_axis(plan):
        table = tables.along_axis(analysis, analysis.summary, name, form, intervals=False)
        widest = (analysis.summary[f"{name}_ci_high"] - analysis.summary[f"{name}_mean"]).max()
        if math.isfinite(widest):
            note += f"; 95% intervals within +/- {widest:{form}}"
    else:
        table = tables.at_point(analysis, analysis.summary)[0].filter(regex="^(?!users')")
        table.columns = [_heading(column) for column in table.columns]
    notes = [note + "."]
    if tables.leaves_cases_out(analysis):
        notes.append("In brackets: the share of cases that a mean covers.")
    blocks = _blocks(table)
    count = max(len(block.columns) for block in blocks)
    lines = [
        r"{\footnotesize\setlength{\tabcolsep}{3pt}",
        rf"\begin{{tabular}}{{@{{}}l{'r' * count}@{{}}}}",
        r"\toprule",
    ]
    for block in blocks:
        first, _, unit = (block.index.name or "").partition(" ")
        corner = (
            f"{SYMBOLS[first]} {_cell(unit)}"
            if first in SYMBOLS
            else _stacked(block.index.name or "")
        )
        lines += [_line([corner, *map(_stacked, block.columns)]), r"\midrule"]
        lines += [
            _line([_stacked(name, LONGEST_LINE), *map(_cell, row)])
            for name, row in zip(block.index, block.to_numpy(), strict=True)
        ]
        lines.append(r"\bottomrule" if block is blocks[-1] else r"\midrule")
    notes = [latex_text(note).replace("+/- ", r"$\pm$") for note in notes]
    notes = [rf"\multicolumn{{{count + 1}}}{{@{{}}l@{{}}}}{{\scriptsize {note}}}" for note in notes]
    _write(path, analysis, [*lines, " \\\\\n".join(notes), r"\end{tabular}}"])


def write_long_latex(store: Store, analysis: Analysis, path: Path) -> None:
    """A row for each of the summary's."""
    table = tables.long_table(analysis)
    alignment = "".join(
        "l" if name in ("service", "scheme", "solver") else "r" for name in table.columns
    )
    lines = [
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
        _line(map(_cell, table.columns)),
        r"\midrule",
    ]
    lines += [_line(map(_cell, row)) for row in table.to_numpy()]
    _write(path, analysis, [*lines, r"\bottomrule", r"\end{tabular}"])


def _write(path: Path, analysis: Analysis, lines: list[str]) -> None:
    comment = rf"% Needs \usepackage{{booktabs}}. {' '.join(tables.legend(analysis).split())}"
    files.write(path, "\n".join([comment, *lines]) + "\n")
    if foreign := sorted({one for one in "".join(lines) if one > "\u017f" and one not in DASHES}):
        say(f"{path} has {' '.join(foreign)}, which pdfLaTeX cannot set; use XeLaTeX, or relabel.")


def _blocks(table: pd.DataFrame) -> list[pd.DataFrame]:
    def width(heading: str, cells: Iterable[str], most: int) -> float:
        words = textwrap.wrap(heading, HEADING_CHARACTERS, break_long_words=False)
        words = [word[:LONGEST_LINE] for word in words]
        return (
            min(max(len(text.replace(" +/- ", "+-")) for text in [*words, *cells, ""]), most) + 1.5
        )

    widths = [width(name, cells, 30) for name, cells in table.items()]
    room = COLUMN_CHARACTERS - width(table.index.name or "", table.index, LONGEST_LINE)
    # The blocks share one tabular, so each of its columns is as wide as in any block.
    size = next(
        size
        for size in range(len(widths), 0, -1)
        if size == 1 or sum(max(widths[i::size]) for i in range(size)) <= room
    )
    return [table.iloc[:, start : start + size] for start in range(0, len(widths), size)]


def _heading(column: str) -> str:
    words = {"dB - Proposed": "SNR vs. Proposed (dB)", "gap dB": "Gap (dB)"}.get(column, column)
    words = words.replace("- ", "vs. ", 1) if words.startswith("- ") else words
    return words[0].upper() + words[1:]


def _stacked(text: str, width: int = HEADING_CHARACTERS) -> str:
    # A symbol is mathematics only where it names an axis' value, as in "Proposed, N = 2".
    text = re.sub(rf"(^|, )({'|'.join(SYMBOLS)}) = ", "\\1\\2\0=\0", text)
    wrapped = textwrap.wrap(text, width, break_long_words=False)
    lines = [_cell(part) for line in wrapped for part in textwrap.wrap(line, LONGEST_LINE)]
    lines = [re.sub(r"(\w+)\0=", lambda m: f"{SYMBOLS.get(m[1], m[1])} =", one) for one in lines]
    lines = [line.replace("\0", " ") for line in lines]
    side, stack = "r" if width == HEADING_CHARACTERS else "l", r"\\".join(lines)
    return rf"\shortstack[{side}]{{{stack}}}" if len(lines) > 1 else stack


def _line(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def _cell(cell: str) -> str:
    if parts := re.fullmatch(r"([+-]?\d+(?:\.\d+)?(?: \+/- \d+\.\d+)?)( \(\d+%\))?", cell):
        return "$" + parts[1].replace("+/-", r"\pm") + "$" + (parts[2] or "").replace("%", r"\%")
    return latex_text(cell)
