import subprocess
import sys
from pathlib import Path

from experiments.cli import COMMANDS
from tests import interface


def pinch(*arguments):
    done = subprocess.run(
        [Path(sys.executable).with_name("pinch"), *arguments], capture_output=True, text=True
    )
    return done.returncode, done.stdout + done.stderr


def test_the_help_lists_every_command():
    modules = (interface.ROOT / "experiments").glob("*.py")
    assert {path.stem for path in modules if '== "__main__"' in path.read_text()} == set(COMMANDS)
    printed = pinch("--help")[1]
    assert all(f"  {name} " in printed for name in COMMANDS)


def test_a_mistyped_command_or_option_gets_a_suggestion():
    assert pinch("swep") == (
        2,
        "error: there is no command 'swep' (did you mean sweep?); pinch --help lists them\n",
    )
    status, printed = pinch("compare", "out", "--lables", "a")
    assert (status, printed.startswith("usage: pinch compare")) == (2, True)
    assert "did you mean --labels?" in printed
