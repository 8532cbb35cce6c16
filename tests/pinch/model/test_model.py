import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import pinch
from pinch.model import waveguide
from tests import reference
from tests.reference import db, users


def test_the_materials_lose_what_they_are_said_to():
    assert pinch.Scenario().attenuation_per_m == pytest.approx(0.086786, abs=1e-6)
    assert db(np.exp(2 * pinch.Scenario.preset("low_loss").attenuation_per_m)) == pytest.approx(
        0.08, abs=1e-5
    )
    assert db(
        np.exp(2 * pinch.Scenario(attenuation_db_per_m=0.3).attenuation_per_m)
    ) == pytest.approx(0.3)


@pytest.mark.parametrize("seed", range(20))
def test_recursive_and_summed_c3_agree(seed):
    rng, scenario = np.random.default_rng(seed), pinch.Scenario(waveguides=1, antennas=4)
    alpha, x = reference.alpha(scenario), np.sort(rng.random(4)) * 30 + np.arange(4)
    p = rng.random(4) / 2 * np.exp(-2 * alpha * x)
    p_max = reference.recursive_p_max(x, p, alpha)
    np.testing.assert_allclose(
        waveguide.available_power(scenario, x[None], p[None])[0], p_max, atol=1e-14
    )
    assert pinch.is_feasible(scenario, pinch.Design([x], [p], [1])) == (p <= p_max).all()


def test_naive_walks_from_the_feed_capping_each_ratio():
    scenario, points = pinch.Scenario.preset("low_loss", antennas=5), users(4, 1)
    ideal, naive = (pinch.solve(scenario, points, scheme) for scheme in ("ideal", "naive"))
    expected = ideal.power_ratios.copy()
    for x, p in zip(ideal.positions, expected, strict=True):
        for m in range(5):
            p[m] = min(p[m], max(reference.recursive_p_max(x, p, reference.alpha(scenario))[m], 0))
    assert (expected < ideal.power_ratios).any()
    np.testing.assert_allclose(naive.power_ratios, expected, atol=1e-12)
    np.testing.assert_array_equal(naive.positions, ideal.positions)


GOOD = pinch.Design([[1, 2]], [[0.3, 0.3]], [1])


@pytest.mark.parametrize(
    ("fields", "change", "broken"),
    [
        ({}, {"positions": [[-0.01, 2]]}, "C1"),
        ({}, {"positions": [[1, 1.001]]}, "C2"),
        ({}, {"positions": [[2, 1]]}, "C2"),
        ({}, {"power_ratios": [[0.5, 0.3]]}, "C3"),
        ({}, {"power_ratios": [[-0.1, 0.3]]}, "C3"),
        ({}, {"beamformer": [1.001j]}, "C4"),
        ({}, {"beamformer": [np.nan]}, "finite"),
        ({}, {"positions": [1, 2]}, "shape"),
        ({"power_split": "equal"}, {"power_ratios": [[0.3, 0.2]]}, "split"),
        ({"site_pitch_m": 1}, {"positions": [[1, 2.001]]}, "sites"),
    ],
)
def test_each_broken_constraint_is_named(fields, change, broken):
    scenario = pinch.Scenario(waveguides=1, antennas=2, **fields)
    assert pinch.violations(scenario, GOOD) == []
    assert [m.split(":")[0] for m in pinch.violations(scenario, replace(GOOD, **change))] == [
        broken
    ]
    with pytest.raises(pinch.InfeasibleDesignError, match=broken):
        pinch.evaluate(scenario, users(2, 0), replace(GOOD, **change))


def test_evaluate_scores_a_design_made_elsewhere():
    scenario, points = pinch.Scenario(waveguides=1, antennas=2, noise_dbm=[-90, -80]), users(2, 0)
    scored = pinch.evaluate(scenario, points, GOOD)
    np.testing.assert_allclose(scored.snr, reference.snr(scenario, points, GOOD), rtol=1e-9)
    assert scored.min_rate == pytest.approx(np.log2(1 + scored.snr.min()))
    p_max = reference.recursive_p_max([1, 2], [0.3, 0.3], reference.alpha(scenario))
    np.testing.assert_allclose(scored.coupling_ratios, [0.3 / p_max])
    assert scored.snr_bound >= pinch.solve(scenario, points).snr.min()


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("waveguides", 0),
        ("waveguides", 2.5),
        ("waveguides", 1025),
        ("antennas", True),
        ("length_m", -1),
        ("length_m", 0.006),
        ("height_m", float("nan")),
        ("carrier_hz", float("inf")),
        ("loss_tangent", -1e-4),
        ("loss_tangent", 1.0),
        ("noise_dbm", []),
        ("min_spacing_m", 30),
        ("waveguide_y_m", [1]),
        ("power_split", "half"),
        ("coupling_ratio", 1.5),
        ("sites_m", [1, 2, 41]),
        ("layout", "ring"),
        ("feed", "middle"),
        ("waveguide_x_m", [[0, 10]]),
        ("waveguide_x_m", [0, 10]),
        ("waveguide_x_m", [[0, 10], [30, 41]]),
        ("waveguide_x_m", [[0, 10], [30, 30.006]]),
        ("user_height_m", 3),
        ("obstacles", {"x_m": 1, "y_m": 1, "radius_m": 1}),
        ("obstacles", [{"x_m": 1, "y_m": 1}]),
        ("obstacles", [{"x_m": [2, 1], "y_m": [1, 2]}]),
        ("obstacles", [{"x_m": 1, "y_m": 1, "radius_m": 0}]),
        ("obstacles", [{"x_m": 50, "y_m": 1, "radius_m": 1}]),
        ("obstacles", [{"x_m": 1, "y_m": 1, "radius_m": 1}] * 201),
        ("blockage_db", -1),
        ("user_error_m", -1),
        ("rician_k_db", "high"),
        ("adaptive_beamformer", 1),
    ],
)
def test_a_bad_field_is_named(field, value):
    with pytest.raises(pinch.InputError, match=field):
        pinch.Scenario(**{field: value})


@pytest.mark.parametrize("points", [[], [1, 2], [[1, 2, 3]], [[np.nan, 1]], [[41, 1]], [["a", 1]]])
def test_bad_users_are_refused(points):
    with pytest.raises(pinch.InputError, match="users"):
        pinch.solve(pinch.Scenario(), points)


def test_the_science_imports_no_framework():
    heavy = {"ray", "hydra", "mlflow", "pandas", "matplotlib", "cvxpy"}
    code = "import sys, pinch; pinch.solve(pinch.Scenario(), [[1, 1]]); "
    code += f"print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_problem_gives_each_design_its_own_channels():
    scenario, points = pinch.Scenario(), users(3, 0)
    problem, positions = pinch.Problem(scenario, points), np.array([[1.0, 2, 3], [4, 5, 6]])
    for x, p in [(positions, 0.01), (positions + 1, 0.01), (positions + 1, 0.02)]:
        design = pinch.Design(x, np.full((2, 3), p), [0.6, 0.8])
        problem.channels(design)[:] = 0  # a caller may write in what it gets
        expected = reference.beta(scenario, points, x, design.power_ratios)
        np.testing.assert_allclose(problem.channels(design), expected, rtol=1e-6)
