"""python -m experiments.compare OUTPUT_DIR...: draw several sweeps in one figure."""

import argparse
from pathlib import Path

from experiments.analysis.statistics import Analysis
from experiments.analysis.tables import analyse
from experiments.reporting.console import failure_notes
from experiments.reporting.figures.curves import RATE, Series, means
from experiments.reporting.figures.series import series, x_axis
from experiments.reporting.figures.style import paper_style, save
from experiments.storage.store import Store
from experiments.support.errors import run_command, say
from pinch import InputError


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m experiments.compare", description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path, metavar="OUTPUT_DIR")
    parser.add_argument("--labels", nargs="+", help="one for each folder; default: its name")
    parser.add_argument("--schemes", nargs="+", help="default: all")
    parser.add_argument("--output", default="comparison", help="written as .pdf and .png")
    arguments = parser.parse_args()
    names = [folder.resolve().name for folder in arguments.folders]
    labels = arguments.labels or (names if len(set(names)) == len(names) else arguments.folders)
    if len(labels) != len(arguments.folders):
        raise InputError(f"--labels has {len(labels)} for {len(names)} folders; give one for each")
    analyses = [analyse(Store(folder)) for folder in arguments.folders]
    axes = [x_axis(analysis.plan) for analysis in analyses]
    if len(set(axes)) > 1:
        found = ", ".join(f"{n} has {axis or 'none'}" for n, axis in zip(names, axes, strict=True))
        raise InputError(f"the sweeps must share their first axis: {found}")
    lines = []
    for label, analysis in zip(labels, analyses, strict=True):
        lines += _lines(str(label), analysis, arguments.schemes)
        for note in failure_notes(analysis):
            say(f"{label}: {note}")
    stem = arguments.output.removesuffix(".pdf").removesuffix(".png")
    with paper_style():
        save(means(lines, axes[0], "min_rate", RATE), [Path(f"{stem}.pdf"), Path(f"{stem}.png")])
    print(f"Wrote {stem}.pdf and {stem}.png")


def _lines(label: str, analysis: Analysis, schemes: list[str] | None) -> Series:
    summary = analysis.summary
    chosen = summary[summary["scheme"].isin(schemes)] if schemes else summary
    if chosen.empty:
        raise InputError(
            f"{label} has none of --schemes; it has {', '.join(summary['scheme'].unique())}"
        )
    return [(f"{label}: {name}", rows) for name, rows in series(analysis.plan, chosen)]


if __name__ == "__main__":
    run_command(main)
