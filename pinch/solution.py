"""A checked design with its scores."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pinch.arrays import ComplexArray, FloatArray, IntArray
from pinch.evaluator.outcome import scores_of_ranks
from pinch.model.channel import rate
from pinch.model.design import Design
from pinch.model.scenario import Scenario
from pinch.model.waveguide import coupling_ratios
from pinch.model.wiring import Wiring
from pinch.problem import Draws, Problem
from pinch.randomness import Seed
from pinch.services.base import Service
from pinch.services.broadcast import Broadcast
from pinch.slots import has_own_slots, with_own_axes
from pinch.solvers.base import Step
from pinch.validation import InputError, counted, number, positive, whole_number


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution(Design):
    """A design that the hardware allows, scored with the exact model.

    scenario: the one in which the scheme is judged; lossless for Ideal, M = 1 for Single.
    users: (K, 2) or (K, 3), in metres; with a leading T if they were a Track.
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
    wiring, fixed_beamformer: the scheme's rules on the beamformer, as `Problem` has them.
    risk: if set, the score and `feasible` are those under it, on fresh draws. `snr` and `rates`
        stay the planned room's.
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
    fixed_beamformer: ComplexArray | None = None
    risk: str | float | None = None

    @property
    def score(self) -> float:
        """The objective's value, in the unit of the service's metric."""
        return float(self.trace[-1])

    @property
    def step_scores(self) -> FloatArray:
        """The score at each of the `steps`."""
        return scores_of_ranks(self.service, [step.value for step in self.steps])

    @property
    def rates(self) -> FloatArray:
        """Each user's rate in bit/s/Hz, (K,)."""
        return self.rates_at(self.snr)

    def rates_at(self, snr: FloatArray) -> FloatArray:
        """The users' rates at other SNRs, (..., K), such as those of `disturbed`."""
        return self.service._rates_with(snr, self.variables)

    @property
    def min_rate(self) -> float:
        """The lowest of `rates`."""
        return float(self.rates.min(axis=-1).mean())

    @property
    def sum_rate(self) -> float:
        """The sum of the streams' rates in bit/s/Hz, each at its weakest user's."""
        return float(np.mean(self.service.sum_rate(self.rates)))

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
        return self.service.stream_of(self.snr.shape[-1])

    @property
    def is_over_time(self) -> bool:
        """Whether its design has a leading axis of slots: a track's, or the service's own."""
        return self.users.ndim == 3 or has_own_slots(self.service)

    @property
    def slots(self) -> list[Design]:
        """The design of each time slot. Under TDMA, slot k is user k's."""
        problem = self._problem()
        if problem.slots:
            return [self.in_slot(t) for t in range(problem.slots)]
        if not problem.backend.has_slots:
            raise AttributeError("only a solution over time, or of Tdma, has slots")
        return [self.of_user(k) for k in range(len(self.users))]

    @property
    def power_shares(self) -> FloatArray:
        """NOMA's s_k, (K,), as they were scored. Where the beamformer adapts, the carrier's."""
        problem = self._problem()
        found = problem.service._allocation(
            problem, problem.channels(self), self.beamformer, **self.variables
        )
        if "power_shares" not in found:
            raise AttributeError("only a solution of Noma has power_shares")
        return found["power_shares"]

    @property
    def decoding_order(self) -> IntArray:
        """The users from the one whose signal is decoded first, (K,), at the carrier."""
        problem = self._problem()
        order = problem.service._decoding_order(problem, problem.channels(self), self.beamformer)
        if order is None:
            raise AttributeError(
                "only a solution of Noma, or of an uplink's sum, has decoding_order"
            )
        return order

    def _problem(self) -> Problem:
        """The rules that it was judged under, as far as its numbers depend on them."""
        track = self.users if self.users.ndim == 3 else None
        plain = Problem(
            self.scenario,
            self.users if track is None else track[0],
            fixed_beamformer=self.fixed_beamformer,
            wiring=self.wiring,
            roles=self.roles,
            service=self.service,
        )
        return with_own_axes(plain, track)

    @property
    def min_snr_db(self) -> float:
        """The lowest of `snr`, in dB."""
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
        who = counted(self.users.shape[-2], "receiver" if self.roles else "user")
        lines = [f"{type(self.service).__name__} to {who} from {shape}"]
        if self.is_over_time:
            lines[0] += f", over {counted(len(self.positions), 'slot')}"
        lines.append(f"  {name}: {self.score:.5g} {unit}")
        if self.risk is not None and self.scenario.is_disturbed:
            is_mean = self.risk == "mean"
            lines[-1] += (
                " in the mean" if is_mean else f" in all but {100 * self.risk:g}% of the draws"
            )
        if not self.feasible:
            lines[-1] = "  outage: no design was found that meets the constraints"
        elif not np.isnan(self.rate_bound):
            beats = "goes below" if self.service.metric.lower_is_better else "exceeds"
            lines[-1] += f" (no design {beats} {self.rate_bound:.5g})"
        rates = "users' rates" + " as planned" * self.scenario.is_disturbed
        shown = {rates: self.rates} if self.service.has_rates else {}
        for label, array in {**shown, **self.variables, "positions (m)": self.positions}.items():
            text = np.array2string(
                np.asarray(array), precision=3, threshold=24, edgeitems=2, suppress_small=True
            )
            lines.append(f"  {label}: {' '.join(text.split())}")
        return "\n".join(lines)

    def plot(self) -> Any:
        """A matplotlib Figure: the room, the coverage and the antennas' powers. Over time it has
        the antennas' paths against the users'.
        """
        from pinch_plots import layout, paths  # only now, as they load matplotlib

        return paths.plot_paths(self) if self.is_over_time else layout.plot_solution(self)

    def animate(self, path: str | Path | None = None, frames_per_second: float = 8.0) -> Any:
        """The slots as a film, which a notebook plays. With a `path`, it is saved as a GIF."""
        from pinch_plots.film import film_of

        if not self.is_over_time:
            raise InputError("animate needs a solution over time; use plot, or give solve a Track")
        if path is not None and Path(path).suffix.lower() != ".gif":
            raise InputError(f"path must end in .gif, not {path}")
        film = film_of(self, positive("frames_per_second", frames_per_second, 50))
        if path is not None:
            Path(path).expanduser().write_bytes(film.gif)
        return film

    def snr_at(self, points: ArrayLike) -> FloatArray:
        """The SNR, linear, at points (P, 2) or (P, 3), for the noisiest user's receiver.

        With several streams or slots, it is that of the strongest one, without interference. It is
        that at the carrier.
        """
        noise_dbm = float(np.max(self.scenario.noise_dbm))
        problem = Problem(
            replace(self.scenario, noise_dbm=noise_dbm, bandwidth_hz=0.0), np.asarray(points, float)
        )
        designs: list[Design] = [self]
        if self.positions.ndim == 3:
            one_slot = self.in_slot if has_own_slots(self.service) else self.of_user
            designs = list(map(one_slot, range(len(self.positions))))
        beams = [one.beamformer.reshape(len(one.beamformer), -1) for one in designs]
        signals = [problem.channels(one).conj() @ w for one, w in zip(designs, beams, strict=True)]
        return np.asarray((np.abs(signals) ** 2).max(axis=(0, 2)))

    def min_snr_under_error(self, error_m: float, draws: int = 100, seed: Seed = 0) -> FloatArray:
        """The min SNR, linear, for each of `draws` sets of Gaussian position errors.

        error_m is their standard deviation. The scenario's own disturbances do not apply.
        """
        exact = {
            "user_error_m": 0,
            "blockage_per_m": 0,
            "rician_k_db": None,
            "disturbance": None,
            "adaptive_beamformer": False,
        }
        error_m = min(number("error_m", error_m, 0), self.scenario.length_m)
        scenario = replace(self.scenario, position_error_m=error_m, **exact)  # type: ignore[arg-type]
        return replace(self, scenario=scenario).disturbed(draws, seed).snr.min(axis=-1)

    def disturbed(self, draws: int = 100, seed: Seed = 0) -> Draws:
        """The users' SNRs and the score, in each draw of the scenario's disturbances.

        A sweep judges on seed=(seed, realization). No scheme sees these draws while it designs.
        """
        return self._problem().disturbed(self, whole_number("draws", draws), seed)

    def measured(self, draws: int = 100, seed: Seed = 0) -> dict[str, FloatArray]:
        """The service's `measure` in the draws of `disturbed`: (draws,) for each name."""
        return self._problem().measured(self, whole_number("draws", draws), seed)
