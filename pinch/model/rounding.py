"""Forgive the rounding of designs that were made in single precision, as a network's are.

At 30 m, float32 rounds to 2 micrometres. That is far above the checks' tolerance, so antennas that
keep their spacing by construction would seem to break it.
"""

from dataclasses import replace

import numpy as np

from pinch.arrays import FloatArray
from pinch.model.design import Design
from pinch.model.scenario import Scenario
from pinch.model.waveguide import ratios_of, shares_of, spaced_positions, split_shares
from pinch.returned import is_single_precision

# Rounding is taken to add up to this part of a number's range.
SINGLE_ROUNDING = 8 * float(np.finfo(np.float32).eps)


def unrounded_positions(
    scenario: Scenario, positions_m: FloatArray, fixed_m: FloatArray | None
) -> FloatArray:
    """Positions (..., N, M), each moved to an allowed place if rounding explains the distance."""
    if not is_single_precision(positions_m):
        return positions_m
    if fixed_m is not None:
        allowed_m = fixed_m
    elif scenario.has_sites:
        sites_m = scenario.site_positions_m
        allowed_m = sites_m[np.searchsorted((sites_m[1:] + sites_m[:-1]) / 2, positions_m)]
    else:
        allowed_m = spaced_positions(scenario, positions_m)
    reach_m = SINGLE_ROUNDING * scenario.length_m
    return np.where(np.abs(allowed_m - positions_m) <= reach_m, allowed_m, positions_m)


def unrounded_ratios(scenario: Scenario, positions_m: FloatArray, ratios: FloatArray) -> FloatArray:
    """The same for the power ratios, (..., N, M), against C3 and the power split."""
    if not is_single_precision(ratios):
        return ratios
    positions_m = scenario.guides.clipped(positions_m)
    shares = shares_of(scenario, positions_m, ratios)
    used = shares.sum(axis=-1, keepdims=True)
    if scenario.power_split == "free":
        allowed = shares / np.maximum(used, 1)
    else:
        allowed = split_shares(scenario, positions_m, shares)
        allowed = allowed * np.minimum(used, 1) if scenario.power_split == "equal" else allowed
    # exp(-2 alpha d) magnifies the rounding of its exponent.
    reach = SINGLE_ROUNDING * (1 + 2 * scenario.attenuation_per_m * scenario.length_m)
    is_near = (np.abs(allowed - shares) <= reach * allowed) & (allowed != shares)
    return np.where(is_near, ratios_of(scenario, positions_m, allowed), ratios)


def unrounded(scenario: Scenario, design: Design, fixed_m: FloatArray | None) -> Design:
    """The design with both mended, or the very same object if it needs neither."""
    if not isinstance(design, Design) or not is_single_precision(design.positions):
        return design
    shape = design.positions.shape
    if shape != design.power_ratios.shape or shape[-2:] != scenario.guides.packed_m.shape:
        return design
    with np.errstate(all="ignore"):
        positions_m = unrounded_positions(scenario, design.positions, fixed_m)
        ratios = unrounded_ratios(scenario, positions_m, design.power_ratios)
    if (positions_m == design.positions).all() and (ratios == design.power_ratios).all():
        return design
    return replace(design, positions=positions_m, power_ratios=ratios)
