"""Objects given in Python: which entries they make, and when a resume may trust their code."""

import os
import subprocess
import sys
import threading

import numpy as np
import pytest

import pinch
from experiments.driver import Sweep
from experiments.planning.composition import compose
from experiments.planning.fingerprint import Fingerprint
from experiments.planning.keywords import Keywords
from experiments.reporting.prose import parameters
from experiments.support.borrowing import borrowed_process
from tests.experiments.commands import ROOT, run

NOTEBOOK = """
import functools, dataclasses, numpy as np, pinch
GAIN, TABLE, UNUSED, scenario = 1, np.arange(3), 1, 1
NAMES = {"a", "b", "c"}
@functools.lru_cache
def deep(): return 10
def helper(scale=100): return GAIN * deep() * scale * TABLE.sum() * len(NAMES)
def closed(over): return lambda: over
@dataclasses.dataclass(frozen=True)
class Mine(pinch.Solver):
    block: object = None
    @property
    def tries(self): return 1000
    @staticmethod
    def step(): return 0.25
    @functools.cached_property
    def kept(self): return 0.75
    def solve(self, problem, run): return helper() + self.tries + problem.scenario
mine = Mine(functools.partial(closed(7), 8))
"""


def digest_of(source):
    scope = {"__name__": "__main__"}
    exec(source, scope)
    return Fingerprint(scope["mine"]).digest


@pytest.mark.parametrize(
    "old", ["= 1,", "arange(3", "return 10\n", "=100", "1000", "0.25", "0.75", "(7", ", 8", '"c']
)
def test_any_edit_that_the_code_can_see_changes_the_fingerprint(old):
    new = old.replace("1", "2", 1) if "1" in old else old + "9"
    assert digest_of(NOTEBOOK.replace(old, new, 1)) != digest_of(NOTEBOOK)


def test_the_same_code_has_one_fingerprint_in_every_process():
    assert digest_of("\n\n" + NOTEBOOK.replace("1, 1\n", "2, 2\n")) == digest_of(NOTEBOOK)
    show = "from experiments.planning.fingerprint import *; print(Fingerprint(mine).digest)"
    printed = {
        subprocess.check_output(
            [sys.executable, "-c", NOTEBOOK + show], env=os.environ | {"PYTHONHASHSEED": seed}
        )
        for seed in "12"
    }
    assert len(printed) == 1


def test_what_cannot_be_read_is_never_the_same():
    lock = threading.Lock()
    assert Fingerprint(lock).digest != Fingerprint(lock).digest


def plan_of(*typed, **keywords):
    with borrowed_process():
        given = Keywords(typed, keywords)
        (composed,) = compose([*typed, *given.overrides])
        given.apply(composed.config)
        return Sweep(composed, given.objects)._plan


def test_two_objects_are_two_entries():
    solvers = [pinch.FastSolver(effort=0.5), pinch.FastSolver(effort=2)]
    plan = plan_of(solver=solvers, scheme=[pinch.Robust(draws=5), "robust"])
    assert [job.settings["solver"]["effort"] for job in plan.jobs] == [0.5, 0.5, 2, 2]
    assert [job.settings["scheme"]["draws"] for job in plan.jobs] == [5, 200, 5, 200]
    assert len({(job.scheme_label, job.solver_label) for job in plan.jobs}) == 4


def test_an_object_keeps_its_fields_that_equal_the_defaults():
    plan = plan_of("experiment=unicast_power", scenario=pinch.Scenario(), scheme="proposed")
    assert {job.settings["scenario"]["antennas"] for job in plan.jobs} == {3}
    assert plan.powers_dbm == [0, 10, 20, 30]
    plan = plan_of(service=pinch.Unicast(objective="sum_rate"), objective="min_rate")
    assert plan.metric.column == "min_rate"
    with pytest.raises(pinch.InputError, match="would be lost"):
        plan_of("placement.users=3", placement=pinch.UniformPlacement())


@pytest.mark.parametrize(("users", "count"), [([[5, 20]], 1), (np.full((1500, 3, 2), 7), 1500)])
def test_users_may_be_numbers(users, count):
    assert plan_of(placement=users).realizations == count


def test_a_default_baseline_that_is_too_large_is_left_out(capsys):
    large = "experiment=point", "service=unicast", "scenario.waveguides=16", "scenario.antennas=8"
    assert plan_of(*large).names("scheme")[-1] == "hybrid_array"
    assert "Left out: service=unicast with scheme=digital_array" in capsys.readouterr().err
    with pytest.raises(pinch.InputError, match="limit"):
        plan_of(*large, "scheme=[proposed,digital_array]")


