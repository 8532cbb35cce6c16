"""Run a sweep as a Ray job, and follow it."""

import asyncio
import logging
import os
import re
import shlex
import shutil
import tempfile
import time
from pathlib import Path, PurePosixPath
from typing import Any

import pinch
from experiments.running.session import ONE_THREAD, QUIET
from experiments.storage.manifest import git_commit
from experiments.support.credentials import has_credentials, redact
from experiments.support.errors import STOPPED, SweepError, say
from experiments.support.locations import PACKAGE, shipped_file
from experiments.support.uris import SQLITE
from pinch import InputError

# Ray kills a stopped job after this long; the driver needs a moment to close its MLflow run.
STOP_GRACE_S = "30"
LARGEST_UPLOAD_MIB = 100  # the Jobs API's
RESUME = "start it, and submit the same command; finished work is kept"


def default_address() -> str:
    joined = os.environ.get("RAY_ADDRESS", "")
    served = joined if joined.startswith(("http://", "https://")) else "http://127.0.0.1:8265"
    return os.environ.get("RAY_API_SERVER_ADDRESS", served)


def submit(address: str, overrides: list[str], included: list[Path], use_installed: bool) -> int:
    """Return the sweep's exit status."""
    output_dir = _checked_output_dir(overrides)
    with tempfile.TemporaryDirectory() as stage:
        _stage(Path(stage), included)
        environment = runtime_environment(stage, use_installed)
        client, job = _submit(address, overrides, environment)
    say(f"Submitted {job} to {address}. Ctrl-C leaves it running.")
    try:
        _follow(client, job)
    except KeyboardInterrupt:
        say(f"{job} goes on. To stop it: ray job stop --address {address} {job}")
        raise
    info = client.get_job_info(job)
    if info.status == "SUCCEEDED":
        print(f"{job} succeeded. The results are in {output_dir} on the head node.")
        return 0
    cause = "" if info.driver_exit_code else f": {(info.message or '').strip()[-1500:]}"
    say(f"{job} ended as {info.status}{cause}\nFinished work is in {output_dir} on the head node.")
    return int(info.driver_exit_code if (info.driver_exit_code or 0) > 0 else STOPPED)


def runtime_environment(stage: str, use_installed: bool) -> dict[str, Any]:
    variables = {**QUIET, **ONE_THREAD, "RAY_JOB_STOP_WAIT_TIME_S": STOP_GRACE_S}
    uri = os.environ.get("MLFLOW_TRACKING_URI", "")
    if uri.startswith("http") and not has_credentials(uri):
        variables["MLFLOW_TRACKING_URI"] = uri
    elif uri:
        say("MLFLOW_TRACKING_URI is local or holds credentials, so it is not sent to the cluster.")
    environment: dict[str, Any] = {"working_dir": stage, "env_vars": variables}
    if not use_installed:
        lines = shipped_file("requirements.lock").read_text().splitlines()
        # Ray itself must stay the cluster's own.
        pins = [line for line in lines if re.match(r"(?!ray==)\w", line)]
        environment |= {"pip": pins, "config": {"setup_timeout_seconds": 1800}}
    return environment


def _checked_output_dir(overrides: list[str]) -> str:
    if any(map(has_credentials, overrides)):
        raise InputError(
            "Ray shows a job's command line, so it must hold no credentials; set "
            "MLFLOW_TRACKING_USERNAME and MLFLOW_TRACKING_PASSWORD where Ray's head is started"
        )
    given = {
        key.lstrip("+"): value.strip("'\"")
        for key, _, value in (o.partition("=") for o in overrides)
    }
    uri = given.get("tracking.uri", "")
    paths = {"output_dir": given.get("output_dir", "")}
    if uri.startswith(SQLITE):
        paths["tracking.uri"] = uri.removeprefix(SQLITE)
    for key, path in paths.items():
        if not PurePosixPath(path).is_absolute() and not path.startswith("~"):
            raise InputError(
                f"{key} must be an absolute path on the head node, as in output_dir=/data/run1: "
                "a job's own folder is temporary, and what is written there would be lost"
            )
    return paths["output_dir"]


def _stage(stage: Path, included: list[Path]) -> None:
    """Copy the code, laid out as when installed, and the included paths beside it."""
    sources = {"pinch": Path(pinch.__file__).parent, "experiments": PACKAGE}
    sources["pinch_plots"] = PACKAGE.with_name("pinch_plots")
    sources["experiments/conf"] = shipped_file("conf")
    for path in included:
        if not path.exists():
            raise InputError(f"--include {path} does not exist")
        inside = not path.is_absolute() and ".." not in path.parts
        sources[str(path) if inside else path.name] = path
    if (size := sum(map(_mebibytes, sources.values()))) > LARGEST_UPLOAD_MIB:
        raise InputError(
            f"--include {max(included, key=_mebibytes)} brings the job to {size:.0f} MiB, above "
            f"Ray's limit of {LARGEST_UPLOAD_MIB}; put large files on the head node, and give "
            "their paths there"
        )
    for name, source in sources.items():
        if source.is_dir():
            skipped = shutil.ignore_patterns("__pycache__", ".*")
            shutil.copytree(source, stage / name, ignore=skipped, dirs_exist_ok=True)
        else:
            (stage / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, stage / name)
    for folder, _, _ in os.walk(stage):
        os.chmod(folder, 0o755)  # the copy of a read-only install is read-only
    (stage / "experiments" / "git_commit.txt").write_text(git_commit() or "")


def _mebibytes(path: Path) -> float:
    if not path.is_dir():
        return path.stat().st_size / 2**20
    return sum(
        _mebibytes(p) for p in path.iterdir() if p.name[0] != "." and p.name != "__pycache__"
    )


def _submit(address: str, overrides: list[str], environment: dict[str, Any]) -> tuple[Any, str]:
    os.environ.update(QUIET, RAY_API_SERVER_ADDRESS=address)
    os.environ.pop("RAY_ADDRESS", None)  # Ray would prefer it to the address given
    from ray.job_submission import JobSubmissionClient

    logging.disable(logging.INFO)
    command = shlex.join(["python", "-m", "experiments.sweep", *overrides])
    try:
        client = JobSubmissionClient(address)
        return client, client.submit_job(entrypoint=command, runtime_env=environment)
    except Exception as error:  # Ray raises many kinds
        cause, fix = " ".join(str(error).split())[:400], ""
        if re.search(r"(?i)auth|forbidden|\b40[13]\b", cause):
            fix = "; set RAY_AUTH_MODE=token, and RAY_AUTH_TOKEN to the cluster's token"
        elif isinstance(error, OSError):
            fix = "; check --address, and your tunnel"
        raise SweepError(f"could not submit to {address}: {cause}{fix}") from None


def _follow(client: Any, job: str) -> None:
    async def print_logs() -> None:
        async for text in client.tail_job_logs(job):
            print(redact(text), end="", flush=True)

    try:
        asyncio.run(print_logs())
        while not client.get_job_status(job).is_terminal():
            time.sleep(1)
    except Exception as error:
        raise SweepError(
            f"lost contact with {job} ({error}). If the head still runs: ray job logs -f {job}. "
            f"If not: {RESUME}"
        ) from None
