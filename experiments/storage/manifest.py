"""The record of what a result folder holds, and of the code that made it."""

import json
import platform
import subprocess
import time
import uuid
from dataclasses import asdict, dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

import pinch
from experiments.planning.plan import Plan
from experiments.support.locations import PACKAGE
from pinch import InputError

FORMAT_VERSION = 4
PACKAGES = "numpy numba scipy cvxpy clarabel ray mlflow hydra-core pandas pyarrow seaborn"


@dataclass(frozen=True)
class Manifest:
    """sweep_id ties the folder to its MLflow run. complete: every planned solve was stored."""

    format_version: int
    sweep_id: str
    created: str
    versions: dict[str, str | None]
    git_commit: str | None
    complete: bool
    plan: Plan

    @classmethod
    def begin(cls, plan: Plan, earlier: "Manifest | None") -> "Manifest":
        versions = {name: _version(name) for name in PACKAGES.split()}
        return cls(
            format_version=FORMAT_VERSION,
            sweep_id=earlier.sweep_id if earlier else uuid.uuid4().hex,
            created=earlier.created if earlier else time.strftime("%Y-%m-%dT%H:%M:%S%z"),
            versions={
                "pinch-antenna": pinch.__version__,
                "python": platform.python_version(),
                **versions,
            },
            git_commit=git_commit(),
            complete=False,
            plan=plan,
        )

    @classmethod
    def read(cls, path: Path) -> "Manifest | None":
        """None if the file is missing or damaged."""
        try:
            stored: dict[str, Any] = json.loads(path.read_bytes())
            newer = stored["format_version"] > FORMAT_VERSION
            manifest = None if newer else cls(**{**stored, "plan": Plan.from_dict(stored["plan"])})
        except (OSError, ValueError, KeyError, TypeError):
            return None
        if newer:
            raise InputError(
                f"{path.parent} has format version {stored['format_version']}, but this pinch "
                f"reads up to {FORMAT_VERSION}; upgrade pinch-antenna to open it"
            )
        return manifest

    def text(self) -> str:
        return json.dumps(asdict(self) | {"plan": self.plan.as_dict()}, indent=1) + "\n"


def git_commit() -> str | None:
    """Of the checkout that the code runs from or was installed from; `-dirty` if it was edited."""
    if (note := PACKAGE / "git_commit.txt").exists():  # left by experiments.submit
        return note.read_text() or None
    try:
        if (PACKAGE.parent / ".git").exists() and (PACKAGE.parent / "conf").exists():
            command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
            found = subprocess.run(
                command, cwd=PACKAGE, capture_output=True, text=True, check=False
            )
            return found.stdout.strip() or None
        origin = metadata.distribution("pinch-antenna").read_text("direct_url.json") or "{}"
        return json.loads(origin).get("vcs_info", {}).get("commit_id")
    except (OSError, metadata.PackageNotFoundError):
        return None


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None
