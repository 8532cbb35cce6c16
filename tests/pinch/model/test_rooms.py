"""Shadows against ray tracing, and rates against the integrals of three published models."""

import numpy as np
import pytest

import pinch
from pinch.model.sight import sight
from tests import reference
from tests.reference import users

PILLAR = {"x_m": 20, "y_m": 15, "radius_m": 1}


@pytest.mark.parametrize("seed", range(30))
def test_shadows_are_where_rays_meet_obstacles(seed):
    scenario = pinch.Scenario(obstacles=reference.obstacles(9, seed, largest_m=5))
    points = np.column_stack([users(12, seed), np.random.default_rng(seed).random(12) * 2.5])
    points[:3, 1] = 10  # right below a waveguide
    points, x = points[~scenario.in_obstacle(points)], np.linspace(0, 40, 2001)
    hidden = sight(scenario, points).hides(np.array([x, x]))
    traced = np.stack([reference.channel(scenario, points, n, x) == 0 for n in range(2)], axis=1)
    assert traced.any()
    np.testing.assert_array_equal(hidden, traced)


def test_a_low_obstacle_hides_only_those_who_stand_close_behind_it():
    desk = {"x_m": [0, 40], "y_m": [14, 15], "height_m": 1}
    scenario = pinch.Scenario(1, 1, waveguide_y_m=[10], obstacles=[desk])
    served = [
        pinch.solve(scenario, [user]).min_rate > 0 for user in ([9, 17], [9, 18], [9, 17, 0.5])
    ]
    assert served == [False, True, True]


def test_users_inside_an_obstacle_are_refused_and_never_drawn():
    scenario = pinch.Scenario(obstacles=[{"x_m": [0, 30], "y_m": [0, 40]}, PILLAR])
    with pytest.raises(pinch.InputError, match=r"users\[1\].*inside obstacles\[0\]"):
        pinch.solve(scenario, [[35, 1], [5, 5]])
    for kind in (pinch.UniformPlacement, pinch.ClusteredPlacement, pinch.LinePlacement):
        drawn = kind(400).sample(scenario)
        assert drawn[:, 0].min() > 30
        np.testing.assert_array_equal(kind(7).sample(scenario), drawn[:7])
    assert pinch.UniformPlacement(1000).sample(scenario)[:, 0].mean() == pytest.approx(35, abs=0.3)


def test_a_user_whom_nothing_can_see_has_rate_zero_and_no_gap():
    wall = {"x_m": [0, 40], "y_m": [35, 36]}
    for scheme in ("proposed", "single", "conventional", "selection", "hybrid_array", "robust"):
        solution = pinch.solve(pinch.Scenario(obstacles=[wall]), [[5, 5], [20, 39]], scheme)
        assert (solution.min_rate, solution.snr_bound, solution.gap_db) == (0, 0, 0)


def test_a_centre_feed_gives_each_side_what_it_uses():
    scenario = pinch.Scenario(1, 3, feed="centre")
    x, shares = np.array([[10.0, 15, 28]]), np.array([[0.1, 0.3, 0.6]])
    ratios = shares * np.exp(-2 * reference.alpha(scenario) * np.abs(x - 20))
    scored = pinch.evaluate(scenario, [[5, 5]], pinch.Design(x, ratios, [1]))
    np.testing.assert_allclose(scored.coupling_ratios, [[1, 0.75, 1]])
    assert "C3" in pinch.violations(scenario, pinch.Design(x, 1.01 * ratios, [1]))[0]


def over_the_floor(measure, length, width, cells, **fields):
    """The mean of measure(scenario, user) by the midpoint rule, over the half y < W / 2."""
    scenario = pinch.Scenario(
        **{"waveguides": 1, "antennas": 1, "power_dbm": 10, **fields},
        length_m=length,
        width_m=width,
    )
    x, y = ((np.arange(count) + 0.5) / count for count in cells)
    return np.mean([measure(scenario, [[length * a, width * b / 2]]) for a in x for b in y])


@pytest.mark.parametrize(
    ("side", "pinching", "array"), [(10, 8.8432, 8.2796), (40, 6.4475, 5.1690)]
)
def test_the_rates_of_ding_schober_and_poor(side, pinching, array):
    """arXiv:2412.02376."""
    for scheme, expected in (("proposed", pinching), ("array", array)):
        rate = over_the_floor(
            lambda *case, scheme=scheme: pinch.solve(*case, scheme).min_rate,
            side,
            side,
            (30, 15),
            loss_tangent=0,
        )
        assert rate == pytest.approx(expected, abs=0.002)


@pytest.mark.parametrize(("scheme", "expected"), [("proposed", 0.2821), ("array", 0.4528)])
def test_the_outage_of_ding_and_poor(scheme, expected):
    """arXiv:2503.08554."""
    seeds = iter(range(10**6))

    def outage(scenario, user):
        snr = pinch.solve(scenario, user, scheme).disturbed(1000, next(seeds)).snr
        return (np.log2(1 + snr) < 5).mean()

    found = over_the_floor(outage, 20, 5, (40, 5), loss_tangent=0, blockage_per_m=0.1)
    assert found == pytest.approx(expected, abs=0.004)


SEGMENTS = {"layout": "segments", "waveguides": 10}


@pytest.mark.parametrize(
    ("fields", "scheme", "expected"),
    [
        ({}, "proposed", 6.536),
        ({"feed": "centre"}, "proposed", 7.190),
        (SEGMENTS, "selection", 7.750),
        (SEGMENTS, "no_beamforming", 8.172),
        (SEGMENTS, "proposed", 8.985),
    ],
)
def test_the_segments_of_ouyang_et_al(fields, scheme, expected):
    """arXiv:2509.10666."""
    rate = over_the_floor(
        lambda *case: pinch.solve(*case, scheme).min_rate,
        100,
        20,
        (47, 6),
        attenuation_db_per_m=0.08,
        **fields,
    )
    assert rate == pytest.approx(expected, abs=0.006)
