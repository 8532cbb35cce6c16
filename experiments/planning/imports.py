"""Which of the user's own files some code imports, as far as its statements show."""

import dis
import hashlib
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import CodeType
from typing import NamedTuple

from experiments.planning.fingerprint import is_installed, is_users

NOT_THE_USERS = {"pinch", "pinch_plots", "experiments", *sys.stdlib_module_names}


class Import(NamedTuple):
    """One statement: `from <level dots><module> import <names>`, in the file `within`."""

    module: str
    names: tuple[str, ...]
    level: int
    within: Path


def imported_files(codes: Iterable[CodeType]) -> dict[str, Path]:
    """The files that the code imports, and that those import, by their paths from sys.path."""
    roots, pending = user_roots(), list(codes)
    found: dict[str, Path] = {}
    followed: set[Import] = set()
    while pending:
        for statement in set(_imports(pending.pop())) - followed:
            followed.add(statement)
            for name, file in _files(statement, roots):
                if name not in found:
                    found[name] = file
                    pending += compiled(file)
    return found


def imported_digests(codes: Iterable[CodeType]) -> dict[str, str]:
    """A digest of each of those files, by its path without the suffix."""
    files = sorted(imported_files(codes).items())
    return {name.removesuffix(".py"): digest(file.read_bytes()) for name, file in files}


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]


def user_roots() -> list[Path]:
    """The folders on sys.path that hold no installed packages."""
    entries = (entry or str(Path.cwd()) for entry in map(str, sys.path))
    return [Path(entry).resolve() for entry in entries if not is_installed(entry)]


def compiled(file: Path) -> list[CodeType]:
    """The file's code, or nothing if it cannot be read: whoever imports it will hear of that."""
    try:
        return [compile(file.read_bytes(), file, "exec")]
    except (OSError, SyntaxError, ValueError):
        return []


def with_inner_code(code: CodeType) -> Iterator[CodeType]:
    """The code itself, and that of the functions and classes within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from with_inner_code(constant)


def _imports(outer: CodeType) -> Iterator[Import]:
    within = Path(outer.co_filename)
    for code in with_inner_code(outer):
        steps = [one for one in dis.get_instructions(code) if one.opname != "EXTENDED_ARG"]
        for level, names, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname == "IMPORT_NAME":
                yield Import(step.argval, names.argval or (), level.argval, within)
        if "import_module" in code.co_names:  # any text may be a module's name
            texts = (constant for constant in code.co_consts if isinstance(constant, str))
            yield from (Import(text, (), 0, within) for text in texts)


def _files(statement: Import, roots: list[Path]) -> Iterator[tuple[str, Path]]:
    files = _beside(statement) if statement.level else _from_the_path(statement.module, roots)
    for file in files:
        holders = [root for root in roots if root in file.parents]
        if holders:
            # A package's own folder may be on the path too, as a plug-in's is.
            root = next((one for one in holders if not (one / "__init__.py").exists()), holders[0])
            yield str(file.relative_to(root)), file


def _from_the_path(module: str, roots: list[Path]) -> list[Path]:
    """An absolute import counts with its whole package."""
    top = module.partition(".")[0]
    is_library = getattr(sys.modules.get(top), "__file__", None) and not is_users(top)
    if not top.isidentifier() or top in NOT_THE_USERS or is_library:
        return []
    return next(filter(None, (_module_files(root / top) for root in roots)), [])


def _beside(statement: Import) -> list[Path]:
    """A relative import counts with what it names, and with its package's __init__.py."""
    folders = statement.within.resolve().parents
    if statement.level > len(folders) or not statement.within.is_file():
        return []
    package = folders[statement.level - 1]
    names = [statement.module.partition(".")[0]] if statement.module else statement.names
    return [file for name in ("__init__", *names) for file in _module_files(package / name)]


def _module_files(stem: Path) -> list[Path]:
    file = stem.with_name(f"{stem.name}.py")
    return [file] if file.is_file() else sorted(stem.rglob("*.py"))
