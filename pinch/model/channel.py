"""The exact channel model, in NumPy. Every reported SNR comes from here.

users are (..., K, 2 or 3), and positions and ratios (..., N, M). In links and channels N counts the
ports, of which a waveguide has one by default.
"""

from typing import Any, NamedTuple

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.model.propagation import free_space
from pinch.model.scenario import Scenario
from pinch.model.sight import NUMBERS_AT_ONCE, Sight

NUDGE_M = 1e-6
FEW_PATHS = 16


class Paths(NamedTuple):
    """From each feed through each antenna to each user, (..., K, N, M, P), without guided loss.

    length_m counts the guided distance too, times n_eff.
    """

    amplitude: Any
    length_m: FloatArray

    def links(self, wavelength_m: float) -> ComplexArray:
        """h_knm = sum_p amplitude_p exp(-j 2 pi length_p / lambda), (..., K, N, M)."""
        each = np.exp(-1j * (2 * np.pi / wavelength_m) * self.length_m) * self.amplitude
        return np.asarray(each[..., 0] if each.shape[-1] == 1 else each.sum(axis=-1))

    def scaled(self, factors: Any) -> "Paths":
        """By factors (..., K, N, M)."""
        return self._replace(amplitude=self.amplitude * factors[..., None])


def open_paths(scenario: Scenario, seen: Sight, positions_m: FloatArray) -> tuple[Any, FloatArray]:
    """Amplitudes and lengths through the air, (..., K, N, M, P), with nothing in the way."""
    if scenario.is_line_of_sight:
        length_m = seen.geometry(positions_m)[1][..., None]
        return free_space(scenario.wavelength_m, length_m), length_m
    antennas_m = scenario.guides.points_m(positions_m)[..., None, :, :, :]
    return scenario.paths(antennas_m, seen.users_m[..., None, None, :])


def antenna_paths(scenario: Scenario, seen: Sight, positions_m: FloatArray) -> Paths:
    """A path in a shadow keeps `scenario.shade` of its amplitude."""
    amplitude, length_m = open_paths(scenario, seen, positions_m)
    if seen.shadows:
        amplitude = np.array(amplitude)
    for path in range(len(seen.shadows)):
        amplitude[..., path] *= np.where(seen.hides(positions_m, path), scenario.shade, 1)
    if not scenario.guides.ports.are_plain:
        return _from_each_port(scenario, Paths(amplitude, length_m), positions_m)
    guided_m = scenario.effective_index * scenario.guides.guided_m(positions_m)
    guided_m = guided_m[..., None, :, :, None]
    if scenario.layout == "points":
        # Distributed antennas have no waveguide to delay their signals. Its phase at the carrier
        # stays as a constant of each radio chain, to which stored beamformers refer.
        return Paths(amplitude * np.exp(-2j * np.pi * guided_m / scenario.wavelength_m), length_m)
    return Paths(amplitude, length_m + guided_m)


def _from_each_port(scenario: Scenario, in_the_air: Paths, positions_m: FloatArray) -> Paths:
    """The ratios hold the loss from a waveguide's first port, so another's is taken against it."""
    guides, ports = scenario.guides, scenario.guides.ports
    guided_m = ports.guided_m(positions_m)
    further_m = guided_m - ports.of_antennas(guides.guided_m(positions_m))
    kept = ports.reach(positions_m) * np.exp(-scenario.attenuation_per_m * further_m)
    amplitude, length_m = (ports.of_antennas(part, axis=-3) for part in in_the_air)
    by_path = np.s_[..., None, :, :, None]
    return Paths(amplitude * kept[by_path], length_m + (ports.index[:, None] * guided_m)[by_path])


def antenna_channels(
    scenario: Scenario, seen: Sight, positions_m: FloatArray, error_m: float = 0.0
) -> ComplexArray:
    """The links h, (..., K, N, M). With error_m, their means under Gaussian position errors of
    that standard deviation, to first order in the phase.
    """
    if scenario.path_count > FEW_PATHS and seen.users_m.ndim == 2:
        step = max(NUMBERS_AT_ONCE // (scenario.path_count * positions_m[..., :1].size), 1)
        users = len(seen.users_m)
        if users > 1 and users * positions_m.shape[-1] > step:  # too many paths to hold at once
            some = max(step // positions_m.shape[-1], 1)
            parts = [
                antenna_channels(scenario, seen.of_user(k, some), positions_m, error_m)
                for k in range(0, users, some)
            ]
            return np.concatenate(parts, axis=-3)
    paths = antenna_paths(scenario, seen, positions_m)
    if error_m:
        slope = (
            antenna_paths(scenario, seen, positions_m + NUDGE_M).length_m - paths.length_m
        ) / NUDGE_M
        kept = np.exp(-0.5 * (2 * np.pi * error_m / scenario.wavelength_m * slope) ** 2)
        paths = paths._replace(amplitude=paths.amplitude * kept)
    return paths.links(scenario.wavelength_m)


def waveguide_channels(scenario: Scenario, links: ComplexArray, ratios: FloatArray) -> ComplexArray:
    """beta_kn / sigma_k, (..., K, N), where beta_kn = sum_m sqrt(p_nm) h_knm for the links h."""
    amplitudes = np.sqrt(scenario.guides.ports.of_antennas(ratios))
    beta = (links * amplitudes[..., None, :, :]).sum(axis=-1)
    return np.asarray(beta / np.sqrt(scenario.noise_w)[:, None])


def heard(channels: ComplexArray, beamformer: ComplexArray) -> FloatArray:
    """Each stream's power at each receiver over its noise, (..., K, G), for w of (..., N, G)."""
    if beamformer.ndim == 2:  # one large product is many times faster than many small ones
        signals = channels.reshape(-1, channels.shape[-1]) @ beamformer.conj()
        signals = signals.reshape(*channels.shape[:-1], -1)
    else:
        signals = channels @ beamformer.conj()
    return signals.real**2 + signals.imag**2


def rate(snr: FloatArray) -> FloatArray:
    """log2(1 + snr), in bit/s/Hz."""
    return np.log1p(snr) / np.log(2)
