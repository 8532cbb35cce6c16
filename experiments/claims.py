"""Rerun the paper's experiments, and check its claims."""

from experiments.studies.claims import STUDY
from experiments.studies.pages import run_study
from experiments.support.errors import run_command
from experiments.support.parsing import Parser


def main() -> None:
    parser = Parser("claims", __doc__)
    run_study(STUDY, parser)


if __name__ == "__main__":
    run_command(main)
