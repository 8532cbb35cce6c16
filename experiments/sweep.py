"""Compose the config with Hydra, then run the sweep."""

import sys

from experiments.planning.arguments import restart_without_credentials
from experiments.planning.composition import compose
from experiments.support.errors import run_command
from experiments.support.terminal import outlive_terminal


def main() -> int:
    restart_without_credentials()
    outlive_terminal()
    composed = compose(sys.argv[1:])
    if not composed:  # --help, --cfg and the like
        return 0
    from experiments.driver import Sweep

    # With --multirun, every sweep is checked before the first one starts.
    sweeps = [Sweep(one) for one in composed]
    return max([sweep.run() for sweep in sweeps])


if __name__ == "__main__":
    run_command(main)
