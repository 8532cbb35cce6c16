"""Run the project's commands as a user does."""

import hashlib
import os
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil

import pinch
from tests.experiments import forked, here

ROOT = Path(__file__).parents[2]
PLUGINS = f"--config-dir={Path(__file__).with_name('plugins')}"
FORMAT_4 = Path(__file__).with_name("format_4")
FORMAT_3 = Path(__file__).with_name("format_3")
FORMAT_2 = Path(__file__).with_name("format_2")
FORMAT_1 = Path(__file__).with_name("format_1")
REFERENCE = "realizations=12", "seed=1", "axes.power_dbm=[0,30]"


def _environment(changes):
    return {**os.environ, "PYTHONPATH": str(ROOT), **(changes or {})}


def start(module, *arguments, cwd, env=None, prefix=(), **options):
    command = [*prefix, sys.executable, "-m", f"experiments.{module}", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "stdin": subprocess.DEVNULL}
    return subprocess.Popen(command, cwd=cwd, env=_environment(env), text=True, **pipes, **options)


def finish(process, status=0):
    try:
        output = process.communicate(timeout=300)[0]
    finally:
        process.kill()
    assert process.returncode == status, output
    return output


def run(module, *arguments, cwd, status=0, env=None, prefix=(), fresh=False):
    """In this process, unless the command starts Ray or MLflow or needs another environment.

    `fresh` is for tests of what happens as the interpreter starts or ends.
    """
    if fresh or prefix:
        output = finish(start(module, *arguments, cwd=cwd, env=env, prefix=prefix), status)
    else:
        words = list(map(str, arguments))
        if env or _starts_processes(module, words, status):
            ended, output = forked.run(f"experiments.{module}", words, cwd, _environment(env))
        else:
            ended, output = here.run(f"experiments.{module}", words, cwd)
        assert ended == status, output
    assert "Traceback" not in output
    return output


def _starts_processes(module, words, status):
    only_shows = status == 2 or {"--help", "--cfg", "dry_run=true"} & set(words)
    is_alone = {"ray=none", "tracking=none"} <= set(words)
    only_reads = module in ("report", "export", "compare", "replay", "check")
    return not (only_reads or only_shows or is_alone)


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return found


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def family(pid):
    return [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]


def alive(processes):
    found = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def kill(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()


def assert_loopback_only(processes):
    addresses = set()
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            addresses |= {
                end.ip for c in process.net_connections() for end in (c.laddr, c.raddr) if end
            }
    assert addresses
    assert addresses <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}


def digests(folder):
    return {p: hashlib.sha256(p.read_bytes()).digest() for p in folder.rglob("*") if p.is_file()}


def numbers(folder):
    return pd.read_parquet(folder / "results.parquet").drop(columns="seconds")


def assert_undisturbed(folder, count):
    """Each realization is there once, with exactly the value that a direct call gives."""
    rows, scenario = numbers(folder), pinch.Scenario()
    assert rows["realization"].tolist() == list(range(count))
    for index, value in enumerate(rows["min_rate"]):
        users = pinch.UniformPlacement().sample(scenario, 0, index)
        assert value == pinch.solve(scenario, users, seed=(0, index)).min_rate


def mlflow_runs(uri):
    """The client, the parent runs and the child runs."""
    from mlflow import MlflowClient

    client = MlflowClient(uri if isinstance(uri, str) else f"sqlite:///{uri / 'mlflow.db'}")
    runs = client.search_runs([client.get_experiment_by_name("pinch").experiment_id])
    children = [run for run in runs if "mlflow.parentRunId" in run.data.tags]
    return client, [run for run in runs if "mlflow.parentRunId" not in run.data.tags], children
