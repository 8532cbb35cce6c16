"""Start MLflow's web interface on this machine alone, and print the link to the runs."""

from experiments.support.errors import run_command
from experiments.support.parsing import Parser
from experiments.tracking.server import serve


def main() -> None:
    parser = Parser("ui", __doc__)
    parser.add_argument("--uri", help="default: MLFLOW_TRACKING_URI, else mlflow.db in this folder")
    parser.add_argument("--experiment", default="pinch", help="default: %(default)s")
    parser.add_argument("--port", type=int, help="default: the first free one from 5000")
    arguments = parser.parse_args()
    serve(arguments.uri, arguments.experiment, arguments.port)


if __name__ == "__main__":
    run_command(main)
