"""Where the code, the results and the MLflow store are."""

import os
import time
from pathlib import Path

from pinch import InputError

PACKAGE = Path(__file__).parents[1]
SQLITE = "sqlite:///"


def shipped_file(name: str) -> Path:
    """`conf` or `requirements.lock`: inside the package once installed, else at the repo's top."""
    return PACKAGE / name if (PACKAGE / name).exists() else PACKAGE.parent / name


def in_ray_job() -> bool:
    return "RAY_JOB_CONFIG_JSON_ENV_VAR" in os.environ or _is_temporary(Path.cwd())


def output_folder(output_dir: str | None, name: str) -> Path:
    if output_dir is not None and not output_dir.strip():
        raise InputError("output_dir is empty; give a folder, or leave it out")
    safe_name = "".join(c if c.isalnum() or c in "-_" else "_" for c in name)[:60]
    default = f"outputs/{safe_name}-{time.strftime('%Y%m%d-%H%M%S')}-{os.urandom(2).hex()}"
    folder = Path(output_dir or default).expanduser().resolve()
    if _is_temporary(folder):
        raise InputError(
            f"output_dir={output_dir or 'outputs/...'} lies in the Ray job's temporary folder and "
            "would be lost; give an absolute path on the head node"
        )
    return folder


def tracking_uri(configured: str | None, folder: Path) -> str:
    """The URI in force, with a local store's path made absolute."""
    uri = configured or os.environ.get("MLFLOW_TRACKING_URI")
    if not uri:
        home = folder.parent if _is_temporary(Path.cwd()) else Path.cwd()
        return f"{SQLITE}{home / 'mlflow.db'}"
    if uri.startswith(SQLITE):
        location, mark, options = uri.removeprefix(SQLITE).partition("?")
        path = Path(location).expanduser().resolve()
        if location in ("", ":memory:") or _is_temporary(path):
            raise InputError(
                f"tracking.uri={uri} is temporary and would be lost; give an absolute path, as in "
                "sqlite:////data/mlflow.db, or a server"
            )
        return f"{SQLITE}{path}{mark}{options}"
    if uri.startswith("file:") or ("://" not in uri and uri != "databricks"):
        raise InputError(
            f"tracking.uri={uri} must be a database or a server, as in {SQLITE}mlflow.db"
        )
    return uri


def sqlite_path(uri: str) -> Path | None:
    return Path(uri.removeprefix(SQLITE).partition("?")[0]) if uri.startswith(SQLITE) else None


def _is_temporary(path: Path) -> bool:
    """Whether the path lies in a copy that Ray made for a job, and will delete."""
    return "runtime_resources" in path.parts and any(p.startswith("session_") for p in path.parts)
