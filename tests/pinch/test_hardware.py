"""Waveguides in any direction, ports, probes, choices and the uplink's options."""

import itertools
import runpy
from pathlib import Path

import numpy as np
import pytest

import pinch
from pinch import Port, Waveguide
from tests import reference

EXAMPLES = Path(__file__).parents[2] / "examples"
LOW = pinch.Scenario.preset("low_loss")
SMALL = LOW.changed(length_m=10, width_m=8)
SLANTED = Waveguide([1, 1, 2], [9, 7, 4], [Port(0), Port(4, 1.2, "end"), Port(10, listens=True)])
UPRIGHT = Waveguide([2, 6, 0.5], [2, 6, 3.5], [Port(3, toward="start")])
OBSTACLES = [
    {"x_m": 5, "y_m": 2, "radius_m": 0.6},
    {"x_m": [6, 7], "y_m": [6, 7.5], "height_m": 2},
]


def links(scenario, users, n, x):
    """From each port of waveguide n through antennas of the share 1, over the noise: (K, P, M)."""
    guide, users = scenario.layout[n], np.c_[users, np.zeros(len(users))][:, :3]
    start, end, x = np.array(guide.start_m), np.array(guide.end_m), np.asarray(x, float)
    points = start + np.outer(x, end - start) / np.linalg.norm(end - start)
    r, wavelength = np.linalg.norm(users[:, None] - points, axis=-1), reference.C / 28e9
    air = wavelength / (4 * np.pi * r) * np.exp(-2j * np.pi * r / wavelength) / 1e-6
    for obstacle, (k, user) in itertools.product(scenario.obstacles, enumerate(users)):
        air[k, reference.meets(obstacle, user, points)] = 0
    guided = []
    for port in guide.ports:
        d, side = x - port.at_m, {"start": -1, "both": 0, "end": 1}[port.toward]
        decay = reference.alpha(scenario) + 2j * np.pi * (port.effective_index or 1.42) / wavelength
        guided.append(np.exp(-decay * np.abs(d)) * (side * d >= 0))
    return air[:, None] * np.array(guided)


def channels(solution, users):
    scenario, columns = solution.scenario, []
    for n, (x, p) in enumerate(zip(solution.positions, solution.power_ratios, strict=True)):
        first_m = np.abs(x - scenario.layout[n].ports[0].at_m)
        columns.append(
            links(scenario, users, n, x) @ (p**0.5 * np.exp(reference.alpha(scenario) * first_m))
        )
    return np.hstack(columns)


def example(name):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))


@pytest.mark.parametrize("seed", range(3))
def test_ports_and_shadows_follow_their_equations(seed):
    scenario = SMALL.changed(layout=[SLANTED, UPRIGHT], obstacles=OBSTACLES)
    users, rng = pinch.UniformPlacement(30).sample(scenario, seed), np.random.default_rng(seed)
    problem = pinch.Problem(scenario, users)
    design = problem.design(np.sort(rng.random((2, 3)) * [[10], [3]]), rng.dirichlet([1] * 3, 2))
    expected = channels(pinch.evaluate(scenario, users, design), users)
    assert problem.channels(design) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("service", ["broadcast", "unicast", "tdma", "noma", "uplink"])
def test_a_turned_room_gives_the_same_scores(service):
    common, users = {"reflections": "concrete", "user_height_m": 1.2}, np.array([[3, 3], [8, 5]])
    plain = SMALL.changed(obstacles=OBSTACLES, **common)
    layout = [Waveguide([8 - y, 0, 3], [8 - y, 10, 3]) for y in (2, 6)]
    obstacles = [
        OBSTACLES[0] | {"x_m": 6, "y_m": 5},
        OBSTACLES[1] | {"x_m": [0.5, 2], "y_m": [6, 7]},
    ]
    turned = LOW.changed(length_m=8, width_m=10, layout=layout, obstacles=obstacles, **common)
    one = pinch.solve(plain, users, service=service)
    asked = turned, np.c_[8 - users[:, 1], users[:, 0]]
    assert pinch.evaluate(*asked, one, service=service).score == pytest.approx(one.score, abs=1e-6)
    other = pinch.solve(*asked, service=service)
    assert other.rate_bound == pytest.approx(one.rate_bound, abs=1e-3)
    assert other.score == pytest.approx(one.score, abs=0.05)


