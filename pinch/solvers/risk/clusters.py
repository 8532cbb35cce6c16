"""Random new places for one waveguide's antennas.

Errors of centimetres, or a wide band, scramble the phases between antennas that are far apart.
Those a few wavelengths apart still form a beam, and their taper can put a broad null on the other
receivers. So most proposals are such clusters, in phase at the receiver that they serve.
"""

import numpy as np

from pinch.arrays import FloatArray, IntArray
from pinch.model.geometry import ROUNDING
from pinch.model.scenario import Scenario
from pinch.model.waveguide import spaced_positions, split_shares
from pinch.problem import Problem
from pinch.solvers.backends.structure import structure_of
from pinch.solvers.risk.designs import Designs

# The shares of the proposals that only shift the waveguide's antennas, that move one of them, and
# that serve another receiver.
SHIFTS, LONE_MOVES, HANDOVERS = 0.15, 0.1, 0.3
# A gap is at most this many periods of the phase longer than it must be.
MOST_PERIODS = 24


def proposals(
    problem: Problem, parent: Designs, n: int, count: int, rng: np.random.Generator
) -> Designs:
    """Copies of the one design `parent`, in each of which waveguide n is new."""
    designs, alone = parent.pick(np.zeros(count, int)), problem.alone(n)
    scenario = alone.scenario
    kind, now_m = rng.random(count), parent.positions[0, n]
    port = _any_port(problem, n, rng)
    served = _hand_over(problem, designs, port, kind > 1 - HANDOVERS, rng)
    centres_m = _centres(problem, n, served, float(now_m[parent.shares[0, n].argmax()]), rng)
    positions, shares = _clusters(problem, port, served, centres_m, rng)
    is_kept, is_lone = kind < SHIFTS + LONE_MOVES, kind < LONE_MOVES
    positions[is_kept] = now_m + (centres_m - now_m[parent.shares[0, n].argmax()])[is_kept, None]
    shares[is_kept] = parent.shares[0, n]
    rows, movers = np.flatnonzero(is_lone), rng.integers(len(now_m), size=is_lone.sum())
    positions[rows] = now_m
    positions[rows, movers] = rng.uniform(0, scenario.length_m, len(rows))
    shares[rows, movers] = np.maximum(shares[rows, movers], 0.5 / len(now_m))
    shares = np.take_along_axis(shares, positions.argsort(axis=1), 1)[:, None]
    positions = alone.within_reach(_allowed(scenario, positions[:, None]))
    if scenario.power_split == "free":
        shares = shares / shares.sum(axis=-1, keepdims=True)
    else:
        shares = split_shares(scenario, positions, shares)
    designs.positions[:, n], designs.shares[:, n] = positions[:, 0], shares[:, 0]
    gaps_m = np.diff(positions[:, 0]).min(axis=1, initial=np.inf)
    return designs.pick(gaps_m >= scenario.spacing_m * (1 - ROUNDING))


def assignments(problem: Problem, most: int, rng: np.random.Generator) -> list[IntArray]:
    """Different ways, each (N,), to give every waveguide a receiver near it; the nearest first."""
    wanting = listeners(problem)
    nearness, found = -np.log(problem.sight.offset_squared[wanting, :, 0].T), {}
    for spread in np.linspace(0, 3, 8 * most):
        shaken = nearness + rng.normal(0, spread, nearness.shape)
        matched = problem.wiring.assignment(shaken)
        served = wanting[np.where(matched < 0, shaken.argmax(axis=1), matched)]
        found[served.tobytes()] = served
    return list(found.values())[:most]


def over_receivers(problem: Problem, like: Designs, served: IntArray) -> Designs:
    """One design in which waveguide n has a tight cluster above served[n], and sends it alone."""
    design, guides = like.pick([0]), problem.scenario.guides
    for n, k in enumerate(served):
        rng, scenario = np.random.default_rng(0), problem.alone(n).scenario
        centre_m = np.clip(problem.sight.nearest_m[[k], n], *_span(problem, n))
        positions = _clusters(problem, guides.ports.first[n], served[[n]], centre_m, rng, 1)[0]
        allowed = problem.alone(n).within_reach(_allowed(scenario, positions[:, None]))
        if np.diff(allowed).min(initial=np.inf) >= scenario.spacing_m * (1 - ROUNDING):
            design.positions[0, n] = allowed[0, 0]
    served = guides.ports.of_antennas(served, axis=0)
    design.shares[:], design.served[:] = split_shares(problem.scenario, design.positions), served
    if _has_free_streams(problem):
        design.beams[0] = np.eye(design.beams.shape[-1])[_streams_of(problem)[served]]
    return design


def from_single_waveguides(
    problem: Problem, like: Designs, count: int, rng: np.random.Generator
) -> Designs:
    """Copies of the first design in which each stream comes from one waveguide alone; or none.

    Signals from far apart add up at random, and no climb crosses from several of them to one.
    """
    designs = like.pick(np.zeros(count * _has_free_streams(problem), int))
    guides, streams = like.beams.shape[1:]
    chosen = np.unique(rng.integers(guides, size=(designs.size, streams)), axis=0)
    beams = np.eye(guides, dtype=complex)[chosen].swapaxes(1, 2)
    return designs.pick(slice(len(chosen)))._replace(beams=beams)


def listeners(problem: Problem) -> IntArray:
    """The receivers that seem to want some stream; or all of them."""
    wanting = np.flatnonzero(structure_of(problem).desired_streams.any(axis=1))
    return wanting if len(wanting) else np.arange(len(problem.users))


