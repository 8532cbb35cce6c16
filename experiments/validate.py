"""Rerun every outside result that pinch can reproduce, and tabulate the agreement."""

from experiments.studies.pages import run_study
from experiments.studies.validate import STUDY
from experiments.support.errors import run_command
from experiments.support.parsing import Parser


def main() -> None:
    parser = Parser("validate", __doc__)
    run_study(STUDY, parser)


if __name__ == "__main__":
    run_command(main)