@pytest.mark.parametrize(
    "ports",
    [
        [Port(0)],
        [Port(0), Port(10)],
        [Port(0), Port(0, 1.1)],
        [Port(5, toward="start"), Port(5, toward="end")],
        [Port(10, listens=True), Port(0)],
    ],
    ids=["plain", "both ends", "two modes", "two ways", "listening"],
)
def test_ports_reach_the_best_of_all_sites_and_keep_below_their_bound(ports):
    guide, user = Waveguide([1, 1, 3], [9, 7, 3], ports), [[6.2, 3.1]]
    scenario = SMALL.changed(
        layout=[guide], antennas=2, site_pitch_m=0.25, power_split="equal_shares"
    )
    sends = [not port.listens for port in ports]
    each = links(scenario, user, 0, np.arange(41) / 4)[0, sends]
    gains = (np.abs(each[:, None] + each[..., None]) ** 2).sum(axis=0) / 2
    best = np.log2(1 + np.triu(gains, 1).max())
    found = pinch.solve(scenario, user)
    assert found.score == pytest.approx(best, abs=1e-4)
    assert best <= found.rate_bound + 1e-9
    assert not found.beamformer[np.logical_not(sends)].any()


def test_two_feeds_carry_two_streams():
    ours = example("dual_fed")
    found = pinch.solve(ours["room"](Port(0), Port(40)), ours["USERS"], service="unicast")
    heard = np.abs(channels(found, ours["USERS"]).conj() @ found.beamformer) ** 2
    rates = np.log2(1 + np.diag(heard) / (1 + heard[[0, 1], [1, 0]]))
    assert found.rate_bound - 1.5 < found.score == pytest.approx(rates.min())


def test_two_modes_carry_two_streams_only_if_their_indices_differ():
    ours = example("two_modes")
    same, other = (
        pinch.solve(ours["room"](n), ours["USERS"], service="unicast") for n in (1.42, 1.2)
    )
    assert same.score < 1 < 12 < other.score


def test_a_mimo_receiver_at_probes_reaches_the_best_sites_with_water_filling():
    layout = [Waveguide([0, y, 3], [10, y, 3]) for y in (2, 6)]
    scenario = SMALL.changed(layout=layout, antennas=1, site_pitch_m=0.5, power_dbm=-10)
    points = np.array([4, 3]) + np.outer(np.arange(4) - 1.5, [0, reference.C / 56e9])
    first, second = (links(scenario, points, n, np.arange(21) / 2)[:, 0].T for n in range(2))
    pairs = np.array([np.c_[a, b] for a in first for b in second])
    gains, part = (
        1e-4 * np.linalg.svd(pairs, compute_uv=False) ** 2,
        np.linspace(0, 1, 201)[:, None],
    )
    best = np.log2((1 + part * gains[:, 0]) * (1 + (1 - part) * gains[:, 1])).max()
    found = pinch.solve(scenario, [[4, 3]], service=example("mimo")["Mimo"]())
    assert found.score == pytest.approx(best, abs=0.01)
    assert found.users.shape == (1, 2)


def test_the_echos_bound_is_that_of_the_full_fisher_matrix():
    ours, users = example("echo"), np.array([[4, 9], [12, 11]])
    found = pinch.solve(
        ours["ROOM"], users, solver=pinch.FastSolver(effort=0.1, restarts=0), service=ours["Echo"]()
    )

    def echo(x, y, real, imaginary):
        (h,) = channels(found, [[x, y]]).conj()
        size = (4 * np.pi) ** 0.5 * 1e-6 / (reference.C / 28e9)
        return (real + 1j * imaginary) * size * np.outer(h[2:], h @ found.beamformer).ravel()

    truth = np.array([12, 11, 1, 0])
    slopes = (
        np.array([echo(*truth + step) - echo(*truth - step) for step in 1e-6 * np.eye(4)]) / 2e-6
    )
    bound = np.linalg.inv(2 * 256 * (slopes @ slopes.conj().T).real)
    assert found.score == pytest.approx(1e3 * np.trace(bound[:2, :2]) ** 0.5, rel=0.02)
    assert not found.beamformer[2:].any()


def test_disturbances_leave_probes_be():
    class Beside(pinch.Broadcast):
        def probes(self, system):
            return {"there": system.users}

        def measure(self, system, channels, beamformer, rng, there):
            return {"user": abs(channels[0, 0]), "probe": abs(there[0, 0])}

    scenario = SMALL.changed(user_error_m=0.5, rician_k_db=0, blockage_per_m=0.1)
    found = pinch.solve(scenario, [[4, 3]], service=Beside())
    measured, planned = found.measured(20), pinch.Problem(SMALL, found.users).channels(found)
    assert measured["probe"] == pytest.approx(np.full(20, abs(planned[0, 0])))
    assert np.ptp(measured["user"]) > 0.1 * abs(planned[0, 0])


