import cvxpy as cp
import numpy as np
import pytest

import pinch
from pinch.solvers import starts
from pinch.solvers.paper.lifted import LiftedProgram
from pinch.solvers.paper.positions import expansion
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
    lifted = LiftedProgram(2, (1, 2), 1.42, (1, 1, 1))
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
    assert len(record.steps) > 3
    assert (np.diff([step.min_snr for step in record.steps]) >= 0).all()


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
