"""pinch COMMAND ...: the same as python -m experiments.COMMAND."""

import runpy
import sys

import pinch
from experiments.support.errors import BAD_INPUT, nearest, say

COMMANDS = {
    "sweep": "solve many user placements, and report on them",
    "report": "rebuild a sweep's tables, figures and report",
    "export": "write a sweep as a LaTeX table or a MAT-file",
    "compare": "draw several sweeps in one figure",
    "check": "solve a few placements again, to see what other searches gain",
    "replay": "repeat one solve, to debug it",
    "ui": "browse the sweeps in MLflow",
    "track": "log a stored sweep to MLflow",
    "submit": "run a sweep as a job on a Ray cluster",
    "claims": "check the claims of the paper that pinch follows",
    "verdict": "find out when pinching beats an array",
    "gallery": "draw the main figure of each kind of paper",
    "validate": "compare pinch with published results",
}


def main() -> None:
    name = sys.argv[1] if len(sys.argv) > 1 else "--help"
    if name in ("-h", "--help", "help"):
        print("usage: pinch COMMAND [--help] ...\n\nDesign and compare pinching-antenna systems.\n")
        print(*(f"  {command:10}{purpose}" for command, purpose in COMMANDS.items()), sep="\n")
    elif name == "--version":
        print(pinch.__version__)
    elif name in COMMANDS:
        del sys.argv[1]
        runpy.run_module(f"experiments.{name}", run_name="__main__")
    else:
        say(
            f"error: there is no command '{name}'{nearest(name, COMMANDS)}; pinch --help lists them"
        )
        sys.exit(BAD_INPUT)
