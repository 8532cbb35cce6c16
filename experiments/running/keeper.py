"""A private Ray that stays up between the sweeps of one Python process.

It lives in a process of its own. So the caller is never connected to it, and can call `ray.init`
at any time. Work goes in and text comes back as pickles, over pipes that only these two hold.
"""

import io
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from types import TracebackType
from typing import IO, Any, cast

from experiments.planning.schema import RayConfig
from experiments.running.address import cluster_address
from experiments.running.session import RayDiedError, ray_session, require_alive
from experiments.running.shipping import Work
from experiments.support import interrupts
from experiments.support.errors import SweepError, collect_rarely
from experiments.support.spare import Spare, end

_SPARE = Spare()


def is_of_use(config: RayConfig) -> bool:
    """Not for a cluster, or where the caller has a session of its own."""
    ray = sys.modules.get("ray")
    return cluster_address(config) is None and not (ray and ray.is_initialized())


class Keeper:
    """Entering starts Ray, without waiting for it. After any error or interrupt, Ray stops."""

    def __init__(self, config: RayConfig) -> None:
        self._kind = "ray", config.num_cpus

    def __enter__(self) -> "Keeper":
        kept = _SPARE.take(self._kind)
        self._process, self._was_idle = kept or self._started(), kept is not None
        return self

    def _started(self) -> "subprocess.Popen[bytes]":
        code = f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import serve; serve()"
        return subprocess.Popen(
            [sys.executable, "-c", code, str(self._kind[1] or 0), *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # an interrupt of some other cell is not meant for it
        )

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        if error is None:
            _SPARE.keep(self._kind, self._process)
        else:
            with interrupts.deferred():
                end(self._process)

    def run(self, work: Work) -> None:
        """Have the work done. A Ray that died while it was idle is replaced."""
        was_idle, self._was_idle = self._was_idle, False
        stored = _part_count(work)
        try:
            self._run(work)
        except RayDiedError:
            if not was_idle or stored != _part_count(work):  # it died in mid-sweep
                raise
            end(self._process)
            self._process = self._started()
            self._run(work)

    def _run(self, work: Work) -> None:
        try:
            with suppress(BrokenPipeError):  # it could not start, and says why
                _send(cast(IO[bytes], self._process.stdin), work)
            while isinstance(said := pickle.load(cast(IO[bytes], self._process.stdout)), str):
                print(said, end="", file=sys.stderr, flush=True)
        except (EOFError, pickle.UnpicklingError):
            raise RayDiedError("the process that ran Ray has ended") from None
        if said is not None:
            raise said


def _part_count(work: Work) -> int:
    return sum(len(work.store.parts(job)) for job in work.jobs)


def serve() -> None:
    """The keeper's own process. When its input ends, so does it, even in mid-sweep."""
    replies, orders = os.fdopen(os.dup(1), "wb"), os.fdopen(os.dup(0), "rb")
    for stream in (0, 1):  # Ray's processes must not inherit the pipes
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    sys.stderr, waiting = _Forwarded(replies), queue.SimpleQueue[Work]()
    collect_rarely()
    interrupts.install()

    def listen() -> None:
        try:
            while True:
                waiting.put(pickle.load(orders))
        finally:
            os.kill(os.getpid(), signal.SIGTERM)

    threading.Thread(target=listen, daemon=True).start()
    try:
        with ray_session(RayConfig(num_cpus=int(sys.argv[1]) or None)):
            from experiments.running.engine import run_on_ray

            while True:
                require_alive()
                with suppress(queue.Empty):  # wake now and then, as Ray's threads may take a signal
                    work = waiting.get(timeout=0.2)
                    require_alive()
                    run_on_ray(work)
                    _send(replies, None)
    except Exception as error:
        is_plain = type(error) in (SweepError, RayDiedError, OSError)
        _send(replies, error if is_plain else SweepError(f"{type(error).__name__}: {error}"))
    finally:
        os._exit(0)


_SENDING = threading.RLock()


def _send(pipe: IO[bytes], message: Any) -> None:
    with _SENDING:
        pipe.write(pickle.dumps(message))
        pipe.flush()


class _Forwarded(io.TextIOWrapper):
    """Progress and notices belong in the caller's console, which may be a notebook's cell."""

    def __init__(self, replies: IO[bytes]) -> None:
        super().__init__(io.FileIO(2, "w", closefd=False), "utf-8")
        self._replies = replies

    def write(self, text: str) -> int:
        _send(self._replies, text)
        return len(text)
