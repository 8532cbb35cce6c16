"""Run the experiment for each kind of paper, and draw its main figure."""

from experiments.studies.gallery import STUDY
from experiments.studies.pages import run_study
from experiments.support.errors import run_command
from experiments.support.parsing import Parser


def main() -> None:
    parser = Parser("gallery", __doc__)
    run_study(STUDY, parser)


if __name__ == "__main__":
    run_command(main)
