"""One stream that all users want. docs/bounds.md derives its bound."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from pinch.arrays import ComplexArray, FloatArray, IntArray
from pinch.kernels.cache import load
from pinch.model.channel import rate
from pinch.model.system import System
from pinch.model.waveguide import guided_loss
from pinch.services.base import Service
from pinch.services.bounds import SAFETY
from pinch.services.compiled import CompiledService
from pinch.services.machinery import Bound

# Branching stops at this many boxes, fewer for large systems, or this near to what it can prove.
MOST_BOXES, BRANCHING_WORK, CLOSE_ENOUGH_DB = 3000, 120_000, 0.05
ADAPTING_RESTARTS = 3
# The a^2 at which a line from 0 touches ln(1 + a^2).
CONCAVE_FROM = 3.9215536345675


@dataclass(frozen=True, kw_only=True, repr=False)
class Broadcast(CompiledService):
    """snr_k = |beta_k^H w|^2 / sigma_k^2. The value is the lowest, and the score its rate.

    With one stream, the sum rate is the min rate.
    """

    search: ClassVar[str] = "broadcast"
    kernels = ("broadcast",)

    def __repr__(self) -> str:
        """Without unset demands, as it shows in the signatures that it is the default of."""
        demands = {"rate_floor": self.rate_floor, "weights": self.weights}
        more = "".join(f", {name}={one!r}" for name, one in demands.items() if one)
        return f"{type(self).__name__}(objective={self.objective!r}{more})"

    @property
    def scales_with_power(self) -> bool:
        return self.is_compiled

    def stream_of(self, users: int) -> IntArray:
        return np.zeros(users, int)

    def snr(self, system: System, channels: ComplexArray, beamformer: ComplexArray) -> FloatArray:
        return np.abs((channels * beamformer.conj()[..., None, :]).sum(axis=-1)) ** 2

    def worth(self, system: System, snr: FloatArray, answers: Any = None) -> Any:
        return snr.min(axis=-1)

    def band_bound(self, system: System, narrow: float) -> float:
        """The envelope knows no phases, so it holds at every frequency. If the beamformer changes
        with them, it bounds a user's mean amplitude a, and ln(1 + a^2) needs a concave hull.
        """
        if system.fixed_positions is not None:
            return super().band_bound(system, narrow)
        if not system.scenario.adaptive_beamformer or narrow >= CONCAVE_FROM:
            return narrow
        return float(np.expm1(np.log1p(CONCAVE_FROM) * (narrow / CONCAVE_FROM) ** 0.5))

    def min_snr_for(self, value: float, users: int) -> float:
        return value

    def score(self, value: Any) -> Any:
        return rate(value) if self._is_plain or self._keeps("value") else super().score(value)

    def value_of_score(self, score: Any) -> Any:
        return np.expm1(score * np.log(2)) if self._is_plain else super().value_of_score(score)

    def starts_from(self) -> Sequence[Service]:
        return super().starts_from()[:1]  # both objectives are the same

    def _highest_snr(self, system: System) -> FloatArray:
        """Unless the users' demands differ, only the weakest counts."""
        alone, objective = super()._highest_snr(system), self._objective(system)
        if np.ptp(objective.floors) or np.ptp(objective.weights) or system.scenario.bandwidth_hz:
            return alone
        return np.minimum(alone, self._compiled_bound(system).value)

    def _compiled_bound(self, system: System) -> Bound:
        compiled = load("broadcast")
        model = compiled.model_of(system)
        weights, envelope = compiled.envelope_weights(model)
        if system.wiring.selects:
            alone = [self._compiled_bound(system.alone(n)) for n in range(model.waveguides)]
            highest = max(bound.snr for bound in alone)
            return Bound(highest, None, weights, envelope, highest)
        if system.fixed_positions is not None:
            value = _fixed_position_bound(system, system.fixed_positions) * SAFETY
            return Bound(value, None, weights, envelope, value)
        loose = tight = compiled.certified_bound(model, weights)
        promising = None
        if model.antennas == 1:
            tight, promising = _branched(system, weights, envelope, loose)
        scale = model.snr_scale * SAFETY
        tight *= not _hides_a_user(model)
        return Bound(tight * scale, promising, weights, envelope, loose * scale)

    def adapted(
        self,
        system: System,
        channels: ComplexArray,
        beamformer: ComplexArray,
        rng: np.random.Generator,
    ) -> ComplexArray:
        draws, users, guides = channels.shape
        amplitude = system.scenario.power_w**0.5
        if system.wiring.selects or guides == 1:
            return (
                amplitude
                * np.eye(guides, dtype=complex)[np.abs(channels).min(axis=1).argmax(axis=1)]
            )
        compiled = load("broadcast")
        model = compiled.model_of(system)
        model = model._replace(
            antennas=1, gain=np.ones(users), shadows=model.shadows[..., :0].copy()
        )
        start = beamformer.conj() / amplitude + 1e-3
        states = np.tile(np.concatenate([np.ones(2 * guides), start.real, start.imag]), (draws, 1))
        restarts, free = ADAPTING_RESTARTS + min(users, 32), compiled.FEED | compiled.LINKS_GIVEN
        given = np.ascontiguousarray(channels)
        compiled.tune(model, states, np.full(users, 1 / users), free, restarts, given, rng)
        real, imag = states[:, -2 * guides : -guides], states[:, -guides:]
        return system.wiring.nearest(amplitude * (real - 1j * imag))


def _hides_a_user(model: Any) -> bool:
    if model.shade or not model.shadows.size or model.paths.size:
        return False
    first, guides = model.shadows[..., 0], model.guides[:, None]
    return bool(
        ((first["start"] <= guides["start"]) & (first["stop"] >= guides["end"])).all(0).any()
    )


def _branched(
    system: System, weights: FloatArray, envelope: FloatArray, ceiling: float
) -> tuple[float, FloatArray]:
    """With one antenna a waveguide the envelope averages users that no one place can serve."""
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
    channels = system.links(positions) * np.sqrt(guided_loss(scenario, positions))
    channels = channels.reshape(users, -1) / np.sqrt(scenario.noise_w)[:, None]
    if not channels.any(axis=1).all():
        return 0.0
    largest = np.inf
    for chain in {1, system.wiring.chain if scenario.antennas == 1 else 1}:
        weights, prices = load("broadcast").eigenvalue_weights(channels, chain)
        weighted = channels * np.sqrt(weights[:, None] / weights.sum() * prices.mean() / prices)
        largest = min(largest, np.linalg.norm(weighted, 2) ** 2)
    return float(scenario.power_w * largest)