def test_the_paragraph_covers_all_that_an_axis_changes():
    assert "at least half a wavelength apart" in parameters(plan_of("experiment=frequency"))
    axes = "axes.layout=[parallel,segments]", "axes.effective_index=[1.2,2]", "axes.spread_m=[1,4]"
    text = parameters(plan_of("experiment=point", "placement=clustered", *axes))
    for words in ("parallel or end-to-end", "spread_m = 1 or 4", "loss tangent of 0.0002"):
        assert words in text


def test_python_3_14s_check_of_help_texts_is_passed(monkeypatch):
    import argparse

    add_action = argparse.ArgumentParser._add_action

    def checked(parser, action):
        assert isinstance(action.help or "", str), "badly formed help string"
        return add_action(parser, action)

    monkeypatch.setattr(argparse.ArgumentParser, "_add_action", checked)
    assert plan_of("realizations=3").realizations == 3


def test_an_edit_to_a_file_that_a_plugin_imports_stops_a_resume(tmp_path):
    (tmp_path / "solver").mkdir()
    (tmp_path / "solver/mine.yaml").write_text("mine: {_target_: mine.Mine}")
    (tmp_path / "tuning.py").write_text("EFFORT = 1")
    (tmp_path / "mine.py").write_text(
        "import pinch\nclass Mine(pinch.Solver):\n def solve(self, problem, run):\n"
        "  from tuning import EFFORT\n  return pinch.FastSolver(effort=EFFORT).solve(problem, run)"
    )
    words = "--config-dir=. solver=mine scheme=single realizations=1 output_dir=out tracking=none"
    words += " ray=none"
    run("sweep", *words.split(), cwd=tmp_path)
    (tmp_path / "tuning.py").write_text("EFFORT = 1.0")
    refusal = run("sweep", *words.split(), cwd=tmp_path, status=2)
    assert "solver.source.tuning" in refusal
    assert "assume_same_code=true" in refusal
    assert "0 of 1 solves" in run("sweep", *words.split(), "assume_same_code=true", cwd=tmp_path)
    assert "0 of 1 solves" in run("sweep", *words.split(), cwd=tmp_path)


SCRIPT = """
import sys, numpy as np, experiments, pinch
sys.path.append("far/away")
import distant

def at(x_m):
    class Fixed(pinch.Solver):
        def __init__(self):
            self.calls = np.zeros(1)
        def solve(self, problem, run):
            self.calls += 1
            return problem.design(np.full((2, 1), distant.same(x_m) * self.calls[0]))
    return Fixed()

class Patchy(pinch.Service):
    metric = pinch.Metric("merit", "merit", "")
    def value(self, system, channels, beamformer):
        return np.nan if system.users[0, 0] == 3 else system.users[0, 0]

results = experiments.run(
    "axes.power_dbm=[20]", "tracking.experiment=Default", output_dir="out", scheme="single",
    solver=[at(5), at(9)], service=Patchy(), placement=[[[x, 1]] for x in range(8)],
)
summary, failed = results.summary, results.rows.query("status != 'ok'")
assert summary[["solved", "failed"]].values.tolist() == [[7, 1]] * 2
assert np.allclose(summary["merit_mean"], 25 / 7)
for name, x_m in (("fixed", 5), ("fixed_2", 9)):
    assert {results.solution(i, solver=name).positions[0, 0] for i in (0, 5, 6, 7)} == {x_m}
try:
    eval(failed["replay"].iloc[0])
except pinch.InputError as error:
    print("replayed:", error)
"""


@pytest.mark.slow
def test_a_notebooks_objects_run_as_they_are(tmp_path):
    (tmp_path / "far/away").mkdir(parents=True)
    (tmp_path / "far/away/distant.py").write_text("def same(x): return x")
    (tmp_path / "work").mkdir()
    script = SCRIPT.replace("far/away", str(tmp_path / "far/away"))
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path / "work",
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert "replayed: Patchy scores the design as nan" in done.stdout
    assert "MLflow: experiment 'Default'" in done.stdout
    assert list((tmp_path / "work/mlruns").rglob("report.html"))
    assert not (tmp_path / "work/out/mlruns").exists()
