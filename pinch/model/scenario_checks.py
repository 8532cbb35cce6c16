"""Checks on a scenario's fields that only make sense together. Each field has its own rule too."""

import math
from typing import Any

import numpy as np

from pinch.arrays import FloatArray
from pinch.model import reflections
from pinch.validation import InputError, LimitError, number

DB_PER_NEPER = 20 / math.log(10)
MAX_ANTENNAS_IN_ALL = 4096
MAX_RELATIVE_BAND = 0.25
MAX_WAVELENGTHS = 10_000_000
# Beyond this, exp(2 alpha x) leaves the range of float64.
MAX_GUIDED_LOSS_DB = 2500.0
# A starting position may miss a rule by this much, as it was typed.
TYPED_M = 1e-9


def check_together(scenario: Any) -> None:
    """Raise InputError unless the scenario has a meaning, and is within the limits."""
    _check_sizes(scenario)
    _check_room(scenario)
    _ = scenario.guides  # laying them out checks the fields that they depend on
    _check_split(scenario)
    if scenario.start_positions_m is not None:
        _check_start(scenario)


def check_listed(scenario: Any, usual_count: int) -> None:
    """For a `layout` that lists its waveguides. usual_count: the default of `waveguides`."""
    listed = scenario.listed
    if scenario.waveguides not in (usual_count, len(listed)):
        raise InputError(
            f"waveguides={scenario.waveguides}, but layout lists {len(listed)}; leave it out"
        )
    for name, usual in (("waveguide_y_m", None), ("waveguide_x_m", None), ("feed", "end")):
        if getattr(scenario, name) != usual:
            raise InputError(
                f"{name} is for the named layouts, and this one lists its waveguides and their "
                f"ports; leave {name} out"
            )
    room = scenario.length_m, scenario.width_m, math.inf
    for n, waveguide in enumerate(listed):
        ends = np.array([waveguide.start_m, waveguide.end_m])
        if (ends < 0).any() or (ends > room).any():
            raise InputError(
                f"layout[{n}] leaves the room [0, {room[0]:g}] x [0, {room[1]:g}] m, or dips below "
                "its floor; move it, or set length_m and width_m"
            )
    ports = [port for waveguide in listed for port in waveguide.ports]
    if len(ports) * scenario.antennas > MAX_ANTENNAS_IN_ALL:
        raise LimitError(
            f"antennas={scenario.antennas} behind each of {len(ports)} ports is above the limit of "
            f"{MAX_ANTENNAS_IN_ALL:,} in all; lower one of them"
        )


def first_on_a_waveguide(scenario: Any, points: FloatArray) -> tuple[int, str] | None:
    """The first point within a wavelength of a waveguide, where no far-field model holds."""
    guides = scenario.guides
    along_m, squared = guides.seen_from(scenario.with_heights(points))
    squared = squared + (along_m - np.clip(along_m, guides.start_m, guides.end_m)) ** 2
    for index, n in np.argwhere(squared < scenario.wavelength_m**2):
        return int(index), f"is within a wavelength of layout[{n}]; move one of them"
    return None


def _check_sizes(scenario: Any) -> None:
    if scenario.waveguides * scenario.antennas > MAX_ANTENNAS_IN_ALL:
        raise LimitError(
            f"antennas={scenario.antennas} on each of waveguides={scenario.waveguides} is above "
            f"the limit of {MAX_ANTENNAS_IN_ALL:,} in all; lower one of them"
        )
    number("position_error_m", scenario.position_error_m, high=scenario.length_m)
    if scenario.longest_m / scenario.wavelength_m > MAX_WAVELENGTHS:
        raise InputError(
            f"length_m={scenario.longest_m:g} at carrier_hz={scenario.carrier_hz:g} is above the "
            f"limit of {MAX_WAVELENGTHS:,} wavelengths; lower one of them"
        )
    if scenario.attenuation_per_m * DB_PER_NEPER * scenario.longest_m > MAX_GUIDED_LOSS_DB:
        raise InputError(
            f"the waveguide loses more than the limit of {MAX_GUIDED_LOSS_DB:g} dB over its "
            "length; lower length_m, loss_tangent or attenuation_db_per_m"
        )
    if scenario.bandwidth_hz > MAX_RELATIVE_BAND * scenario.carrier_hz:
        raise InputError(
            f"bandwidth_hz={scenario.bandwidth_hz:g} is over a quarter of the carrier, where "
            "amplitudes are no longer flat; lower it"
        )


def _check_room(scenario: Any) -> None:
    top_m = scenario.top_m
    if scenario.user_height_m >= top_m:
        raise InputError(
            f"user_height_m={scenario.user_height_m:g} is not below the waveguides at "
            f"height_m={top_m:g}; lower it"
        )
    if scenario.size_m[2] <= top_m:
        raise InputError(
            f"ceiling_m={scenario.ceiling_m:g} is not above the waveguides at height_m={top_m:g}; "
            "raise it"
        )
    if scenario.reflections is not None:
        reflections.permittivity(scenario.reflections, scenario.carrier_hz)
    if scenario.obstacles:
        scenario.obstacle_shapes.require_within(scenario.length_m, scenario.width_m)


def _check_split(scenario: Any) -> None:
    split = scenario.power_split
    if split == "proportional" and not scenario.guides.are_fed_at_starts:
        needed = "every port at its waveguide's start" if scenario.listed else "feed=end"
        raise InputError(
            "power_split=proportional passes the power down one line of antennas, so it needs "
            f"{needed}; change one of them"
        )
    if scenario.free_count and split in ("proportional", "equal_shares"):
        raise InputError("free_count needs power_split=equal; change one of them")


def _check_start(scenario: Any) -> None:
    rows, guides = scenario.start_positions_m, scenario.guides
    if [len(row) for row in rows] != [scenario.antennas] * scenario.waveguides:
        raise InputError(
            f"start_positions_m must have a row for each of waveguides={scenario.waveguides}, with "
            f"antennas={scenario.antennas} positions in each; not {[list(row) for row in rows]}"
        )
    start_m = np.array(rows)
    faults = {
        "lie on their waveguides": np.abs(start_m - guides.clipped(start_m)),
        f"ascend, at least {scenario.spacing_m:g} m apart": scenario.spacing_m - np.diff(start_m),
    }
    if scenario.has_sites:
        faults["be at the sites"] = np.abs(start_m[..., None] - guides.sites_m).min(axis=-1)
    for rule, misses_m in faults.items():
        for n in np.flatnonzero((misses_m > TYPED_M).any(axis=1)):
            raise InputError(f"start_positions_m[{n}] = {list(rows[n])} must {rule}")
