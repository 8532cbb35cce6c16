"""Upper bounds for several streams. docs/bounds.md derives them. Rates here are in nats."""

from dataclasses import replace

import numpy as np

from pinch.arrays import ComplexArray, FloatArray, IntArray
from pinch.kernels.cache import load
from pinch.model.channel import antenna_paths
from pinch.model.design import TOLERANCE
from pinch.model.system import System
from pinch.model.waveguide import guided_loss

STEPS = 200
# On a bound's SNRs. Covers rounding, and designs that use the feasibility check's tolerance.
SAFETY = 1 + 10 * TOLERANCE


def fixed_channels(system: System) -> ComplexArray | None:
    """Times sqrt(P), (K, N), where neither the antennas nor their shares can change."""
    if system.fixed_positions is None or system.scenario.antennas > 1:
        return None
    whole = replace(system, scenario=system.scenario.changed(power_split="equal"))
    return (
        system.channels(System.design(whole, system.fixed_positions)) * system.scenario.power_w**0.5
    )


def _scale(system: System, snr_scale: float) -> float:
    """|beta_kn|^2 is at most M (sum of the shares) max_x a_kn^2."""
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
    return compiled.highest_gains(model) * _scale(system, model.snr_scale)


def gains_in_phase(system: System) -> FloatArray:
    """The same at any frequency."""
    if (positions := system.fixed_positions) is None:
        return highest_gains(system)
    scenario = system.scenario
    sizes = np.abs(antenna_paths(scenario, system.sight, positions).amplitude).sum(axis=-1)
    gains = (sizes**2 * guided_loss(scenario, positions)).sum(axis=-1)
    return np.asarray(SAFETY * gains * scenario.power_w / scenario.noise_w[:, None])


def are_known(system: System) -> bool:
    """Between the points of its table, nothing is known of a user's channel."""
    scenario = system.scenario
    is_still = system.fixed_positions is not None and scenario.antennas == 1
    return scenario.channel is None or is_still


def highest_snr(system: System) -> FloatArray:
    """The most SNR, linear, that any design could give each receiver alone, (K,).

    It holds at every frequency of a band. It is NaN where antennas move in a channel of one's own.
    """
    if not are_known(system):
        return np.full(len(system.users), np.nan)
    gains = gains_in_phase(system) if system.scenario.bandwidth_hz else highest_gains(system)
    return gains.sum(axis=1)


def dual(system: System, form: str, group: IntArray) -> float:
    """One of the forms in the kernels' duals.py. group: each user's, or -1 to leave it out."""
    compiled, order = load("streams"), np.argsort(group, kind="stable")
    model = compiled.model_of(system)
    model = model._replace(
        user_x=model.user_x[order],
        gain=model.gain[order],
        offset_squared=model.offset_squared[:, order].copy(),
        shadows=model.shadows[:, order].copy(),
        ceilings=model.ceilings[:, order].copy() if model.ceilings.size else model.ceilings,
    )
    scale = _scale(system, model.snr_scale)
    return float(compiled.dual_bound(model, getattr(compiled.duals, form), group[order], scale))


def across_waveguides(gains: FloatArray) -> float:
    """sum_n (theta_n - ln theta_n - 1) + max_k sum_n theta_n A_kn, for A = gains, (K, N)."""
    powers, lowest = np.full(len(gains), 1 / len(gains)), np.inf
    for _ in range(STEPS // 4):
        theta = 1 / (1 + powers @ gains)
        slopes = gains @ theta
        lowest = min(lowest, (theta - np.log(theta) - 1).sum() + slopes.max())
        powers = powers * (slopes + 1e-300) / (powers @ slopes + 1e-300)
    return float(lowest)


def sum_capacity(channels: ComplexArray) -> float:
    """At fixed channels: ln det is concave in the dual uplink's powers, so under any tangent."""
    powers, lowest = np.full(len(channels), 1 / len(channels)), np.inf
    for _ in range(STEPS):
        slopes, log_det = _whitened_gains(channels, powers)
        lowest = min(lowest, log_det + slopes.max() - powers @ slopes)
        if slopes.max() - powers @ slopes < 1e-3:
            break
        powers = powers * slopes / (powers @ slopes)
    return float(lowest + len(channels) * np.log(SAFETY))


def balanced_sinr(channels: ComplexArray) -> float:
    """At fixed channels: at any powers of the dual uplink, some user is at or above the optimum."""
    powers, lowest = np.full(len(channels), 1 / len(channels)), np.inf
    if not channels.any(axis=1).all():
        return 0.0
    for _ in range(STEPS):
        share = powers * _whitened_gains(channels, powers)[0]
        sinr = share / np.maximum(1 - share, 1e-300)
        lowest = min(lowest, sinr.max())
        if sinr.max() < 1.0001 * sinr.min():
            break
        powers = powers / sinr**0.7
        powers /= powers.sum()
    return float(lowest * SAFETY)


def crowded_sinr(users: int, chains: int) -> float:
    """MMSE receivers have sum_k SINR_k / (1 + SINR_k) < N."""
    return chains / (users - chains) if users > chains else np.inf


def _whitened_gains(channels: ComplexArray, powers: FloatArray) -> tuple[FloatArray, float]:
    """h_k A^-1 h_k^H and ln det A, for A = I + H^H diag(powers) H."""
    matrix = np.eye(channels.shape[1]) + (channels.conj().T * powers) @ channels
    gains = (channels * np.linalg.solve(matrix, channels.conj().T).T).sum(axis=1).real
    return gains, float(np.linalg.slogdet(matrix)[1])
