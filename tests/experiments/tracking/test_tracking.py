"""MLflow that is remote, down, locked or shared. The sweeps are stored, so Ray stays off."""

import json
import os
import re
import shutil
import socket
import sqlite3
import subprocess
import sys
import urllib.request
from contextlib import closing, suppress

import psutil
import pytest

from experiments.support.credentials import redact
from tests.experiments import commands
from tests.experiments.commands import REFERENCE, mlflow_runs, run

SWEEP = "sweep", *REFERENCE, "output_dir=out"


def assert_logged_once(uri, sweeps=1):
    _, parents, children = mlflow_runs(uri)
    assert [run.info.status for run in parents] == ["FINISHED"] * sweeps
    assert len(children) == 12 * sweeps


def answers(url):
    try:
        return urllib.request.urlopen(url, timeout=5).status == 200
    except OSError:
        return False


def test_a_server_that_was_down_is_filled_in_later_and_credentials_stay_secret(
    copied, tmp_path_factory
):
    port, home = commands.free_port(), tmp_path_factory.mktemp("server")
    uri = f"http://me:hunter2@127.0.0.1:{port}"
    printed = run(*SWEEP, f"tracking.uri={uri}", cwd=copied, fresh=True)
    assert "could not be written" in printed
    assert "pinch track" in printed
    command = [sys.executable, "-m", "mlflow", "server", f"--port={port}", "--workers=1"]
    environment = os.environ | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, cwd=home, env=environment, **quiet) as server:
        try:
            commands.wait_for(lambda: answers(f"http://127.0.0.1:{port}/health"))
            printed += run("track", "out", cwd=copied, env={"MLFLOW_TRACKING_URI": uri})
            printed += run(*SWEEP, cwd=copied, env={"MLFLOW_TRACKING_URI": uri})
            assert "MLflow: experiment 'pinch' at http://***@127" in printed
            assert_logged_once(f"http://127.0.0.1:{port}")
        finally:
            commands.kill(commands.family(server.pid))
    assert list(home.rglob("report.html"))
    assert "hunter2" not in printed
    for path in [*copied.rglob("*"), *home.rglob("*")]:
        assert not path.is_file() or b"hunter2" not in path.read_bytes()


def test_a_server_that_never_answers_does_not_hold_the_sweep(copied):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        uri = f"tracking.uri=http://127.0.0.1:{silent.getsockname()[1]}"
        assert "(no answer)" in run(*SWEEP, uri, "tracking.patience_s=1", cwd=copied)


def test_a_helper_that_dies_is_replaced(copied):
    sweep = commands.start(*SWEEP, cwd=copied)

    def helpers():
        children = commands.family(sweep.pid)[1:]
        with suppress(psutil.NoSuchProcess):
            return [child for child in children if "tracking.helper" in " ".join(child.cmdline())]

    commands.kill(commands.wait_for(helpers))
    assert "run `pinch ui`" in commands.finish(sweep)
    assert_logged_once(copied)


def test_two_sweeps_create_one_store_and_a_locked_store_is_caught_up(copied):
    manifest = json.loads((copied / "out/manifest.json").read_text()) | {"sweep_id": "other"}
    (shutil.copytree(copied / "out", copied / "other") / "manifest.json").write_text(
        json.dumps(manifest)
    )
    together = [
        commands.start(*SWEEP, f"output_dir={name}", cwd=copied) for name in ("out", "other")
    ]
    assert all("run `pinch ui`" in commands.finish(process) for process in together)
    assert_logged_once(copied, sweeps=2)
    with closing(sqlite3.connect(copied / "mlflow.db")) as connection:
        connection.execute("BEGIN EXCLUSIVE")
        assert "database is locked" in run(*SWEEP, "scheme.single.label=One", cwd=copied)
    run("track", "out", cwd=copied)
    assert_logged_once(copied, sweeps=2)
    assert sum(run.data.params["scheme.label"] == "One" for run in mlflow_runs(copied)[2]) == 2


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("at postgresql://me:p@ss/w@db/x failed", "at postgresql://***@db/x failed"),
        ("mysql://db/x?user=me&password=abc&a=1", "mysql://db/x?user=me&password=***&a=1"),
        ("sqlite:////home/me@lab/mlflow.db", "sqlite:////home/me@lab/mlflow.db"),
    ],
)
def test_redaction(text, expected):
    assert redact(text) == expected


def test_a_store_in_an_awkward_folder_that_is_renamed_deleted_from_and_blocked(copied):
    first = copied / "a%20b?"
    first.mkdir()
    (copied / "out").rename(first / "out")
    (first / "mlruns/1").mkdir(parents=True)
    (first / "mlruns/1/meta.yaml").touch()  # an old file store, which a bare `mlflow ui` prefers
    assert "run `pinch ui`" in run(*SWEEP, cwd=first)
    ui = commands.start("ui", cwd=first)
    try:
        link = next(line.split()[1] for line in ui.stdout if line.startswith("Open"))
        root, _, page = link.partition("/#/")
        assert re.fullmatch(r"experiments/\d+/runs\?workflowType=machine_learning", page)
        assert_logged_once(root)
        started = commands.family(ui.pid)
        commands.assert_loopback_only(started)
    finally:
        ui.terminate()
    commands.finish(ui, 143)
    commands.wait_for(lambda: not commands.alive(started), 20)
    assert list(first.glob("mlruns/*/artifacts/report.html"))
    assert list(copied.iterdir()) == [first]

    moved = first.rename(copied / "moved")
    next(moved.glob("mlruns/*/artifacts/report.html")).unlink()
    run("track", "moved/out", cwd=copied)
    assert list(moved.glob("mlruns/*/artifacts/report.html"))
    assert list(copied.iterdir()) == [moved]

    client = mlflow_runs(moved)[0]
    client.delete_experiment(client.get_experiment_by_name("pinch").experiment_id)
    shutil.rmtree(moved / "mlruns")
    (moved / "mlruns").write_text("not a folder")
    printed = run(*SWEEP, cwd=moved)
    assert "experiment 'pinch-2' ('pinch' was deleted)" in printed
    assert "the statistics but not the files" in printed
    runs = client.search_runs([client.get_experiment_by_name("pinch-2").experiment_id])
    assert [run.info.status for run in runs] == ["FINISHED"] * 13
