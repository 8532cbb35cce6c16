"""Bounds on rates that several users share, from which each service's own is put together."""

import numpy as np

from pinch.arrays import ComplexArray, FloatArray, IntArray
from pinch.bounds.base import SAFETY
from pinch.bounds.gains import gain_scale
from pinch.kernels.cache import load
from pinch.model.system import System

STEPS = 200


def dual(system: System, form: str, group: IntArray) -> float:
    """A Lagrangian bound over the antennas' places, in nats or nepers.

    form: its name in the kernels' duals.py. group: each user's, or -1 to leave it out, (K,).
    """
    compiled, order = load("streams"), np.argsort(group, kind="stable")
    model = compiled.model_of(system)
    model = model._replace(
        user_x=model.user_x[:, order].copy(),
        gain=model.gain[order],
        offset_squared=model.offset_squared[:, order].copy(),
        shadows=model.shadows[:, order].copy(),
        ceilings=model.ceilings[:, order].copy() if model.ceilings.size else model.ceilings,
    )
    scale = gain_scale(system, model.snr_scale)
    return float(compiled.dual_bound(model, getattr(compiled.duals, form), group[order], scale))


def across_waveguides(gains: FloatArray) -> float:
    """A bound on the sum rate in nats, for links whose SNRs are at most A = gains, (K, N).

    It is the least of sum_n (theta_n - ln theta_n - 1) + max_k sum_n theta_n A_kn over theta.
    """
    powers, lowest = np.full(len(gains), 1 / len(gains)), np.inf
    for _ in range(STEPS // 4):
        theta = 1 / (1 + powers @ gains)
        slopes = gains @ theta
        lowest = min(lowest, (theta - np.log(theta) - 1).sum() + slopes.max())
        powers = powers * (slopes + 1e-300) / (powers @ slopes + 1e-300)
    return float(lowest)


def sum_capacity(channels: ComplexArray) -> float:
    """A bound on the downlink's sum rate in nats, for fixed channels (K, N) at the full power.

    ln det is concave in the dual uplink's powers, so it lies under any of its tangents.
    """
    powers, lowest = np.full(len(channels), 1 / len(channels)), np.inf
    for _ in range(STEPS):
        slopes, log_det = _whitened_gains(channels, powers)
        lowest = min(lowest, log_det + slopes.max() - powers @ slopes)
        if slopes.max() - powers @ slopes < 1e-3:
            break
        powers = powers * slopes / (powers @ slopes)
    return float(lowest + len(channels) * np.log(SAFETY))


def balanced_sinr(channels: ComplexArray) -> float:
    """A bound on the min SINR, linear, for fixed channels (K, N) at the full power.

    At any powers of the dual uplink, some user is at or above the optimum.
    """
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
    """A bound on the min SINR where users outnumber the radio chains; otherwise infinity.

    MMSE receivers have sum_k SINR_k / (1 + SINR_k) < N.
    """
    return chains / (users - chains) if users > chains else np.inf


def _whitened_gains(channels: ComplexArray, powers: FloatArray) -> tuple[FloatArray, float]:
    """h_k A^-1 h_k^H and ln det A, for A = I + H^H diag(powers) H."""
    matrix = np.eye(channels.shape[1]) + (channels.conj().T * powers) @ channels
    gains = (channels * np.linalg.solve(matrix, channels.conj().T).T).sum(axis=1).real
    return gains, float(np.linalg.slogdet(matrix)[1])
