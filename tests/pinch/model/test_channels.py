"""Channels of one's own, reflections and a band, against ray tracing and dense sums.

ray_traced.json has the paths that Sionna RT 2.2.0 finds in three empty rooms.
"""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import pinch
from examples.pattern import Pattern
from examples.scatterers import Scatterers
from pinch.kernels.cache import load
from pinch.model import reflections
from pinch.solvers import starts
from tests import reference
from tests.pinch import own_services as own
from tests.reference import C, users

TRACED = json.loads(Path(__file__).with_name("ray_traced.json").read_text())["rooms"]
CONCRETE = {"reflections": "concrete", "user_height_m": 1.2}


@pytest.mark.parametrize("room", TRACED, ids=lambda room: room["material"])
def test_reflections_are_those_of_a_ray_tracer(room):
    size = {name: room[name] for name in ("length_m", "width_m", "ceiling_m")}
    for surface in (room["material"], [room["permittivity"], room["conductivity_s_per_m"]]):
        scenario = pinch.Scenario(
            **size, height_m=room["links"][0]["antenna"][2], reflections=surface
        )
        for link in room["links"]:
            amplitude, length_m = scenario.paths(link["antenna"], link["user"])
            traced, order = np.array(link["paths"]), length_m.argsort()
            assert length_m[order] == pytest.approx(traced[:, 0], abs=1e-4)
            assert amplitude[order] == pytest.approx(
                traced[:, 1:] @ [1, 1j], rel=2e-3, abs=2e-4 * traced[0, 1]
            )


def test_normal_incidence_is_the_limit_of_its_neighbours():
    scenario = pinch.Scenario(**CONCRETE)
    for user in ([7, 10, 1], [30, 10, 2.999999999]):
        near = scenario.paths([7, 10, 3], np.add(user, [1e-5, 2e-5, -1e-5]))[0]
        assert scenario.paths([7, 10, 3], user)[0] == pytest.approx(near, rel=1e-3)


def test_obstacles_shadow_both_legs_of_a_reflection():
    inside = [
        o
        for o in reference.obstacles(16, 2)
        if np.min([o["x_m"], o["y_m"]]) > 3 and np.max([o["x_m"], o["y_m"]]) < 37
    ]
    scenario = pinch.Scenario(1, 1, obstacles=inside, **CONCRETE)
    points, x = pinch.UniformPlacement(4).sample(scenario), np.linspace(0.1, 39.9, 60)
    seen = pinch.Problem(scenario, points).sight

    def meets(start, end):
        """By many points along the leg."""
        along = start + np.linspace(0, 1, 4000)[:, None] * (end - start)
        return scenario.in_obstacle(along).any()

    counts = np.zeros(2)
    for path, (axis, plane) in enumerate(
        zip(reflections.AXES, [0, 40, 0, 40, 0, 4], strict=True), 1
    ):
        hidden = seen.hides(x[None], path)[:, 0]
        for k, j in np.ndindex(4, 15):
            antenna, user = np.array([x[4 * j], 20, 3]), np.array([*points[k], 1.2])
            image = np.where(np.arange(3) == axis, 2 * plane - user, user)
            bounce = antenna + (image - antenna) * (plane - antenna[axis]) / (image - antenna)[axis]
            assert hidden[k, 4 * j] == (meets(antenna, bounce) or meets(bounce, user))
            counts[int(hidden[k, 4 * j])] += 1
    assert counts.min() > 40


def dense_channels(solution, count=20_001):
    """(F, K, N), from the scenario's paths alone."""
    scenario, x = solution.scenario, solution.positions
    antennas = np.stack(np.broadcast_arrays(x, scenario.feed_y_m[:, None], scenario.height_m), -1)
    points = np.c_[solution.users, np.full(len(solution.users), scenario.user_height_m)]
    amplitude, length_m = scenario.paths(antennas, points[:, None, None])
    f = scenario.carrier_hz + scenario.bandwidth_hz * ((np.arange(count) + 0.5) / count - 0.5)
    phase = (length_m + scenario.effective_index * x[..., None])[..., None] * f / C
    links = (amplitude[..., None] * np.exp(-2j * np.pi * phase)).sum(axis=3)
    return np.moveaxis((links * np.sqrt(solution.power_ratios)[..., None]).sum(axis=2), -1, 0) * 1e6


