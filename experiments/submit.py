"""Run a sweep as a Ray job, and follow it."""

from pathlib import Path

from experiments.running.submission import default_address, submit
from experiments.support.errors import run_command
from experiments.support.parsing import Parser


def main() -> int:
    parser = Parser("submit", __doc__, allow_abbrev=False)
    parser.add_argument(
        "--address", default=default_address(), help="the Jobs API (default: %(default)s)"
    )
    parser.add_argument(
        "--use-installed",
        action="store_true",
        help="use the dependencies already on the nodes, in place of installing the pinned ones",
    )
    parser.add_argument(
        "--include",
        action="append",
        default=[],
        type=Path,
        metavar="PATH",
        help="ship this file or folder too: users, your own solver, its config folder",
    )
    options, overrides = parser.parse_known_args()
    return submit(options.address, overrides, options.include, options.use_installed)


if __name__ == "__main__":
    run_command(main)
