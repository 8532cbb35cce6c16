"""Repeat one solve in this process.

A failure shows its traceback, and a hang can be interrupted or debugged.
"""

from experiments.running.replay import replay
from experiments.storage.store import Store
from experiments.support.errors import run_command
from experiments.support.parsing import Parser


def main() -> None:
    parser = Parser("replay", __doc__)
    parser.add_argument("output_dir")
    parser.add_argument("job", help="the `job` column of results.parquet")
    parser.add_argument("realization", type=int)
    arguments = parser.parse_args()
    replay(Store(arguments.output_dir), arguments.job, arguments.realization)


if __name__ == "__main__":
    run_command(main)
