"""Start-up, throughput and scaling of whole sweeps, against baselines from the same run."""

import argparse
import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from statistics import fmean, median
from typing import Any, NamedTuple

import psutil

import pinch
from experiments.analysis.tables import write_tables
from experiments.reporting.page import write_report
from experiments.storage.store import Store

SWEEP = "-m", "experiments.sweep"
ONE_SCHEME = *SWEEP, "experiment=point", "scheme=proposed"
CHEAP = "scheme=conventional", "scenario.waveguides=1", "placement.users=1"
RAY_AND_MLFLOW = """
import os
os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
from experiments.planning.schema import RayConfig
from experiments.running.session import ray_session
with ray_session(RayConfig()):
    from mlflow import MlflowClient
    MlflowClient("sqlite:///mlflow.db").search_experiments()
"""
BARE_LOOP = """
import os, sys, time
os.environ["OPENBLAS_NUM_THREADS"] = "1"
import numpy as np, pinch
scenario, rng = pinch.Scenario(), np.random.default_rng(0)
for _ in sys.stdin:
    start = time.perf_counter()
    for points in rng.random((300, 5, 2)) * 40:
        pinch.solve(scenario, points)
    print(time.perf_counter() - start, flush=True)
"""


NOTEBOOK = """
import time, experiments, pinch
class Mine(pinch.Broadcast): ...
for seed, service in enumerate(4 * ["broadcast"] + 3 * [Mine()]):
    start, schemes = time.perf_counter(), ["proposed", "conventional"]
    experiments.run("experiment=point", realizations=10, scheme=schemes, service=service, seed=seed)
    print("seconds", time.perf_counter() - start)
"""


class Usage(NamedTuple):
    seconds: float
    peak_mb: float
    cpu_seconds: float  # of the process itself, without its children


def run(*arguments: str) -> Usage:
    start, peak, cpu = time.perf_counter(), 0, 0.0
    quiet = subprocess.DEVNULL
    process = psutil.Popen([sys.executable, *arguments], stdout=quiet, stderr=quiet)
    while process.poll() is None:
        with suppress(psutil.Error):
            peak, cpu = max(peak, process.memory_info().rss), sum(process.cpu_times()[:2])
        time.sleep(0.02 if time.perf_counter() - start < 30 else 0.1)
    if process.returncode not in (0, 2):
        sys.exit(f"{' '.join(arguments)} ended with status {process.returncode}")
    return Usage(time.perf_counter() - start, peak / 2**20, cpu)


def start_up(solves: int) -> None:
    commands = {
        "--help": (*SWEEP, "--help"),
        "a config error": (*SWEEP, "scenario.antennas=0"),
        "Ray and MLflow alone": ("-c", RAY_AND_MLFLOW),
        "10 placements": (*SWEEP, "realizations=10"),
    }
    run(*commands["10 placements"])  # warms the caches and creates the MLflow store
    rounds = [{name: run(*command).seconds for name, command in commands.items()} for _ in range(3)]
    times = {name: median(taken[name] for taken in rounds) for name in commands}
    for name, seconds in times.items():
        print(f"{name}: {seconds:.1f} s")
    ratio = times["10 placements"] / times["Ray and MLflow alone"]
    print(f"10 placements: {ratio:.2f} x Ray and MLflow alone")


def notebook(solves: int) -> None:
    run(*SWEEP, "realizations=1")  # creates the MLflow store
    done = subprocess.run(
        [sys.executable, "-c", NOTEBOOK], capture_output=True, text=True, check=True
    )
    first, *later = (
        float(line.split()[1]) for line in done.stdout.splitlines() if line.startswith("seconds")
    )
    again, own = median(later[:3]), median(later[3:])
    print(f"experiments.run: {first:.1f} s, then {again:.1f} s, {again / first:.2f} x")
    print(f"with code of one's own: {own:.1f} s, {own / again:.1f} x the later run")


def cold(solves: int) -> None:
    """From an empty cache, a small sweep that needs all three sets of kernels."""
    sweep = *SWEEP, "experiment=point", "realizations=1", "service=tdma", "scheme=robust"
    in_turn = "import pinch; pinch.compile_kernels(service='tdma', scheme='robust', load=True)"
    seconds = []
    for commands in ([("-c", in_turn), sweep], [sweep]):
        os.environ["PINCH_CACHE_DIR"] = tempfile.mkdtemp(dir=Path.cwd())
        seconds.append(sum(run(*command).seconds for command in commands))
    del os.environ["PINCH_CACHE_DIR"]
    print(
        f"compiling in turn, then the sweep: {seconds[0]:.0f} s; side by side: {seconds[1]:.0f} s, "
        f"{seconds[1] / seconds[0]:.2f} x"
    )


