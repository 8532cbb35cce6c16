"""The exact channel model, in NumPy. Every reported SNR comes from here.

users are (..., K, 2 or 3), and positions and ratios (..., N, M).
"""

from typing import Any, NamedTuple

import numpy as np

from pinch.arrays import BoolArray, ComplexArray, FloatArray
from pinch.model.geometry import Waveguides
from pinch.model.scenario import Scenario

# Large arrays are worked out in parts of about this size.
NUMBERS_AT_ONCE = 1_000_000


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
        x, hidden = positions_m[..., None, :, :, None], np.array(False)
        step = max(NUMBERS_AT_ONCE // (x.size * self.user_x.size), 1)
        for first in range(0, self.shadow_from.shape[-1], step):
            start, stop = (ends[..., None, first : first + step] for ends in self[2:])
            hidden = hidden | ((start <= x) & (x <= stop)).any(axis=-1)
        return np.asarray(hidden)


class Placed(NamedTuple):
    """Antennas at `positions` with the power `ratios`, and their links h, (..., K, N, M)."""

    positions: FloatArray
    ratios: FloatArray
    links: ComplexArray


def sight(scenario: Scenario, users: FloatArray) -> Sight:
    heights_m, rows_m = scenario.heights_m(users), scenario.guides.y_m
    below = scenario.height_m - heights_m
    offset_squared = ((users[..., 1, None] - rows_m) ** 2 + below[..., None] ** 2)[..., None]
    shadows = offset_squared[..., :0], offset_squared[..., :0]
    if scenario.obstacles:
        shadows = _shadows(scenario, users, heights_m)
    return Sight(users[..., 0, None, None], offset_squared, *shadows)


def _shadows(scenario: Scenario, users: FloatArray, heights_m: FloatArray) -> Any:
    """For many users, a few at a time, and merged so that they take less room."""
    shapes, guides = scenario.obstacle_shapes, scenario.guides
    step = max(NUMBERS_AT_ONCE // (len(shapes) * scenario.waveguides), 1)
    if heights_m.size <= step:
        return shapes.shadows(users, heights_m, guides.y_m, scenario.height_m)
    points, heights = users.reshape(-1, users.shape[-1]), heights_m.ravel()
    parts = [
        merged(
            *shapes.shadows(
                points[i : i + step], heights[i : i + step], guides.y_m, scenario.height_m
            ),
            guides,
        )
        for i in range(0, len(points), step)
    ]
    ends = np.full(
        (2, len(points), scenario.waveguides, max(part[0].shape[-1] for part in parts)), np.inf
    )
    for i, part in enumerate(parts):
        ends[:, i * step : (i + 1) * step, :, : part[0].shape[-1]] = part
    return ends.reshape(2, *heights_m.shape, *ends.shape[2:])


def merged(
    start: FloatArray, stop: FloatArray, guides: Waveguides
) -> tuple[FloatArray, FloatArray]:
    """Intervals (..., N, S): ascending and apart, without those beside the waveguide, and padded
    with ones at infinity.
    """
    matters = (start <= guides.end_m[:, None]) & (stop >= guides.start_m[:, None])
    start, stop = (np.sort(np.where(matters, ends, np.inf)) for ends in (start, stop))
    # With both lists sorted, a gap opens wherever the next start lies beyond the same rank's stop.
    joined = start[..., 1:] <= stop[..., :-1]
    start[..., 1:][joined] = stop[..., :-1][joined] = np.inf
    most = int((start < np.inf).sum(axis=-1).max())
    return np.sort(start)[..., :most].copy(), np.sort(stop)[..., :most].copy()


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


def radiated_links(scenario: Scenario, links: ComplexArray, ratios: FloatArray) -> ComplexArray:
    """The terms of that sum, (..., K, N, M)."""
    return np.asarray(links * np.sqrt(ratios[..., None, :, :] / scenario.noise_w[:, None, None]))


def rate(snr: FloatArray) -> FloatArray:
    """log2(1 + snr), in bit/s/Hz."""
    return np.log1p(snr) / np.log(2)
