"""The bounds of unicast, multigroup, TDMA, NOMA and the uplink, at the carrier.

Each is on the sum rate if `sums` is set, and else on the min rate, in bit/s/Hz.
"""

from collections.abc import Callable

import numpy as np

from pinch.arrays import ComplexArray, FloatArray, IntArray
from pinch.bounds import capacity
from pinch.bounds.base import SAFETY, Bound
from pinch.bounds.broadcast import broadcast_bound
from pinch.bounds.gains import fixed_channels, highest_gains
from pinch.kernels.cache import load
from pinch.model.system import System
from pinch.model.waveguide import ratios_of, split_shares

# The proof among sites may take about this many multiplications, and is tried for this many sites.
PROOF_BUDGET, MOST_SITES = 6 * 10**7, 2000


def precoded_bound(system: System, group: IntArray, sums: bool) -> Bound:
    """For linear precoding, where user k wants the stream group[k].

    A stream's rate is at most any one of its users', so the weakest may stand for it.
    """
    gains, streams = highest_gains(system), int(group.max()) + 1
    alone, chains = gains.sum(axis=1), gains.shape[1] // system.wiring.chain
    weakest = [np.flatnonzero(group == g)[alone[group == g].argmin()] for g in range(streams)]
    sinr = min(capacity.crowded_sinr(streams, chains), alone.min())
    if (fixed := fixed_channels(system)) is not None:
        by_chain = gains.reshape(len(gains), chains, -1).sum(axis=2)
        total = min(
            capacity.sum_capacity(fixed[weakest]), capacity.across_waveguides(by_chain[weakest])
        )
        if not sums:
            sinr = min(sinr, capacity.balanced_sinr(fixed[weakest]))
    else:
        weakest_alone = np.where(np.isin(np.arange(len(group)), weakest), group, -1)
        total = min(
            capacity.across_waveguides(gains[weakest]),
            capacity.dual(system, "HADAMARD_SHARED", weakest_alone),
        )
        if sums:
            total = min(total, capacity.dual(system, "SUM_SHARED", group))
        else:
            sinr = min(sinr, np.exp(capacity.dual(system, "LEAST_SHARED", group)))
    return Bound(float(total if sums else min(total / streams, np.log1p(sinr))) / np.log(2))


def tdma_bound(system: System, moving: bool, sums: bool) -> Bound:
    """For equal slots at the full power. moving: the antennas move between the slots."""
    users = len(system.users)
    if moving:
        alone = np.array([broadcast_bound(system.only(k)).value for k in range(users)])
    else:
        gains = highest_gains(system)
        alone = gains.max(axis=1) if system.wiring.selects else gains.sum(axis=1)
    nats = np.log1p(alone).sum() if sums else np.log1p(alone.min())
    if not moving and fixed_channels(system) is None:
        together = capacity.dual(system, "SUM_OWN" if sums else "LEAST_OWN", np.arange(users))
        nats = min(nats, together if sums else np.logaddexp(0, together))
    return Bound(float(nats / np.log(2) / users))


def one_beam_gains(system: System) -> FloatArray:
    """The most SNR, linear, that one beam could give each user, (K,)."""
    gains = highest_gains(system)
    if system.fixed_beamformer is None:
        return gains.sum(axis=1)
    return (np.sqrt(gains) @ np.abs(system.fixed_beamformer)) ** 2


def uplink_bound(
    system: System, sums: bool, digital_value: Callable[[ComplexArray], float]
) -> Bound:
    """digital_value: the rate that a digital receiver gets from channels (K, N)."""
    users, guides = len(system.users), system.scenario.ports
    if system.fixed_beamformer is not None:  # one chain, at which all waveguides are in phase
        alone = np.sqrt(highest_gains(system)).sum(axis=1) ** 2 / guides
        sinr = alone.sum() if sums else min(alone.min(), capacity.crowded_sinr(users, 1))
        return Bound(float(np.log2(1 + sinr)))
    if (fixed := fixed_channels(system)) is not None:
        channels = fixed * SAFETY**0.5
        digital = digital_value(channels / system.scenario.power_w**0.5)
        return Bound(float(min(digital, _across_chains(system, channels, sums))))
    if (optimum := _among_sites(system, sums)) is not None:
        return optimum
    everyone = np.arange(users)
    total = min(capacity.dual(system, form, everyone) for form in ("SUM_OWN", "HADAMARD_OWN"))
    if sums:
        return Bound(total / np.log(2))
    sinr = np.exp(capacity.dual(system, "LEAST_OWN", everyone))
    sinr = min(sinr, capacity.crowded_sinr(users, guides))
    return Bound(float(min(total / users, np.log1p(sinr)) / np.log(2)))


def _across_chains(system: System, channels: ComplexArray, sums: bool) -> float:
    """Hadamard's inequality across the radio chains, which holds behind any phase shifters."""
    users = len(channels)
    blocks = channels.reshape(users, -1, system.wiring.chain)
    total = np.log2(1 + np.linalg.norm(blocks, 2, axis=(0, 2)) ** 2).sum()
    crowded = np.log2(1 + capacity.crowded_sinr(users, blocks.shape[1]))
    return total if sums else min(total / users, crowded)


def _among_sites(system: System, sums: bool) -> Bound | None:
    """The uplink's optimum itself, where the sites are few enough to prove it."""
    scenario, guides = system.scenario, system.scenario.guides
    first, stop = guides.site_ranges()
    most = (stop - first).max()
    is_lone = scenario.antennas == 1 and guides.ports.are_plain
    if not (0 < most <= MOST_SITES and is_lone) or system.fixed_positions is not None:
        return None
    # A waveguide with fewer sites than another repeats its last.
    sites_m = guides.sites_m[np.minimum(first + np.arange(most)[:, None], stop - 1)][..., None]
    ratios = ratios_of(scenario, sites_m, split_shares(scenario, sites_m))
    columns = system.links(sites_m) * np.sqrt(ratios * scenario.power_w / scenario.noise_w)[:, None]
    by_waveguide = np.ascontiguousarray(columns[..., 0].transpose(2, 0, 1))
    budget = PROOF_BUDGET // (len(system.users) ** 2 + 10)
    nats, chosen = load("streams").best_sites(by_waveguide, sums, budget)
    if np.isnan(nats):
        return None
    return Bound(nats / np.log(2) * (1 + 1e-9), sites_m[chosen, np.arange(len(chosen))])
