"""How power flows along a waveguide.

Arrays are (..., antennas), ordered from the feed; attenuation is alpha in 1/m. A *ratio* is the
paper's p. A *share* is q = p exp(2 alpha x), the part of the feed's power that the antenna uses
up. Constraint C3 is exactly q >= 0 and sum q <= 1, wherever the antennas are.
"""

import numpy as np

from pinch.arrays import FloatArray
from pinch.model.scenario import Scenario


def shares_of(positions_m: FloatArray, ratios: FloatArray, attenuation: float) -> FloatArray:
    return ratios * np.exp(2 * attenuation * positions_m)


def ratios_of(positions_m: FloatArray, shares: FloatArray, attenuation: float) -> FloatArray:
    return shares * np.exp(-2 * attenuation * positions_m)


def available_power(positions_m: FloatArray, ratios: FloatArray, attenuation: float) -> FloatArray:
    """Share of the feed's power that reaches each antenna (p_max in constraint C3).

    p_max[m] = exp(-2 alpha x[m]) (1 - sum over t < m of p[t] exp(2 alpha x[t]))
    """
    shares = shares_of(positions_m, ratios, attenuation)
    return ratios_of(positions_m, 1 - (np.cumsum(shares, axis=-1) - shares), attenuation)


def coupling_ratios(positions_m: FloatArray, ratios: FloatArray, attenuation: float) -> FloatArray:
    """p / p_max: the part of the arriving power that each antenna extracts; 0 if none arrives."""
    arriving = np.maximum(available_power(positions_m, ratios, attenuation), ratios)
    return np.divide(ratios, arriving, out=np.zeros_like(ratios), where=arriving > 0)


def cap_ratios(positions_m: FloatArray, ratios: FloatArray, attenuation: float) -> FloatArray:
    """Walk from the feed, lowering each ratio to the power that is left for it."""
    used = np.minimum(np.cumsum(shares_of(positions_m, ratios, attenuation), axis=-1), 1)
    return ratios_of(positions_m, np.diff(used, axis=-1, prepend=0), attenuation)


def split_shares(scenario: Scenario, positions_m: FloatArray) -> FloatArray:
    """The shares that the scenario's split prescribes; 1 / M each where the split is free."""
    if scenario.power_split == "equal":
        cost = np.exp(2 * scenario.attenuation_per_m * positions_m)
        return np.asarray(cost / cost.sum(axis=-1, keepdims=True))
    if scenario.power_split == "proportional":
        ratio = scenario.proportional_ratio
        return np.ones_like(positions_m) * ratio * (1 - ratio) ** np.arange(scenario.antennas)
    return np.full_like(positions_m, 1 / scenario.antennas)


def spaced_positions(scenario: Scenario, positions_m: FloatArray) -> FloatArray:
    """Nearby positions that meet C1 and C2: sorted, pushed apart and kept on the waveguide."""
    packed = np.arange(scenario.antennas) * scenario.spacing_m
    slack = np.maximum.accumulate(np.sort(positions_m, axis=-1) - packed, axis=-1)
    room = max(scenario.length_m - packed[-1], 0)
    return np.asarray(np.minimum(np.clip(slack, 0, room) + packed, scenario.length_m))
