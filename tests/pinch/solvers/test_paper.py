from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

import pinch
from pinch.solvers import starts
from pinch.solvers.paper.convex import solved
from pinch.solvers.paper.lifted import LiftedProgram
from pinch.solvers.paper.positions import expansion
from tests import reference
from tests.reference import db, users


def run():
    return pinch.Run(np.random.default_rng(0))


@pytest.fixture
def misaligned():
    problem = pinch.Problem(
        pinch.Scenario(waveguides=1, antennas=2, length_m=4, width_m=4), users(2, 1, (4, 4))
    )
    aligned = pinch.solve(problem.scenario, problem.users)
    return problem, problem.design(aligned.positions + np.array([[0.0, 0.002]])), aligned


def test_the_printed_form_cannot_move_an_antenna(misaligned):
    """The printed constraints are ours with no slack. Ask for the largest move that they allow."""
    problem, design, _ = misaligned
    lifted = LiftedProgram(2, (1, 2))
    lifted.expand_at(expansion(problem, design, radius=1.0))
    no_slack = [user.slack == 0 for user in lifted.users]

    def reach(direction, extra):
        program = cp.Problem(cp.Maximize(direction * lifted.move[1]), lifted.constraints + extra)
        return program.solve(cp.CLARABEL)

    printed = [reach(direction, no_slack) for direction in (1, -1)]
    assert max(printed) < 0.01  # radians: under 0.02 mm, and that is the solver's tolerance
    assert min(reach(direction, []) for direction in (1, -1)) > 0.99


def test_the_repaired_form_moves_antennas_and_gains(misaligned):
    problem, design, aligned = misaligned
    record = run()
    moved = pinch.PaperSolver().improve_positions(problem, design, record)
    assert np.abs(moved.positions - design.positions).max() > 5e-4
    assert db(problem.min_snr(moved) / problem.min_snr(design)) > 1
    assert db(problem.min_snr(moved) / aligned.snr.min()) > -0.3
    assert pinch.is_feasible(problem.scenario, moved)
    exact = reference.snr(problem.scenario, problem.users, moved).min()
    assert record.steps[-1].min_snr == pytest.approx(exact)


def stepped(problem, design, weights, radius, move=None):
    """The solved program of one step, held to `move` if that is given."""
    lifted = LiftedProgram(len(problem.users), design.positions.shape)
    lifted.weights.value = weights
    lifted.expand_at(expansion(problem, design, radius))
    held = [] if move is None else [lifted.move == move]
    assert solved(cp.Problem(lifted.program.objective, lifted.constraints + held), run(), 1e-5)
    return lifted


@pytest.fixture
def scattered():
    problem = pinch.Problem(pinch.Scenario.preset("low_loss", antennas=2), users(3, 1))
    return problem, starts.spread(problem, None)


def test_the_lifted_variables_follow_the_exact_channel(scattered):
    problem, design = scattered
    move = np.array([0.05, -0.08, 0.02, 0.07])
    lifted = stepped(problem, design, [30, 0.003, 100], 1.0, move)
    moved = design.positions + move.reshape(2, 2) * problem.scenario.wavelength_m / (2 * np.pi)
    before, after = (
        np.hstack([reference.channel(problem.scenario, problem.users, n, x[n]) for n in range(2)])
        for x in (design.positions, moved)
    )
    for user, turn in zip(lifted.users, np.exp(1j * np.angle(after / before)), strict=True):
        np.testing.assert_allclose(user.theta.value, -np.angle(turn), atol=1e-3)
        phases = user.a_real.value + 1j * user.a_imag.value
        np.testing.assert_allclose(phases, np.outer(turn, turn.conj()), atol=0.01)
        np.testing.assert_allclose(user.f.value, 1, atol=1e-3)


def test_the_rank_penalty_alone_keeps_the_phases_in_rank_one(scattered):
    for user in stepped(*scattered, [1e-6, 1000, 10], 1.0).users:
        np.testing.assert_allclose(user.a_real.value, 1, atol=0.01)


def test_a_step_keeps_the_minimum_spacing():
    """A quarter of a turn past their phases' agreement, the two would gain by closing up."""
    spacing = 1.25 * reference.C / 28e9 / 1.42
    problem = pinch.Problem(pinch.Scenario(1, 2, min_spacing_m=spacing), np.array([[10.0, 0.0]]))
    wide = replace(problem, scenario=replace(problem.scenario, min_spacing_m=spacing / 2))
    design = problem.design(np.array([[10, 10 + spacing]]))
    gaps = [np.diff(stepped(p, design, [1, 0.003, 10], 0.2).move.value)[0] for p in (wide, problem)]
    assert gaps[0] < -0.1
    assert gaps[1] > -1e-3


def test_the_antennas_climb_a_narrow_ridge_to_its_top():
    scenario, solver = pinch.Scenario.preset("low_loss"), pinch.PaperSolver(start="spread")
    solution = pinch.solve(scenario, users(5, 1), solver=solver)
    assert solution.min_snr_db > 34.1
    assert reference.local_gain_db(solution) < 0.05


@pytest.mark.parametrize("block", ["improve_beamformer", "improve_power"])
@pytest.mark.parametrize("seed", range(6))
def test_the_compiled_blocks_match_the_convex_ones(block, seed):
    scenario = pinch.Scenario.preset("low_loss", waveguides=3, noise_dbm=[-90, -88, -91, -90])
    problem = pinch.Problem(scenario, users(4, seed))
    start = starts.random(problem, np.random.default_rng(seed))
    convex = pinch.PaperSolver(inner_iterations=300, inner_tolerance=1e-7, accuracy=1e-8)
    exact = getattr(convex, block)(problem, start, run())
    compiled = getattr(pinch.FastSolver(), block)
    assert problem.min_snr(exact) > problem.min_snr(start)
    # Both are local methods: neither may improve on the point at which the other stops.
    assert abs(db(problem.min_snr(compiled(problem, exact, run())) / problem.min_snr(exact))) < 0.02
    fast = compiled(problem, start, run())
    assert (
        db(problem.min_snr(getattr(convex, block)(problem, fast, run())) / problem.min_snr(fast))
        < 0.005
    )


def test_solves_that_miss_their_accuracy_are_counted_and_change_nothing():
    solver = pinch.PaperSolver(accuracy=1e-30, max_iterations=1)
    solution = pinch.solve(pinch.Scenario(antennas=2), users(3, 0), solver=solver)
    assert solution.inaccurate_solves + solution.failed_solves >= 3
    assert solution.snr.min() == solution.steps[0].min_snr


@pytest.mark.parametrize("start", ["aligned", "spread", "random", "fast"])
def test_each_start_gives_the_same_result_whatever_was_solved_before(start):
    scenario = pinch.Scenario(antennas=2)
    solver = pinch.PaperSolver(start=start, max_iterations=1, position_iterations=3)
    first, _, again = (pinch.solve(scenario, users(3, seed), solver=solver) for seed in (0, 1, 0))
    np.testing.assert_array_equal(first.snr, again.snr)
    if start == "fast":
        assert first.snr.min() >= pinch.solve(scenario, users(3, 0)).snr.min()