def _streams_of(problem: Problem) -> IntArray:
    """Each receiver's stream, (K,): of those that it wants, the one that the fewest others do."""
    desired = structure_of(problem).desired_streams
    return (desired / (desired.sum(axis=0) + 1)).argmax(axis=1)


def _has_free_streams(problem: Problem) -> bool:
    """Whether a waveguide may carry any stream, or none."""
    is_tied = problem.wiring.selects or problem.wiring.dedicated or problem.wiring.chain > 1
    return problem.fixed_beamformer is None and not (is_tied or problem.backend.has_slots)


def _hand_over(
    problem: Problem, designs: Designs, n: int, is_new: np.ndarray, rng: np.random.Generator
) -> IntArray:
    """Give port n to a random receiver in these designs. Returns whom it serves in each."""
    count, (guides, streams) = int(is_new.sum()), designs.beams.shape[1:]
    designs.served[is_new, n] = served = rng.choice(listeners(problem), count)
    if problem.fixed_beamformer is not None:
        return designs.served[:, n]
    if problem.wiring.selects and not problem.backend.has_slots:  # it takes over from the fed one
        fed = designs.beams[0].sum(axis=0)
        designs.beams[:], designs.beams[:, n] = 0, fed
    # Unless the errors are large, the phase of the new signal against the others matters.
    designs.beams[:, n] *= np.exp(2j * np.pi * rng.random((designs.size, 1)))
    if _has_free_streams(problem):
        sizes = guides**-0.5 * np.exp(rng.normal(0, 0.7, count) + 2j * np.pi * rng.random(count))
        designs.beams[is_new, n] = np.eye(streams)[_streams_of(problem)[served]] * sizes[:, None]
        if streams == 1 < len(listeners(problem)):  # now and then it takes that stream over alone
            designs.beams[
                np.ix_(is_new & (rng.random(designs.size) < 0.3), np.arange(guides) != n)
            ] = 0
    return designs.served[:, n]


def _centres(
    problem: Problem, n: int, served: IntArray, now_m: float, rng: np.random.Generator
) -> FloatArray:
    """Near the present place, near the served receivers, or anywhere."""
    span_m, count = _span(problem, n), len(served)
    distances_m = np.sqrt(problem.sight.offset_squared[served, n, 0])
    options = [
        now_m + distances_m * rng.normal(size=count) * 0.03 ** rng.random(count),
        problem.sight.nearest_m[served, n] + distances_m * rng.normal(0, 0.5, count),
        rng.uniform(*span_m, count),
    ]
    chosen = np.choose(rng.choice(3, count, p=[0.5, 0.3, 0.2]), options)
    return np.clip(chosen, *span_m)


def _span(problem: Problem, n: int) -> tuple[float, float]:
    """The stretch of waveguide n that its antennas can get to."""
    if problem.reach_m is not None:
        return problem.reach_m[0, n, 0], problem.reach_m[1, n, -1]
    return problem.scenario.guides.start_m[n], problem.scenario.guides.end_m[n]


def _any_port(problem: Problem, n: int, rng: np.random.Generator) -> int:
    """One of waveguide n's, at random."""
    own = problem.scenario.guides.ports.of_waveguide(n)
    return own.start if own.stop == own.start + 1 else int(rng.integers(own.start, own.stop))


def _clusters(
    problem: Problem,
    port: int,
    served: IntArray,
    centres_m: FloatArray,
    rng: np.random.Generator,
    most_periods: int = MOST_PERIODS,
) -> tuple[FloatArray, FloatArray]:
    """Positions and shares, (count, M), whose gaps are whole periods of the phase at `served`."""
    scenario, count, antennas = problem.scenario, len(served), problem.scenario.antennas
    ports = scenario.guides.ports
    n = ports.owner[port]
    along = centres_m - problem.sight.nearest_m[served, n]
    cosines = along / np.sqrt(along**2 + problem.sight.offset_squared[served, n, 0])
    sides = np.where(centres_m < ports.at_m[port], -1, 1)
    slopes = np.maximum(np.abs(ports.index[port] * sides + cosines), 0.05)
    periods_m = (scenario.wavelength_m / slopes)[:, None]
    extra = np.floor(most_periods ** rng.random((count, antennas)) ** 1.5) - 1
    extra = np.where(rng.random((count, 1)) < 0.5, extra[:, :1], extra)  # half have equal gaps
    offsets_m = np.cumsum(periods_m * (np.ceil(scenario.spacing_m / periods_m) + extra), axis=1)
    offsets_m -= offsets_m.mean(axis=1, keepdims=True)
    # From a flat taper to about a binomial one, whose null is the broadest.
    places = np.arange(antennas) - (antennas - 1) / 2
    shares = np.exp(-4 / antennas * rng.random((count, 1)) * places**2)
    if scenario.power_split == "free" or scenario.free_count:
        is_on = (rng.random((count, antennas)) < 0.5) | (rng.random((count, 1)) < 0.9)
        is_on[:, antennas // 2] = True
        shares *= is_on
    return centres_m[:, None] + offsets_m, shares


def _allowed(alone: Scenario, wanted_m: FloatArray) -> FloatArray:
    """Positions (count, 1, M) nearby that are on the waveguide, or on distinct sites of it."""
    positions = spaced_positions(alone, wanted_m)
    if not alone.has_sites:
        return positions
    sites_m, order = alone.guides.sites_on(0), np.arange(alone.antennas)
    nearest = np.searchsorted((sites_m[1:] + sites_m[:-1]) / 2, positions)
    spare = np.maximum.accumulate(nearest - order, axis=-1)
    return sites_m[np.minimum(spare, len(sites_m) - alone.antennas) + order]
