"""Rebuild tables, figures and report without solving."""

from experiments.analysis.tables import write_tables
from experiments.reporting.console import failure_notes, printed_table
from experiments.reporting.page import write_report
from experiments.storage.store import REPORT, Store
from experiments.support.errors import run_command
from experiments.support.parsing import Parser


def main() -> None:
    parser = Parser("report", __doc__)
    parser.add_argument("output_dir")
    store = Store(parser.parse_args().output_dir)
    store.manifest()
    with store.locked():
        analysis = write_tables(store)
        write_report(store, analysis)
    print(printed_table(analysis), *failure_notes(analysis), sep="\n")
    print(f"\nOpen {store.folder / REPORT}")


if __name__ == "__main__":
    run_command(main)
