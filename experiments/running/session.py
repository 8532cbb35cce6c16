"""Start Ray here, on loopback alone, or join a cluster."""

import logging
import os
import secrets
import site
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from threading import Thread
from typing import Any

import pinch
from experiments.planning.schema import RayConfig
from experiments.running.address import cluster_address, head_address, watching
from experiments.running.internals import private
from experiments.running.machine import private_folder, usable_cores
from experiments.support import interrupts
from experiments.support.errors import SweepError
from experiments.support.locations import PACKAGE, in_ray_job

ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA", "RAYON")}
QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9",  # Ray reports even that reporting is off
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # or `uv run` rebuilds the environment for each worker
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
}

# An embedded Ray has one node and no dashboard, so its reporting only takes time from the workers.
LEAN = {
    "RAY_enable_metrics_collection": "0",
    "RAY_task_events_report_interval_ms": "0",
    "RAY_raylet_report_resources_period_milliseconds": "1000",
    "RAY_memory_monitor_refresh_ms": "1000",
    "RAY_event_stats": "0",
}
_VITAL: dict[str, Any] = {}


class RayDiedError(SweepError):
    """The local Ray can run no more tasks."""


@contextmanager
def ray_session(
    config: RayConfig, how_to_resume: str = "", meanwhile: Callable[[], object] = lambda: None
) -> Iterator[None]:
    """Starting Ray is mostly waiting, so `meanwhile` runs beside it in a thread.

    A session that the caller has started is used as it is, and left running.
    """
    address = cluster_address(config)
    os.environ.update(QUIET)
    import ray

    if ray.is_initialized():
        yield
        return
    side_work = Thread(target=meanwhile)
    side_work.start()
    with ExitStack() as stack:
        try:
            with interrupts.deferred():
                if address is None:
                    stack.enter_context(_on_loopback())
                    _start(config, Path(stack.enter_context(private_folder())))
                    stack.callback(_VITAL.clear)
                else:
                    head = head_address(address)
                    stack.enter_context(watching(head, how_to_resume))
                    _join(config, head)
                side_work.join()
            yield
        finally:
            with interrupts.deferred():
                side_work.join()
                ray.shutdown()


def require_alive() -> None:
    """Raise RayDiedError if the Ray that this process started has lost a vital process.

    Ray itself would wait for it for ever.
    """
    for name, process in _VITAL.items():
        if process.poll() is not None:
            raise RayDiedError(f"Ray's {name} has ended, perhaps for want of memory")


@contextmanager
def _on_loopback() -> Iterator[None]:
    """Ray reads the first switch when it is imported, and remembers the token that it first saw.
    The caller may have imported it before, and may start a Ray of its own afterwards.
    """
    ray_constants = private("ray._private.ray_constants", "ENABLE_RAY_CLUSTER")
    tokens = private("ray._raylet", "AuthenticationTokenLoader").AuthenticationTokenLoader
    listens_outward, ray_constants.ENABLE_RAY_CLUSTER = ray_constants.ENABLE_RAY_CLUSTER, False
    os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"
    # Or Ray would write one into its private home.
    os.environ.setdefault("RAY_AUTH_TOKEN", secrets.token_hex(32))
    tokens.instance().reset_cache()
    try:
        yield
    finally:
        ray_constants.ENABLE_RAY_CLUSTER = listens_outward
        tokens.instance().reset_cache()


def _start(config: RayConfig, home: Path) -> None:
    # Without this file in its home, Ray's head queries the cloud providers' metadata addresses.
    (home / "ray_bootstrap_config.yaml").write_text("{}")
    own = {
        "HOME": str(home),
        "RAY_TMPDIR": str(home),
        "PYTHONUSERBASE": site.getuserbase(),  # where `pip install --user` put the packages
        "PINCH_CACHE_DIR": str(pinch.kernel_cache()),
        **ONE_THREAD,
        **LEAN,
    }
    before = dict(os.environ)
    os.environ.update(own)
    try:
        # Results travel as small messages. Zero GPUs spares Ray a search for accelerators.
        _init(
            "local",
            num_cpus=config.num_cpus or usable_cores(),
            num_gpus=0,
            include_dashboard=False,
            object_store_memory=2**29,
        )
    finally:
        for name in own:
            os.environ.pop(name)
        os.environ.update(before)
    started = private("ray._private.worker", "_global_node")._global_node.all_processes
    _VITAL.update({name: started[name][0].process for name in ("raylet", "gcs_server")})


def _join(config: RayConfig, address: str) -> None:
    if in_ray_job():  # the job's own environment already holds the code
        return _init(address)
    environment: dict[str, Any] = {"env_vars": ONE_THREAD}
    if config.ship_code:
        packages = [str(Path(pinch.__file__).parent), str(PACKAGE)]
        environment |= {"py_modules": packages, "excludes": ["__pycache__"]}
    return _init(address, runtime_env=environment)


def _init(address: str, **options: Any) -> None:
    import ray

    try:
        ray.init(address, logging_level=logging.ERROR, log_to_driver=False, **options)
    except Exception as error:
        action = "start Ray" if address == "local" else f"join ray.address={address}"
        raise SweepError(f"could not {action}: {' '.join(str(error).split())}") from None
