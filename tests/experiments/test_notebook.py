"""Sweeps from Python. Each test has a process of its own, as Ray keeps state in one."""

import os
import subprocess
import sys

import nbformat
import pytest
from nbclient import NotebookClient

import experiments
import pinch
from scripts import draw_manual
from tests.experiments.commands import ROOT

CALLER = """
import os, signal, sys, threading, time
from pathlib import Path
import psutil, ray
import experiments, pinch
from tests.experiments.commands import assert_loopback_only, family

class Slow(pinch.Solver):
    def solve(self, problem, run):
        time.sleep(0.05)
        return pinch.FastSolver().solve(problem, run)

def state():
    handlers = [signal.getsignal(n) for n in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)]
    return dict(os.environ), os.getcwd(), handlers, sys.path[:], sys.argv[:], sys.excepthook

def sweep(**more):
    keys = {"realizations": 80, "output_dir": "out", "ray": {"batch_seconds": 0.1}, **more}
    keys.update(scheme="single", solver={"mine": Slow()})
    return experiments.run("experiment=point", "tracking=none", **keys)

def interrupt():
    while not list(Path("out").glob("solves/*/*.parquet")):
        time.sleep(0.02)
    assert_loopback_only(family(os.getpid()))
    os.kill(os.getpid(), signal.SIGINT)

experiments.run  # importing libraries is not the sweep's doing
before = state()
threading.Thread(target=interrupt).start()
try:
    sweep()
    sys.exit("not interrupted")
except KeyboardInterrupt:
    kept = set(Path("out").glob("solves/*/*.parquet"))
assert state() == before and not ray.is_initialized()
assert not [one for one in family(os.getpid()) if one.name() == "raylet"]

home = Path("home").absolute()
home.mkdir()
(home / "ray_bootstrap_config.yaml").write_text("{}")
os.environ.update(HOME=str(home), RAY_USAGE_STATS_ENABLED="0")
os.environ.update(RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0")
ray._private.ray_constants.ENABLE_RAY_CLUSTER = False
ray.init(num_cpus=2, include_dashboard=False, object_store_memory=2**28)
before, session = state(), ray.get_runtime_context().get_job_id()
assert len(sweep().rows) == 80 and kept < set(Path("out").glob("solves/*/*.parquet"))
assert state() == before and ray.get_runtime_context().get_job_id() == session

Slow.solve = lambda self, problem, run: None
try:
    sweep()
except pinch.InputError as error:
    print("refused:", error)
"""


def test_run_leaves_its_caller_alone_keeps_work_and_uses_the_callers_ray(tmp_path):
    environment = os.environ | {
        "PYTHONPATH": str(ROOT),
        "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9",
    }
    environment.pop("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", None)
    done = subprocess.run(
        [sys.executable, "-c", CALLER],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert "refused: output_dir" in done.stdout


def test_the_tutorial_runs(tmp_path):
    notebook = nbformat.read(ROOT / "examples/tutorial.ipynb", as_version=4)
    assert (ROOT / "examples/tutorial.ipynb").read_text("utf-8") == draw_manual.notebook()
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [
        set(output.get("data", ())) for cell in notebook.cells for output in cell.get("outputs", ())
    ]
    assert sum("image/png" in kinds for kinds in shown) >= 2
    assert sum("text/html" in kinds for kinds in shown) >= 1
    assert (tmp_path / "figure.pdf").read_bytes().startswith(b"%PDF")


def test_a_stored_sweep_and_a_solution_show_and_plot(swept):
    results = experiments.Results(swept / "out")
    assert "<th>Conv.</th>" in results._repr_html_()
    assert [line.get_label() for line in results.plot().axes[0].lines][:2] == ["Proposed", "Ideal"]
    with pytest.raises(pinch.InputError, match="did you mean gap"):
        results.plot("gaps")
    solution = results.solution(3)
    assert len(repr(solution).splitlines()) == 4
    assert solution.plot().axes[0].get_xlabel() == "x (m)"
