"""The commands' argument parser."""

import argparse
import sys
from pathlib import Path
from typing import Any, NoReturn

from experiments.support.errors import nearest


class Parser(argparse.ArgumentParser):
    """Named as it was called, and suggests the option that was meant."""

    def __init__(self, command: str, description: str | None, **options: Any) -> None:
        caller = "pinch" if Path(sys.argv[0]).name == "pinch" else "python -m experiments."
        prog = f"{caller} {command}".replace(". ", ".")
        super().__init__(prog, description=description, **options)

    def error(self, message: str) -> NoReturn:
        typed = (word.partition("=")[0] for word in sys.argv[1:] if word.startswith("--"))
        unknown = next((word for word in typed if word not in self._option_string_actions), "")
        super().error(message + nearest(unknown, self._option_string_actions))
