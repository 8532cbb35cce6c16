"""Write a sweep as .mat or as a .tex table."""

from pathlib import Path

from experiments.analysis.tables import analyse
from experiments.reporting.console import failure_notes
from experiments.reporting.latex import write_latex, write_long_latex
from experiments.reporting.matlab import write_mat
from experiments.storage.store import Store
from experiments.support.errors import run_command, say
from experiments.support.parsing import Parser
from pinch import InputError


def main() -> None:
    parser = Parser("export", __doc__)
    parser.add_argument("output_dir")
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="name.mat or name.tex")
    parser.add_argument("--long", action="store_true", help="a .tex row for each of summary.csv's")
    arguments = parser.parse_args()
    writers = {".mat": write_mat, ".tex": write_long_latex if arguments.long else write_latex}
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
