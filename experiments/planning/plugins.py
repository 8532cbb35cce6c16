"""Find the user's own files, which workers cannot import for themselves."""

import dis
import inspect
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, NamedTuple

GROUPS = "placement", "scheme", "solver", "service"


class Plugins(NamedTuple):
    """modules: those that are loaded. sources: by relative path, the files that they may import
    later, as inside a function.
    """

    modules: list[ModuleType]
    sources: dict[str, bytes]


def find_plugins(config_folders: list[Path], built: list[Any]) -> Plugins:
    installed = {Path(sysconfig.get_path(name)).resolve() for name in ("purelib", "stdlib")}
    own = [one for one in built if not is_ours(type(one).__module__) or _is_typed_in(one)]
    folders = [*config_folders, *(source_file(type(one)).parent for one in own)]
    modules = []
    for name, module in list(sys.modules.items()):
        file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
        if not file or not file.endswith(".py") or "site-packages" in file or is_ours(name):
            continue
        parents = set(Path(file).resolve().parents)
        if parents & set(folders) and not parents & installed:
            modules.append(module)
    roots = [folder / group for folder in folders for group in ("", *GROUPS)]
    roots = [root for root in roots if not {root, *root.parents} & installed]
    codes = [code for module in modules for code in _compiled(Path(str(module.__file__)))]
    for one in built:
        members = [*vars(type(one)).values(), *getattr(one, "__dict__", {}).values()]
        codes += [
            f.__code__ for f in members if inspect.isfunction(f) and f.__module__ == "__main__"
        ]
    return Plugins(modules, _imported_sources(codes, roots))


def _imported_sources(codes: list[CodeType], roots: list[Path]) -> dict[str, bytes]:
    sources: dict[str, bytes] = {}
    seen = {"pinch", "experiments"}
    while codes:
        for name in set(_imported_names(codes.pop())) - seen:
            seen.add(name)
            for root in roots:
                files = [file for file in (root / f"{name}.py",) if file.is_file()]
                if files := files or list((root / name).rglob("*.py")):
                    sources |= {str(file.relative_to(root)): file.read_bytes() for file in files}
                    codes += [code for file in files for code in _compiled(file)]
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


def _compiled(file: Path) -> list[CodeType]:
    try:
        return [compile(file.read_bytes(), file, "exec")]
    except (OSError, SyntaxError, ValueError):  # whoever imports it will hear of that
        return []


def _is_typed_in(built: Any) -> bool:
    return type(built).__module__ == "__main__"


def source_file(target: Any) -> Path:
    return Path(getattr(inspect.getmodule(target), "__file__", None) or "/-/-").resolve()


def is_ours(name: str) -> bool:
    return name.partition(".")[0] in ("pinch", "experiments", "__main__", "__mp_main__")
