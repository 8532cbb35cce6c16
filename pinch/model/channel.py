"""The exact channel model, in NumPy. Every reported SNR comes from here."""

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.model.scenario import Scenario


def offsets_squared(scenario: Scenario, users: FloatArray) -> FloatArray:
    """Each user's squared distance from each waveguide's line. (..., K, 2 or 3) to (..., K, N)."""
    below = scenario.height_m - scenario.heights_m(users)
    return (users[..., 1, None] - scenario.feed_y_m) ** 2 + below[..., None] ** 2


def geometry(
    scenario: Scenario, users: FloatArray, positions_m: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """x_nm - x_k and the distance r_knm.

    users: (..., K, 2 or 3); positions_m: (..., N, M); both results: (..., K, N, M).
    """
    along = positions_m[..., None, :, :] - users[..., 0, None, None]
    return along, np.sqrt(along**2 + offsets_squared(scenario, users)[..., None])


def antenna_channels(
    scenario: Scenario, users: FloatArray, positions_m: FloatArray, error_m: float = 0.0
) -> ComplexArray:
    """Channel from each feed through each antenna to each user, without the guided loss.

    h_knm = (lambda / 4 pi) exp(-j 2 pi (r_knm + n_eff x_nm) / lambda) / r_knm

    With error_m, the mean of h under Gaussian position errors of that standard deviation, to
    first order in the phase. users: (K, 2); positions_m: (..., N, M); result: (..., K, N, M).
    """
    along, distance = geometry(scenario, users, positions_m)
    wavenumber = 2 * np.pi / scenario.wavelength_m
    path = distance + scenario.effective_index * positions_m[..., None, :, :]
    channels = np.exp(-1j * wavenumber * path) / (2 * wavenumber * distance)
    if error_m:
        slope = wavenumber * (scenario.effective_index + along / distance)
        channels *= np.exp(-0.5 * (error_m * slope) ** 2)
    return np.asarray(channels)


def waveguide_channels(
    scenario: Scenario,
    users: FloatArray,
    positions_m: FloatArray,
    ratios: FloatArray,
    error_m: float = 0.0,
) -> ComplexArray:
    """beta_kn / sigma_k, where beta_kn = sum_m sqrt(p_nm) h_knm.

    positions_m, ratios: (..., N, M); result: (..., K, N).
    """
    channels = antenna_channels(scenario, users, positions_m, error_m)
    beta = (channels * np.sqrt(ratios)[..., None, :, :]).sum(axis=-1)
    return np.asarray(beta / np.sqrt(scenario.noise_w)[:, None])


def rate(snr: FloatArray) -> FloatArray:
    """log2(1 + snr), in bit/s/Hz."""
    return np.log1p(snr) / np.log(2)
