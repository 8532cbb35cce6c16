"""The model written a second time, straight from its equations, to test the package against."""

from types import SimpleNamespace

import numpy as np
from scipy.optimize import brentq, minimize

C = 299_792_458.0


def users(count, seed, size=(40, 40)):
    return np.random.default_rng(seed).random((count, 2)) * size


def db(value):
    return 10 * np.log10(value)


def alpha(scenario):
    if scenario.attenuation_db_per_m is not None:
        return scenario.attenuation_db_per_m * np.log(10) / 20
    guided_wavelength = C / scenario.carrier_hz / scenario.effective_index
    loss = scenario.permittivity * scenario.loss_tangent
    return guided_wavelength * loss * np.pi * scenario.carrier_hz**2 / C**2


def span(scenario, n):
    if scenario.waveguide_x_m is not None:
        return scenario.waveguide_x_m[n]
    step = scenario.length_m / scenario.waveguides
    return (n * step, (n + 1) * step) if scenario.layout == "segments" else (0, scenario.length_m)


def guided(scenario, n, x):
    start, end = span(scenario, n)
    return np.abs(np.asarray(x) - (start if scenario.feed == "end" else (start + end) / 2))


def meets(obstacle, user, antennas):
    """Whether the line from the user to each of the antennas, (P, 3), meets the obstacle."""
    step = antennas - user
    last = np.minimum((obstacle.get("height_m", np.inf) - user[2]) / step[:, 2], 1)
    if "radius_m" in obstacle:
        to_axis = np.array([obstacle["x_m"], obstacle["y_m"]]) - user[:2]
        t = np.clip(step[:, :2] @ to_axis / ((step[:, :2] ** 2).sum(axis=1) + 1e-300), 0, last)
        nearest = np.linalg.norm(t[:, None] * step[:, :2] - to_axis, axis=1)
        return (nearest <= obstacle["radius_m"]) & (last >= 0)
    first = np.zeros(len(step))
    for axis, key in enumerate(("x_m", "y_m")):
        ends = (np.array(obstacle[key])[:, None] - user[axis]) / (step[:, axis] + 1e-200)
        first, last = np.maximum(first, ends.min(axis=0)), np.minimum(last, ends.max(axis=0))
    return first <= last


def channel(scenario, points, n, x):
    """From waveguide n's feed through antennas at x to each user, over the noise: (K, len(x))."""
    wavelength, x = C / scenario.carrier_hz, np.asarray(x, float)
    y = (n + 0.5 if scenario.layout == "parallel" else scenario.waveguides / 2) * scenario.width_m
    y = y / scenario.waveguides if scenario.waveguide_y_m is None else scenario.waveguide_y_m[n]
    antennas = np.column_stack(np.broadcast_arrays(x, y, scenario.height_m))
    noise = np.broadcast_to(10 ** (np.array(scenario.noise_dbm) / 10) / 1000, len(points))
    rows = []
    for point, sigma_squared in zip(points, noise, strict=True):
        user = np.array([*point, scenario.user_height_m][:3])
        r = np.linalg.norm(antennas - user, axis=1)
        phase = 2 * np.pi * (r + scenario.effective_index * guided(scenario, n, x)) / wavelength
        rows.append(wavelength / (4 * np.pi) * np.exp(-1j * phase) / r / np.sqrt(sigma_squared))
        blocked = np.any([meets(o, user, antennas) for o in scenario.obstacles], axis=0)
        loss_db = np.inf if scenario.blockage_db is None else scenario.blockage_db
        rows[-1] *= np.where(blocked, 10 ** (-loss_db / 20), 1)
    return np.array(rows)


def obstacles(count, seed, size=(40, 40), largest_m=2.0):
    """Cylinders and boxes in turn; every third is lower than the ceiling."""
    rng, made = np.random.default_rng(seed), []
    for index in range(count):
        (x, y), (a, b) = rng.random(2) * size, rng.uniform(0.1, 1, 2) * largest_m
        box = {"x_m": [x - a, x + a], "y_m": [y - b, y + b]}
        made.append(box if index % 2 else {"x_m": x, "y_m": y, "radius_m": a})
        made[-1] |= {"height_m": rng.uniform(0.3, 2.8)} if index % 3 == 2 else {}
    return made


def snr(scenario, points, design):
    pairs = enumerate(zip(design.positions, design.power_ratios, strict=True))
    beta = np.array([channel(scenario, points, n, x) @ np.sqrt(p) for n, (x, p) in pairs]).T
    return np.abs(beta.conj() @ design.beamformer) ** 2


def recursive_p_max(x, p, attenuation):
    """The paper's equation (1), for one waveguide."""
    return np.array(
        [
            np.exp(-2 * attenuation * x[m])
            - sum(p[t] * np.exp(-2 * attenuation * (x[m] - x[t])) for t in range(m))
            for m in range(len(x))
        ]
    )


