"""Where the MLflow store is."""

import os
import re
from pathlib import Path
from urllib.parse import unquote

from experiments.support.locations import is_temporary
from pinch import InputError

SQLITE = "sqlite:///"


def tracking_uri(configured: str | None, folder: Path) -> str:
    """The URI in force, with a local store's path made absolute."""
    uri = configured or os.environ.get("MLFLOW_TRACKING_URI")
    if not uri:
        return _sqlite_uri(
            (folder.parent if is_temporary(Path.cwd()) else Path.cwd()) / "mlflow.db"
        )
    if local := re.fullmatch(r"sqlite(?:\+\w+)?:/{0,3}([^?]*)(\?.*)?", uri):
        path, options = _as_meant(local[1]), local[2] or ""
        in_memory = not local[1] or ":memory:" in uri or "mode=memory" in options
        if in_memory or is_temporary(path):
            raise InputError(
                f"tracking.uri={uri} is temporary and would be lost; give an absolute path, as in "
                "sqlite:////data/mlflow.db, or a server"
            )
        return _sqlite_uri(path) + options
    if uri.startswith("file:") or ("://" not in uri and uri != "databricks"):
        raise InputError(
            f"tracking.uri={uri} must be a database or a server, as in {SQLITE}mlflow.db"
        )
    return uri


def sqlite_path(uri: str) -> Path | None:
    return _as_meant(uri.removeprefix(SQLITE).partition("?")[0]) if uri.startswith(SQLITE) else None


def moved_with(uri: str | None, old_folder: str, folder: Path) -> str | None:
    """A stored sweep's URI, now that the sweep is in `folder`. None if its store is gone."""
    path = sqlite_path(uri or "")
    if path is None or (not Path(old_folder).is_absolute()) or Path(old_folder) == folder:
        return uri
    beside = (folder / os.path.relpath(path, old_folder)).resolve()
    if not path.parent.exists():
        return _sqlite_uri(beside) if beside.parent.exists() else None
    return uri


def _as_meant(location: str) -> Path:
    """A percent sign starts an escape, unless a folder of that very name exists."""
    literal = Path(location).expanduser().resolve()
    is_literal = "%" in os.path.dirname(location) and literal.parent.is_dir()
    return literal if is_literal else Path(unquote(location)).expanduser().resolve()


def _sqlite_uri(path: Path) -> str:
    return SQLITE + str(path).replace("%", "%25").replace("?", "%3F")
