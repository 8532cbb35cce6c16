"""The users send, and the waveguides receive."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from pinch.arrays import ComplexArray, FloatArray, IntArray
from pinch.bounds.base import Bound, under_selection
from pinch.bounds.streams import uplink_bound
from pinch.model.layout import Waveguide
from pinch.model.scenario import Scenario
from pinch.model.system import System
from pinch.services import receivers
from pinch.services.allocation import Allocator, Undivided
from pinch.services.base import Service
from pinch.services.objectives import Objective
from pinch.services.sinr import SinrService, refuse_stream_rules
from pinch.services.subclasses import redefines
from pinch.services.variables import Variable
from pinch.validation import InputError, flag, one_of


@dataclass(frozen=True, kw_only=True)
class Uplink(SinrService):
    """By default every user sends at P, and each waveguide has one antenna, as more would radiate
    each other's signals.

    The sum rate is log2 det(I + P sum_k beta_k beta_k^H / sigma^2), by cancelling the users one
    after the other, in the order that suits the floors and weights best. The min rate is that of
    linear MMSE receivers. The beamformer, (N,), holds only what comes before those: a hybrid
    array's phases, or which waveguide is listened to.

    A beamformer that the scheme fixes adds all waveguides up into one radio chain, with their
    noise. Where the objective lowers the power, each user sends at |w|^2.

    power_control: each user sends its part of that, the variable `user_powers`.
    several_antennas: a waveguide keeps all M, and its channel is the downlink's.
    receiver: "linear" is MMSE for a sum too, without cancelling.
    """

    power_control: bool = False
    several_antennas: bool = False
    receiver: str = "cancelling"

    _precodes = False

    def __post_init__(self) -> None:
        super().__post_init__()
        # A subclass of the user's may have settings of these names for itself.
        if not redefines(type(self), "power_control", "several_antennas", "receiver"):
            flag("power_control", self.power_control)
            flag("several_antennas", self.several_antennas)
            one_of("receiver", self.receiver, ("cancelling", "linear"))

    def hardware(self, scenario: Scenario) -> Scenario:
        """Here every port listens, so none is set apart for that."""
        if not scenario.guides.ports.all_send:
            scenario = scenario.changed(layout=[_all_alike(one) for one in scenario.listed])
        keeps_all = scenario.antennas == 1 or self._has("several_antennas", True)
        return scenario if keeps_all else scenario.changed(antennas=1)

    def variables(self, system: System) -> Mapping[str, Variable]:
        if not self._has("power_control", True):
            return {}
        return {"user_powers": _FromFullPower(size=len(system.users))}

    def user_rates(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray, **more: Any
    ) -> Any:
        return super().user_rates(system, _as_sent(channels, more), beamformer, **more)

    def power_w(self, system: System, beamformer: ComplexArray, **more: Any) -> Any:
        """In watts, (...): each user's, or their mean under power control."""
        part = more["user_powers"].mean(axis=-1) if "user_powers" in more else 1.0
        return super().power_w(system, beamformer) * part

    def snr(self, system: System, channels: ComplexArray, beamformer: ComplexArray) -> FloatArray:
        """Each user's SINR at the receiver, linear, (..., K)."""
        signals = self._at_radio_chains(system, channels, beamformer)
        if not self._cancels:
            return receivers.mmse_sinr(signals)
        if self._has_unit_weights and not self._has_floors:  # every order gives the same sum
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
        return self._best_order(system, signals) if self._cancels else None

    def _snr_limits(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray, **more: Any
    ) -> FloatArray:
        return super()._snr_limits(system, _as_sent(channels, more), beamformer, **more)

    def _has(self, setting: str, value: object) -> bool:
        return getattr(self, setting) == value and not redefines(type(self), setting)

    @property
    def _cancels(self) -> bool:
        return self.sums and not self._has("receiver", "linear")

    @property
    def _has_options(self) -> bool:
        """Whether it has any that the compiled search lacks."""
        return self._has("power_control", True) or self.sums != self._cancels

    @property
    def _is_plain(self) -> bool:
        return super()._is_plain and not self._has_options

    def _plain(self, objective: str) -> Self:
        plain = super()._plain(objective)
        for setting, value in (("power_control", True), ("receiver", "linear")):
            if self._has(setting, value):
                vars(plain)[setting] = getattr(Uplink, setting)
        return plain

    def _without_floors(self) -> Service | None:
        return None if self._has_options else super()._without_floors()

    def starts_from(self) -> Sequence[Service]:
        """A linear receiver needs the users apart, as the min rate does."""
        starts = list(super().starts_from())
        needs_more = self.sums != self._cancels and len(starts) == 1
        return [*starts, self._plain("min_rate")] if needs_more else starts

    def bound(self, system: System) -> Any:
        if not self._has("power_control", True) or self.full_power:
            return super().bound(system)
        if self.objective != "least_power":
            return None
        needed = np.expm1(np.log(2) * self._objective(system).floors) / self._highest_snr(system)
        return -10 * np.log10(needed.mean() * system.scenario.power_w)  # each as if it were alone

    def _bound_from_plain(self, system: System) -> float | None:
        """Power control can raise the min rate, but not the sum."""
        if not self._has("power_control", True) or self.sums:
            return super()._bound_from_plain(system)
        total = self._plain("sum_rate")
        highest = total._proven_bound(system, total.bound(system).value)
        return float(highest / self._objective(system).weights.sum())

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
    return system.wiring.chain if system.fixed_beamformer is None else system.scenario.ports


class _FromFullPower(Variable):
    """Parts of the power, whose search starts where there is no control."""

    @property
    def middle(self) -> Any:
        return np.ones(self.shape)


def _as_sent(channels: ComplexArray, variables: Mapping[str, Any]) -> ComplexArray:
    """Each user's channel, times the root of its part of the power."""
    if "user_powers" not in variables:
        return channels
    return np.asarray(channels * np.sqrt(np.abs(variables["user_powers"]))[..., None])


def _all_alike(waveguide: Waveguide) -> Waveguide:
    return replace(waveguide, ports=[replace(port, listens=False) for port in waveguide.ports])
