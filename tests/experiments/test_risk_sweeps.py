"""Risks, disturbances and measures of one's own, from the config to the figures."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.io import loadmat

import experiments
import pinch
from tests.experiments.commands import ROOT, mlflow_runs, run

ALONE = {"ray": "none", "tracking": "none", "realizations": 2}
LONE = {"waveguides": 1, "antennas": 1, "power_dbm": 0}


def shadowing(scenario, users, rng, spread_db=4):
    return pinch.Draw(gains=10 ** (rng.normal(0, spread_db, (len(users), 1, 1)) / 20))


class Measured(pinch.Broadcast):
    def measure(self, system, channels, beamformer, rng):
        return {"first_snr": np.abs(channels[0].conj() @ beamformer) ** 2}


def test_each_row_is_what_solve_gives_under_that_risk(tmp_path):
    scenario = pinch.Scenario(**LONE | {"power_dbm": 30}, disturbance=shadowing)
    service = Measured(objective="least_power", rate_floor=2)
    asked = {"scenario": scenario, "service": service, "scheme": ["proposed", "array"]}
    asked |= {"axes": {"risk": [0.1, 0.3]}, "output_dir": tmp_path}
    results = experiments.run("experiment=point", **asked, **ALONE)
    for row in results.rows[::3].itertuples():
        seed = 0, row.realization
        users = pinch.UniformPlacement(5).sample(scenario, *seed)
        options = {"service": service, "risk": row.risk, "error_draws": 100}
        found = pinch.solve(scenario, users, row.scheme, seed=seed, **options)
        assert row.least_power == pytest.approx(found.score)
        assert row.outage == pytest.approx(np.isnan(found.disturbed(100, seed).score).mean())
        assert row.first_snr == pytest.approx(found.measured(100, seed)["first_snr"].mean())
    assert (results.summary["served_share"] == 1).all()
    assert "left out" not in repr(results)
    means = results.rows.groupby(["risk", "scheme"], sort=False)["first_snr"].mean()
    assert results.summary["first_snr_mean"].tolist() == pytest.approx(means.tolist())
    assert results.plot("first_snr").axes[0].get_ylabel() == "Mean first snr"
    with pytest.raises(pinch.InputError, match="another sweep"):
        experiments.run("experiment=point", **asked | {"axes": {"risk": [0.2]}}, **ALONE)


def test_a_quantile_is_not_replaced_by_the_mean_of_the_draws(tmp_path):
    scenario = LONE | {"disturbance": shadowing}
    results = experiments.run(
        "experiment=point",
        scenario=scenario,
        scheme="array",
        risk=0.1,
        output_dir=tmp_path,
        **ALONE,
    )
    scores = np.sort(results.solution(1).disturbed(100, (0, 1)).score)
    assert results.rows["min_rate"][1] == pytest.approx(scores[10])
    assert results.summary["min_rate_mean"][0] == pytest.approx(results.rows["min_rate"].mean())
    assert "in all but 0.1 of the draws" in (tmp_path / "report.html").read_text()


@pytest.mark.slow
def test_the_example_goes_to_the_workers_to_mlflow_and_to_matlab(tmp_path):
    options = "experiment=error_rate", "realizations=2", "error_draws=40", "scheme=proposed"
    options += "axes.power_dbm=[-15,5]", "output_dir=out"
    run("sweep", f"--config-dir={ROOT / 'examples'}", *options, cwd=tmp_path)
    results = experiments.Results(tmp_path / "out")
    low, high = results.summary["ber_mean"]
    assert 0.5 > low > 30 * high > 0
    assert results.plot("ber").axes[0].get_yscale() == "log"
    assert (tmp_path / "out/figures/ber.pdf").exists()
    logged = {one.data.metrics.get("ber_mean") for one in mlflow_runs(tmp_path)[2]}
    assert {low, high} <= logged
    run("export", "out", "out.mat", cwd=tmp_path)
    stored = loadmat(tmp_path / "out.mat", simplify_cells=True)
    assert stored["results"]["ber"] == pytest.approx(results.rows["ber"].to_numpy())
    with pytest.raises(pinch.InputError, match="lacks the code of its disturbance"):
        results.solution(0, power_dbm=5).disturbed(2)


class Clashing(pinch.Broadcast):
    def measure(self, system, channels, beamformer, rng):
        return {"outage": 0}


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"service": Clashing()}, "rename it"),
        ({"risk": 0.01, "scenario": {"user_error_m": 0.1}}, "error_draws to 500"),
        ({"risk": "median"}, "risk must be"),
        ({"scenario": {"disturbance": "rayleigh"}}, "must be a function"),
    ],
)
def test_bad_input_stops_the_sweep_before_it_starts(keywords, message, tmp_path):
    with pytest.raises(pinch.InputError, match=message):
        experiments.run("experiment=point", output_dir=tmp_path / "out", **keywords, **ALONE)
    assert not (tmp_path / "out").exists()


@dataclass(frozen=True)
class Older(pinch.Broadcast):
    """Written before `risk`, `disturbance` and `measure` had a meaning in pinch."""

    risk: float = 1.0
    disturbance: float = 0.0

    def measure(self, snr):
        return self.risk * snr + self.disturbance

    def snr(self, system, channels, beamformer):
        return self.measure(super().snr(system, channels, beamformer))


def test_a_service_that_already_used_these_names_keeps_them(tmp_path):
    (tmp_path / "service").mkdir()
    (tmp_path / "service/older.yaml").write_text(
        "older: {_target_: tests.experiments.test_risk_sweeps.Older, risk: 1, disturbance: 0}"
    )
    options = f"--config-dir={tmp_path}", "experiment=point", "service=older", "scheme=array"
    axes = {"risk": [1, 4], "disturbance": [0]}
    with pytest.warns(UserWarning, match="not used for measures"):
        results = experiments.run(*options, axes=axes, output_dir=tmp_path / "out", **ALONE)
    assert np.diff(results.summary["min_rate_mean"]) == pytest.approx(2, abs=0.01)
