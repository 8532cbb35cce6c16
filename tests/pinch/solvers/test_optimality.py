"""The solvers against closed forms and brute force."""

from itertools import combinations, product

import numpy as np
import pytest

import pinch
from tests import reference
from tests.reference import db, gains, users


@pytest.mark.parametrize("material", ["ptfe", "low_loss"])
@pytest.mark.parametrize(
    "user", [(30, 20), (30, 22), (6, 21), (1, 20), (40, 19), (25, 3), (39, 20.5)]
)
def test_the_closed_form_for_one_antenna_and_one_user(material, user):
    scenario = pinch.Scenario.preset(material, waveguides=1, antennas=1)
    alpha, s = reference.alpha(scenario), (user[1] - 20) ** 2 + 9
    places = [0.0]
    if 4 * alpha**2 * s <= 1:
        places.append(np.clip(user[0] + (np.sqrt(1 - 4 * alpha**2 * s) - 1) / (2 * alpha), 0, 40))
    values = np.abs(gains(scenario, [user], 0, np.array(places))[0]) ** 2
    solution = pinch.solve(scenario, [user])
    assert solution.positions[0, 0] == pytest.approx(places[values.argmax()], abs=1e-3)
    assert solution.snr[0] == pytest.approx(values.max(), rel=1e-8)
    assert solution.snr_bound == pytest.approx(values.max(), rel=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_one_antenna_and_many_users_against_a_fine_grid(seed):
    scenario, points = pinch.Scenario.preset("low_loss", waveguides=1, antennas=1), users(4, seed)
    best = (np.abs(gains(scenario, points, 0, np.linspace(0, 40, 40001))) ** 2).min(axis=0).max()
    assert 0 <= db(pinch.solve(scenario, points).snr.min() / best) + 1e-9 < 0.002


@pytest.mark.parametrize("seed", range(5))
def test_two_antennas_against_brute_force(seed):
    scenario = pinch.Scenario(waveguides=1, antennas=2, length_m=0.15, width_m=0.5, height_m=0.1)
    points, x = users(3, seed, (0.15, 0.5)), np.linspace(0, 0.15, 400)
    h, apart = gains(scenario, points, 0, x), x - x[:, None] >= scenario.spacing_m
    best = max(
        (np.abs(np.cos(a) * h[:, :, None] + np.sin(a) * h[:, None]) ** 2).min(axis=0)[apart].max()
        for a in np.linspace(0, np.pi / 2, 19)
    )
    solution = pinch.solve(scenario, points)
    assert db(solution.snr.min() / best) > -0.02
    assert solution.snr_bound >= best


@pytest.mark.parametrize("split", ["equal", "proportional"])
@pytest.mark.parametrize("seed", range(6))
def test_sites_on_one_waveguide_against_exhaustive_search(split, seed):
    sites, points = np.sort(users(9, 100 + seed)[:, 0]), users(3, seed)
    scenario = pinch.Scenario.preset(
        "low_loss",
        waveguides=1,
        sites_m=sites,
        min_spacing_m=1.0,
        power_split=split,
        coupling_ratio=0.4,
    )
    alpha, values = reference.alpha(scenario), []
    for x in map(np.array, combinations(sites, 3)):
        p = np.full(3, 1 / np.exp(2 * alpha * x).sum())
        for m in range(3 if split == "proportional" else 0):
            p[m] = 0.4 * reference.recursive_p_max(x, p, alpha)[m]
        if np.diff(x).min() >= 1:
            values.append(reference.snr(scenario, points, pinch.Design([x], [p], [1])).min())
    solution = pinch.solve(scenario, points)
    assert solution.snr.min() == pytest.approx(max(values), rel=1e-9)
    if split == "proportional":
        np.testing.assert_allclose(solution.coupling_ratios, 0.4)
    else:
        assert np.ptp(solution.power_ratios) < 1e-12


@pytest.mark.parametrize("seed", range(6))
def test_sites_on_two_waveguides_against_exhaustive_search(seed):
    scenario = pinch.Scenario.preset("low_loss", antennas=2, site_pitch_m=10)
    points, sites = users(3, seed), np.arange(5) * 10.0
    angles, turns = np.linspace(0, np.pi / 2, 9), np.exp(2j * np.pi * np.arange(24) / 24)
    options = []
    for n in range(2):
        h = gains(scenario, points, n, sites)
        pairs = product(combinations(range(5), 2), angles)
        options.append(np.array([np.cos(a) * h[:, i] + np.sin(a) * h[:, j] for (i, j), a in pairs]))
    best = max(
        (np.abs(np.cos(a) * options[0][:, None] + np.sin(a) * turn * options[1]) ** 2)
        .min(axis=2)
        .max()
        for a, turn in product(angles, turns)
    )
    solution = pinch.solve(scenario, points)
    assert set(solution.positions.ravel()) <= set(sites)
    assert db(solution.snr.min() / best) > -0.01


@pytest.mark.parametrize(
    ("material", "fields", "allowed_db"),
    [
        ("ptfe", {}, 0.03),
        ("low_loss", {}, 0.06),
        ("low_loss", {"carrier_hz": 140e9}, 0.06),
        ("low_loss", {"antennas": 1}, 0.15),
    ],
)
def test_fast_stays_close_to_thorough(material, fields, allowed_db):
    scenario = pinch.Scenario.preset(material, **fields)
    gaps = [
        [pinch.solve(scenario, users(5, i), solver=s).gap_db for s in ("fast", "thorough")]
        for i in range(12)
    ]
    assert -np.diff(gaps).mean() < allowed_db


@pytest.mark.parametrize("solver", ["elementwise", "swarm"])
def test_the_baselines_find_the_optimum_for_one_user(solver):
    kind = {"elementwise": pinch.ElementwiseSolver, "swarm": pinch.SwarmSolver}[solver]
    scenario = pinch.Scenario.preset("low_loss", antennas=2)
    solution = pinch.solve(scenario, [[25, 12]], solver=kind(start="spread"))
    assert db(solution.snr.min() / solution.steps[0].min_snr) > 3
    assert solution.gap_db < 0.5


@pytest.mark.parametrize(
    ("fields", "points", "attainable_db"),
    [
        (
            {
                "antennas": 5,
                "width_m": 0.1,
                "height_m": 0.3,
                "carrier_hz": 1e8,
                "attenuation_db_per_m": 5,
                "power_split": "equal",
            },
            [(5.6, 0), (19.25, 0)],
            55.3,
        ),
        (
            {
                "waveguides": 3,
                "antennas": 2,
                "length_m": 200,
                "height_m": 0.001,
                "loss_tangent": 0,
                "min_spacing_m": 80,
            },
            [(113.528, 20), (31.54, 40 / 6), (17.649, 20)],
            113.8,
        ),
        ({"antennas": 1, "loss_tangent": 2.1225e-5}, users(5, 27), 34.66),
    ],
)
def test_restarts_rescue_scenarios_that_the_envelope_misjudges(fields, points, attainable_db):
    scenario = pinch.Scenario(**fields)
    assert pinch.solve(scenario, points).min_snr_db > attainable_db - 0.2
    assert (
        pinch.solve(scenario, points, solver=pinch.FastSolver().as_of(1)).min_snr_db
        < attainable_db - 0.2
    )
