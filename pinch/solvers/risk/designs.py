"""Many designs as arrays, and the coordinates in which a climb moves them."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from pinch.arrays import ComplexArray, FloatArray, IntArray
from pinch.evaluator.levels import count_of, levels_of, variables_at
from pinch.model.design import Design
from pinch.model.ensemble import Ensemble
from pinch.model.waveguide import ratios_of, shares_of, spaced_positions, split_shares
from pinch.problem import Problem
from pinch.services.variables import Variable

# The steps that give the slopes. A centre's is shorter, as a unit of it turns a phase many times.
NUDGE, CENTRE_NUDGE = 1e-6, 1e-8
LOWEST_AMPLITUDE = -40.0


class Designs(NamedTuple):
    """Each array has the designs on its leading axes, written `...`.

    positions, shares: x in metres and q, (..., N, M); or (..., K, N, M) if users come in turns.
    beams: the beamformer's columns at the full power, over sqrt(P); (..., N, G).
    amplitude: the log of the factor on them, at most 0; (...).
    levels: the variables, each from 0 to 1; (..., V).
    served: the receiver that each port mainly serves, (..., N).
    """

    positions: FloatArray
    shares: FloatArray
    beams: ComplexArray
    amplitude: FloatArray
    levels: FloatArray
    served: IntArray

    @property
    def size(self) -> int:
        """How many there are along the first axis."""
        return len(self.amplitude)

    def pick(self, index: Any) -> "Designs":
        """Some of them, by an index into the leading axes."""
        return Designs._make(part[index] for part in self)


def joined(parts: Iterable[Designs]) -> Designs:
    """One after the other."""
    return Designs._make(map(np.concatenate, zip(*parts, strict=True)))


class Coordinates:
    """Steps from a design, as vectors of `size` numbers in which 1 is a large change.

    They are: each waveguide's centre; its antennas' offsets and amplitudes; its use of the power;
    the beams; their phase shifters; the total amplitude; the variables. What the hardware, the
    scheme or the service fixes has none.

    keeps_zeros: a waveguide that does not carry a stream stays so. Even a trace of that stream
    would make the draws' signals ripple as the cluster slides, and hide the slope.
    """

    def __init__(self, problem: Problem, like: Design, moves_antennas: bool) -> None:
        self.problem, self._like, scenario = problem, like, problem.scenario
        service, wiring = problem.service, problem.wiring
        self.adapts = scenario.adaptive_beamformer and problem.fixed_beamformer is None
        self.moves_antennas = self.keeps_zeros = moves_antennas
        self.variables: dict[str, Variable] = dict(service.variables(problem))
        if not self.adapts:
            self.variables |= service._allocation_variables(problem)
        self._has_slots = problem.backend.has_slots
        guides, antennas, ports = scenario.waveguides, scenario.antennas, scenario.ports
        streams, slides = like.beamformer.size // ports, moves_antennas and not scenario.has_sites
        has_shares = moves_antennas and scenario.power_split == "free"
        has_beams = problem.fixed_beamformer is None and not self.adapts and ports * streams > 1
        is_precise = not problem.evaluator.calls.conduct.rounding
        shifters = guides * (streams if self._has_slots else 1) * (wiring.chain > 1)
        self._sizes = {
            "centres": guides * (slides and is_precise),
            "offsets": guides * antennas * (slides and (antennas > 1 or not is_precise)),
            "amplitudes": guides * antennas * (has_shares and antennas > 1),
            "uses": guides * (has_shares and problem.fixed_beamformer is not None),
            "beams": 2 * ports // wiring.chain * streams * has_beams,
            "shifters": shifters * has_beams,
            "amplitude": int(not service.full_power),
            "levels": count_of(self.variables),
        }
        self.size = sum(self._sizes.values())
        self.nudges = np.full(self.size, NUDGE)
        self.nudges[: self._sizes["centres"]] = CENTRE_NUDGE
        self._centre_m = scenario.height_m / 3
        self._offset_m = scenario.wavelength_m / (2 * np.pi * scenario.effective_index)

    # To and from designs.

    def of(self, design: Design) -> Designs:
        """One design as a batch of one."""
        problem, scenario = self.problem, self.problem.scenario
        channels = problem.channels(design)
        columns = design.beamformer.reshape(scenario.ports, -1) + 0j
        power_w = (np.abs(columns) ** 2).sum() / (columns.shape[1] if self._has_slots else 1)
        amplitude = np.clip(np.log(power_w / scenario.power_w + 1e-300) / 2, LOWEST_AMPLITUDE, 0)
        derived = problem.service._allocation(problem, channels, design.beamformer)
        heard = np.abs(channels.conj() @ columns)[:, np.abs(columns).argmax(axis=1)]
        parts = (
            design.positions,
            shares_of(scenario, design.positions, design.power_ratios),
            columns / np.exp(amplitude) / scenario.power_w**0.5,
            amplitude,
            levels_of(self.variables, {**derived, **design.variables}),
            (heard * np.abs(channels)).argmax(axis=0),
        )
        return Designs._make(np.array(part)[None] for part in parts)

    def design(self, one: Designs) -> Design:
        """From one design without a leading axis."""
        problem = self.problem
        ratios = ratios_of(problem.scenario, one.positions, one.shares)
        beamformer = self.beamformers(one).reshape(self._like.beamformer.shape)
        if not self._has_slots or problem.fixed_beamformer is None:
            beamformer = problem.service.allowed(problem, beamformer)
        return Design(one.positions, ratios, beamformer, variables_at(self.variables, one.levels))

    def beamformers(self, designs: Designs) -> ComplexArray:
        """In sqrt(W), (..., N, G)."""
        factors = self.problem.scenario.power_w**0.5 * np.exp(designs.amplitude)
        return designs.beams * factors[..., None, None]

    def planned_channels(self, designs: Designs) -> ComplexArray:
        """In the room as it was planned, (..., K, N)."""
        problem, in_turns = self.problem, self._like.positions.ndim == 3
        ratios = ratios_of(problem.scenario, designs.positions, designs.shares)
        planned = Ensemble.of(problem.scenario, problem.sight, designs.positions, ratios, in_turns)
        return planned.channels

    # Steps.

    def limits(self, designs: Designs) -> tuple[FloatArray, FloatArray]:
        """The least and the most that each coordinate may change, (count, size)."""
        guides, count = self.problem.scenario.guides, designs.size
        now = {"amplitude": designs.amplitude[:, None], "levels": designs.levels}
        ranges = {"amplitude": (LOWEST_AMPLITUDE, 0), "levels": (0, 1), "uses": (1e-6, 1)}
        if self._sizes["uses"]:
            now["uses"] = designs.shares.sum(axis=-1)
        low, high = [], []
        for name, size in self._sizes.items():
            least, most = np.full((2, count, size), [[[-np.inf]], [[np.inf]]])
            if size and name in ranges:
                least, most = (end - now[name] for end in ranges[name])
            elif size and name == "centres":
                least = (guides.start_m - designs.positions[..., 0]) / self._centre_m
                most = (guides.end_m - designs.positions[..., -1]) / self._centre_m
                if (reach_m := self.problem.reach_m) is not None:
                    least = (reach_m[0] - designs.positions).max(axis=-1) / self._centre_m
                    most = (reach_m[1] - designs.positions).min(axis=-1) / self._centre_m
            low.append(least)
            high.append(most)
        return np.hstack(low), np.hstack(high)

    def probes(self, designs: Designs) -> Designs:
        """Each design, and then a copy with each coordinate nudged: (count, 1 + size)."""
        nudges = np.vstack([np.zeros(self.size), np.diag(self.nudges)])
        copies = Designs._make(np.repeat(part[:, None], len(nudges), axis=1) for part in designs)
        steps = np.broadcast_to(nudges, (designs.size, *nudges.shape))
        return self.moved(copies, steps, keeps_spacing=False)

    def moved(self, designs: Designs, steps: FloatArray, keeps_spacing: bool = True) -> Designs:
        """After steps (..., size) that are within the `limits`."""
        ends = np.cumsum(list(self._sizes.values()))
        step = {
            n: steps[..., end - size : end]
            for (n, size), end in zip(self._sizes.items(), ends, strict=True)
        }
        positions, shares = designs.positions, designs.shares
        beams = self._stepped_beams(designs.beams, step["beams"], step["shifters"])
        if step["centres"].size:
            shifts_m = self._centre_m * step["centres"]
            positions = positions + shifts_m[..., None]
            if self.problem.fixed_beamformer is None:
                beams = beams * self._following_phases(designs, shifts_m)[..., None]
        if step["offsets"].size:
            positions = positions + self._offset_m * step["offsets"].reshape(positions.shape)
        if keeps_spacing and (step["centres"].size or step["offsets"].size):
            positions = self.problem.within_reach(
                spaced_positions(self.problem.scenario, positions)
            )
        if self.moves_antennas:
            shares = self._stepped_shares(positions, shares, step["amplitudes"], step["uses"])
        amplitude = designs.amplitude + step["amplitude"].sum(axis=-1)
        levels = designs.levels + step["levels"]
        return self.allowed(Designs(positions, shares, beams, amplitude, levels, designs.served))

    def allowed(self, designs: Designs) -> Designs:
        """With the beams at the full power, and with any nulls on the planned channels."""
        problem, beams = self.problem, designs.beams
        if problem.fixed_beamformer is not None:
            return designs
        if not (ports := problem.scenario.guides.ports).all_send:
            beams = beams * ports.sends[:, None]
        if problem.wiring.nulls:
            rows = ports.sending(self.planned_channels(designs)).conj()
            beams = np.linalg.pinv(rows) @ (rows @ beams * problem.service._addressees(problem))
        powers = (beams.real**2 + beams.imag**2).sum(axis=-2, keepdims=True) + 1e-300
        if not self._has_slots:
            powers = powers.sum(axis=-1, keepdims=True)
        elif problem.service.optimizes == "powers":
            powers = powers.mean(axis=-1, keepdims=True)
        return designs._replace(beams=beams / np.sqrt(powers))

    def _stepped_beams(
        self, beams: ComplexArray, steps: FloatArray, turns: FloatArray
    ) -> ComplexArray:
        if not steps.size:
            return beams
        wiring, (*leading, guides, streams) = self.problem.wiring, beams.shape
        change = np.ascontiguousarray(steps).view(complex).reshape(*leading, -1, streams) / 2
        if wiring.selects or wiring.dedicated or (self.keeps_zeros and wiring.chain == 1):
            return beams + change * (beams != 0)
        if wiring.chain == 1:
            return beams + change
        blocks = beams.reshape(*leading, -1, wiring.chain, streams)
        loudest = np.abs(blocks).sum(axis=-2, keepdims=True).argmax(axis=-1, keepdims=True)
        shifted = blocks if self._has_slots else np.take_along_axis(blocks, loudest, -1)
        blocks = blocks + np.exp(1j * np.angle(shifted)) * change[..., None, :]
        return blocks.reshape(beams.shape) * np.exp(1j * turns.reshape(*leading, guides, -1))

    def _stepped_shares(
        self, positions: FloatArray, shares: FloatArray, steps: FloatArray, uses: FloatArray
    ) -> FloatArray:
        if self.problem.scenario.power_split != "free":
            return split_shares(self.problem.scenario, positions, shares)
        used = shares.sum(axis=-1, keepdims=True) + uses[..., None] if uses.size else 1.0
        if steps.size:
            shares = (np.sqrt(shares) + steps.reshape(shares.shape) / 2) ** 2
        return used * (shares + 1e-30) / (shares + 1e-30).sum(axis=-1, keepdims=True)

    def _following_phases(self, designs: Designs, shifts_m: FloatArray) -> ComplexArray:
        """Factors on the feeds, (..., N), that undo what these shifts do to the phase at the
        served receivers. A cluster can then slide by metres as smoothly as its gain changes.
        """
        scenario, seen = self.problem.scenario, self.problem.sight
        centres_m = (designs.positions * designs.shares).sum(-1) / (designs.shares.sum(-1) + 1e-300)
        ports = scenario.guides.ports
        centres_m, shifts_m = (ports.of_antennas(one, axis=-1) for one in (centres_m, shifts_m))
        along = centres_m - seen.nearest_m[designs.served, ports.owner]
        across = seen.offset_squared[designs.served, ports.owner, 0]
        both = np.sqrt(along**2 + across) + np.sqrt((along + shifts_m) ** 2 + across)
        guided = np.where(centres_m < ports.at_m, -ports.index, ports.index)
        longer_m = shifts_m * ((2 * along + shifts_m) / both + guided)
        return np.asarray(np.exp(-2j * np.pi * longer_m / scenario.wavelength_m))
