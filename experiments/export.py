"""python -m experiments.export OUTPUT_DIR FILE...: write a sweep as .mat or as a .tex table."""

import argparse
from pathlib import Path

from experiments.analysis.tables import analyse
from experiments.reporting.console import failure_notes
from experiments.reporting.latex import write_latex
from experiments.reporting.matlab import write_mat
from experiments.storage.store import Store
from experiments.support.errors import run_command, say
from pinch import InputError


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


if __name__ == "__main__":
    run_command(main)
