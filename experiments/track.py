"""Log a stored sweep to MLflow, without duplicates."""

from experiments.storage.store import Store
from experiments.support.errors import run_command
from experiments.support.parsing import Parser
from experiments.tracking.helper import log_stored


def main() -> None:
    parser = Parser("track", __doc__)
    parser.add_argument("output_dir")
    parser.add_argument("--uri", help="default: MLFLOW_TRACKING_URI, else the sweep's own")
    parser.add_argument("--experiment", help="default: the sweep's own")
    arguments = parser.parse_args()
    log_stored(Store(arguments.output_dir), arguments.uri, arguments.experiment)


if __name__ == "__main__":
    run_command(main)
