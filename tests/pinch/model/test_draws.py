"""Disturbances of one's own, against the same change made to the room itself."""

import numpy as np
import pytest

import pinch
from tests import reference
from tests.reference import users

ROOM = pinch.Scenario.preset("low_loss", reflections="concrete", user_height_m=1)
POINTS = users(3, 0)
PILLARS = [dict(one) for one in reference.obstacles(12, 1)]


class Halved(pinch.Channel):
    def paths(self, scenario, antennas_m, users_m):
        amplitude, length_m = super().paths(scenario, antennas_m, users_m)
        return amplitude / 2, length_m


def in_turn(*draws):
    """A disturbance that takes one of these at random."""
    return lambda scenario, points, rng: draws[rng.integers(len(draws))]


@pytest.mark.parametrize("band_hz", [0, 2e7])
def test_each_field_does_what_the_same_change_to_the_room_does(band_hz):
    room = ROOM.changed(bandwidth_hz=band_hz)
    design = pinch.solve(room, POINTS)
    shifted = pinch.Problem(room, POINTS).design(
        design.positions + 1e-3,
        design.power_ratios * np.exp(2 * room.attenuation_per_m * design.positions),
        design.beamformer,
    )
    muted = design.with_beamformer(design.beamformer * [1, 0])
    expected = [
        (pinch.Draw(), room, POINTS, design),
        (pinch.Draw(users=POINTS + 0.3), room, POINTS + 0.3, design),
        (pinch.Draw(gains=[[[1], [0]]]), room, POINTS, muted),
        (pinch.Draw(antenna_errors_m=1e-3), room, POINTS, shifted),
        (pinch.Draw(obstacles=PILLARS), room.changed(obstacles=PILLARS), POINTS, design),
        (pinch.Draw(channel=Halved()), room.changed(channel=Halved()), POINTS, design),
    ]
    drawn = room.changed(disturbance=in_turn(*(one[0] for one in expected)))
    found = pinch.evaluate(drawn, POINTS, design).disturbed(40).snr
    right = np.array([pinch.evaluate(*one[1:]).snr for one in expected])
    matches = np.isclose(found[:, None], right, rtol=0.02 if band_hz else 1e-6).all(axis=-1)
    assert matches.any(axis=1).all()
    assert matches.any(axis=0).all()
    assert len(np.unique(right.round(3), axis=0)) == len(expected)


def test_all_schemes_meet_the_same_draws_however_many_numbers_they_use():
    def shadowing(scenario, points, rng):
        gains = 10 ** rng.normal(0, 0.2, (len(points), 1, 1))
        return pinch.Draw(gains=gains, antenna_errors_m=0 * rng.random((scenario.waveguides, 1)))

    scenario = pinch.Scenario(disturbance=shadowing)
    solutions = [pinch.solve(scenario, POINTS, scheme) for scheme in ("proposed", "digital_array")]
    first, second = (one.disturbed(20, (3, 5)).snr / one.snr for one in solutions)
    assert first == pytest.approx(second)
    assert first[:7] == pytest.approx(solutions[0].disturbed(7, (3, 5)).snr / solutions[0].snr)
    assert not np.isclose(first, solutions[0].disturbed(20, (3, 6)).snr / solutions[0].snr).any()


def test_fixed_antennas_are_never_off_their_places():
    scenario = pinch.Scenario(disturbance=in_turn(pinch.Draw(antenna_errors_m=[[0.003], [0]])))
    fixed, pinched = (pinch.solve(scenario, POINTS, s) for s in ("conventional", "proposed"))
    assert fixed.disturbed(2).score == pytest.approx(fixed.score)
    assert pinched.disturbed(2).score.max() < pinched.score - 0.1


def test_moving_tdma_designs_each_slot_for_its_own_users_draws():
    def second_is_elsewhere(scenario, points, rng):
        return pinch.Draw(users=points + np.array([[0, 0], [8, 0]]))

    scenario = pinch.Scenario(1, 1, attenuation_db_per_m=0, disturbance=second_is_elsewhere)
    found = pinch.solve(scenario, [[5, 20], [20, 22]], service="tdma", risk="mean", error_draws=2)
    assert found.positions.ravel() == pytest.approx([5, 28], abs=0.02)


def test_a_design_avoids_a_segment_that_often_fails():
    def failing(scenario, points, rng):
        return pinch.Draw(gains=[[[rng.random() < 0.5], [1]]])

    scenario = pinch.Scenario(2, 1, attenuation_db_per_m=0, disturbance=failing)
    plain, safe = (pinch.solve(scenario, [[9, 12]], "selection", risk=r) for r in (None, 0.1))
    assert plain.beamformer[1] == safe.beamformer[0] == 0


@pytest.mark.parametrize(
    ("disturbance", "message"),
    [
        (lambda *_: None, "must return a pinch.Draw"),
        (in_turn(pinch.Draw(gains=np.ones(3))), r"Keep all 3 axes"),
        (in_turn(pinch.Draw(gains=np.nan)), "not finite"),
        (in_turn(pinch.Draw(users=POINTS[:2])), r"shape \(3, 2\)"),
        (in_turn(pinch.Draw(users=np.full((3, 3), 5))), "above the waveguides"),
        (in_turn(pinch.Draw(obstacles=[{"x_m": 1}])), "Draw.obstacles"),
        (in_turn(pinch.Draw(channel="rayleigh")), "pinch.Channel"),
        (lambda *_: pinch.Draw(gains=np.random.default_rng().random()), "from its rng"),
        ("rayleigh", "must be a function"),
    ],
)
def test_a_faulty_one_is_refused_before_any_solve(disturbance, message):
    with pytest.raises(pinch.InputError, match=message):
        pinch.check_solvable(pinch.Scenario(disturbance=disturbance), POINTS, "proposed", "fast")


def test_the_draws_scatter_as_independent_ones_do():
    seen, shares = [], []

    def noted(scenario, points, rng):
        seen.append(rng.exponential())
        return pinch.Draw()

    solution = pinch.solve(pinch.Scenario(1, 1, disturbance=noted), [[3, 3]])
    for seed in range(40):
        seen.clear()
        solution.disturbed(1000, seed)
        shares.append(np.mean(np.array(seen[-1000:]) < -np.log(0.95)))
    assert np.std(shares) == pytest.approx((0.05 * 0.95 / 1000) ** 0.5, rel=0.3)
