"""How power flows along a waveguide.

Arrays are (..., N, M), ascending in x; d is the distance from the feed. A *ratio* is the paper's
p. A *share* is q = p exp(2 alpha d), the part of the feed's power that the antenna uses up.
Constraint C3 is exactly q >= 0 and sum q <= 1, wherever the antennas are.
"""

import numpy as np

from pinch.arrays import FloatArray
from pinch.model.scenario import Scenario


def guided_loss(scenario: Scenario, positions_m: FloatArray) -> FloatArray:
    """exp(-2 alpha d): what the waveguide leaves of the power."""
    return np.exp(-2 * scenario.attenuation_per_m * scenario.guides.guided_m(positions_m))


def shares_of(scenario: Scenario, positions_m: FloatArray, ratios: FloatArray) -> FloatArray:
    return ratios / guided_loss(scenario, positions_m)


def ratios_of(scenario: Scenario, positions_m: FloatArray, shares: FloatArray) -> FloatArray:
    return shares * guided_loss(scenario, positions_m)


def available_power(scenario: Scenario, positions_m: FloatArray, ratios: FloatArray) -> FloatArray:
    """Share of the feed's power that reaches each antenna (p_max in constraint C3).

    p_max[m] = exp(-2 alpha d[m]) (1 - sum of q over the antennas between m and the feed)

    A feed in the centre gives each side what its antennas use, in proportion, in place of the 1.
    """
    shares, after = shares_of(scenario, positions_m, ratios), scenario.guides.sides(positions_m) > 0
    outward, inward = shares * after, shares * ~after
    used = np.where(after, np.cumsum(outward, -1), np.cumsum(inward[..., ::-1], -1)[..., ::-1])
    before = inward.sum(-1, keepdims=True) / (shares.sum(-1, keepdims=True) + 1e-300)
    return ratios_of(scenario, positions_m, np.where(after, 1 - before, before) - (used - shares))


def coupling_ratios(scenario: Scenario, positions_m: FloatArray, ratios: FloatArray) -> FloatArray:
    """p / p_max: the part of the arriving power that each antenna extracts; 0 if none arrives."""
    arriving = np.maximum(available_power(scenario, positions_m, ratios), ratios)
    return np.divide(ratios, arriving, out=np.zeros_like(ratios), where=arriving > 0)


def cap_ratios(scenario: Scenario, positions_m: FloatArray, ratios: FloatArray) -> FloatArray:
    """Walk outward from the feed, lowering each ratio to the power that is left for it."""
    order = np.argsort(scenario.guides.guided_m(positions_m), axis=-1)
    shares = np.take_along_axis(shares_of(scenario, positions_m, ratios), order, -1)
    capped = np.diff(np.minimum(np.cumsum(shares, axis=-1), 1), axis=-1, prepend=0)
    return ratios_of(scenario, positions_m, np.take_along_axis(capped, order.argsort(-1), -1))


def proportional_shares(scenario: Scenario) -> FloatArray:
    """From the feed on, (M,)."""
    ratio = scenario.proportional_ratio
    return ratio * (1 - ratio) ** np.arange(scenario.antennas, dtype=float)


def split_shares(
    scenario: Scenario, positions_m: FloatArray, wanted: FloatArray | None = None
) -> FloatArray:
    """The shares that the scenario's split prescribes; 1 / M each for `equal_shares`, and where
    the split is free.

    Under `free_count`, an antenna is off if its `wanted` share is 0, and another's is not.
    """
    if scenario.power_split == "equal":
        cost = 1 / guided_loss(scenario, positions_m)
        if wanted is not None and scenario.free_count:
            is_on = np.greater(wanted, 0)
            cost = cost * (is_on | ~is_on.any(axis=-1, keepdims=True))
        return np.asarray(cost / cost.sum(axis=-1, keepdims=True))
    if scenario.power_split == "proportional":
        return np.ones_like(positions_m) * proportional_shares(scenario)
    return np.full_like(positions_m, 1 / scenario.antennas)


def spaced_positions(scenario: Scenario, positions_m: FloatArray) -> FloatArray:
    """Nearby positions that meet C1 and C2: sorted, pushed apart and kept on the waveguide."""
    packed, guides = np.arange(scenario.antennas) * scenario.spacing_m, scenario.guides
    slack = np.maximum.accumulate(np.sort(positions_m, axis=-1) - packed, axis=-1)
    first = np.maximum(
        np.minimum(slack, guides.end_m[:, None] - packed[-1]), guides.start_m[:, None]
    )
    return np.minimum(first + packed, guides.end_m[:, None])
