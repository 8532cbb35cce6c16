"""Find the user's own code, which workers cannot be left to import for themselves."""

import inspect
import os
import subprocess
import sys
from copy import deepcopy
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, NamedTuple, TypeVar

import pinch
from experiments.planning.fingerprint import Fingerprint, is_users
from experiments.planning.imports import compiled, imported_files, user_roots, with_inner_code

Part = TypeVar("Part")
LARGEST_DATA_BYTES = 20 * 2**20


class Plugins(NamedTuple):
    """modules: the user's loaded modules. They are sent as they are now, not as their files say.
    imported_late: those of them that a function imports as it runs.
    files: the sources that the code may import and the data that they name, by relative path.
    """

    modules: list[ModuleType]
    imported_late: list[ModuleType]
    files: dict[str, Path]


def find_plugins(config_folders: list[Path], built: list[Any]) -> Plugins:
    """For the sweep's scenarios, placements, services, schemes and solvers."""
    theirs = [one for one in built if not is_ours_alone(one)]
    if not theirs:
        return Plugins([], [], {})
    defined = (one if inspect.isfunction(one) else type(one) for one in theirs)
    folders = {*config_folders, *(source_file(one).parent for one in defined)}
    folders |= set(user_roots()) - _installed_path()
    modules = [
        module
        for name, module in list(sys.modules.items())
        if isinstance(module, ModuleType)
        and not is_ours(name)
        and is_users(name)
        and str(module.__file__).endswith(".py")
        and folders & set(source_file(module).parents)
    ]
    functions = [code for one in theirs for code in Fingerprint(one).codes]
    late = set(imported_files(functions).values())
    classes = [type(one) for one in theirs if not is_ours(type(one).__module__)]
    files = imported_files([*functions, *(c for k in classes for c in compiled(source_file(k)))])
    return Plugins(
        modules, [one for one in modules if source_file(one) in late], files | _data_beside(files)
    )


def is_ours_alone(built: Any) -> bool:
    """Whether it holds no code of the user's."""
    if built is None or isinstance(built, str | int | float):
        return True
    package = type(built).__module__.partition(".")[0]
    parts = getattr(built, "__dict__", {}).values()
    if package != "pinch" or any(callable(one) or isinstance(one, pinch.Channel) for one in parts):
        return False
    return all(is_ours_alone(one) for one in parts if isinstance(one, pinch.Placement))


def fresh(part: Part) -> Part:
    """A copy of a user's object, so that what it does to itself reaches no later solve."""
    try:
        return part if is_ours_alone(part) else deepcopy(part)
    except TypeError as error:
        raise unsendable(part, error) from None


def unsendable(part: Any, error: Exception) -> pinch.InputError:
    return pinch.InputError(
        f"a {type(part).__name__} cannot be sent to the workers: {error}. Open files, locks and "
        "connections cannot travel, so make them inside the method that uses them"
    )


def source_file(target: Any) -> Path:
    return Path(getattr(inspect.getmodule(target), "__file__", None) or "/-/-").resolve()


def is_ours(name: str) -> bool:
    top = name.partition(".")[0]
    return top in ("pinch", "pinch_plots", "experiments", "__main__", "__mp_main__")


@cache
def _installed_path() -> set[Path]:
    """The folders that this Python searches by itself, such as those of editable installs."""
    command = [sys.executable, "-P", "-c", "import sys; print(*sys.path, sep='\\n')"]
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    listed = subprocess.run(command, capture_output=True, text=True, env=environment).stdout
    return {Path(line).resolve() for line in listed.splitlines()}


def _data_beside(sources: dict[str, Path]) -> dict[str, Path]:
    """Files in or below a source's folder whose names stand in it as text."""
    found = {}
    for name, source in sources.items():
        for text in (text for code in compiled(source) for text in _texts(code)):
            is_below = not Path(text).is_absolute() and ".." not in Path(text).parts
            file = source.parent / text
            if is_below and os.path.isfile(file) and file.stat().st_size <= LARGEST_DATA_BYTES:
                found[str(Path(name).parent / text)] = file
    return found


def _texts(outer: CodeType) -> list[str]:
    constants = (constant for code in with_inner_code(outer) for constant in code.co_consts)
    return [one for one in constants if isinstance(one, str) and "." in one and len(one) < 200]
