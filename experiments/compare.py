"""Draw several sweeps in one figure."""

from pathlib import Path

from experiments.reporting.comparison import compare
from experiments.support.errors import run_command
from experiments.support.parsing import Parser


def main() -> None:
    parser = Parser("compare", __doc__)
    parser.add_argument("folders", nargs="+", type=Path, metavar="OUTPUT_DIR")
    parser.add_argument("--labels", nargs="+", help="one for each folder; default: its name")
    parser.add_argument("--schemes", nargs="+", help="default: all")
    parser.add_argument("--output", default="comparison", help="written as .pdf and .png")
    arguments = parser.parse_args()
    stem = arguments.output.removesuffix(".pdf").removesuffix(".png")
    compare(arguments.folders, arguments.labels, arguments.schemes, stem)
    print(f"Wrote {stem}.pdf and {stem}.png")


if __name__ == "__main__":
    run_command(main)
