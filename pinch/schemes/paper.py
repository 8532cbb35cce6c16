"""The schemes that the paper compares with Proposed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pinch.arrays import FloatArray
from pinch.model.design import Design
from pinch.model.scenario import Scenario
from pinch.model.waveguide import cap_ratios
from pinch.problem import Problem
from pinch.schemes.base import Scheme, fixed_antennas


@dataclass(frozen=True, kw_only=True)
class Ideal(Scheme):
    """Designed and judged on a waveguide without loss."""

    label: str = "Ideal"

    def problem(self, scenario: Scenario, users: FloatArray) -> Problem:
        return Problem(
            scenario.lossless, users, lossier=scenario if scenario.attenuation_per_m else None
        )


@dataclass(frozen=True, kw_only=True)
class NoBeamforming(Scheme):
    """w_n = sqrt(P_max / N)."""

    label: str = "No Beam."

    def problem(self, scenario: Scenario, users: FloatArray) -> Problem:
        sends = scenario.guides.ports.sends
        weights = sends * max(int(sends.sum()), 1) ** -0.5 + 0j
        return Problem(scenario, users, fixed_beamformer=weights)


@dataclass(frozen=True, kw_only=True)
class Single(Scheme):
    """One antenna on each waveguide."""

    label: str = "Single"

    def problem(self, scenario: Scenario, users: FloatArray) -> Problem:
        return Problem(scenario.changed(antennas=1), users)


@dataclass(frozen=True, kw_only=True)
class Naive(Scheme):
    """Ideal's design on the real waveguide, each ratio capped at the power that is left."""

    label: str = "Naive"

    def searches(self, problem: Problem) -> Sequence[Problem]:
        return [replace(problem, scenario=problem.scenario.lossless)]

    def finish(
        self, problem: Problem, designs: Sequence[Design], rng: np.random.Generator
    ) -> Design:
        (design,), scenario = designs, problem.scenario
        if scenario.power_split != "free":
            return problem.design(
                design.positions, design.power_ratios, design.beamformer, design.variables
            )
        ratios = cap_ratios(scenario, design.positions, design.power_ratios)
        return replace(design, power_ratios=ratios)


@dataclass(frozen=True, kw_only=True)
class Conventional(Scheme):
    """One antenna at each feed, radiating all of the power. No pinching hardware applies."""

    label: str = "Conv."

    def problem(self, scenario: Scenario, users: FloatArray) -> Problem:
        at_feed = scenario.changed(antennas=1, **fixed_antennas(scenario))
        return Problem(at_feed, users, fixed_positions=at_feed.guides.feed_m[:, None])
