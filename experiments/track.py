"""python -m experiments.track OUTPUT_DIR: log a stored sweep to MLflow, without duplicates."""

import argparse

from experiments.storage.store import Store
from experiments.support.errors import run_command
from experiments.tracking.helper import log_stored


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m experiments.track", description=__doc__)
    parser.add_argument("output_dir")
    parser.add_argument("--uri", help="default: MLFLOW_TRACKING_URI, else the sweep's own")
    parser.add_argument("--experiment", help="default: the sweep's own")
    arguments = parser.parse_args()
    log_stored(Store(arguments.output_dir), arguments.uri, arguments.experiment)


if __name__ == "__main__":
    run_command(main)
