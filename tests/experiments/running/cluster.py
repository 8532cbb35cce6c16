"""Start a real cluster on loopback, with token authentication."""

import os
import secrets
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pinch
from experiments.running.session import QUIET
from tests.experiments import commands
from tests.experiments.commands import family, wait_for

RAY = str(Path(sys.executable).with_name("ray"))


@contextmanager
def ray_cluster(cores):
    port, dashboard = commands.free_port(), commands.free_port()
    # A short path: Ray puts sockets under it.
    with tempfile.TemporaryDirectory(dir="/tmp", ignore_cleanup_errors=True) as home:
        Path(home, "ray_bootstrap_config.yaml").write_text("{}")
        client = {
            **QUIET,
            "RAY_TMPDIR": home,
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(16),
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        }
        nodes = (
            os.environ | client | {"HOME": home, "PINCH_CACHE_DIR": str(pinch.compile_kernels())}
        )
        nodes |= {
            "PATH": f"{Path(RAY).parent}:{os.environ['PATH']}",
            "RAY_health_check_period_ms": "500",
        }
        options = [
            f"--port={port}",
            f"--dashboard-port={dashboard}",
            f"--num-cpus={cores}",
            "--num-gpus=0",
        ]
        options += ["--dashboard-agent-listen-port=0", "--min-worker-port=0", "--max-worker-port=0"]
        options += [
            f"--ray-client-server-port={commands.free_port()}",
            "--object-store-memory=134217728",
        ]
        command = [RAY, "start", "--head", "--block", "--disable-usage-stats", *options]
        head = subprocess.Popen(command, env=nodes, cwd=home, stdout=subprocess.DEVNULL)
        try:
            wait_for(Path(home, "ray/ray_current_cluster").exists)
            yield SimpleNamespace(
                address=f"127.0.0.1:{port}",
                jobs=f"http://127.0.0.1:{dashboard}",
                env=client,
                nodes=nodes,
                head=head.pid,
            )
        finally:
            commands.kill(family(head.pid) if head.poll() is None else [])
            head.wait()


@contextmanager
def second_node(cluster):
    """Its id and its process. It shares the head's temporary folder."""
    command = [sys.executable, Path(__file__).with_name("second_node.py"), cluster.address]
    with subprocess.Popen(command, env=cluster.nodes, stdout=subprocess.PIPE, text=True) as second:
        try:
            yield second.stdout.readline().strip(), second
        finally:
            commands.kill(family(second.pid))
