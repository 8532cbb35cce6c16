"""Find out when pinching antennas beat an array, by material, location error and obstacles."""

from experiments.studies.pages import run_study
from experiments.studies.verdict import STUDY
from experiments.support.errors import run_command
from experiments.support.parsing import Parser


def main() -> None:
    parser = Parser("verdict", __doc__)
    run_study(STUDY, parser)


if __name__ == "__main__":
    run_command(main)
