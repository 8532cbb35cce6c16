"""What the built-in solvers ask of a family of services."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.model.channel import FEW_PATHS, Placed
from pinch.model.design import Design
from pinch.model.sight import NUMBERS_AT_ONCE
from pinch.model.waveguide import guided_loss, shares_of
from pinch.problem import Problem
from pinch.solvers.base import Run


class Effort(NamedTuple):
    """The fast solver's settings of these names."""

    effort: float = 1.0
    stop_gap_db: float = 0.01
    restarts: int = 0


class Search(ABC):
    @abstractmethod
    def start(self, problem: Problem, rng: np.random.Generator) -> Design:
        """A good first design."""

    @abstractmethod
    def beamformer(self, problem: Problem, design: Design, run: Run, tries: int) -> Design:
        """From the design's own, and from `tries` random ones."""

    @abstractmethod
    def power(self, problem: Problem, design: Design, run: Run) -> Design: ...

    @abstractmethod
    def positions(self, problem: Problem, design: Design, run: Run, effort: Effort) -> Design:
        """It may change every variable, and ends where the other blocks have nothing to gain."""

    @abstractmethod
    def restarted(self, problem: Problem, design: Design, run: Run, effort: Effort) -> Design:
        """A last try, once the loop has ended."""

    @abstractmethod
    def is_far(self, problem: Problem, value: float) -> bool:
        """Whether a design is further from the bound than the bound's looseness explains."""

    @abstractmethod
    def goal(self, problem: Problem, effort: Effort) -> float:
        """The value at which to stop."""

    def grid_step(
        self, problem: Problem, design: Design, n: int, m: int, grid: FloatArray, run: Run
    ) -> Design:
        """The element-wise step: antenna m of waveguide n at its best point of the grid."""
        parts = np.array_split(grid, len(grid) // at_once(problem, 1) + 1)
        values = [
            values_following(problem, channels_with(problem, design, n, m, x), design)
            for x in parts
        ]
        return followed(problem, moved_to_best(problem, design, n, m, grid, np.concatenate(values)))


def at_once(problem: Problem, antennas: int) -> int:
    """How many designs to judge in one call, if each has links from this many a waveguide."""
    users, guides = len(problem.users), problem.scenario.waveguides
    links = guides * antennas * max(problem.scenario.path_count // FEW_PATHS, 1)
    return min(max(NUMBERS_AT_ONCE // (users * max(links, users)), 1), 4096)


def channels_with(
    problem: Problem, design: Design, n: int, m: int, places_m: FloatArray
) -> ComplexArray:
    """The channels, (places, K, N), with antenna m of waveguide n at each place.

    It keeps its share, or under the equal split all radiate alike.
    """
    channels = np.tile(problem.channels(design), (len(places_m), 1, 1))
    channels[..., n] = columns_with(
        problem, design, n, m, places_m, links_along(problem, n, places_m)
    )
    return channels


def links_along(problem: Problem, n: int, places_m: FloatArray) -> ComplexArray:
    """h / sigma from waveguide n's feed through each place, (places, K)."""
    alone, step = problem.alone(n), NUMBERS_AT_ONCE // problem.scenario.path_count + 1
    parts = [alone.links(places_m[None, i : i + step])[:, 0] for i in range(0, len(places_m), step)]
    links = np.concatenate(parts, axis=1)
    return (links / np.sqrt(problem.scenario.noise_w)[:, None]).T


def columns_with(
    problem: Problem, design: Design, n: int, m: int, places_m: FloatArray, links: ComplexArray
) -> ComplexArray:
    """Waveguide n's column of those channels, (places, K), from its `links_along` the places."""
    scenario, stays = problem.scenario, np.arange(problem.scenario.antennas) != m
    own = problem.links(design.positions)[:, n, stays] / np.sqrt(scenario.noise_w)[:, None]
    losses = guided_loss(problem.alone(n).scenario, places_m[None])[0]
    if scenario.power_split == "equal":
        spent = (1 / guided_loss(scenario, design.positions)[n, stays]).sum() + 1 / losses
        return (own.sum(axis=1) + links) / np.sqrt(spent)[:, None]
    share = shares_of(scenario, design.positions, design.power_ratios)[n, m]
    return own @ np.sqrt(design.power_ratios[n, stays]) + links * np.sqrt(share * losses)[:, None]


def moved_to_best(
    problem: Problem, design: Design, n: int, m: int, places_m: FloatArray, values: FloatArray
) -> Design:
    """With the antenna at the best of the places that C2 allows."""
    scenario, others_m = problem.scenario, np.delete(design.positions[n], m)
    is_clear = np.ones(len(places_m), bool)
    for other_m in others_m:
        is_clear &= np.abs(places_m - other_m) >= scenario.spacing_m * (1 - 1e-9)
    if not is_clear.any():
        return design
    positions, shares = (
        design.positions.copy(),
        shares_of(scenario, design.positions, design.power_ratios),
    )
    positions[n, m] = places_m[np.where(is_clear, values, -np.inf).argmax()]
    order = positions[n].argsort()
    positions[n], shares[n] = positions[n, order], shares[n, order]
    return problem.design(positions, shares, design.beamformer, design.variables)


def values_following(
    problem: Problem, channels: ComplexArray, design: Design, placed: Placed | None = None
) -> FloatArray:
    """The value of each of `channels`, with the design's beamformer following as far as it can."""
    service = problem.serving(design, placed)
    return np.asarray(
        service.value(problem, channels, service.following(problem, channels, design.beamformer))
    )


def followed(problem: Problem, design: Design) -> Design:
    found = problem.machinery.following(problem, problem.channels(design)[None], design.beamformer)
    return design if found is design.beamformer else design.with_beamformer(found[0])
