"""What must hold for every scenario, scheme and solver."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import pinch
from tests import reference
from tests.reference import db, users

SCHEMES = ["proposed", "ideal", "no_beamforming", "single", "naive", "conventional"]
MORE_SCHEMES = ["selection", "array", "hybrid_array", "digital_array"]
QUICK_SWARM = pinch.SwarmSolver(particles=10, generations=5, max_iterations=2, start="random")
QUICK_PAPER = pinch.PaperSolver(max_iterations=1, position_iterations=3)


@st.composite
def cases(draw):
    count, antennas = draw(st.integers(1, 7)), draw(st.integers(1, 4))
    length = draw(st.sampled_from([0.05, 1.0, 40.0, 200.0]))
    fields = {
        "waveguides": draw(st.integers(1, 3)),
        "antennas": antennas,
        "length_m": length,
        "height_m": draw(st.sampled_from([0.1, 3.0, 20.0])),
        "carrier_hz": draw(st.sampled_from([2.4e9, 28e9, 140e9])),
        "effective_index": draw(st.sampled_from([1.0, 1.42, 3.0])),
        "loss_tangent": draw(st.sampled_from([0.0, 2.1225e-5, 2e-4])),
        "power_dbm": draw(st.sampled_from([-10.0, 30.0])),
        "noise_dbm": draw(st.sampled_from([-90.0, -70.0, tuple(-90.0 + 4 * np.arange(count))])),
        "min_spacing_m": draw(st.sampled_from([None, 0.11, length / max(antennas - 1, 1)])),
        "power_split": draw(st.sampled_from(["free", "free", "equal", "proportional"])),
        "site_pitch_m": draw(st.sampled_from([None, None, length / 6, length / 900])),
        "position_error_m": draw(st.sampled_from([0.0, 5e-4, 0.02])),
    }
    if draw(st.booleans()):
        spans = [[length * n / 7, length * (1 - n / 9)] for n in range(fields["waveguides"])]
        fields |= {
            "layout": draw(st.sampled_from(["parallel", "segments"])),
            "waveguide_x_m": draw(st.sampled_from([None, None, spans])),
            "feed": draw(st.sampled_from(["end", "centre"])),
            "user_height_m": draw(st.sampled_from([0, 0.09])),
            "obstacles": reference.obstacles(
                draw(st.sampled_from([0, 3, 12])), count, (length, 40), length / 30
            ),
            "blockage_db": draw(st.sampled_from([None, 12])),
        }
    try:
        scenario = pinch.Scenario(**fields)
    except pinch.InputError:
        assume(False)
    points = users(count, draw(st.integers(0, 1000)), (length, 40))
    layout = draw(st.sampled_from(["free", "free", "coincident", "far end"]))
    if layout == "coincident":
        points[:] = points[0]
    elif layout == "far end":
        points[:, 0] = length
    assume(not scenario.in_obstacle(points).any())
    return scenario, points


def check(scenario, points, scheme, solver):
    solution = pinch.solve(scenario, points, scheme, solver)
    reference.assert_feasible(solution.scenario, solution)
    expected = reference.snr(solution.scenario, points, solution)
    np.testing.assert_allclose(solution.snr, expected, rtol=1e-6, atol=1e-9 * expected.max())
    assert solution.snr.min() <= solution.snr_bound
    if scheme not in ("naive", "robust", "selection"):  # these rework the solver's design
        values = [step.min_snr for step in solution.steps]
        assert (np.diff(values) >= 0).all()
        assert values[-1] == pytest.approx(expected.min(), rel=1e-6)
        by_iteration = {step.iteration: step.min_snr for step in solution.steps if step.iteration}
        np.testing.assert_allclose(
            solution.trace, np.log2(1 + np.array([*by_iteration.values()] or values)), atol=1e-9
        )
    return solution


@settings(max_examples=250)
@given(cases(), st.sampled_from([*SCHEMES, *MORE_SCHEMES, "robust"]))
def test_fast_is_feasible_monotone_exact_and_under_the_bound(case, scheme):
    check(*case, scheme, "fast")


@settings(max_examples=100)
@given(cases(), st.sampled_from(SCHEMES + MORE_SCHEMES), st.booleans())
def test_so_are_the_baselines(case, scheme, elementwise):
    solver = pinch.ElementwiseSolver(points_per_wavelength=2, max_iterations=2)
    solver = solver if elementwise else QUICK_SWARM
    try:
        pinch.check_solvable(*case, scheme, solver)
    except pinch.InputError:
        assume(False)
    check(*case, scheme, solver)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_so_is_the_papers_solver(scheme):
    check(pinch.Scenario(antennas=2), users(3, 4), scheme, QUICK_PAPER)


@pytest.mark.parametrize("material", ["ptfe", "low_loss"])
def test_the_schemes_nest(material):
    scenario, broken = pinch.Scenario.preset(material), 0
    for seed in range(100):
        snr = {s: pinch.solve(scenario, users(5, seed), s).min_snr_db for s in SCHEMES}
        ideal, proposed = snr.pop("ideal"), snr.pop("proposed")
        broken += proposed > ideal + 0.1 or max(snr.values()) > proposed + 0.1
    assert broken <= 1


def test_each_scheme_fixes_what_it_says():
    scenario, points = pinch.Scenario(power_dbm=20), users(5, 0)
    found = {scheme: pinch.solve(scenario, points, scheme) for scheme in SCHEMES}
    np.testing.assert_allclose(found["no_beamforming"].beamformer, np.sqrt(0.1 / 2))
    assert found["single"].positions.shape == (2, 1)
    assert found["conventional"].positions.tolist() == [[0], [0]]
    assert found["conventional"].power_ratios.tolist() == [[1], [1]]
    assert found["ideal"].scenario == replace(scenario, loss_tangent=0)
    assert found["naive"].scenario == scenario


def test_power_and_noise_only_scale_the_design():
    base = pinch.solve(pinch.Scenario(), users(5, 3))
    other = pinch.solve(pinch.Scenario(power_dbm=13, noise_dbm=-95), users(5, 3))
    np.testing.assert_array_equal(other.positions, base.positions)
    assert other.min_snr_db == pytest.approx(base.min_snr_db - 17 + 5)
    assert db(other.snr_bound / base.snr_bound) == pytest.approx(-12)


def test_the_seed_alone_decides():
    scenario = pinch.Scenario.preset("low_loss")
    first, other, again = (pinch.solve(scenario, users(5, 3), seed=seed) for seed in (1, 2, 1))
    np.testing.assert_array_equal(first.positions, again.positions)
    assert not np.array_equal(first.positions, other.positions)


SERVICES = [
    pinch.Unicast(),
    pinch.Multigroup(),
    pinch.Tdma(),
    pinch.Tdma(moving=False),
    pinch.Noma(rate_floor=0.3),
    pinch.Uplink(),
]
QUICK_SOLVERS = [
    *[pinch.FastSolver(effort=0.2, max_iterations=2, restarts=0)] * 4,
    pinch.ElementwiseSolver(points_per_wavelength=0.2, max_iterations=1),
    QUICK_SWARM,
]


@settings(max_examples=250)
@given(
    cases(),
    st.sampled_from(SERVICES),
    st.sampled_from(["min_rate", "sum_rate"]),
    st.sampled_from(["proposed", *SCHEMES, *MORE_SCHEMES, "zero_forcing", "dedicated"]),
    st.sampled_from(QUICK_SOLVERS),
    st.booleans(),
)
def test_every_service_is_feasible_exact_and_under_its_bound(
    case, service, objective, scheme, solver, adapts
):
    scenario, chosen = (
        case[0].changed(adaptive_beamformer=adapts),
        {"service": service, "objective": objective},
    )
    if isinstance(service, pinch.Noma) and objective == "min_rate":
        chosen["service"] = pinch.Noma()  # test_objectives.py has the floors that are constraints
    try:
        pinch.check_solvable(scenario, case[1], scheme, solver, **chosen)
    except pinch.InputError:
        assume(False)
    solution = pinch.solve(scenario, case[1], scheme, solver, **chosen)
    for design in solution.slots if isinstance(service, pinch.Tdma) else [solution]:
        reference.assert_feasible(solution.scenario, design)
    assert solution.score == pytest.approx(reference.objective(solution), rel=1e-5, abs=1e-5)
    assert getattr(solution, objective) == pytest.approx(solution.score)
    assert solution.score <= solution.rate_bound + 1e-9
    still = replace(solution, scenario=solution.scenario.changed(position_error_m=0.0)).disturbed(2)
    assert (
        still.score.min() >= solution.score - 0.02
        if adapts
        else still.score == pytest.approx(solution.score, abs=1e-6)
    )
