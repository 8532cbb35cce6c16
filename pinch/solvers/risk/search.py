"""From a design for the planned room to one for the drawn rooms.

A few designs are kept. Each waveguide in turn gets many random clusters, which a small sample
screens. The best of those climb a few steps, and a larger sample says which designs go on. Every
stage has fresh draws, so that no design can be fitted to them.
"""

import math
from collections.abc import Sequence

import numpy as np

from pinch.evaluator.risk import Risk
from pinch.model.design import Design
from pinch.problem import Problem
from pinch.solvers.risk import clusters
from pinch.solvers.risk.calibration import Calibrated, calibrated
from pinch.solvers.risk.climb import Climber
from pinch.solvers.risk.designs import Coordinates, Designs, joined
from pinch.solvers.risk.sample import Sample
from pinch.validation import LimitError

# Beyond this many coordinates, a climb's linear algebra takes minutes.
MOST_COORDINATES = 600
ROUNDS, SEPARATE_ROUNDS, ASSIGNMENTS, KEPT = 3, 2, 4, 2
# For each design and waveguide: the clusters that are screened, and those that then climb.
PROPOSALS, CLIMBERS = 400, 7
# The draws, and the steps of any climb, at each stage.
SCREENING_DRAWS, JUDGING_DRAWS = 8, 96
QUICK, BETWEEN_ROUNDS, BEFORE_LAST, LAST = (16, 5), (64, 8), (128, 10), (320, 20)
# Those draws suit an objective that scatters by this many nepers. More noise takes more to judge.
USUAL_NOISE, MOST_SCALE = 1.5, 2.0
# Under a share, the last climb has this many draws in it, as far as this many in all allow.
IN_SHARE, MOST_DRAWS = 16, 3200
FINAL_SHARPNESS, AMPLE_MARGIN = 16.0, 1.0
LOUDER_NEPERS = np.array([0, 1, 2, 3, 5, 8])


def is_within_limits(problem: Problem, like: Design) -> bool:
    """Whether the problem is small enough for this search."""
    return Coordinates(problem, like, problem.fixed_positions is None).size <= MOST_COORDINATES


def require_within_limits(problem: Problem) -> None:
    """Raise LimitError unless it is."""
    if not is_within_limits(problem, problem.design(problem.scenario.guides.packed_m)):
        raise LimitError(
            f"risk allows about {MOST_COORDINATES} variables, which are 2 N (M + G) for G streams; "
            "lower waveguides, antennas or users"
        )


def design_for_risk(
    problem: Problem,
    starts: Sequence[Design],
    risk: Risk,
    rng: np.random.Generator,
    effort: float = 1.0,
    moves_antennas: bool = True,
) -> Design:
    """The best design that it finds. starts: that for the planned room, and then any others.

    effort: multiplies the rounds of new clusters.
    """
    moves_antennas = moves_antennas and problem.fixed_positions is None
    with np.errstate(all="ignore"):
        climber = Climber(problem, starts[0], risk, moves_antennas)
        found = _Search(climber, risk, rng).run(starts, effort)
        if found.slack < 0 and moves_antennas:
            # Places that just miss a constraint may have won by their objective. Ask for more.
            climber = Climber(problem, starts[0], risk, moves_antennas)
            climber.merit.margins = AMPLE_MARGIN
            again = _Search(climber, risk, rng).run(starts[:1], effort)
            found = max(found, again, key=lambda one: one.rank)
    return found.design


