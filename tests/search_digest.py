"""A digest of the code that decides which design the fast solver finds.

Seeded scores would differ between processors, as rounding sends a search down another path. So
the tests watch the code. `python -m tests.search_digest` records it under today's version.
"""

import ast
import hashlib
import json
from pathlib import Path

import pinch

RECORD = Path(__file__).with_name("releases") / "searches.json"
PACKAGE = Path(pinch.__file__).parent
OTHERS = "paper", "swarm.py", "elementwise.py", "cache.py", "location.py"


def words(source):
    """The syntax tree without docstrings, in a form that is the same in every Python."""
    tree = ast.parse(source)
    for node in ast.walk(tree):
        is_documented = isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef)
        if is_documented and ast.get_docstring(node) is not None:
            del node.body[0]
    found = []
    for node in ast.walk(tree):
        leaves = [one for _, one in ast.iter_fields(node) if isinstance(one, str | int | float)]
        found.append([type(node).__name__, *leaves])
    return found


def digest():
    paths = [path for folder in ("kernels", "solvers") for path in (PACKAGE / folder).rglob("*.py")]
    paths = sorted(path for path in paths if not set(OTHERS) & set(path.relative_to(PACKAGE).parts))
    text = json.dumps([words(path.read_text("utf-8")) for path in paths])
    return hashlib.sha256(text.encode()).hexdigest()[:16]


if __name__ == "__main__":
    recorded = json.loads(RECORD.read_text())
    recorded[str(pinch.FastSolver.version)] = digest()
    RECORD.write_text(json.dumps(recorded, indent=1) + "\n")
