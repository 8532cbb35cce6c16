"""MLflow's web interface, on loopback and with its telemetry off."""

import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

from experiments.support import interrupts, uris
from experiments.support.credentials import redact
from experiments.support.errors import SweepError, say
from pinch import InputError

PRIVATE = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "DO_NOT_TRACK": "true",
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
    "MLFLOW_MODEL_CATALOG_URI": "",
}
FIRST_PORT, START_UP_S = 5000, 120


def serve(configured: str | None, experiment: str, port: int | None) -> None:
    """Until it is interrupted."""
    uri = uris.tracking_uri(configured, Path.cwd())
    if uri.startswith("http"):
        print(f"Runs go to the server at {redact(uri)}; open that.")
        return
    if (database := uris.sqlite_path(uri)) and not database.exists():
        raise InputError(f"there is no {database}; run this where the sweeps ran, or give --uri")
    port, command = _free_port(port), [sys.executable, "-m", "mlflow", "server", "--workers=1"]
    command += ["--host=127.0.0.1", f"--port={port}"]
    environment = os.environ | PRIVATE | {"MLFLOW_BACKEND_STORE_URI": uri}
    say(f"Starting MLflow on {redact(uri)}")
    interrupts.install()
    signal.signal(signal.SIGHUP, signal.getsignal(signal.SIGTERM))
    with tempfile.TemporaryFile() as log:
        server = subprocess.Popen(
            command, env=environment, stdout=log, stderr=log, start_new_session=True
        )
        try:
            if link := _link(server, f"http://127.0.0.1:{port}", experiment):
                print(f"Open {link}\nCtrl-C stops it.", flush=True)
                server.wait()
            log.seek(0)
            cause = (log.read().decode(errors="replace").strip().splitlines() or ["no answer"])[-1]
            raise SweepError(f"MLflow ended: {cause}")
        finally:
            with suppress(ProcessLookupError):
                os.killpg(server.pid, signal.SIGTERM)
            server.wait()


def _free_port(wanted: int | None) -> int:
    for port in range(FIRST_PORT, FIRST_PORT + 100) if wanted is None else [wanted]:
        with suppress(OSError, OverflowError), socket.create_server(("127.0.0.1", port)):
            return port
    raise InputError(f"--port {wanted or FIRST_PORT} is not free; choose another")


def _link(server: "subprocess.Popen[bytes]", root: str, experiment: str) -> str | None:
    """To the experiment's runs, once the server answers."""
    ask = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
    query = f"{root}/api/2.0/mlflow/experiments/get-by-name?experiment_name={quote(experiment)}"
    deadline = time.monotonic() + START_UP_S
    while server.poll() is None and time.monotonic() < deadline:
        try:
            number = json.load(ask(query, timeout=10))["experiment"]["experiment_id"]
            return f"{root}/#/experiments/{number}/runs?workflowType=machine_learning"
        except urllib.error.HTTPError:
            say(f"The store has no experiment '{experiment}'.")
            return f"{root}/#/experiments?workflowType=machine_learning"
        except OSError:
            time.sleep(0.3)
    return None
