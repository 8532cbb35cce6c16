"""Where the code and the results are."""

import os
import time
from contextlib import suppress
from pathlib import Path

from pinch import InputError

PACKAGE = Path(__file__).parents[1]


def shipped_file(name: str) -> Path:
    """`conf` or `requirements.lock`: inside the package once installed, else at the repo's top."""
    return PACKAGE / name if (PACKAGE / name).exists() else PACKAGE.parent / name


def in_ray_job() -> bool:
    return "RAY_JOB_CONFIG_JSON_ENV_VAR" in os.environ or is_temporary(Path.cwd())


def output_folder(output_dir: str | None, name: str) -> Path:
    if output_dir is not None and not output_dir.strip():
        raise InputError("output_dir is empty; give a folder, or leave it out")
    safe_name = "".join(c if c.isalnum() or c in "-_" else "_" for c in name)[:60]
    default = f"outputs/{safe_name}-{time.strftime('%Y%m%d-%H%M%S')}-{os.urandom(2).hex()}"
    folder = Path(output_dir or default).expanduser().resolve()
    if is_temporary(folder):
        raise InputError(
            f"output_dir={output_dir or 'outputs/...'} lies in the Ray job's temporary folder and "
            "would be lost; give an absolute path on the head node"
        )
    return folder


def recover_working_folder() -> None:
    """Nodes that share Ray's temporary folder replace each other's copy of a job's files."""
    try:
        os.getcwd()
    except FileNotFoundError:
        with suppress(OSError):
            os.chdir(PACKAGE.parent)


def is_temporary(path: Path) -> bool:
    """Whether the path lies in a copy that Ray made for a job, and will delete."""
    return "runtime_resources" in path.parts and any(p.startswith("session_") for p in path.parts)
