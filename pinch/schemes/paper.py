"""Schemes: which variables are free, and how the result is judged."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pinch.arrays import FloatArray
from pinch.model.channel import rate
from pinch.model.design import Design
from pinch.model.disturbances import perturbed_min_snr
from pinch.model.scenario import Scenario
from pinch.model.system import Problem
from pinch.model.waveguide import cap_ratios
from pinch.validation import number, whole_number


@dataclass(frozen=True, kw_only=True)
class Scheme:
    """Proposed: w, p and x are all optimized. Other schemes override some of the methods."""

    label: str = "Proposed"

    def problem(self, scenario: Scenario, users: FloatArray) -> Problem:
        """The rules under which the final design is checked, scored and bounded."""
        return Problem(scenario, users)

    def searches(self, problem: Problem) -> Sequence[Problem]:
        """The problems that the solver is given."""
        return [problem]

    def finish(
        self, problem: Problem, designs: Sequence[Design], rng: np.random.Generator
    ) -> Design:
        """The final design, from the solver's design for each of `searches`."""
        return designs[0]


@dataclass(frozen=True, kw_only=True)
class Ideal(Scheme):
    """Designed and judged on a waveguide without loss."""

    label: str = "Ideal"

    def problem(self, scenario: Scenario, users: FloatArray) -> Problem:
        return Problem(_lossless(scenario), users)


@dataclass(frozen=True, kw_only=True)
class NoBeamforming(Scheme):
    """w_n = sqrt(P_max / N)."""

    label: str = "No Beam."

    def problem(self, scenario: Scenario, users: FloatArray) -> Problem:
        weights = np.full(scenario.waveguides, scenario.waveguides**-0.5, dtype=complex)
        return Problem(scenario, users, fixed_beamformer=weights)


@dataclass(frozen=True, kw_only=True)
class Single(Scheme):
    """One antenna on each waveguide."""

    label: str = "Single"

    def problem(self, scenario: Scenario, users: FloatArray) -> Problem:
        return Problem(replace(scenario, antennas=1), users)


@dataclass(frozen=True, kw_only=True)
class Naive(Scheme):
    """Ideal's design on the real waveguide, each ratio capped at the power that is left."""

    label: str = "Naive"

    def searches(self, problem: Problem) -> Sequence[Problem]:
        return [replace(problem, scenario=_lossless(problem.scenario))]

    def finish(
        self, problem: Problem, designs: Sequence[Design], rng: np.random.Generator
    ) -> Design:
        (design,), scenario = designs, problem.scenario
        if scenario.power_split != "free":
            return problem.design(design.positions, beamformer=design.beamformer)
        ratios = cap_ratios(design.positions, design.power_ratios, scenario.attenuation_per_m)
        return replace(design, power_ratios=ratios)


@dataclass(frozen=True, kw_only=True)
class Conventional(Scheme):
    """One antenna at each feed, radiating all of the power. No pinching hardware applies."""

    label: str = "Conv."

    def problem(self, scenario: Scenario, users: FloatArray) -> Problem:
        at_feed = replace(
            scenario,
            antennas=1,
            power_split="equal",
            site_pitch_m=None,
            sites_m=None,
            position_error_m=0.0,
        )
        return Problem(at_feed, users, fixed_positions=np.zeros((scenario.waveguides, 1)))


@dataclass(frozen=True, kw_only=True)
class Robust(Scheme):
    """Designs for position errors with the standard deviation `error_m`, or the scenario's.

    The solver maximizes the mean signal under a few multiples of that error, from none upward.
    The design with the best mean min rate on `draws` errors of the scheme's own is kept.
    """

    label: str = "Robust"
    error_m: float | None = None
    draws: int = 200

    def __post_init__(self) -> None:
        whole_number("draws", self.draws, high=100_000)
        if self.error_m is not None:
            number("error_m", self.error_m, 0)

    def searches(self, problem: Problem) -> Sequence[Problem]:
        error_m = self._error_m(problem)
        multiples = (0.6, 1.0, 1.5) if error_m else ()
        return [problem, *(replace(problem, design_error_m=m * error_m) for m in multiples)]

    def finish(
        self, problem: Problem, designs: Sequence[Design], rng: np.random.Generator
    ) -> Design:
        errors_m = self._error_m(problem) * rng.normal(
            size=(self.draws, *designs[0].positions.shape)
        )

        def mean_rate(design: Design) -> float:
            snr = perturbed_min_snr(problem.scenario, problem.users, design, errors_m)
            return float(rate(snr).mean())

        return max(designs, key=mean_rate)

    def _error_m(self, problem: Problem) -> float:
        return problem.scenario.position_error_m if self.error_m is None else self.error_m


SCHEMES: dict[str, Scheme] = {
    "proposed": Scheme(),
    "ideal": Ideal(),
    "no_beamforming": NoBeamforming(),
    "single": Single(),
    "naive": Naive(),
    "conventional": Conventional(),
    "robust": Robust(),
}


def _lossless(scenario: Scenario) -> Scenario:
    return replace(scenario, loss_tangent=0.0, attenuation_db_per_m=None)
