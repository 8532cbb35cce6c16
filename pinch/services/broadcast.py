"""One stream that all users want. docs/model.md derives its bound."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.kernels.cache import load
from pinch.model.channel import antenna_channels, rate
from pinch.model.design import TOLERANCE
from pinch.model.system import System
from pinch.services.base import Bound, Metric, Service

# Covers rounding, and designs that use the feasibility check's tolerance to the full.
SAFETY = 1 + 10 * TOLERANCE


@dataclass(frozen=True)
class Broadcast(Service):
    """snr_k = |beta_k^H w|^2 / sigma_k^2. The value is the lowest, and the score its rate."""

    metric: ClassVar[Metric] = Metric("min_rate", "min rate", "bit/s/Hz")
    scales_with_power: ClassVar[bool] = True

    def snr(self, channels: ComplexArray, beamformer: ComplexArray) -> FloatArray:
        return np.abs((channels * beamformer.conj()[..., None, :]).sum(axis=-1)) ** 2

    def value(self, snr: FloatArray) -> Any:
        return snr.min(axis=-1)

    def score(self, value: Any) -> Any:
        return rate(value)

    def value_of_score(self, score: Any) -> Any:
        return np.expm1(score * np.log(2))

    def bound(self, system: System) -> Bound:
        compiled = load("broadcast")
        model = compiled.model_of(system)
        weights, envelope = compiled.envelope_weights(model)
        if system.fixed_positions is None:
            value = compiled.certified_bound(model, weights) * model.snr_scale
        else:
            value = _fixed_position_bound(system, system.fixed_positions)
        return Bound(value * SAFETY, weights, envelope)


def _fixed_position_bound(system: System, positions: FloatArray) -> float:
    """P_max lambda_max(sum_k mu_k g_k g_k^H), the dual of the semidefinite relaxation.

    g_k stacks user k's channels from all antennas, so the phases count. Valid for any mu.
    """
    scenario, users = system.scenario, len(system.users)
    channels = antenna_channels(scenario, system.users, positions, system.design_error_m)
    channels = (channels * np.exp(-scenario.attenuation_per_m * positions)).reshape(users, -1)
    channels /= np.sqrt(scenario.noise_w)[:, None]
    weights = load("broadcast").eigenvalue_weights(channels)
    largest = np.linalg.norm(channels * np.sqrt(weights)[:, None], 2) ** 2
    return float(scenario.power_w * largest / weights.sum())
