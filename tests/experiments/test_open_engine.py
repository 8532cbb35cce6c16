"""Sweeps with constraints, variables, roles, a channel and a band of one's own."""

import os
import subprocess
import sys

import numpy as np
import psutil
import pytest
from scipy.io import loadmat

import experiments
import pinch
from examples.scatterers import Scatterers
from tests.experiments.commands import ROOT, alive, mlflow_runs, run

SCRIPT = """
import os, sys, numpy as np, experiments, pinch
from tests.experiments.commands import assert_loopback_only, family
from tests.pinch.own_services import Frugal

class Faint(pinch.Channel):
    def paths(self, scenario, antennas_m, users_m):
        amplitude, length_m = super().paths(scenario, antennas_m, users_m)
        return amplitude / 2, length_m

class Split(Frugal):
    roles = {"far": 1}
    def variables(self, system):
        return {"share": pinch.Variable(size=2, adds_up=True)}
    def value(self, system, channels, beamformer, share):
        return super().value(system, channels, beamformer) - (share[..., 0] - 0.3) ** 2
    def constraints(self, system, channels, beamformer, share):
        return super().constraints(system, channels, beamformer)
    def bound(self, system):
        return 60

open("users.csv", "w").write(
    "realization,x,y,role\\n0,3,9,far\\n0,4,31,\\n1,9,9,\\n1,2,28,far\\n2,39,20,\\n2,39,20.1,far"
)
results = experiments.run(
    "experiment=point", output_dir="out", scheme=["proposed", "conventional"], service=Split(9),
    scenario=pinch.Scenario(channel=Faint()), placement=pinch.FilePlacement("users.csv"),
)
solution = results.solution(0)
served = {"service": Split(9), "roles": solution.roles}
again = pinch.evaluate(solution.scenario, solution.users, solution, **served)
assert np.isclose(again.score, solution.score)

# A later run gets the same helpers. Its services have roles, and a floor that one cannot meet.
helpers = {one.pid for one in family(os.getpid()) if one.name() in ("raylet", "gcs_server")}
later = experiments.run(
    "experiment=point", "placement.regions={user:{x_m:[0,9]}}", output_dir="field", realizations=2,
    service=["broadcast", "secrecy", pinch.RateSplitting(rate_floor=1)], objective="least_power",
    scheme=["proposed", "array"], placement={"users": 2}, axes={"rate_floor": [3, 30]},
    solver=pinch.FastSolver(effort=0.1),
)
left = family(os.getpid())[1:]
assert helpers < {one.pid for one in left} and len(helpers) == 2
assert "ray" not in sys.modules or not sys.modules["ray"].is_initialized()
assert_loopback_only(left)
open("left", "w").write(" ".join(str(one.pid) for one in left))
"""


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    folder, environment = tmp_path_factory.mktemp("ran"), os.environ | {"PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-c", SCRIPT]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return folder


def test_the_helpers_of_two_runs_end_with_python(ran):
    left = [int(pid) for pid in (ran / "left").read_text().split()]
    assert not alive([psutil.Process(pid) for pid in left if psutil.pid_exists(pid)])
    assert [one.info.status for one in mlflow_runs(ran)[1]] == ["FINISHED"] * 2


def test_least_power_is_swept_shown_and_stacked(ran):
    results = experiments.Results(ran / "field")
    assert results.summary.groupby("rate_floor")["outage_mean"].mean().tolist() == [0, 1]
    assert (results.rows.query("rate_floor == 3")["gap"] >= 0).all()
    titles = [axes.get_title() for axes in results.plot().axes]
    assert titles == ["Broadcast", "Secrecy", "rate_splitting"]
    assert repr(results).count("Mean transmit power (dBm), ") == 3
    assert "transmit power against rate floor</h1>" in (ran / "field/report.html").read_text()
    for name in ("broadcast", "secrecy", "rate_splitting"):
        designs, first = (
            one(service=name, rate_floor=3) for one in (results.designs, results.solution)
        )
        arrays = designs.users, designs.positions, designs.power_ratios, designs.beamformer
        again = pinch.evaluate_many(
            designs.scenario, *arrays, service=first.service, variables=designs.variables
        )
        assert again.score == pytest.approx(designs.score)
        assert first.step_scores[-1] == pytest.approx(first.score)
        assert first.rates.min() == pytest.approx(3, abs=1e-3)
        assert designs.users[:, 0, 0].max() < 9
    run("export", "field", "field.mat", "field.tex", cwd=ran)


def test_an_outage_is_counted_and_kept_out_of_the_mean(ran):
    tmp_path, results = ran, experiments.Results(ran / "out")
    rows, summary = results.rows.query("scheme == 'conventional'"), results.summary.iloc[1]
    assert rows["status"].tolist() == ["ok"] * 3
    assert rows["outage"].tolist() == [0, 0, 1]
    assert summary["watts_dbm_mean"] == pytest.approx(rows["watts_dbm"][:2].mean())
    assert (summary["outage_mean"], summary["pairs"]) == (pytest.approx(1 / 3), 2)
    assert summary["gap_mean"] == pytest.approx(summary["watts_dbm_mean"] + 30)
    solution = results.solution(0)
    assert solution.roles == ("far", "user")
    assert solution.variables["share"] == pytest.approx([0.3, 0.7], abs=0.02)
    assert solution.service.metric.lower_is_better
    assert not results.solution(2, scheme="conventional").feasible
    with pytest.raises(pinch.InputError, match="lacks the code of its channel Faint"):
        solution.snr_at([[1, 1]])
    assert len(mlflow_runs(tmp_path)[2]) == 2 + 12
    run("report", "out", cwd=tmp_path)
    assert "Designs minimize the transmit power" in (tmp_path / "out/report.html").read_text()
    run("export", "out", "out.mat", "out.tex", cwd=tmp_path)
    assert loadmat(tmp_path / "out.mat", simplify_cells=True)["designs"][0]["variables"][
        "share"
    ].shape == (3, 2)


def test_a_channel_from_yaml_over_a_band(tmp_path):
    words = "scenario=scatterers scheme=[proposed,distributed] realizations=2 output_dir=out"
    axes = "axes.power_dbm=[0,30]", "axes.bandwidth_hz=[0,1e8]", "tracking=none", "ray=none"
    run("sweep", f"--config-dir={ROOT / 'examples'}", *words.split(), *axes, cwd=tmp_path)
    rows = experiments.load_results(tmp_path / "out")
    assert len(rows) == 16
    for row in rows.itertuples():
        where = {"scheme": row.scheme, "power_dbm": row.power_dbm, "bandwidth_hz": row.bandwidth_hz}
        stored = experiments.load_solution(
            tmp_path / "out", row.realization, channel=Scatterers(), **where
        )
        scenario = pinch.Scenario(
            channel=Scatterers(), power_dbm=row.power_dbm, bandwidth_hz=row.bandwidth_hz
        )
        assert pinch.evaluate(scenario, stored.users, stored, row.scheme).score == pytest.approx(
            row.min_rate
        )
        assert np.isnan(row.rate_bound) == (row.scheme == "proposed")
        assert row.fairness == pytest.approx(1)
    assert "0 of 12 solves" in run(
        "sweep", "--config-path=out", "--config-name=config", cwd=tmp_path
    )
