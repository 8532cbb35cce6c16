"""A design, and the check of its constraints."""

import math
from dataclasses import dataclass

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.model.scenario import Scenario
from pinch.model.waveguide import shares_of, split_shares
from pinch.validation import InputError

TOLERANCE = 1e-6


class InfeasibleDesignError(InputError):
    """A design breaks a constraint, so it gets no score."""


@dataclass(frozen=True, eq=False)
class Design:
    """positions: x in metres, (N, M); power_ratios: p, (N, M); beamformer: w in sqrt(W), (N,)."""

    positions: FloatArray
    power_ratios: FloatArray
    beamformer: ComplexArray

    def __post_init__(self) -> None:
        # Frozen copies: a block that edits its input must not alter a design already checked.
        for field, kind in (("positions", float), ("power_ratios", float), ("beamformer", complex)):
            array = np.array(getattr(self, field), dtype=kind, order="C")
            array.flags.writeable = False
            object.__setattr__(self, field, array)


def violations(scenario: Scenario, design: Design) -> list[str]:
    """One message for each constraint that the design breaks; empty if it is feasible.

    Checks C1 to C4, the power split and the sites, each to a relative 1e-6.
    """
    x, p, w = design.positions, design.power_ratios, design.beamformer
    shape = scenario.waveguides, scenario.antennas
    if (x.shape, p.shape, w.shape) != (shape, shape, shape[:1]):
        return [
            f"shape: positions, power_ratios and beamformer must be {shape}, {shape} and "
            f"{shape[:1]}, not {x.shape}, {p.shape} and {w.shape}"
        ]
    power_w = np.vdot(w, w).real
    if not math.isfinite(np.vdot(x, p) + power_w):
        return ["finite: the design holds NaN or infinity"]
    broken, reach_m = [], TOLERANCE * scenario.wavelength_m
    x_on_guide, guides = scenario.guides.clipped(x), scenario.guides
    if (off_m := np.abs(x - x_on_guide)).max() > reach_m:
        n = int(off_m.max(axis=1).argmax())
        broken.append(f"C1: positions must lie in [{guides.start_m[n]:g}, {guides.end_m[n]:g}] m")
    if shape[1] > 1 and (x[:, 1:] - x[:, :-1]).min() < scenario.spacing_m * (1 - TOLERANCE):
        broken.append(f"C2: positions must ascend, at least {scenario.spacing_m:g} m apart")
    shares = shares_of(scenario, x_on_guide, p)
    if p.min() < 0 or shares.sum(axis=1).max() > 1 + TOLERANCE:
        broken.append("C3: power_ratios must lie between 0 and the power left in the waveguide")
    if power_w > scenario.power_w * (1 + TOLERANCE):
        broken.append(f"C4: the beamformer uses {power_w:g} W of {scenario.power_w:g} W")
    if scenario.power_split != "free":
        prescribed = split_shares(scenario, x_on_guide)
        if scenario.power_split == "equal":
            prescribed = prescribed * shares.sum(axis=1, keepdims=True)
        if (np.abs(shares - prescribed) > TOLERANCE * prescribed + 1e-300).any():
            broken.append(f"split: power_ratios must follow power_split={scenario.power_split}")
    if scenario.has_sites:
        sites = scenario.site_positions_m
        first_in_reach = np.minimum(np.searchsorted(sites, x - reach_m), len(sites) - 1)
        if np.abs(sites[first_in_reach] - x).max() > reach_m:
            broken.append("sites: positions must be at the pre-installed sites")
    return broken


def is_feasible(scenario: Scenario, design: Design) -> bool:
    return not violations(scenario, design)
