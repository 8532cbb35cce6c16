"""The search and the bound in rooms, against brute force."""

import numpy as np
import pytest

import pinch
from tests import reference
from tests.reference import db, gains


def room(seed, count=8, **fields):
    scenario = pinch.Scenario.preset(
        "low_loss", obstacles=reference.obstacles(count, seed), **fields
    )
    return scenario, pinch.UniformPlacement(3).sample(scenario, seed)


def grid(scenario, n, points):
    return np.linspace(*reference.span(scenario, n), points)


def test_the_antenna_stops_at_a_shadows_edge():
    """The pillar is right between the user and its best place. Tangents give the edges."""
    pillar = {"x_m": 20, "y_m": 15, "radius_m": 3}
    scenario = pinch.Scenario.preset("low_loss", waveguides=1, antennas=1, obstacles=[pillar])
    solution = pinch.solve(scenario, [[20, 10]])
    assert solution.positions[0, 0] == pytest.approx(20 - 10 * 3 / 4, abs=1e-5)
    assert solution.gap_db < 0.01
    three = pinch.solve(scenario.changed(antennas=3), [[20, 10]])
    assert 12.4 < three.positions.min() < three.positions.max() <= 12.5
    assert three.gap_db < 0.02


def test_a_gap_of_two_millimetres_is_found():
    walls = [{"x_m": ends, "y_m": [19, 19.01]} for ends in ([0, 31.2], [31.202, 40])]
    for antennas in (1, 2):
        scenario = pinch.Scenario(1, antennas, obstacles=walls)
        assert pinch.solve(scenario, [[31.2, 5], [3, 30]]).min_rate > 1


@pytest.mark.parametrize(
    "fields", [{}, {"feed": "centre"}, {"blockage_db": 6}, {"waveguide_x_m": [[7, 31]]}]
)
@pytest.mark.parametrize("seed", range(8))
def test_one_antenna_against_a_fine_grid(seed, fields):
    scenario, points = room(seed, waveguides=1, antennas=1, **fields)
    best = (np.abs(gains(scenario, points, 0, grid(scenario, 0, 40001))) ** 2).min(axis=0).max()
    solution = pinch.solve(scenario, points)
    assert best * 0.9999 <= solution.snr.min() <= solution.snr_bound <= 1.02 * best + 1e-9


@pytest.mark.parametrize("fields", [{}, {"feed": "centre", "layout": "segments"}])
@pytest.mark.parametrize("seed", range(10))
def test_two_waveguides_against_the_best_amplitudes(seed, fields):
    """Millimetres set the phases at will, so the best amplitudes are about what can be had."""
    scenario, points = room(seed, 16, antennas=1, **fields)
    a, b = (np.abs(gains(scenario, points, n, grid(scenario, n, 400))) for n in range(2))
    turns = np.linspace(0, np.pi / 2, 40)
    best = (
        max((np.cos(t) * a[:, :, None] + np.sin(t) * b[:, None]).min(axis=0).max() for t in turns)
        ** 2
    )
    solution = pinch.solve(scenario, points)
    assert best <= solution.snr_bound <= 1.1 * best
    assert solution.snr.min() >= 0.9 * best


@pytest.mark.parametrize("feed", ["end", "centre"])
@pytest.mark.parametrize("seed", range(8))
def test_two_antennas_against_brute_force(seed, feed):
    size = 0.15, 0.5
    shapes = reference.obstacles(3, seed, size, 0.02)
    scenario = pinch.Scenario(
        1, 2, *size, 0.1, obstacles=shapes, feed=feed, attenuation_db_per_m=20
    )
    points, x = pinch.UniformPlacement(3).sample(scenario, seed), np.linspace(0, 0.15, 400)
    h, apart = gains(scenario, points, 0, x), x - x[:, None] >= scenario.spacing_m
    best = max(
        (np.abs(np.cos(a) * h[:, :, None] + np.sin(a) * h[:, None]) ** 2).min(axis=0)[apart].max()
        for a in np.linspace(0, np.pi / 2, 19)
    )
    solution = pinch.solve(scenario, points)
    assert solution.snr_bound >= solution.snr.min() >= best * 10**-0.005


@pytest.mark.parametrize("solver", ["fast", "elementwise", "swarm", "paper"])
def test_every_solver_uses_both_sides_of_a_centre_feed(solver):
    scenario = pinch.Scenario.preset("low_loss", waveguides=1, antennas=2, feed="centre")
    solution = pinch.solve(scenario, [[4, 18]], solver=solver)
    assert solution.positions.max() < 6
    assert solution.gap_db < 0.1


def test_selection_feeds_the_best_waveguide_alone():
    scenario, points = (
        pinch.Scenario.preset("low_loss", waveguides=4, layout="segments"),
        [[25, 15], [23, 24]],
    )
    solution = pinch.solve(scenario, points, "selection")
    np.testing.assert_allclose(np.abs(solution.beamformer), [0, 0, 1, 0])
    alone = pinch.solve(scenario.changed(waveguides=1, waveguide_x_m=[[20, 30]]), points)
    assert db(solution.snr.min() / alone.snr.min()) == pytest.approx(0, abs=0.05)
    assert solution.snr_bound == pytest.approx(alone.snr_bound)
    with pytest.raises(pinch.InfeasibleDesignError, match="only one waveguide"):
        pinch.evaluate(scenario, points, pinch.solve(scenario, points), "selection")
