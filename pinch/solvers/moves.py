"""Judge many places for the antennas by the true objective, with a beamformer that follows them."""

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.evaluator.calls import Arguments
from pinch.model.channel import FEW_PATHS
from pinch.model.design import Design
from pinch.model.ensemble import Ensemble
from pinch.model.sight import NUMBERS_AT_ONCE
from pinch.model.waveguide import guided_loss, shares_of
from pinch.model.wiring import Wiring
from pinch.problem import Problem

PROJECTIONS = 2


def to_best_place(problem: Problem, design: Design, n: int, m: int, grid_m: FloatArray) -> Design:
    """The design with antenna m of waveguide n at the best point of the grid."""
    parts = np.array_split(grid_m, len(grid_m) // batch_size(problem, 1) + 1)
    ranks = [ranks_of(problem, channels_with(problem, design, n, m, x), design) for x in parts]
    moved = move_to_best(problem, design, n, m, grid_m, np.concatenate(ranks))
    return with_following_beamformer(problem, moved)


def batch_size(problem: Problem, antennas: int) -> int:
    """How many designs to judge in one call, if each has links from this many a waveguide."""
    users, guides = len(problem.users), problem.scenario.ports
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
    return bare_links_along(problem, n, places_m)[..., 0] / np.sqrt(problem.scenario.noise_w)


def bare_links_along(problem: Problem, n: int, places_m: FloatArray) -> ComplexArray:
    """The same without the noise, and from each of its ports: (places, K, ports)."""
    alone, step = problem.alone(n), NUMBERS_AT_ONCE // problem.scenario.path_count + 1
    parts = [alone.links(places_m[None, i : i + step]) for i in range(0, len(places_m), step)]
    return np.moveaxis(np.concatenate(parts, axis=2), 2, 0)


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


def move_to_best(
    problem: Problem, design: Design, n: int, m: int, places_m: FloatArray, values: FloatArray
) -> Design:
    """With antenna m of waveguide n at the place of the highest value that C2 allows."""
    scenario, others_m = problem.scenario, np.delete(design.positions[n], m)
    is_clear = np.ones(len(places_m), bool)
    for other_m in others_m:
        is_clear &= np.abs(places_m - other_m) >= scenario.spacing_m * (1 - 1e-9)
    if not is_clear.any():
        return design
    positions = design.positions.copy()
    shares = shares_of(scenario, design.positions, design.power_ratios)
    positions[n, m] = places_m[np.where(is_clear, values, -np.inf).argmax()]
    order = positions[n].argsort()
    positions[n], shares[n] = positions[n, order], shares[n, order]
    return problem.design(positions, shares, design.beamformer, design.variables)


def ranks_of(
    problem: Problem, channels: ComplexArray, design: Design, antennas: Ensemble | None = None
) -> FloatArray:
    """`Problem.value` for each of `channels`, (count, K, N), with the design's variables.

    Its beamformer follows where a formula allows. antennas: those behind the channels, for a
    service that needs them.
    """
    beamformer = problem.backend.follow(problem, channels, design.beamformer)
    keywords = problem.evaluator.keywords(design.variables, antennas)
    ranks = problem.evaluator.at(Arguments(channels, beamformer, keywords)).rank
    return np.nan_to_num(ranks, nan=-np.inf, neginf=-np.inf)


def with_following_beamformer(problem: Problem, design: Design) -> Design:
    """The design with the beamformer that `ranks_of` judged it by."""
    found = problem.backend.follow(problem, problem.channels(design)[None], design.beamformer)
    return design if found is design.beamformer else design.with_beamformer(found[0])


def can_keep_signals(problem: Problem) -> bool:
    """Whether `keeping_signals` gives beamformers that the scheme allows."""
    is_digital = problem.wiring == Wiring() and problem.fixed_beamformer is None
    is_free = is_digital and problem.service._precodes and not problem.backend.has_slots
    return is_free and problem.scenario.ports > 1


def keeping_signals(
    problem: Problem, channels: ComplexArray, beamformer: ComplexArray, signals: FloatArray
) -> ComplexArray:
    """For each of `channels`, (count, K, N), a beamformer of this one's power whose signals are in
    proportion to `signals`, ([count,] K, G), as nearly as may be. So nulls stay nulls.

    Their phases are free, and a few projections choose them.
    """
    columns, (users, guides) = beamformer.reshape(len(beamformer), -1), channels.shape[1:]
    channels = problem.scenario.guides.ports.sending(channels)
    rows, adjoint = channels.conj(), channels.swapaxes(1, 2)
    gram = rows @ adjoint if users <= guides else adjoint @ rows
    load = 1e-9 * np.einsum("cii->c", gram).real + 1e-300
    inverse = np.linalg.inv(gram + load[:, None, None] * np.eye(gram.shape[1]))
    pseudoinverse = adjoint @ inverse if users <= guides else inverse @ adjoint
    found, projections = columns, PROJECTIONS
    if users <= guides:  # any phases can be had, and those of a matched filter cost little power
        loudest = signals.reshape(-1, *signals.shape[-2:])[0].argmax(axis=0)
        found, projections = adjoint[..., loudest], 1
    for _ in range(projections):
        heard = rows @ found + 1e-300
        found = pseudoinverse @ (signals * heard / np.abs(heard))
    found *= np.linalg.norm(columns) / (np.linalg.norm(found, axis=(1, 2), keepdims=True) + 1e-300)
    return found.reshape(len(channels), *beamformer.shape)