@pytest.mark.parametrize(
    "fields", [{"bandwidth_hz": 1e7}, {"bandwidth_hz": 4e8}, {"bandwidth_hz": 1e8, **CONCRETE}]
)
@pytest.mark.parametrize(
    "service", ["broadcast", "unicast", "uplink", pinch.Tdma(moving=False), own.Terms()]
)
def test_a_band_gives_each_users_mean_rate(fields, service):
    scenario, points = pinch.Scenario.preset("low_loss", antennas=2, **fields), users(2, 4)
    found = pinch.solve(scenario, points, service=service)
    h, w = dense_channels(found, 6001), found.beamformer
    if service == "broadcast":
        rates = np.log2(1 + np.abs(h.conj() @ w) ** 2)
    elif service == "uplink":
        rates = -np.log2(
            np.linalg.inv(np.eye(2) + h @ h.conj().swapaxes(1, 2)).diagonal(0, 1, 2).real
        )
    elif isinstance(service, pinch.Tdma):
        rates = np.log2(1 + np.abs((h.conj() * w.T).sum(axis=2)) ** 2) / 2
    else:
        rates = own.rates(h, w)
    assert found.score == pytest.approx(rates.mean(axis=0).min(), abs=0.02)
    assert pinch.evaluate(scenario, points, found, service=service).score == pytest.approx(
        found.score
    )
    narrow = pinch.solve(scenario.changed(bandwidth_hz=0), points, service=service)
    assert (narrow.positions == found.positions).all()


@pytest.mark.parametrize("scheme", ["proposed", "hybrid_array", "distributed"])
def test_each_frequency_may_get_its_own_precoder(scheme):
    scenario = pinch.Scenario.preset(
        "low_loss", bandwidth_hz=2e8, adaptive_beamformer=True, **CONCRETE
    )
    found = pinch.solve(scenario, [[17, 21]], scheme)
    h, chain = dense_channels(found, 4001)[:, 0], found.wiring.chain
    behind = (h * np.exp(-1j * np.angle(found.beamformer))).reshape(len(h), -1, chain).sum(axis=2)
    matched = np.log2(1 + (np.abs(behind) ** 2).sum(axis=1) / chain).mean()
    assert found.score == pytest.approx(matched, abs=0.02)


@pytest.mark.parametrize("service", ["broadcast", "noma", "tdma", own.Located()])
def test_a_band_and_disturbances_together(service):
    tiny = pinch.Scenario(antennas=2, bandwidth_hz=1e8, position_error_m=1e-9, rician_k_db=200)
    found = pinch.solve(tiny, users(2, 0), service=service)
    assert found.disturbed(2).score == pytest.approx(found.score, abs=0.01)


@pytest.mark.parametrize("service", ["broadcast", "unicast", own.Frugal(3)])
def test_robust_designs_for_the_band(service):
    scenario, points = pinch.Scenario.preset("low_loss", bandwidth_hz=2e8), [[25, 12], [14, 27]]
    robust, proposed = (
        pinch.solve(scenario, points, s, service=service) for s in ("robust", "proposed")
    )
    assert robust.service.metric.sign * (robust.score - proposed.score) > 0.3


@pytest.mark.parametrize(
    ("scheme", "adapts"),
    [("proposed", True), ("robust", False), ("distributed", False), ("selection", False)],
)
def test_constraints_that_a_band_allows_are_met_over_it(scheme, adapts):
    scenario = pinch.Scenario(bandwidth_hz=2e7, adaptive_beamformer=adapts, **CONCRETE)
    found = pinch.solve(scenario, users(2, 0), scheme, service=own.Splitter())
    assert found.feasible
    assert found.score > 8


def test_adapting_never_breaks_a_floor_that_one_beamformer_meets():
    flat = pinch.Scenario(waveguides=1, antennas=1, bandwidth_hz=2e7, **CONCRETE)
    most = pinch.solve(flat, [[30, 9]], "conventional").score
    adaptive, service = flat.changed(adaptive_beamformer=True), own.Frugal(most - 0.05)
    assert pinch.solve(adaptive, [[30, 9]], "conventional", service=service).feasible


def test_floors_out_of_reach_are_an_outage_over_a_band_too():
    service = pinch.Noma(rate_floor=12, objective="sum_rate")
    assert not pinch.solve(pinch.Scenario(bandwidth_hz=1e7), users(3, 0), service=service).feasible


@pytest.mark.parametrize(
    "fields",
    [
        CONCRETE | {"obstacles": reference.obstacles(6, 1)},
        {"channel": Scatterers()},
        {"channel": Pattern(), "reflections": "metal"},
    ],
)
def test_the_kernels_links_are_the_models(fields):
    scenario, rng = (
        pinch.Scenario.preset("low_loss", feed="centre", **fields),
        np.random.default_rng(0),
    )
    problem, compiled = (
        pinch.Problem(scenario, pinch.UniformPlacement(3).sample(scenario)),
        load("robust"),
    )
    model, start = (
        compiled.model_in_sight(problem, problem.sight, problem.path_table),
        starts.random(problem, rng),
    )
    state, still = compiled.state_of(problem, model, start), (np.zeros((1, 6)), np.ones((1, 1)))
    for _ in range(4):
        value = compiled.search(model, state, *still, 0, rng) + np.log(model.snr_scale)
    found = problem.value(compiled.design_of(problem, model, state))
    assert value == pytest.approx(np.log1p(found), abs=0.02 if "metal" in fields.values() else 1e-3)
    assert found > 2 * problem.value(start)


