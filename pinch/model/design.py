"""A design, and the check of its constraints."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pinch.arrays import BoolArray, ComplexArray, FloatArray
from pinch.model.scenario import Scenario
from pinch.model.waveguide import shares_of, split_shares
from pinch.validation import InputError

TOLERANCE = 1e-6


class InfeasibleDesignError(InputError):
    """A design breaks a constraint, so it gets no score."""


@dataclass(frozen=True, eq=False)
class Design:
    """positions: x in metres, (N, M); power_ratios: p, (N, M); beamformer: w in sqrt(W), (N,).

    With several streams the beamformer is (N, G). Over time slots, all three gain a leading T.
    variables: the service's own, by name.
    """

    positions: FloatArray
    power_ratios: FloatArray
    beamformer: ComplexArray
    variables: Mapping[str, FloatArray] = field(default_factory=dict)

    def __post_init__(self) -> None:
        # Frozen copies: a block that edits its input must not alter a design already checked.
        for name, kind in (("positions", float), ("power_ratios", float), ("beamformer", complex)):
            array = np.array(getattr(self, name), dtype=kind, order="C")
            array.flags.writeable = False
            object.__setattr__(self, name, array)
        if self.variables:
            own = {name: _as_numbers(one) for name, one in self.variables.items()}
            object.__setattr__(self, "variables", own)

    def with_beamformer(self, beamformer: ComplexArray) -> "Design":
        """The same antennas and variables, with this beamformer."""
        return Design(self.positions, self.power_ratios, beamformer, self.variables)

    def in_slot(self, slot: int) -> "Design":
        """One slot of a design whose arrays have an axis of slots. The variables stay whole."""
        arrays = self.positions[slot], self.power_ratios[slot], self.beamformer[slot]
        return Design(*arrays, self.variables)

    def of_user(self, k: int) -> "Design":
        """What serves user k, where the users take turns."""
        own = k if self.positions.ndim == 3 else ...
        return Design(self.positions[own], self.power_ratios[own], self.beamformer[:, k])


def over_slots(designs: Sequence[Design], variables: Mapping[str, Any]) -> Design:
    """One design with a leading axis of slots, from that of each."""
    arrays = zip(
        *((one.positions, one.power_ratios, one.beamformer) for one in designs), strict=True
    )
    positions, ratios, beamformer = map(np.array, arrays)
    return Design(positions, ratios, beamformer, variables)


def _as_numbers(values: Any) -> Any:
    """A copy as floats. An array of whole numbers stays one, as a `Choice` gives those."""
    is_whole = getattr(values, "dtype", np.dtype(float)).kind == "i"
    return np.array(values, None if is_whole else float)[()]


def violations(scenario: Scenario, design: Design) -> list[str]:
    """One message for each constraint that the design breaks; empty if it is feasible.

    Checks C1 to C4, the power split and the sites, each to a relative 1e-6.
    """
    streams = design.beamformer.shape[1] if design.beamformer.ndim == 2 else None
    broken = antenna_violations(scenario, design.positions, design.power_ratios)
    return broken + beamformer_violations(scenario, design.beamformer, streams)


def beamformer_violations(scenario: Scenario, w: ComplexArray, streams: int | None) -> list[str]:
    """What to say if w has not the shape for this many streams, or uses more than the power P."""
    shape = (scenario.ports,) if streams is None else (scenario.ports, streams)
    if w.shape != shape:
        return [f"shape: beamformer must be {shape}, not {w.shape}"]
    return power_violations(scenario, float(np.vdot(w, w).real))


def power_violations(scenario: Scenario, power_w: float) -> list[str]:
    """What to say if this transmit power, in watts, breaks C4."""
    if not math.isfinite(power_w):
        return ["finite: the design holds NaN or infinity"]
    if power_w > scenario.power_w * (1 + TOLERANCE):
        return [f"C4: the beamformer uses {power_w:g} W of {scenario.power_w:g} W"]
    return []


def antenna_violations(scenario: Scenario, x: FloatArray, p: FloatArray) -> list[str]:
    """One message for each constraint that positions x and power ratios p, (N, M), break."""
    shape = scenario.waveguides, scenario.antennas
    if (x.shape, p.shape) != (shape, shape):
        return [f"shape: positions and power_ratios must be {shape}, not {x.shape} and {p.shape}"]
    if not math.isfinite(np.vdot(x, p)):
        return ["finite: the design holds NaN or infinity"]
    faults = antenna_faults(scenario, x, p)
    if not any(map(np.count_nonzero, faults.values())):
        return []
    guides = scenario.guides
    n = int(np.abs(x - guides.clipped(x)).max(axis=1).argmax())
    rules = {
        "C1": f"positions must lie in [{guides.start_m[n]:g}, {guides.end_m[n]:g}] m",
        "C2": f"positions must ascend, at least {scenario.spacing_m:g} m apart",
        "C3": "power_ratios must lie between 0 and the power left in the waveguide",
        "split": f"power_ratios must follow power_split={scenario.power_split}",
        "sites": "positions must be at the pre-installed sites",
    }
    return [f"{name}: {rules[name]}" for name, is_broken in faults.items() if is_broken.any()]


def antenna_faults(scenario: Scenario, x: FloatArray, p: FloatArray) -> dict[str, BoolArray]:
    """Where each constraint is broken, (..., N, any), for finite arrays (..., N, M)."""
    reach_m, x_on_guide = TOLERANCE * scenario.wavelength_m, scenario.guides.clipped(x)
    shares = shares_of(scenario, x_on_guide, p)
    used = shares.sum(axis=-1, keepdims=True)
    faults = {
        "C1": np.abs(x - x_on_guide) > reach_m,
        "C2": x[..., 1:] - x[..., :-1] < scenario.spacing_m * (1 - TOLERANCE),
        "C3": (p < 0) | (used > 1 + TOLERANCE),
    }
    if scenario.power_split != "free":
        prescribed = split_shares(scenario, x_on_guide, shares)
        prescribed = prescribed * used if scenario.power_split == "equal" else prescribed
        faults["split"] = np.abs(shares - prescribed) > TOLERANCE * prescribed + 1e-300
    if scenario.has_sites:
        sites = scenario.site_positions_m
        first_in_reach = np.minimum(np.searchsorted(sites, x - reach_m), len(sites) - 1)
        faults["sites"] = np.abs(sites[first_in_reach] - x) > reach_m
    return faults


def is_feasible(scenario: Scenario, design: Design) -> bool:
    """Whether the design has no `violations`."""
    return not violations(scenario, design)
