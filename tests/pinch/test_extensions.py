"""Users' own solvers and blocks, refusals, and position errors."""

from dataclasses import replace

import numpy as np
import pytest

import pinch
from tests import reference
from tests.reference import db, users


class Returns(pinch.Solver):
    def __init__(self, change):
        self.change = change

    def solve(self, problem, run):
        return self.change(pinch.FastSolver().solve(problem, run))


@pytest.mark.parametrize(
    ("scheme", "change", "message"),
    [
        ("proposed", lambda d: replace(d, beamformer=2 * d.beamformer), "C4"),
        ("naive", lambda d: replace(d, power_ratios=2 * d.power_ratios), "C3"),
        ("no_beamforming", lambda d: replace(d, beamformer=[1, 0]), "beamformer is fixed"),
        (
            "conventional",
            lambda d: pinch.Design(d.positions + 1, d.power_ratios / 2, d.beamformer),
            "are fixed",
        ),
        ("proposed", lambda d: None, "not a Design"),
    ],
)
def test_an_infeasible_design_cannot_win(scheme, change, message):
    with pytest.raises(pinch.InfeasibleDesignError, match=message):
        pinch.solve(pinch.Scenario(), users(3, 0), scheme, Returns(change))


def test_a_solver_cannot_report_its_own_score():
    def boast(design):
        scored = pinch.evaluate(pinch.Scenario(), users(3, 0), design)
        return replace(scored, snr=scored.snr * 100)

    honest = pinch.solve(pinch.Scenario(), users(3, 0))
    np.testing.assert_array_equal(
        pinch.solve(pinch.Scenario(), users(3, 0), solver=Returns(boast)).snr, honest.snr
    )


def test_a_block_that_loses_is_ignored_and_an_infeasible_one_is_refused():
    def scaled(factor):
        def block(problem, design, run):
            return replace(design, power_ratios=design.power_ratios * factor)

        return pinch.solve(
            pinch.Scenario(), users(3, 0), solver=pinch.ElementwiseSolver(power_block=block)
        )

    plain = pinch.solve(pinch.Scenario(), users(3, 0), solver="elementwise")
    np.testing.assert_array_equal(scaled(0.5).snr, plain.snr)
    with pytest.raises(pinch.InfeasibleDesignError, match="power block"):
        scaled(2)


@pytest.mark.parametrize(
    ("solver", "fields", "scheme", "named"),
    [
        ("paper", {"site_pitch_m": 1}, "proposed", "site_pitch_m"),
        ("paper", {"power_split": "equal"}, "proposed", "power_split"),
        ("paper", {"waveguides": 8, "antennas": 8}, "proposed", "antennas"),
        ("elementwise", {"power_split": "proportional"}, "proposed", "power_split"),
        ("swarm", {"sites_m": [1, 2, 3]}, "proposed", "sites_m"),
    ],
)
def test_a_solver_says_what_it_cannot_handle(solver, fields, scheme, named):
    with pytest.raises(pinch.InputError, match=named):
        pinch.check_solvable(pinch.Scenario(**fields), users(3, 0), scheme, solver)


def test_position_errors_against_the_closed_form_for_two_equal_antennas():
    """For a phase difference with variance v, the mean power falls by (1 + exp(-v / 2)) / 2."""
    scenario = pinch.Scenario(waveguides=1, antennas=2, loss_tangent=0)
    solution = pinch.solve(scenario, [[20, 0]])
    along = solution.positions[0] - 20
    slopes = 2 * np.pi * 28e9 / reference.C * (1.42 + along / np.sqrt(along**2 + 409))
    kept = (1 + np.exp(-((1e-3 * slopes) ** 2).sum() / 2)) / 2
    draws = solution.min_snr_under_error(1e-3, 40_000, seed=1)
    assert draws.mean() == pytest.approx(kept * solution.snr[0], rel=0.01)
    np.testing.assert_allclose(solution.min_snr_under_error(0, 3), solution.snr[0])
    np.testing.assert_array_equal(solution.min_snr_under_error(1e-3, 5, seed=1), draws[:5])


def test_the_robust_scheme_recovers_part_of_the_loss_on_fresh_draws():
    scenario = pinch.Scenario.preset("low_loss", position_error_m=1e-3)

    def judged(scheme, seed):
        return db(
            pinch.solve(scenario, users(5, seed), scheme).min_snr_under_error(1e-3, 300, 99)
        ).mean()

    assert np.mean([judged("robust", seed) - judged("proposed", seed) for seed in range(20)]) > 1