class _Search:
    def __init__(self, climber: Climber, risk: Risk, rng: np.random.Generator) -> None:
        self.climber, self._problem, self._risk, self._rng = climber, climber.problem, risk, rng
        # Under a share only the worst draws count. A beamformer that adapts leaves little noise.
        self._scale = (1 if risk.share is None else 1.5) / (2 if climber.coordinates.adapts else 1)
        self._judging_scale = 1.0

    def run(self, starts: Sequence[Design], effort: float) -> Calibrated:
        """All stages in turn."""
        coordinates, rounds = self.climber.coordinates, effort * ROUNDS
        if len(starts) > 1:  # which have had a search of their own
            rounds -= ROUNDS
        elif coordinates.adapts:  # the beamformer's own nulls leave few optima to find
            rounds /= ROUNDS
        designs = self.first_designs(starts, adds_clusters=rounds > 0)
        for done in range(math.ceil(rounds) if coordinates.moves_antennas else 0):
            designs = self.round(designs, keeps_each=done < SEPARATE_ROUNDS)
        return self.finished(designs)

    def first_designs(self, starts: Sequence[Design], adds_clusters: bool) -> Designs:
        """The starts after a climb, and any designs of another kind that the rounds should try."""
        climber, coordinates, problem = self.climber, self.climber.coordinates, self._problem
        designs = joined(map(coordinates.of, starts))
        if problem.service.has_constraints and not problem.service.full_power:
            designs = self._loud_enough(designs)
        designs = self._climbed(designs, BETWEEN_ROUNDS)
        if len(starts) > 1:
            designs = self._best(designs, 4 * JUDGING_DRAWS, KEPT)
        elif coordinates.moves_antennas and adds_clusters:
            designs = joined([designs, self._clustered(designs)])
        elif not (coordinates.moves_antennas or coordinates.adapts):
            sparse = clusters.from_single_waveguides(problem, designs, PROPOSALS, self._rng)
            if sparse.size:
                sparse = self._best(coordinates.allowed(sparse), JUDGING_DRAWS, KEPT)
                designs = joined([designs, self._climbed(sparse, BETWEEN_ROUNDS)])
        noise = np.median(climber.merit.noise(climber.answers(designs, self._sample(64))))
        self._judging_scale = float(np.clip(np.nan_to_num(noise) / USUAL_NOISE, 1, MOST_SCALE))
        return designs

    def round(self, designs: Designs, keeps_each: bool) -> Designs:
        """Try new clusters on every waveguide.

        keeps_each: each design goes on as its best variant. Otherwise the best of all go on.
        """
        climber = self.climber
        for n in self._rng.permutation(self._problem.scenario.waveguides):
            sample, parents = self._sample_to_judge(SCREENING_DRAWS), np.arange(designs.size)
            variants = [self._variants(designs.pick([i]), n, sample) for i in parents]
            parents = np.append(parents, np.repeat(parents, [one.size for one in variants]))
            climbed, _ = climber.climbed(joined(variants), self._sample(QUICK[0]), QUICK[1])
            both = joined([designs, climbed])
            merits = climber.merits(both, self._sample_to_judge(JUDGING_DRAWS))
            best = np.argsort(-merits, kind="stable")
            firsts = np.unique(parents[best], return_index=True)[1]
            designs = both.pick(best[firsts] if keeps_each else best[:KEPT])
        return self._climbed(designs, BETWEEN_ROUNDS).pick(slice(KEPT))

    def finished(self, designs: Designs) -> Calibrated:
        """The best of them after long climbs, with its constraints made to hold."""
        climber, (draws, steps) = self.climber, LAST
        climber.merit.sharpness = FINAL_SHARPNESS
        designs = self._climbed(designs, BEFORE_LAST)
        if self._risk.share is not None:
            draws = max(draws, int(IN_SHARE / max(self._risk.share, IN_SHARE / MOST_DRAWS)))
        sample = self._sample(draws)
        best = self._best(designs, draws, 1)
        climber.coordinates.keeps_zeros = False
        # Fixed antennas leave the beamformer all the work, which takes more steps.
        steps *= 1 if climber.coordinates.moves_antennas else 4
        best = climber.climbed(best, sample, steps)[0]
        return calibrated(climber, best, sample, self._risk, self._rng)

    def _clustered(self, like: Designs) -> Designs:
        """A few ways to give the waveguides to the receivers. Spare waveguides may stay unfed."""
        problem, (guides, streams) = self._problem, like.beams.shape[1:]
        allowed = self.climber.coordinates.allowed
        assignments = clusters.assignments(problem, ASSIGNMENTS, self._rng)
        found = joined(clusters.over_receivers(problem, like, one) for one in assignments)
        if streams < guides:
            sparse = clusters.from_single_waveguides(problem, found, PROPOSALS, self._rng)
            if sparse.size:
                found = joined([found, self._best(allowed(sparse), JUDGING_DRAWS, KEPT)])
        return allowed(found)

    def _loud_enough(self, designs: Designs) -> Designs:
        """The first at a better power. The planned room's may leave the constraints no slope."""
        louder = designs.pick(np.zeros(len(LOUDER_NEPERS), int))
        louder = louder._replace(amplitude=np.minimum(louder.amplitude + LOUDER_NEPERS, 0))
        return self._best(louder, JUDGING_DRAWS, 1)

    def _best(self, designs: Designs, draws: int, count: int) -> Designs:
        merits = self.climber.merits(designs, self._sample_to_judge(draws))
        return designs.pick(np.argsort(-merits, kind="stable")[:count])

    def _variants(self, parent: Designs, n: int, sample: Sample) -> Designs:
        count = int(PROPOSALS / self._judging_scale)
        proposed = clusters.proposals(self._problem, parent, n, count, self._rng)
        proposed = self.climber.coordinates.allowed(proposed if proposed.size else parent)
        merits = self.climber.merits_of_variants(proposed, n, sample)
        return proposed.pick(np.argsort(-merits)[:CLIMBERS])

    def _climbed(self, designs: Designs, stage: tuple[int, int]) -> Designs:
        """After that stage's climb, the best first."""
        designs, merits = self.climber.climbed(designs, self._sample(stage[0]), stage[1])
        return designs.pick(np.argsort(-merits, kind="stable"))

    def _sample(self, draws: int) -> Sample:
        return Sample.drawn(self._problem, int(draws * self._scale), self._rng)

    def _sample_to_judge(self, draws: int) -> Sample:
        return self._sample(int(draws * self._judging_scale))