@pytest.mark.parametrize("users", [3, 8], ids=["every choice", "changes and swaps"])
def test_offloading_finds_the_best_cells(users):
    layout = [Waveguide([0, y, 3], [40, y, 3]) for y in (10, 30)]
    scenario = LOW.changed(layout=layout, antennas=1, site_pitch_m=10, power_dbm=0)
    points, best = reference.users(users, 11), np.inf
    snr = (
        1e-3
        * np.abs([links(scenario, points, n, np.arange(5) * 10.0)[:, 0] for n in range(2)]) ** 2
    )
    alone_ms = 100 / np.log2(1 + snr) + 2
    for cells in map(np.array, itertools.product(range(2), repeat=users)):
        each = [alone_ms[n, cells == n].max(0, initial=0).min() * sum(cells == n) for n in range(2)]
        best = min(best, max(each))
    found = pinch.solve(scenario, points, service=example("offloading")["Offloading"]())
    assert found.score == pytest.approx(best)
    assert found.variables["cell"].dtype.kind == "i"


def test_power_control_meets_the_closed_form_of_the_uplink_with_floors():
    """After arXiv:2505.00549, for an antenna that stays at the feed."""
    scenario = SMALL.changed(waveguides=1, antennas=1, power_dbm=10)
    users, floor = np.array([[2, 4], [3, 5], [4, 3]]), 2
    snr, t = 0.01 * np.abs(reference.gains(scenario, users, 0, [0.0])[:, 0]) ** 2, 2**floor - 1
    sums = []
    for order in itertools.permutations(snr):
        total = 1
        for q in order:
            total = min(total, q / t) + q if total > 1 else 1 + q
        if all(q >= t * (1 + t) ** j for j, q in enumerate(order)):
            sums.append(np.log2(total))
    service = pinch.Uplink(objective="sum_rate", rate_floor=floor, power_control=True)
    found = pinch.solve(scenario, users, "conventional", service=service)
    assert found.score == pytest.approx(max(sums), abs=1e-3)
    without = pinch.Uplink(objective="sum_rate", rate_floor=floor)
    assert not pinch.solve(scenario, users, "conventional", service=without).feasible


def test_a_linear_receiver_with_several_antennas_is_mmse_on_the_downlinks_channel():
    service = pinch.Uplink(objective="sum_rate", receiver="linear", several_antennas=True)
    found = pinch.solve(SMALL.changed(power_dbm=0), [[3, 3], [4, 4]], service=service)
    h = 1e-3**0.5 * reference.beta(found.scenario, found.users, found.positions, found.power_ratios)
    errors = np.diag(np.linalg.inv(np.eye(2) + h.conj() @ h.T)).real
    assert found.positions.shape == (2, 3)
    assert found.score == pytest.approx(-np.log2(errors).sum())


def test_equal_shares_are_one_in_m_whatever_the_loss():
    found = pinch.solve(pinch.Scenario(power_split="equal_shares"), reference.users(3, 0))
    kept = np.exp(-2 * reference.alpha(found.scenario) * found.positions)
    assert found.power_ratios == pytest.approx(kept / 3)


@pytest.mark.parametrize(
    ("fields", "scheme", "message"),
    [
        ({"layout": [{"start_m": [0, 0, 3], "end_m": [50, 0, 3]}]}, "proposed", "leaves the room"),
        ({"layout": [{"start_m": [0, 0, 3], "end": [5, 0, 3]}]}, "proposed", "layout.0. has end"),
        ({"layout": [SLANTED], "feed": "centre"}, "proposed", "feed is for the named layouts"),
        ({"layout": [SLANTED]}, "array", "no counterpart to a port that listens"),
        (
            {"layout": [Waveguide([0, 0, 3], [5, 0, 3], [Port(listens=True)])]},
            "single",
            "every port",
        ),
    ],
)
def test_what_has_no_meaning_is_refused(fields, scheme, message):
    with pytest.raises(pinch.InputError, match=message):
        pinch.check_solvable(SMALL.changed(**fields), [[4, 3]], scheme, "fast")