def throughput(solves: int) -> None:
    """A shared machine's speed drifts, so the sweep is paused every 8 s for the bare loops."""
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    loops = [psutil.Popen([sys.executable, "-c", BARE_LOOP], **pipes) for _ in range(2)]

    def bare_rate(running: list[psutil.Popen]) -> float:
        for loop in running:
            loop.stdin.write(b"\n")
        return sum(300 / float(loop.stdout.readline()) for loop in running)

    bare_rate(loops)
    rates: list[tuple[float, float | None]] = []
    count, paused, start = solves, 0.0, time.perf_counter()
    command = [sys.executable, *ONE_SCHEME, f"realizations={count}", "ray.num_cpus=2"]
    sweep = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while psutil.wait_procs([sweep], timeout=8)[1]:
        began, family = time.perf_counter(), [sweep, *sweep.children(recursive=True)]
        _signal_all(family, signal.SIGSTOP)
        rates.append((bare_rate(loops[:1]), bare_rate(loops) if len(rates) % 2 else None))
        _signal_all(family, signal.SIGCONT)
        paused += time.perf_counter() - began
    swept = count / (time.perf_counter() - start - paused)
    _signal_all(loops, signal.SIGTERM)
    if sweep.returncode:
        sys.exit(f"the sweep ended with status {sweep.returncode}")
    one = fmean(alone for alone, _ in rates)
    two = fmean(both / alone for alone, both in rates if both)
    print(f"bare loop on one core: {one:.0f} solves/s; two bare loops at once: {two:.2f} x that")
    print(f"sweep of {count:,} on two cores: {swept:.0f} solves/s, {swept / one:.2f} x the loop")


def _signal_all(processes: list[psutil.Process], number: int) -> None:
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.send_signal(number)


def scaling(solves: int) -> None:
    for count in (solves // 10, 5 * solves):
        folder = Path(str(count))
        options = f"output_dir={folder}/out", f"tracking.uri=sqlite:///{folder}/mlflow/mlflow.db"
        usage = run(*SWEEP, *CHEAP, f"realizations={count}", *options)
        store = Store(folder / "out")
        analysis, start = write_tables(store), time.perf_counter()
        write_report(store, analysis)
        print(
            f"{count:,} realizations x 9 powers: {usage.seconds:.0f} s, "
            f"driver {usage.peak_mb:.0f} MB, folder {_megabytes(folder / 'out'):.0f} MB, "
            f"MLflow {_megabytes(folder / 'mlflow'):.1f} MB, "
            f"figures and report {time.perf_counter() - start:.1f} s"
        )


def driver_cost(solves: int) -> None:
    """The difference between few batches and many leaves the driver's own cost for one."""
    count, usages = 5000, {}
    for name, seconds in (("few", 2), ("many", 1e-6)):
        options = f"output_dir={name}", f"ray.batch_seconds={seconds}", "tracking=none"
        usage = run(*ONE_SCHEME, f"realizations={count}", *options)
        usages[name] = usage.cpu_seconds, len(list(Path(name).glob("solves/*/*.parquet")))
    cpu_seconds, batches = (many - few for few, many in zip(*usages.values(), strict=True))
    store, largest = Store("writes"), max(Path("few").glob("solves/*/*"), key=os.path.getsize)
    content, start = largest.read_bytes(), time.perf_counter()
    for index in range(200):
        store.add_part("job", range(index, index + 1), content)
    cpu_ms, write_ms = 1e3 * cpu_seconds / batches, 1e3 * (time.perf_counter() - start) / 200
    print(
        f"driver, for a batch: {cpu_ms:.1f} ms of processor, {write_ms:.1f} ms to write and sync it"
    )
    print(f"with batches of 2 s, one driver feeds about {2000 / (cpu_ms + write_ms):.0f} cores")


def _megabytes(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 2**20


def main() -> None:
    parts = {
        part.__name__: part for part in (start_up, notebook, cold, throughput, scaling, driver_cost)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", default=list(parts), choices=parts)
    parser.add_argument("--solves", type=int, default=200_000, help="sizes the long sweeps")
    arguments = parser.parse_args()
    pinch.compile_kernels()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for name in arguments.parts:
            parts[name](arguments.solves)


if __name__ == "__main__":
    main()
