"""The users send, and the waveguides receive."""

from dataclasses import dataclass

import numpy as np

from pinch.arrays import ComplexArray, FloatArray, IntArray
from pinch.bounds.base import Bound, under_selection
from pinch.bounds.streams import uplink_bound
from pinch.model.scenario import Scenario
from pinch.model.system import System
from pinch.services import receivers
from pinch.services.allocation import Allocator, Undivided
from pinch.services.objectives import Objective
from pinch.services.sinr import SinrService, refuse_stream_rules
from pinch.validation import InputError


@dataclass(frozen=True, kw_only=True)
class Uplink(SinrService):
    """Every user sends at P. Each waveguide has one antenna, as more would radiate each other's.

    The sum rate is log2 det(I + P sum_k beta_k beta_k^H / sigma^2), by cancelling the users one
    after the other, in the order that suits the floors and weights best. The min rate is that of
    linear MMSE receivers. The beamformer, (N,), holds only what comes before those: a hybrid
    array's phases, or which waveguide is listened to.

    A beamformer that the scheme fixes adds all waveguides up into one radio chain, with their
    noise. Where the objective lowers the power, each user sends at |w|^2.
    """

    _precodes = False

    def hardware(self, scenario: Scenario) -> Scenario:
        return scenario if scenario.antennas == 1 else scenario.changed(antennas=1)

    def snr(self, system: System, channels: ComplexArray, beamformer: ComplexArray) -> FloatArray:
        """Each user's SINR at the receiver, linear, (..., K)."""
        signals = self._at_radio_chains(system, channels, beamformer)
        if not self.sums:
            return receivers.mmse_sinr(signals)
        if self._is_plain:  # every order gives the same sum
            return receivers.cancelling_sinr(signals)
        return receivers.cancelling_sinr(signals, self._best_order(system, signals))

    def check(self, system: System) -> None:
        super().check(system)
        refuse_stream_rules(system)
        if (fixed := system.fixed_beamformer) is not None and np.ptp(fixed) != 0:
            raise InputError("the uplink can only add its waveguides up with equal weights")
        if system.scenario.has_noise_per_user:
            raise InputError("noise_dbm is the one receiver's in the uplink; give one number")

    def _at_radio_chains(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray
    ) -> ComplexArray:
        """Each user's signal at each radio chain, in units of the noise; (..., K, chains)."""
        chain = waveguides_per_chain(system)
        power_w = system.scenario.power_w if self.full_power else self.power_w(system, beamformer)
        shifted = channels * (beamformer.conj() / (np.abs(beamformer) + 1e-300))[..., None, :]
        combined = shifted.reshape(*shifted.shape[:-1], -1, chain).sum(axis=-1)
        return combined * np.sqrt(power_w / chain)[..., None, None]

    def _best_order(self, system: System, signals: ComplexArray) -> IntArray:
        objective = self._objective(system)
        return receivers.best_order(signals, objective.floors, objective.weights)

    def _decoding_order(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray
    ) -> IntArray | None:
        signals = self._at_radio_chains(system, channels, beamformer)
        return self._best_order(system, signals) if self.sums else None

    def _objective_for(self, users: int) -> Objective:
        objective = super()._objective_for(users)
        objective.senders = users
        return objective

    def _allocator(self, users: int) -> Allocator:
        return Undivided()

    def _plain_bound(self, system: System) -> Bound:
        def digital_value(channels: ComplexArray) -> float:
            digital = System(system.scenario, system.users)
            return float(self.value(digital, channels, np.ones(channels.shape[1], complex)))

        return under_selection(system, lambda heard: uplink_bound(heard, self.sums, digital_value))


def waveguides_per_chain(system: System) -> int:
    """How many waveguides are added up into each radio chain."""
    return system.wiring.chain if system.fixed_beamformer is None else system.scenario.waveguides
