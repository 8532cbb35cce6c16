"""A checked design with its scores."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from pinch.arrays import FloatArray
from pinch.model.channel import rate
from pinch.model.design import Design
from pinch.model.scenario import Scenario
from pinch.model.waveguide import coupling_ratios
from pinch.model.wiring import Wiring
from pinch.problem import Problem
from pinch.randomness import Seed
from pinch.services.base import Service
from pinch.services.broadcast import Broadcast
from pinch.solvers.base import Step
from pinch.validation import number, whole_number


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution(Design):
    """A feasible design, scored with the exact model.

    scenario: the one in which the scheme is judged; lossless for Ideal, M = 1 for Single.
    users: (K, 2) or (K, 3), in metres.
    snr: each user's, linear, (K,).
    snr_bound: no design of this scheme has a higher min SNR; linear.
    trace: the min rate after each BCD iteration. A scheme that reworks the solver's design, as
        Naive does, has the final rate alone.
    steps: the inner steps, with the min SNR of the problem that the solver was given.
    inaccurate_solves, failed_solves: convex programs whose result was discarded.
    """

    scenario: Scenario
    users: FloatArray
    snr: FloatArray
    snr_bound: float
    trace: FloatArray
    iterations: int = 0
    steps: tuple[Step, ...] = ()
    inaccurate_solves: int = 0
    failed_solves: int = 0
    wiring: Wiring = field(default=Wiring())
    service: Service = field(default=Broadcast())

    @property
    def min_rate(self) -> float:
        """In bit/s/Hz."""
        return float(rate(self.snr.min()))

    @property
    def min_snr_db(self) -> float:
        with np.errstate(divide="ignore"):
            return float(10 * np.log10(self.snr.min()))

    @property
    def gap_db(self) -> float:
        """The most that any design of this scheme could gain over this one."""
        return float(10 * np.log10(self.snr_bound) - self.min_snr_db) if self.snr_bound else 0.0

    @property
    def coupling_ratios(self) -> FloatArray:
        """The part of the arriving power that each antenna extracts, (N, M)."""
        return coupling_ratios(self.scenario, self.positions, self.power_ratios)

    def snr_at(self, points: ArrayLike) -> FloatArray:
        """The SNR, linear, at points (P, 2) or (P, 3), for the noisiest user's receiver."""
        noise_dbm = float(np.max(self.scenario.noise_dbm))
        problem = Problem(replace(self.scenario, noise_dbm=noise_dbm), np.asarray(points, float))
        return problem.snr(self)

    def min_snr_under_error(self, error_m: float, draws: int = 100, seed: Seed = 0) -> FloatArray:
        """The min SNR, linear, for each of `draws` sets of Gaussian position errors.

        error_m is their standard deviation. The scenario's own disturbances do not apply.
        """
        exact = {
            "user_error_m": 0,
            "blockage_per_m": 0,
            "rician_k_db": None,
            "adaptive_beamformer": False,
        }
        error_m = min(number("error_m", error_m, 0), self.scenario.length_m)
        scenario = replace(self.scenario, position_error_m=error_m, **exact)  # type: ignore[arg-type]
        return replace(self, scenario=scenario).disturbed_snr(draws, seed).min(axis=-1)

    def disturbed_snr(self, draws: int = 100, seed: Seed = 0) -> FloatArray:
        """Each user's SNR, linear, in each draw of the scenario's disturbances: (draws, K).

        A sweep judges on seed=(seed, realization). No scheme sees these draws while it designs.
        """
        problem = Problem(self.scenario, self.users, wiring=self.wiring, service=self.service)
        return problem.disturbed_snr(self, whole_number("draws", draws), seed)
