"""The model written a second time, straight from its equations, to test the package against."""

from types import SimpleNamespace

import numpy as np
from scipy.optimize import minimize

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


def channel(scenario, points, n, x):
    """From waveguide n's feed through antennas at x to each user, over the noise: (K, len(x))."""
    wavelength, x = C / scenario.carrier_hz, np.asarray(x, float)
    y = (n + 0.5) * scenario.width_m / scenario.waveguides
    if scenario.waveguide_y_m is not None:
        y = scenario.waveguide_y_m[n]
    noise = np.broadcast_to(10 ** (np.array(scenario.noise_dbm) / 10) / 1000, len(points))
    rows = []
    for (user_x, user_y), sigma_squared in zip(points, noise, strict=True):
        r = np.sqrt((user_x - x) ** 2 + (user_y - y) ** 2 + scenario.height_m**2)
        phase = 2 * np.pi * (r + scenario.effective_index * x) / wavelength
        rows.append(wavelength / (4 * np.pi) * np.exp(-1j * phase) / r / np.sqrt(sigma_squared))
    return np.array(rows)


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
    assert 0 <= x.min() <= x.max() <= scenario.length_m
    assert (np.diff(x) >= gamma * (1 - 1e-7)).all()
    for row_x, row_p in zip(x, p, strict=True):
        slack = recursive_p_max(row_x, row_p, alpha(scenario)) - row_p
        assert (slack >= -1e-9 * np.exp(-2 * alpha(scenario) * row_x)).all()
    assert p.min() >= 0
    assert np.vdot(w, w).real <= 10 ** (scenario.power_dbm / 10) / 1000 * (1 + 1e-9)


def gains(scenario, points, n, x):
    """Channels with the guided loss."""
    return channel(scenario, points, n, x) * np.exp(-alpha(scenario) * x)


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
