"""Whether a cluster's head is there. Ray itself waits for minutes, deaf to Ctrl-C."""

import os
import socket
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event, Thread

from experiments.planning.schema import RayConfig
from experiments.running.internals import private
from experiments.support.errors import STOPPED
from pinch import InputError

ANSWER_S = 5.0
WATCH_EVERY_S, MISSES = 2.0, 5


def cluster_address(config: RayConfig) -> str | None:
    address = config.address or os.environ.get("RAY_ADDRESS") or "local"
    return None if address == "local" else address


def head_address(address: str) -> str:
    """The host:port that `address` stands for, once a head has answered there."""
    head = _running_here() if address == "auto" else address
    host, _, port = head.rpartition(":")
    if "://" in host or not port.isdigit():
        raise InputError(
            f"ray.address must be auto or the head's host:port, not {address}; from outside the "
            "cluster, use pinch submit"
        )
    if silence := _silence(head):
        raise InputError(f"ray.address={head} does not answer ({silence}); start Ray there")
    if not os.environ.get("RAY_USE_TLS") and not _is_head(head):
        raise InputError(
            f"ray.address={head} answers, but not as Ray's head; give the port that `ray start "
            "--head` printed (6379 by default). The dashboard's is for pinch submit"
        )
    return head


def _running_here() -> str:
    services = private("ray._private.services", "get_ray_address_from_environment")
    try:
        return str(services.get_ray_address_from_environment("auto", None))
    except ConnectionError:
        raise InputError(
            "ray.address=auto finds no Ray on this machine; start one, or give the head's host:port"
        ) from None


def _silence(address: str) -> str | None:
    """Why nothing listens there."""
    host, _, port = address.rpartition(":")
    try:
        socket.create_connection((host.strip("[]"), int(port)), timeout=ANSWER_S).close()
    except (OSError, OverflowError) as error:
        return str(error)
    return None


def _is_head(address: str) -> bool:
    """Ask for the cluster's id. A head gives it, or asks for the token."""
    import grpc

    with grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel:
        ask = channel.unary_unary("/ray.rpc.NodeInfoGcsService/GetClusterId")
        try:
            ask(b"", timeout=ANSWER_S)
        except grpc.RpcError as error:
            return bool(error.code() == grpc.StatusCode.UNAUTHENTICATED)
    return True


@contextmanager
def watching(head: str, how_to_resume: str) -> Iterator[None]:
    """If the head goes, end this process and say how to resume.

    Ray either waits for a minute or ends the driver at once, in C++ and without a word. So the
    last word is left with another process, which speaks unless it is told not to.
    """
    last_word = f"\nerror: lost Ray's head at {head}, or was killed. {how_to_resume}"
    command = ["sh", "-c", 'read -r _ || printf "%s\\n" "$0" >&2', last_word]
    done = Event()

    def watch() -> None:
        misses = 0
        while not done.wait(WATCH_EVERY_S):
            misses = misses + 1 if _silence(head) else 0
            if misses == MISSES:
                os._exit(STOPPED)

    with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True) as witness:
        Thread(target=watch, daemon=True).start()
        try:
            yield
        finally:
            done.set()
            witness.communicate(b"\n")
