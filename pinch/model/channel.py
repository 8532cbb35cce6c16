"""The exact channel model, in NumPy. Every reported SNR comes from here.

users are (..., K, 2 or 3), and positions and ratios (..., N, M).
"""

from typing import NamedTuple

import numpy as np

from pinch.arrays import BoolArray, ComplexArray, FloatArray
from pinch.model.scenario import Scenario


class Sight(NamedTuple):
    """How users see the waveguides. It does not depend on the antennas.

    user_x: (..., K, 1, 1). offset_squared: to each waveguide's line, (..., K, N, 1).
    shadow_from, shadow_to: the closed intervals of x that are hidden, (..., K, N, S).
    """

    user_x: FloatArray
    offset_squared: FloatArray
    shadow_from: FloatArray
    shadow_to: FloatArray

    def geometry(self, positions_m: FloatArray) -> tuple[FloatArray, FloatArray]:
        """x_nm - x_k and the distance r_knm, both (..., K, N, M)."""
        along = positions_m[..., None, :, :] - self.user_x
        return along, np.sqrt(along**2 + self.offset_squared)

    def hides(self, positions_m: FloatArray) -> BoolArray:
        x = positions_m[..., None, :, :, None]
        hidden = (self.shadow_from[..., None, :] <= x) & (x <= self.shadow_to[..., None, :])
        return np.asarray(hidden.any(axis=-1))


def sight(scenario: Scenario, users: FloatArray) -> Sight:
    heights_m, rows_m = scenario.heights_m(users), scenario.guides.y_m
    below = scenario.height_m - heights_m
    offset_squared = ((users[..., 1, None] - rows_m) ** 2 + below[..., None] ** 2)[..., None]
    shadows = offset_squared[..., :0], offset_squared[..., :0]
    if scenario.obstacles:
        shadows = scenario.obstacle_shapes.shadows(users, heights_m, rows_m, scenario.height_m)
    return Sight(users[..., 0, None, None], offset_squared, *shadows)


def antenna_channels(
    scenario: Scenario, seen: Sight, positions_m: FloatArray, error_m: float = 0.0
) -> ComplexArray:
    """Channel from each feed through each antenna to each user, without the guided loss.

    h_knm = (lambda / 4 pi) exp(-j 2 pi (r_knm + n_eff d_nm) / lambda) / r_knm,  (..., K, N, M)

    d is the distance from the feed. A link in a shadow keeps `scenario.shade` of that. With
    error_m, it is the mean of h under Gaussian position errors of that standard deviation, to
    first order in the phase.
    """
    along, distance = seen.geometry(positions_m)
    wavenumber, guides = 2 * np.pi / scenario.wavelength_m, scenario.guides
    path = distance + scenario.effective_index * guides.guided_m(positions_m)[..., None, :, :]
    channels = np.exp(-1j * wavenumber * path) / (2 * wavenumber * distance)
    if seen.shadow_from.size:
        channels = channels * np.where(seen.hides(positions_m), scenario.shade, 1)
    if error_m:
        guided = scenario.effective_index * guides.sides(positions_m)[..., None, :, :]
        channels *= np.exp(-0.5 * (error_m * wavenumber * (guided + along / distance)) ** 2)
    return np.asarray(channels)


def waveguide_channels(scenario: Scenario, links: ComplexArray, ratios: FloatArray) -> ComplexArray:
    """beta_kn / sigma_k, (..., K, N), where beta_kn = sum_m sqrt(p_nm) h_knm for the links h."""
    beta = (links * np.sqrt(ratios)[..., None, :, :]).sum(axis=-1)
    return np.asarray(beta / np.sqrt(scenario.noise_w)[:, None])


def rate(snr: FloatArray) -> FloatArray:
    """log2(1 + snr), in bit/s/Hz."""
    return np.log1p(snr) / np.log(2)