def assert_feasible(scenario, design):
    x, p, w = design.positions, design.power_ratios, design.beamformer
    gamma = scenario.min_spacing_m or C / scenario.carrier_hz / 2
    assert x.shape == p.shape == (scenario.waveguides, scenario.antennas)
    assert (np.diff(x) >= gamma * (1 - 1e-7)).all()
    for n, (row_x, row_p) in enumerate(zip(x, p, strict=True)):
        start, end = span(scenario, n)
        assert start - 1e-9 <= row_x.min() <= row_x.max() <= end + 1e-9
        order = np.argsort(distances := guided(scenario, n, row_x))
        slack = recursive_p_max(distances[order], row_p[order], alpha(scenario)) - row_p[order]
        assert (slack >= -1e-9 * np.exp(-2 * alpha(scenario) * distances[order])).all()
    assert p.min() >= 0
    assert np.vdot(w, w).real <= 10 ** (scenario.power_dbm / 10) / 1000 * (1 + 1e-9)


def gains(scenario, points, n, x):
    """Channels with the guided loss."""
    return channel(scenario, points, n, x) * np.exp(-alpha(scenario) * guided(scenario, n, x))


def local_gain_db(solution, radians=1.0):
    """What a local search gains by moving each antenna up to `radians`, with q and w held."""
    scenario, x0 = solution.scenario, solution.positions
    per_radian, attenuation = C / scenario.carrier_hz / (2 * np.pi), alpha(scenario)

    def moved(z):
        return x0 + z[1:].reshape(x0.shape) * per_radian

    def gains_db(z):
        ratios = solution.power_ratios * np.exp(-2 * attenuation * (moved(z) - x0))
        design = SimpleNamespace(
            positions=moved(z), power_ratios=ratios, beamformer=solution.beamformer
        )
        return db(snr(scenario, solution.users, design) / solution.snr.min())

    def slack(z):
        spacing = (np.diff(moved(z)) - scenario.spacing_m).ravel() / per_radian
        return np.concatenate([gains_db(z) - z[0], spacing])

    room = np.column_stack([-x0.ravel(), scenario.length_m - x0.ravel()]) / per_radian
    bounds = [(None, None), *np.clip(room, -radians, radians)]
    constraint = {"type": "ineq", "fun": slack}
    start, options = np.zeros(x0.size + 1), {"eps": 1e-5, "ftol": 1e-7}
    found = minimize(
        lambda z: -z[0],
        start,
        method="SLSQP",
        bounds=bounds,
        constraints=constraint,
        options=options,
    )
    return max(gains_db(found.x).min(), 0)


def beta(scenario, points, positions, ratios):
    """Over the noise, (K, N)."""
    pairs = enumerate(zip(positions, ratios, strict=True))
    return np.array([channel(scenario, points, n, x) @ np.sqrt(p) for n, (x, p) in pairs]).T


def noma_rates(gains, objective, floor=0.0):
    """By bisection on the common SINR, or by giving each but the strongest its floor."""
    order, rates = np.argsort(gains), np.zeros(len(gains))
    if objective == "min_rate":
        need = lambda t: sum(t * (1 + t) ** i / g for i, g in enumerate(gains[order])) - 1  # noqa: E731
        return rates + (
            np.log2(1 + brentq(need, 0, gains.min() * 1.01, xtol=1e-300)) if gains.min() else 0
        )
    left, wanted = 1.0, 2**floor - 1
    for k in order[:-1]:
        left -= wanted * (left + 1 / max(gains[k], 1e-300)) / (1 + wanted)
        rates[k] = floor
    rates[order[-1]] = np.log2(1 + gains.max() * max(left, 0))
    return rates * (rates.min() >= floor)


def objective(solution):
    """The solution's objective, from each service's definition."""
    scenario, points, service, w = (
        solution.scenario,
        solution.users,
        solution.service,
        solution.beamformer,
    )
    count, watts, kind = len(points), 10 ** (scenario.power_dbm / 10 - 3), type(service).__name__
    pool = min if service.objective == "min_rate" else sum
    if kind == "Tdma":
        assert all(
            np.vdot(s.beamformer, s.beamformer).real <= watts * (1 + 1e-9) for s in solution.slots
        )
        return pool(
            np.log2(1 + snr(scenario, points, s)[k]) / count for k, s in enumerate(solution.slots)
        )
    assert np.vdot(w, w).real <= watts * (1 + 1e-9)
    h = beta(scenario, points, solution.positions, solution.power_ratios)
    if kind == "Noma":
        return pool(noma_rates(np.abs(h.conj() @ w) ** 2, service.objective, service.rate_floor))
    if kind == "Uplink":
        chain = solution.wiring.chain
        heard = (h * np.exp(-1j * np.angle(w)) * (w != 0)).reshape(count, -1, chain).sum(axis=2)
        return uplink_objective(heard * np.sqrt(watts / chain), service.objective)
    powers, group = np.abs(h.conj() @ w) ** 2, solution.streams
    own = powers[np.arange(count), group]
    rates = np.log2(
        1 + own / (1 + np.where(group[:, None] == np.arange(w.shape[1]), 0, powers).sum(axis=1))
    )
    return pool(rates[group == g].min() for g in range(w.shape[1]))


def uplink_objective(h, name):
    """h: (K, N), at a power and a noise of 1."""
    if name == "sum_rate":
        return np.log2(1 + np.linalg.svd(h, compute_uv=False) ** 2).sum()
    rates = []
    for k in range(len(h)):
        rest = np.delete(h, k, axis=0)
        sinr = h[k].conj() @ np.linalg.solve(np.eye(h.shape[1]) + rest.T @ rest.conj(), h[k])
        rates.append(np.log2(1 + sinr.real))
    return min(rates)
