"""The bound on broadcast's min SNR."""

from typing import Any

import numpy as np

from pinch.arrays import FloatArray
from pinch.bounds import gains
from pinch.bounds.base import SAFETY, Bound
from pinch.kernels.cache import load
from pinch.model.system import System
from pinch.model.waveguide import guided_loss

# Branching stops at this many boxes, fewer for large systems, or this near to what it can prove.
MOST_BOXES, BRANCHING_WORK, CLOSE_ENOUGH_DB = 3000, 120_000, 0.05
# The a^2 at which a line from 0 touches ln(1 + a^2).
CONCAVE_FROM = 3.9215536345675


def broadcast_bound(system: System) -> Bound:
    """On the min SNR, linear, at the carrier."""
    compiled = load("broadcast")
    model = compiled.model_of(system)
    weights, envelope = compiled.envelope_weights(model)
    if system.wiring.selects:
        highest = max(broadcast_bound(system.through(p)).snr for p in range(model.waveguides))
        return Bound(highest, None, weights, envelope, highest)
    if system.fixed_positions is not None:
        value = _fixed_position_bound(system, system.fixed_positions) * SAFETY
        return Bound(value, None, weights, envelope, value)
    loose = tight = compiled.certified_bound(model, weights)
    promising = None
    if model.antennas == 1 and not model.has_ports:
        tight, promising = _branch_and_bound(system, weights, envelope, loose)
    if _hides_a_user(model):
        tight = 0.0
    scale = model.snr_scale * SAFETY
    return Bound(tight * scale, promising, weights, envelope, loose * scale)


def proven_min_snr(system: System, at_carrier: float) -> float:
    """The bound that can be reported, given that of `broadcast_bound`.

    The envelope knows no phases, so it holds at every frequency. If the beamformer changes with
    them, it bounds a user's mean amplitude a, and ln(1 + a^2) needs a concave hull.
    """
    scenario = system.scenario
    if system.fixed_positions is not None or not gains.are_known(system):
        return gains.proven(system, at_carrier, np.min)
    if scenario.bandwidth_hz and scenario.adaptive_beamformer and at_carrier < CONCAVE_FROM:
        return float(np.expm1(np.log1p(CONCAVE_FROM) * (at_carrier / CONCAVE_FROM) ** 0.5))
    return at_carrier


def common_snr(system: System) -> float:
    """The most SNR, linear, that all users can have at once; infinity where that is not known."""
    return np.inf if system.scenario.bandwidth_hz else broadcast_bound(system).value


def _hides_a_user(model: Any) -> bool:
    """Whether obstacles hide some user from the whole of every waveguide."""
    if model.shade or not model.shadows.size or model.paths.size:
        return False
    first, guides = model.shadows[..., 0], model.guides[:, None]
    return bool(
        ((first["start"] <= guides["start"]) & (first["stop"] >= guides["end"])).all(0).any()
    )


def _branch_and_bound(
    system: System, weights: FloatArray, envelope: FloatArray, ceiling: float
) -> tuple[float, FloatArray]:
    """A tighter bound for one antenna a waveguide, and the best positions seen, (N, 1).

    There the envelope averages users that no one place can serve.
    """
    scenario, compiled = system.scenario, load("broadcast")
    guides = scenario.guides
    along = envelope.argmax(axis=1) / (envelope.shape[1] - 1)
    peaks = guides.start_m + along * (guides.end_m - guides.start_m)
    peaks = guides.packed_m[:, 0].copy() if scenario.has_sites else peaks
    share = scenario.proportional_ratio if scenario.power_split == "proportional" else 1.0
    boxes = min(MOST_BOXES, BRANCHING_WORK // (scenario.waveguides * len(system.users)) + 1)
    limits = (ceiling / share) ** 0.5, boxes, 10 ** (CLOSE_ENOUGH_DB / 20)
    amplitude, positions = compiled.branch(compiled.model_of(system), weights, peaks, *limits)
    return share * amplitude**2, positions[:, None]


def _fixed_position_bound(system: System, positions: FloatArray) -> float:
    """P_max lambda_max(sum_k mu_k g_k g_k^H), the dual of the semidefinite relaxation.

    g_k stacks user k's channels from all antennas, so the phases count. Valid for any mu.
    """
    scenario, users = system.scenario, len(system.users)
    ports = scenario.guides.ports
    channels = system.links(positions) * ports.of_antennas(guided_loss(scenario, positions)) ** 0.5
    if system.fixed_shares is not None:  # only the beamformer is left to choose
        channels = (channels * ports.of_antennas(system.fixed_shares) ** 0.5).sum(axis=-1)
    channels = channels.reshape(users, -1) / np.sqrt(scenario.noise_w)[:, None]
    if not channels.any(axis=1).all():
        return 0.0
    largest = np.inf
    for chain in {1, system.wiring.chain if scenario.antennas == 1 else 1}:
        weights, prices = load("broadcast").eigenvalue_weights(channels, chain)
        weighted = channels * np.sqrt(weights[:, None] / weights.sum() * prices.mean() / prices)
        largest = min(largest, np.linalg.norm(weighted, 2) ** 2)
    return float(scenario.power_w * largest)
