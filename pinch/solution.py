"""A checked design with its scores."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pinch.arrays import FloatArray, IntArray
from pinch.model.channel import rate
from pinch.model.design import Design
from pinch.model.scenario import Scenario
from pinch.model.waveguide import coupling_ratios
from pinch.model.wiring import Wiring
from pinch.problem import Draws, Problem
from pinch.randomness import Seed
from pinch.services.base import Service
from pinch.services.broadcast import Broadcast
from pinch.services.noma import Noma
from pinch.services.own.adapter import machinery_of
from pinch.services.tdma import Tdma
from pinch.solvers.base import Step
from pinch.validation import counted, number, whole_number


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution(Design):
    """A design that the hardware allows, scored with the exact model.

    scenario: the one in which the scheme is judged; lossless for Ideal, M = 1 for Single.
    users: (K, 2) or (K, 3), in metres.
    snr: each user's, or its SINR where there is interference; linear, (K,). Over a band, the flat
        one that would give its mean rate. A RateService leaves out the receivers with a role.
    snr_bound: no design of this scheme has a higher min SNR; linear. NaN under other objectives.
    trace: the score after each BCD iteration. A scheme that reworks the solver's design, as
        Naive does, has the final score alone.
    steps: the inner steps, with the value of the problem that the solver was given.
    inaccurate_solves, failed_solves: convex programs whose result was discarded.
    score_bound: the bound in the score's unit, if it is not snr_bound's rate.
    roles: each receiver's, or empty if all are users.
    feasible: false if no design was found that meets the service's own constraints. This is then
        the one that came nearest, and its score is NaN.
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
    score_bound: float | None = None
    roles: tuple[str, ...] = ()
    feasible: bool = True

    @property
    def score(self) -> float:
        """The objective's value, in the unit of the service's metric."""
        return float(self.trace[-1])

    @property
    def step_scores(self) -> FloatArray:
        """The score at each of the `steps`."""
        return np.asarray(machinery_of(self.service).score(np.array([s.value for s in self.steps])))

    @property
    def rates(self) -> FloatArray:
        """Each user's, in bit/s/Hz, (K,)."""
        return self.rates_at(self.snr)

    def rates_at(self, snr: FloatArray) -> FloatArray:
        """The users' rates at other SNRs, (..., K), such as those of `disturbed`."""
        return machinery_of(self.service).holding(**self.variables).rates(snr)

    @property
    def min_rate(self) -> float:
        return float(self.rates.min())

    @property
    def sum_rate(self) -> float:
        """Over the streams, each at its weakest user's rate."""
        return float(machinery_of(self.service).sum_rate(self.rates))

    @property
    def rate_bound(self) -> float:
        """No design of this scheme has a better score. NaN if the service knows no bound."""
        return (
            float(rate(np.asarray(self.snr_bound)))
            if self.score_bound is None
            else self.score_bound
        )

    @property
    def streams(self) -> IntArray:
        """Which stream each user wants, (K,)."""
        return machinery_of(self.service).stream_of(len(self.snr))

    @property
    def slots(self) -> list[Design]:
        """TDMA's design for each user's slot."""
        self._require(Tdma, "slots")
        return [self.of_user(k) for k in range(len(self.users))]

    @property
    def power_shares(self) -> FloatArray:
        """NOMA's s_k, (K,)."""
        return self._allocation()[0]

    @property
    def decoding_order(self) -> IntArray:
        """NOMA's users, from the one whose signal is decoded first."""
        return self._allocation()[1]

    def _allocation(self) -> Any:
        gains = Problem(self.scenario, self.users).snr(self)
        return self._require(Noma, "power_shares and decoding_order").allocation(gains)

    def _require(self, kind: type, names: str) -> Any:
        if not isinstance(self.service, kind):
            raise AttributeError(f"only a solution of {kind.__name__} has {names}")
        return self.service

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

    def __repr__(self) -> str:
        name, unit = self.service.metric[1:]
        shape = f"{self.scenario.waveguides} x {self.scenario.antennas} antennas"
        who = counted(len(self.users), "receiver" if self.roles else "user")
        lines = [f"{type(self.service).__name__} to {who} from {shape}"]
        lines.append(f"  {name}: {self.score:.5g} {unit}")
        if not self.feasible:
            lines[-1] = "  outage: no design was found that meets the constraints"
        elif not np.isnan(self.rate_bound):
            beats = "goes below" if self.service.metric.lower_is_better else "exceeds"
            lines[-1] += f" (no design {beats} {self.rate_bound:.5g})"
        shown = {"users' rates": self.rates} if machinery_of(self.service).has_rates else {}
        for label, array in {**shown, **self.variables, "positions (m)": self.positions}.items():
            text = np.array2string(
                np.asarray(array), precision=3, threshold=24, edgeitems=2, suppress_small=True
            )
            lines.append(f"  {label}: {' '.join(text.split())}")
        return "\n".join(lines)

    def plot(self) -> Any:
        """The room, the coverage and the antennas' powers, as a matplotlib Figure."""
        from pinch_plots.layout import plot_solution  # only now, as it loads matplotlib

        return plot_solution(self)

    def snr_at(self, points: ArrayLike) -> FloatArray:
        """The SNR, linear, at points (P, 2) or (P, 3), for the noisiest user's receiver.

        With several streams, it is that of the strongest one, without interference. It is
        that at the carrier.
        """
        noise_dbm = float(np.max(self.scenario.noise_dbm))
        problem = Problem(replace(self.scenario, noise_dbm=noise_dbm), np.asarray(points, float))
        if self.positions.ndim == 3:
            return np.max([problem.snr(slot) for slot in self.slots], axis=0)
        signals = problem.channels(self).conj() @ self.beamformer.reshape(len(self.beamformer), -1)
        return np.asarray((np.abs(signals) ** 2).max(axis=-1))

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
        return replace(self, scenario=scenario).disturbed(draws, seed).snr.min(axis=-1)

    def disturbed(self, draws: int = 100, seed: Seed = 0) -> Draws:
        """The users' SNRs and the score, in each draw of the scenario's disturbances.

        A sweep judges on seed=(seed, realization). No scheme sees these draws while it designs.
        """
        problem = Problem(
            self.scenario, self.users, wiring=self.wiring, roles=self.roles, service=self.service
        )
        return problem.disturbed(self, whole_number("draws", draws), seed)
