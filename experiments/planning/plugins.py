"""Find the user's own files, which workers cannot import for themselves."""

import dis
import hashlib
import inspect
import subprocess
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, NamedTuple

import pinch
from experiments.planning.fingerprint import Fingerprint, is_installed, is_users


class Plugins(NamedTuple):
    """modules: those that are loaded. sources: by relative path, the files that they may import
    later, as inside a function.
    """

    modules: list[ModuleType]
    sources: dict[str, bytes]


def find_plugins(config_folders: list[Path], built: list[Any]) -> Plugins:
    codes = [code for one in built if not is_ours_alone(one) for code in Fingerprint(one).codes]
    if all(map(is_ours_alone, built)):
        return Plugins([], {})
    folders = {
        *config_folders,
        *(source_file(type(one)).parent for one in built if not is_ours_alone(one)),
    }
    folders |= _added_to_the_path()
    modules = [
        module
        for name, module in list(sys.modules.items())
        if isinstance(module, ModuleType)
        and not is_ours(name)
        and is_users(name)
        and str(module.__file__).endswith(".py")
        and folders & set(source_file(module).parents)
    ]
    codes += [code for one in built if not is_ours_alone(one) for code in _file_of(one)]
    return Plugins(modules, _imported_sources(codes, _roots()))


def is_ours_alone(built: Any) -> bool:
    """Whether it holds no code of the user's."""
    package = type(built).__module__.partition(".")[0]
    parts = getattr(built, "__dict__", {}).values()
    return package == "pinch" and not any(
        callable(one) or isinstance(one, pinch.Channel) for one in parts
    )


def _file_of(built: Any) -> list[CodeType]:
    return [] if is_ours(type(built).__module__) else compiled(source_file(type(built)))


def imported_digests(codes: list[CodeType]) -> dict[str, str]:
    """Of the user's files that this code imports, and that those import, by their stems."""
    found = _imported_sources(list(codes), _roots())
    return {name.removesuffix(".py"): digest(content) for name, content in sorted(found.items())}


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]


def _roots() -> list[Path]:
    return [
        Path(entry).resolve() for entry in sys.path if not is_installed(entry or str(Path.cwd()))
    ]


def _added_to_the_path() -> set[Path]:
    """The folders that a new process, such as a worker, would not search."""
    return set(_roots()) - _fresh_path()


@cache
def _fresh_path() -> set[Path]:
    command = [sys.executable, "-P", "-c", "import sys; print(*sys.path, sep='\\n')"]
    listed = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    return {Path(line).resolve() for line in listed.splitlines()}


def _imported_sources(codes: list[CodeType], roots: list[Path]) -> dict[str, bytes]:
    sources: dict[str, bytes] = {}
    seen = {"pinch", "experiments", *sys.stdlib_module_names}
    while codes:
        for name in set(_imported_names(codes.pop())) - seen:
            seen.add(name)
            if getattr(sys.modules.get(name), "__file__", None) and not is_users(name):
                continue
            for root in roots:
                files = [file for file in (root / f"{name}.py",) if file.is_file()]
                if files := files or list((root / name).rglob("*.py")):
                    sources |= {str(file.relative_to(root)): file.read_bytes() for file in files}
                    codes += [code for file in files for code in compiled(file)]
                    break
    return sources


def _imported_names(code: CodeType) -> Iterator[str]:
    """The top-level ones, in statements or in text that may go to import_module."""
    names = [one.argval for one in dis.get_instructions(code) if one.opname == "IMPORT_NAME"]
    if "import_module" in code.co_names:
        names += [constant for constant in code.co_consts if isinstance(constant, str)]
    yield from filter(str.isidentifier, (name.partition(".")[0] for name in names))
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _imported_names(constant)


def compiled(file: Path) -> list[CodeType]:
    try:
        return [compile(file.read_bytes(), file, "exec")]
    except (OSError, SyntaxError, ValueError):  # whoever imports it will hear of that
        return []


def source_file(target: Any) -> Path:
    return Path(getattr(inspect.getmodule(target), "__file__", None) or "/-/-").resolve()


def is_ours(name: str) -> bool:
    return name.partition(".")[0] in (
        "pinch",
        "pinch_plots",
        "experiments",
        "__main__",
        "__mp_main__",
    )
