"""Ordinary antenna arrays on the ceiling: the baselines that pinching has to beat."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pinch.arrays import FloatArray
from pinch.model.scenario import MAX_ARRAY_ELEMENTS, Scenario
from pinch.model.wiring import Wiring
from pinch.problem import Problem
from pinch.schemes.base import Scheme, fixed_antennas
from pinch.validation import InputError, LimitError, numbers, whole_number


@dataclass(frozen=True, kw_only=True)
class Array(Scheme):
    """An element for each port, half a wavelength apart along y, with a digital beamformer.

    centre_m: [x, y]; by default the middle of the room. In the scenario that is judged, each
    element is a lossless waveguide with one antenna.
    """

    label: str = "Array"
    centre_m: Sequence[float] | None = None

    def __post_init__(self) -> None:
        if self.centre_m is not None:
            object.__setattr__(self, "centre_m", numbers("centre_m", self.centre_m))
            if len(self.centre_m) != 2:
                raise InputError(f"centre_m must be [x, y] in metres, not {self.centre_m!r}")

    def sizes(self, scenario: Scenario) -> tuple[int, int]:
        """How many elements there are, and how many of them share a radio chain."""
        return scenario.ports, 1

    def problem(self, scenario: Scenario, users: FloatArray) -> Problem:
        count, chain = self.sizes(scenario)
        _checked(count)
        x_m, y_m = self.centre_m or (scenario.length_m / 2, scenario.width_m / 2)
        rows_m = y_m + (np.arange(count) - (count - 1) / 2) * scenario.wavelength_m / 2
        if not (
            0 <= x_m <= scenario.length_m and rows_m[0] >= 0 and rows_m[-1] <= scenario.width_m
        ):
            raise InputError(
                f"an array of {count} around centre_m=[{x_m:g}, {y_m:g}] does not fit in the room; "
                "move centre_m inward"
            )
        array = _as_waveguides(scenario, "array", rows_m)
        return Problem(array, users, np.full((count, 1), x_m), wiring=Wiring(chain=chain))


@dataclass(frozen=True, kw_only=True)
class HybridArray(Array):
    """N M elements on N radio chains, each with M phase shifters of amplitude 1 / sqrt(M).

    With more ports than waveguides, each gets a chain, and the elements are rounded up to fit.
    """

    label: str = "Hybrid array"

    def sizes(self, scenario: Scenario) -> tuple[int, int]:
        chain = -(-scenario.waveguides * scenario.antennas // scenario.ports)
        return scenario.ports * chain, chain


@dataclass(frozen=True, kw_only=True)
class DigitalArray(Array):
    """N M elements, each with its own radio chain."""

    label: str = "Digital array"

    def sizes(self, scenario: Scenario) -> tuple[int, int]:
        return scenario.waveguides * scenario.antennas, 1


@dataclass(frozen=True, kw_only=True)
class Distributed(Scheme):
    """Fixed antennas at the waveguides' height, each with its own radio chain.

    antennas: how many; N M by default. They stand at the centres of a grid of equal cells, which
    are as nearly square as that count allows.
    """

    label: str = "Distributed"
    antennas: int | None = None

    def __post_init__(self) -> None:
        if self.antennas is not None:
            whole_number("antennas", self.antennas, high=MAX_ARRAY_ELEMENTS)

    def problem(self, scenario: Scenario, users: FloatArray) -> Problem:
        count = _checked(self.antennas or scenario.waveguides * scenario.antennas)
        length_m, width_m = scenario.length_m, scenario.width_m
        along = min(
            (n for n in range(count, 0, -1) if count % n == 0),
            key=lambda n: round(abs(np.log(length_m / n / (width_m * n / count))), 9),
        )
        column, row = np.divmod(np.arange(count), count // along)
        spread = _as_waveguides(scenario, "points", (row + 0.5) * width_m * along / count)
        return Problem(spread, users, ((column + 0.5) * length_m / along)[:, None])


def _checked(count: int) -> int:
    if count > MAX_ARRAY_ELEMENTS:
        raise LimitError(
            f"waveguides x antennas = {count:,} elements are above an array's limit of "
            f"{MAX_ARRAY_ELEMENTS:,}; lower one of them"
        )
    return count


def _as_waveguides(scenario: Scenario, layout: str, rows_m: FloatArray) -> Scenario:
    if not scenario.guides.ports.all_send:
        raise InputError(
            "an array has no counterpart to a port that listens; compare with "
            "scheme=conventional or installed"
        )
    return scenario.changed(
        layout=layout,
        waveguides=len(rows_m),
        antennas=1,
        waveguide_y_m=rows_m.tolist(),
        waveguide_x_m=None,
        feed="end",
        attenuation_db_per_m=0.0,
        **fixed_antennas(scenario),
    )