@pytest.mark.parametrize("surface", ["concrete", "metal", [1.5, 0]])
def test_the_ceilings_hold_between_the_nodes(surface):
    scenario = pinch.Scenario(length_m=12, width_m=8, reflections=surface, user_height_m=0.5)
    points = np.array([*users(5, 0, (12, 8)), [6, 2], [0, 0]])
    ceilings = pinch.Problem(scenario, points).path_table.ceilings
    x = (np.arange(ceilings.shape[2] * 9) + 0.5) / (ceilings.shape[2] * 9) * 12
    antennas = np.stack(np.broadcast_arrays(x, scenario.feed_y_m[:, None], 3), -1)
    sizes = np.abs(scenario.paths(antennas, np.c_[points, np.full(7, 0.5)][:, None, None])[0]).sum(
        -1
    )
    highest = sizes.reshape(*ceilings.shape, 9).max(-1) * 4 * np.pi / scenario.wavelength_m
    assert (highest <= ceilings).all()
    assert (highest > 0.6 * ceilings).all()


@pytest.mark.parametrize("fields", [CONCRETE, {"channel": Scatterers()}, {"channel": Pattern()}])
def test_one_antenna_against_brute_force(fields):
    scenario = pinch.Scenario.preset(
        "low_loss", waveguides=1, antennas=1, length_m=8, width_m=6, **fields
    )
    problem = pinch.Problem(scenario, np.array([[5.0, 1], [6.5, 4]]))
    x = np.linspace(0, 8, 40_001)
    snr = (
        np.abs(problem.links(x[None])[:, 0]) ** 2
        * np.exp(-2 * reference.alpha(scenario) * x)
        * 1e12
    )
    found = pinch.solve(scenario, problem.users)
    assert found.min_snr_db == pytest.approx(reference.db(snr.min(axis=0).max()), abs=0.25)
    assert np.isnan(found.rate_bound) == ("channel" in fields)


def test_the_concave_hull_of_the_bound_over_a_band():
    from pinch.bounds.broadcast import CONCAVE_FROM

    touch = minimize_scalar(lambda a: -np.log1p(a * a) / a, (1, 3)).x
    assert pytest.approx(touch**2, rel=1e-5) == CONCAVE_FROM


@dataclass(frozen=True)
class Doubled(pinch.Channel):
    def paths(self, scenario, antennas_m, users_m):
        amplitude, length_m = super().paths(scenario, antennas_m, users_m)
        return 2 * amplitude, length_m


@pytest.mark.parametrize("scheme", ["proposed", "conventional", "array", "distributed"])
@pytest.mark.parametrize("solver", ["fast", "elementwise"])
def test_a_pattern_applies_to_arrays_unless_it_is_told_not_to(scheme, solver):
    plain, same, apart = (
        pinch.solve(
            pinch.Scenario(length_m=10, **fields), [[3, 4], [8, 30]], scheme, solver
        ).min_snr_db
        for fields in (
            {},
            {"channel": Doubled()},
            {"channel": Doubled(), "channel_on_arrays": False},
        )
    )
    assert same - plain == pytest.approx(6.02, abs=0.1)
    assert apart == pytest.approx(same if scheme == "proposed" else plain)


def test_distributed_antennas_stand_at_the_centres_of_equal_cells():
    four = pinch.solve(pinch.Scenario(), [[1, 1]], pinch.Distributed(antennas=4))
    assert np.c_[four.positions, four.scenario.feed_y_m].tolist() == [
        [10, 10],
        [10, 30],
        [30, 10],
        [30, 30],
    ]
    long = pinch.solve(pinch.Scenario(length_m=60, width_m=10), [[1, 1]], "distributed")
    assert long.positions.ravel().tolist() == [5, 15, 25, 35, 45, 55]


def test_line_of_sight_designs_without_the_reflections():
    scenario, points = pinch.Scenario.preset("low_loss", **CONCRETE), users(3, 0)
    blind = pinch.solve(scenario, points, "line_of_sight")
    assert (
        blind.positions == pinch.solve(scenario.changed(reflections=None), points).positions
    ).all()
    assert (
        blind.score
        == pinch.evaluate(scenario, points, blind).score
        < pinch.solve(scenario, points).score - 0.5
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda a, r: (a[..., 0], r[..., 0]), "with P paths"),
        (lambda a, r: a, "two arrays"),
        (lambda a, r: (np.where(r > 30, np.nan, a), r), "must be finite"),
        (lambda a, r: (r, a + 0j), "amplitudes first"),
    ],
)
def test_a_faulty_channel_is_refused_before_any_solve(change, message):
    class Faulty(pinch.Channel):
        def paths(self, *arguments):
            return change(*super().paths(*arguments))

    with pytest.raises(pinch.InputError, match=f"channel Faulty.*{message}"):
        pinch.check_solvable(pinch.Scenario(channel=Faulty()), [[1, 9]], "proposed", "fast")


@pytest.mark.parametrize("fields", [{"channel": Doubled()}, CONCRETE])
def test_the_papers_solver_refuses_what_it_cannot_model(fields):
    with pytest.raises(pinch.InputError, match="reflections"):
        pinch.check_solvable(pinch.Scenario(**fields), [[1, 9]], "proposed", "paper")
