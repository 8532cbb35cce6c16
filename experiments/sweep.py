"""python -m experiments.sweep: compose the config with Hydra, then run the sweep."""

from experiments.planning.composition import compose, restart_without_credentials
from experiments.support.errors import run_command


def main() -> int:
    restart_without_credentials()
    composed = compose()
    if not composed:  # --help, --cfg and the like
        return 0
    from experiments.driver import Sweep

    # With --multirun, every sweep is checked before the first one starts.
    sweeps = [Sweep(config, folders) for config, folders in composed]
    return max([sweep.run() for sweep in sweeps])


if __name__ == "__main__":
    run_command(main)
