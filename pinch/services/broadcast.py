"""An upper bound on the min SNR of any design. docs/model.md derives it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pinch import kernels
from pinch.arrays import FloatArray
from pinch.model.channel import antenna_channels
from pinch.model.design import TOLERANCE

if TYPE_CHECKING:
    from pinch.model.system import Problem

# Covers rounding, and designs that use the feasibility check's tolerance to the full.
SAFETY = 1 + 10 * TOLERANCE


@dataclass(frozen=True, eq=False)
class Bound:
    """snr: no design has a higher min SNR. weights: the users' weights mu behind it, (K,).

    envelope: sum_k mu_k a_kn(x) at even steps from 0 to L, in any unit, (N, points).
    """

    snr: float
    weights: FloatArray
    envelope: FloatArray


def upper_bound(problem: "Problem") -> Bound:
    compiled = kernels.load()
    model = compiled.model_of(problem)
    weights, envelope = compiled.envelope_weights(model)
    if problem.fixed_positions is None:
        value = compiled.certified_bound(model, weights) * model.snr_scale
    else:
        value = _fixed_position_bound(problem, problem.fixed_positions)
    return Bound(value * SAFETY, weights, envelope)


def _fixed_position_bound(problem: "Problem", positions: FloatArray) -> float:
    """P_max lambda_max(sum_k mu_k g_k g_k^H), the dual of the semidefinite relaxation.

    g_k stacks user k's channels from all antennas, so the phases count. Valid for any mu.
    """
    scenario, users = problem.scenario, len(problem.users)
    channels = antenna_channels(scenario, problem.users, positions, problem.design_error_m)
    channels = (channels * np.exp(-scenario.attenuation_per_m * positions)).reshape(users, -1)
    channels /= np.sqrt(scenario.noise_w)[:, None]
    weights = kernels.load().eigenvalue_weights(channels)
    largest = np.linalg.norm(channels * np.sqrt(weights)[:, None], 2) ** 2
    return float(scenario.power_w * largest / weights.sum())
