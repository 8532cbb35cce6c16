"""The most that each receiver could get, if it had the whole system to itself."""

from collections.abc import Callable

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.bounds.base import SAFETY
from pinch.kernels.cache import load
from pinch.model.channel import antenna_paths
from pinch.model.system import System
from pinch.model.waveguide import guided_loss


def fixed_channels(system: System) -> ComplexArray | None:
    """The channels times sqrt(P), (K, N), if neither antennas nor shares can change; else None."""
    if system.fixed_positions is None or not _are_shares_settled(system):
        return None
    scenario = system.scenario.changed(power_split="equal")
    whole = System(
        scenario,
        system.users,
        system.fixed_positions,
        None,
        system.design_error_m,
        fixed_shares=system.fixed_shares,
    )
    return whole.channels(whole.design(system.fixed_positions)) * scenario.power_w**0.5


def _are_shares_settled(system: System) -> bool:
    return system.scenario.antennas == 1 or system.fixed_shares is not None


def gain_scale(system: System, snr_scale: float) -> float:
    """The factor from the kernels' largest squared amplitude to a waveguide's highest SNR.

    |beta_kn|^2 is at most M (sum of the shares) max_x a_kn^2.
    """
    scenario = system.scenario
    is_partial = scenario.power_split == "proportional"
    radiated = 1 - (1 - scenario.proportional_ratio) ** scenario.antennas if is_partial else 1
    return float(SAFETY * snr_scale * scenario.antennas * radiated)


def highest_gains(system: System) -> FloatArray:
    """The most that P |beta_kn|^2 / sigma_k^2 can be, (K, N)."""
    if (fixed := fixed_channels(system)) is not None:
        return SAFETY * np.abs(fixed) ** 2
    compiled = load("streams")
    model = compiled.model_of(system)
    return compiled.highest_gains(model) * gain_scale(system, model.snr_scale)


def gains_in_phase(system: System) -> FloatArray:
    """The same at any frequency of a band, as if all paths were in phase; (K, N)."""
    if (positions := system.fixed_positions) is None:
        return highest_gains(system)
    scenario = system.scenario
    sizes = np.abs(antenna_paths(scenario, system.sight, positions).amplitude).sum(axis=-1)
    losses = scenario.guides.ports.of_antennas(guided_loss(scenario, positions))
    gains = (sizes**2 * losses).sum(axis=-1)
    return np.asarray(SAFETY * gains * scenario.power_w / scenario.noise_w[:, None])


def are_known(system: System) -> bool:
    """Whether bounds are proven. Between the points of its table, a user's channel is unknown."""
    is_still = system.fixed_positions is not None and _are_shares_settled(system)
    return system.scenario.channel is None or is_still


def highest_snr(system: System) -> FloatArray:
    """The most SNR, linear, that any design could give each receiver alone, (K,).

    It holds at every frequency of a band. It is NaN where antennas move in a channel of one's own.
    """
    if not are_known(system):
        return np.full(len(system.users), np.nan)
    gains = gains_in_phase(system) if system.scenario.bandwidth_hz else highest_gains(system)
    return gains.sum(axis=1)


def proven(system: System, at_carrier: float, value_of: Callable[[FloatArray], float]) -> float:
    """The bound that can be reported, given the one that guided the search at the carrier.

    Over a band it is `value_of` the highest SNRs, (K,). It is NaN where nothing is proven.
    """
    if not are_known(system):
        return float("nan")
    return float(value_of(highest_snr(system))) if system.scenario.bandwidth_hz else at_carrier
