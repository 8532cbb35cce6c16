"""The users send, and the waveguides receive."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.kernels.cache import load
from pinch.model.scenario import Scenario
from pinch.model.system import System
from pinch.model.waveguide import ratios_of, split_shares
from pinch.services import bounds
from pinch.services.machinery import Bound
from pinch.services.objectives import Objective
from pinch.services.sharing import Sharing, Undivided
from pinch.services.streams import PLAIN, Pace, StreamService, can_hop
from pinch.validation import InputError

# The proof among sites may take about this many multiplications, and is tried for this many sites.
PROOF_BUDGET, MOST_SITES = 6 * 10**7, 2000
# Up to this size of a signal over the noise, I + H H^H can be inverted as it is.
WELL_CONDITIONED = 100


@dataclass(frozen=True, kw_only=True)
class Uplink(StreamService):
    """Every user sends at P. Each waveguide has one antenna, as more would radiate each other's.

    The sum rate is log2 det(I + P sum_k beta_k beta_k^H / sigma^2), by cancelling the users in
    their order. The min rate is that of linear MMSE receivers. The beamformer, (N,), holds only
    what comes before those: a hybrid array's phases, or which waveguide is listened to.

    A beamformer that the scheme fixes adds all waveguides up into one radio chain, with their
    noise. Where the objective lowers the power, each user sends at |w|^2.
    """

    precodes = False

    def hardware(self, scenario: Scenario) -> Scenario:
        return scenario if scenario.antennas == 1 else scenario.changed(antennas=1)

    def sharing(self, system: System) -> str:
        return "UPLINK"

    def pace(self, system: System) -> Pace:
        """Users are told apart by ripples of the phases, which the gradient's peaks often miss."""
        return PLAIN._replace(temperature=0.3, visits=0.5, hops=0.2 * can_hop(system))

    def check(self, system: System) -> None:
        super().check(system)
        if (fixed := system.fixed_beamformer) is not None and np.ptp(fixed) != 0:
            raise InputError("the uplink can only add its waveguides up with equal weights")
        if system.scenario.has_noise_per_user:
            raise InputError("noise_dbm is the one receiver's in the uplink; give one number")

    def snr(self, system: System, channels: ComplexArray, beamformer: ComplexArray) -> FloatArray:
        chain, sizes = _chain(system), np.abs(beamformer)
        power_w = system.scenario.power_w if self.full_power else self.power_w(system, beamformer)
        turned = channels * (beamformer.conj() / (sizes + 1e-300))[..., None, :]
        heard = turned.reshape(*turned.shape[:-1], -1, chain).sum(axis=-1)
        heard = heard * np.sqrt(power_w / chain)[..., None, None]
        if not self.sums and np.abs(heard).max() < WELL_CONDITIONED:  # which takes half the time
            gram = heard @ heard.conj().swapaxes(-1, -2) + np.eye(heard.shape[-2])
            return np.maximum(1 / np.linalg.inv(gram).diagonal(0, -2, -1).real - 1, 0)
        # R^H R = I + H H^H, without squaring the condition number.
        rows = np.broadcast_to(np.eye(heard.shape[-2]), (*heard.shape[:-1], heard.shape[-2]))
        upper = np.linalg.qr(
            np.concatenate([heard[..., ::-1, :], rows], axis=-1).swapaxes(-1, -2), "r"
        )
        if self.sums:
            return np.maximum(np.abs(np.diagonal(upper, 0, -2, -1)[..., ::-1]) ** 2 - 1, 0)
        return np.maximum(1 / (np.abs(np.linalg.inv(upper)) ** 2).sum(axis=-1)[..., ::-1] - 1, 0)

    def by_waveguide(self, system: System, feeds: ComplexArray) -> ComplexArray:
        return np.ones((*feeds.shape[:-2], system.scenario.waveguides, 1), complex)

    def task(self, system: System) -> Any:
        return super().task(system)._replace(chain=_chain(system))

    def adapted(
        self,
        system: System,
        channels: ComplexArray,
        beamformer: ComplexArray,
        rng: np.random.Generator,
    ) -> ComplexArray:
        if system.fixed_beamformer is None:
            return super().adapted(system, channels, beamformer, rng)
        return np.tile(beamformer, (len(channels), 1))

    def _objective_for(self, users: int) -> Objective:
        objective = super()._objective_for(users)
        objective.senders = users
        return objective

    def _bounding(self, users: int) -> Sharing:
        return Undivided()

    def beamformer_of(
        self, system: System, channels: ComplexArray, feeds: ComplexArray
    ) -> ComplexArray:
        return np.asarray(feeds[..., 0].conj() * (system.scenario.power_w / feeds.shape[-2]) ** 0.5)

    def upper_bound(self, system: System) -> Bound:
        users, everyone = len(system.users), np.arange(len(system.users))
        if system.fixed_beamformer is not None:  # one chain, at which all waveguides are in phase
            alone = np.sqrt(bounds.highest_gains(system)).sum(axis=1) ** 2 / _chain(system)
            sinr = alone.sum() if self.sums else min(alone.min(), bounds.crowded_sinr(users, 1))
            return Bound(float(np.log2(1 + sinr)))
        if (fixed := bounds.fixed_channels(system)) is not None:
            return self._at_fixed_antennas(system, fixed * bounds.SAFETY**0.5)
        if (proven := self._among_sites(system)) is not None:
            return proven
        total = min(bounds.dual(system, form, everyone) for form in ("SUM_OWN", "HADAMARD_OWN"))
        if self.sums:
            return Bound(total / np.log(2))
        sinr = min(
            np.exp(bounds.dual(system, "LEAST_OWN", everyone)),
            bounds.crowded_sinr(users, system.scenario.waveguides),
        )
        return Bound(float(min(total / users, np.log1p(sinr)) / np.log(2)))

    def _at_fixed_antennas(self, system: System, channels: ComplexArray) -> Bound:
        """A digital receiver's value; with phase shifters, also Hadamard's across the chains."""
        (users, guides), digital = channels.shape, System(system.scenario, system.users)
        value = self.value(
            digital, channels / system.scenario.power_w**0.5, np.ones(guides, complex)
        )
        blocks = channels.reshape(users, -1, system.wiring.chain)
        total = np.log2(1 + np.linalg.norm(blocks, 2, axis=(0, 2)) ** 2).sum()
        crowded = np.log2(1 + bounds.crowded_sinr(users, blocks.shape[1]))
        return Bound(float(min(value, total) if self.sums else min(value, total / users, crowded)))

    def _among_sites(self, system: System) -> Bound | None:
        """The optimum itself, where the sites are few enough to prove it."""
        scenario, guides = system.scenario, system.scenario.guides
        first, stop = guides.site_ranges()
        if not 0 < (stop - first).max() <= MOST_SITES or system.fixed_positions is not None:
            return None
        # A waveguide with fewer sites than another repeats its last.
        sites = guides.sites_m[
            np.minimum(first + np.arange((stop - first).max())[:, None], stop - 1)
        ][..., None]
        ratios = ratios_of(scenario, sites, split_shares(scenario, sites))
        columns = (
            system.links(sites) * np.sqrt(ratios * scenario.power_w / scenario.noise_w)[:, None]
        )
        by_waveguide = np.ascontiguousarray(columns[..., 0].transpose(2, 0, 1))
        budget = PROOF_BUDGET // (len(system.users) ** 2 + 10)
        nats, chosen = load("streams").best_sites(by_waveguide, self.sums, budget)
        if np.isnan(nats):
            return None
        return Bound(nats / np.log(2) * (1 + 1e-9), sites[chosen, np.arange(len(chosen))])


def _chain(system: System) -> int:
    """The waveguides on each radio chain."""
    return system.wiring.chain if system.fixed_beamformer is None else system.scenario.waveguides
