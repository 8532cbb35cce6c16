"""python -m experiments.claims: rerun the paper's experiments, and check its claims."""

import argparse
from pathlib import Path

from experiments.studies.claims import claims
from experiments.support.errors import run_command
from experiments.support.terminal import outlive_terminal


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m experiments.claims", description=__doc__)
    parser.add_argument("--output-dir", type=Path, default=Path("outputs/claims"))
    parser.add_argument(
        "--page",
        type=Path,
        help="the Markdown file to update; default: the checkout's docs/reproduction.md, or "
        "reproduction.md in the output folder if there are overrides or no checkout",
    )
    parser.add_argument("overrides", nargs="*", help="for every sweep, such as realizations=50")
    arguments = parser.parse_args()
    outlive_terminal()
    claims(arguments.output_dir, arguments.overrides, arguments.page)


if __name__ == "__main__":
    run_command(main)
