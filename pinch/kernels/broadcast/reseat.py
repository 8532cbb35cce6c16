"""The discrete move: choose one waveguide's antennas anew from a scan's shortlist."""

from typing import NamedTuple

import numpy as np

from pinch.arrays import ComplexArray, FloatArray, IntArray
from pinch.kernels.exploration import random_place
from pinch.kernels.instructions import CHUNK
from pinch.kernels.jit import allocating, inlined, integer, kernel
from pinch.kernels.links import Links, fill_channels, make_links
from pinch.kernels.model import EQUAL, PROPORTIONAL, Model, variables
from pinch.kernels.randomness import Random
from pinch.kernels.reach import has_reach, is_in_reach, reach_of
from pinch.kernels.scanning import correlate, shortlist
from pinch.kernels.shadows import has_shadows, visibility
from pinch.kernels.tables import Table

SHORTLIST = 14
MOST_PARTS = 8
KICK_CHANCE = 0.01
# A floor on a user's relative power, so that designs which leave users unserved can be compared.
SILENT = 1e-30


class Pool(NamedTuple):
    """Candidates on one waveguide: its M antennas, its ends, random places and the shortlist."""

    positions: FloatArray
    loss: FloatArray  # guided, in amplitude
    amplitude: FloatArray  # that an antenna would get there
    scale: FloatArray  # on the waveguide's signal, with that antenna added
    cost: FloatArray
    height: FloatArray  # in the scan
    crowding: IntArray  # how many seated antennas are too near for C2
    links: Links  # from each candidate to each user, user by user
    seats: FloatArray  # each antenna's position; -1 if it is lifted
    seat_amplitudes: FloatArray
    seat_ranks: IntArray  # from the feed
    seat_signals: ComplexArray  # at amplitude 1, (M, K)
    target: ComplexArray  # what the scan looks for, (K,)
    random_places: int
    others: ComplexArray  # what the users receive from the other waveguides


@allocating
def make_pool(model: Model, random_places: int) -> Pool:
    size = (3 * model.antennas + SHORTLIST + random_places + 7) // 8 * 8
    return Pool(
        positions=np.zeros(size),
        loss=np.zeros(size),
        amplitude=np.zeros(size),
        scale=np.zeros(size),
        cost=np.zeros(size),
        height=np.zeros(size),
        crowding=np.zeros(size, np.int64),
        links=make_links(model.users * size),
        seats=np.zeros(model.antennas),
        seat_amplitudes=np.zeros(model.antennas),
        seat_ranks=np.zeros(model.antennas, np.int64),
        seat_signals=np.zeros((model.antennas, model.users), np.complex128),
        target=np.zeros(model.users, np.complex128),
        random_places=random_places,
        others=np.zeros(model.users, np.complex128),
    )


@kernel
def reseat(
    model: Model,
    table: Table,
    pool: Pool,
    n: int,
    afresh: bool,
    state: FloatArray,
    signals: ComplexArray,
    weights: FloatArray,
    rng: Random,
) -> None:
    """Move waveguide n's antennas, updating `state` and its row of `signals` (N, K).

    With `afresh`, all its antennas are lifted first and it takes a new phase; otherwise they are
    swapped one at a time. The state is left alone if the antennas find no room.
    """
    antennas, now = model.antennas, variables(model, state)
    feed = (
        complex(now.feed_real[n], now.feed_imag[n])
        if model.feed_is_free
        else model.guides[n].fixed_feed
    )
    _aim(model, table, pool, n, signals, weights, rng)
    correlate(table, n, pool.target)
    if model.feed_is_free and (afresh or abs(feed) < 1e-6):
        size = max(abs(feed), 0.5 / np.sqrt(model.waveguides))
        feed = size * _best_turn(table, rng)
    turn = feed / max(abs(feed), 1e-300)
    for m in range(antennas):
        pool.seats[m] = -1.0 if afresh else now.positions[n * antennas + m]
        pool.seat_amplitudes[m] = 0.0 if afresh else now.amplitudes[n * antennas + m]
    start = int(rng.random() * antennas)
    stale = True
    # Among few sites the shortlist never changes, and a greedy choice would only repeat itself.
    scatter = rng.random() if afresh and len(model.sites) > 0 else KICK_CHANCE
    # The scan's score is linear, so its top peaks crowd near the same users. Drawing from
    # separate parts of the waveguide lets the antennas divide the users between them.
    parts = min(1 + int(rng.random() * MOST_PARTS), table.counts[n])
    twice = afresh and antennas > 1 and rng.random() > scatter
    for visit in range(2 * antennas if twice else antennas):
        m = (start + visit) % antennas
        if stale or has_reach(model):  # which differs from antenna to antenna
            _gather(model, table, pool, n, m, parts, turn, rng)
        at_random = rng.random() < (scatter if visit < antennas else 0.0)
        left = _seat(model, pool, n, m, feed, weights, at_random, rng)
        if left == 0:
            return
        stale = left < 4 and visit < antennas - 1 and pool.positions[-1] >= 0
    _write_back(model, pool, n, feed, state, signals)
    if model.feed_is_free:
        now.feed_real[n], now.feed_imag[n] = feed.real, feed.imag
    else:
        now.feed_real[n] = 1.0


@inlined
def _aim(
    model: Model,
    table: Table,
    pool: Pool,
    n: int,
    signals: ComplexArray,
    weights: FloatArray,
    rng: Random,
) -> None:
    """Aim at the phases that the users now receive; if none, at those of a random place."""
    silent = True
    for k in range(model.users):
        total = 0j
        for guide in range(model.waveguides):
            total += signals[guide, k]
        pool.others[k], pool.target[k] = total - signals[n, k], total.conjugate()
        silent &= total == 0
    if silent:
        sites = model.guides[n].site_stop - model.guides[n].first_site
        c, j = int(rng.random() ** 2 * table.counts[n]), int(rng.random() * CHUNK)
        j = j if table.positions[n, c, j] >= 0 else int(rng.random() * min(sites, j))
        for k in range(model.users):
            seen = complex(table.real[n, c, k, j], table.imag[n, c, k, j])
            pool.target[k] = seen.conjugate() + 1e-3
    for k in range(model.users):
        if pool.target[k] == 0:  # a user in every antenna's shadow is glad of any phase
            pool.target[k] = 1
        size = np.sqrt(pool.target[k].real ** 2 + pool.target[k].imag ** 2) + 1e-300
        pool.target[k] *= weights[k] / size


@inlined
def _best_turn(table: Table, rng: Random) -> complex:
    """A phase near the one that puts a peak on the first chunk's strongest point."""
    real, imaginary, top = table.field_real[0], table.field_imag[0], 0
    for j in range(CHUNK):
        if real[j] ** 2 + imaginary[j] ** 2 > real[top] ** 2 + imaginary[top] ** 2:
            top = j
    angle = 2 * np.pi * (rng.random() - 0.5) * rng.random() - np.arctan2(imaginary[top], real[top])
    return complex(np.cos(angle), np.sin(angle))


@inlined
def _gather(
    model: Model,
    table: Table,
    pool: Pool,
    n: int,
    mover: int,
    parts: int,
    turn: complex,
    rng: Random,
) -> None:
    """Fill the pool for the antenna `mover`, and work out its exact channels."""
    antennas, x, size = model.antennas, pool.positions, len(pool.positions)
    for m in range(antennas):
        x[m] = pool.seats[m]
    ends, guide = len(model.sites) == 0, model.guides[n]
    x[antennas], x[antennas + 1] = reach_of(model, n, mover) if ends else (-1.0, -1.0)
    for i in range(pool.random_places):
        x[antennas + 2 + i] = random_place(model, n, mover, pool.seats, rng)
    slots, span = size - antennas - 2 - pool.random_places, table.counts[n]
    for part in range(parts):
        stretch = span * part // parts, span * (part + 1) // parts
        low, high = size - slots * (part + 1) // parts, size - slots * part // parts
        found, heights = x[low:high], pool.height[low:high]
        shortlist(model, table, n, mover, stretch, turn, pool.seats, found, heights)
    for i in range(size):
        pool.loss[i] = np.exp(-model.attenuation * abs(x[i] - guide.feed_x))
    for k in range(model.users):
        start, user_x, offset = np.uint64(k * size), model.user_x[n, k], model.offset_squared[n, k]
        for i in range(np.uint64(size)):
            pool.links.x[start + i], pool.links.feed_x[start + i] = x[i], guide.feed_x
            pool.links.user_x[start + i], pool.links.offset_squared[start + i] = user_x, offset
        for i in range(size if has_shadows(model) else 0):
            pool.links.visibility[k * size + i] = visibility(model, n, k, x[i], x[i])
    fill_channels(model, pool.links, size, n)
    for i in range(size):
        pool.crowding[i] = x[i] < 0  # an unused slot
    for m in range(antennas):
        if x[m] >= 0:
            _take(model, pool, m, m)
            if model.split == EQUAL:
                pool.seat_amplitudes[m] = 1 / pool.loss[m]


@inlined
def _take(model: Model, pool: Pool, m: int, candidate: int) -> None:
    """Seat antenna m on a candidate."""
    pool.seats[m] = pool.positions[candidate]
    _crowd(model, pool, pool.seats[m], integer(1))
    for k in range(model.users):
        j = k * len(pool.positions) + candidate
        size = model.gain[k] * pool.loss[candidate]
        pool.seat_signals[m, k] = complex(size * pool.links.real[j], size * pool.links.imag[j])


@inlined
def _crowd(model: Model, pool: Pool, position: float, change: int) -> None:
    """Count an antenna that arrives at a position, or leaves it, for the candidates near it.

    Asking anew for every candidate and antenna would make the time cubic in the antennas.
    """
    spacing = model.spacing * (1 - 1e-9)
    for i in range(len(pool.positions)):
        pool.crowding[i] += change * (abs(pool.positions[i] - position) < spacing)


@inlined
def _seat(
    model: Model,
    pool: Pool,
    n: int,
    m: int,
    feed: complex,
    weights: FloatArray,
    at_random: bool,
    rng: Random,
) -> int:
    """Seat antenna m on the candidate with the best soft minimum; return how many were open."""
    amplitude, cost = pool.amplitude, pool.cost
    if pool.seats[m] >= 0:
        _crowd(model, pool, pool.seats[m], integer(-1))
    pool.seats[m], pool.seat_amplitudes[m] = -1.0, 0.0
    if model.split == PROPORTIONAL:
        _ranked_costs(model, pool, feed, weights)
    else:
        _costs(model, pool, feed, weights)
    best, left = -1, 0
    for i in range(len(cost)):
        if pool.crowding[i] == 0 and is_in_reach(model, n, m, pool.positions[i]):
            left += 1
            if best < 0 or (rng.random() * left < 1 if at_random else cost[i] < cost[best]):
                best = i
    if left:
        _take(model, pool, m, best)
        pool.seat_amplitudes[m] = amplitude[best]
    return left


@inlined
def _costs(model: Model, pool: Pool, feed: complex, weights: FloatArray) -> None:
    """sum_k mu_k / |y_k|^8 with one more antenna at each candidate, in any common unit."""
    size, antennas = np.uint64(len(pool.positions)), model.antennas
    loss, amplitude, cost, scale = pool.loss, pool.amplitude, pool.cost, pool.scale
    seated, power = 0, 0.0
    for other in range(antennas):
        seated += pool.seats[other] >= 0
        power += pool.seat_amplitudes[other] ** 2
    typical = np.sqrt(power / seated) if power > 0 else 1.0
    # Antennas still to come will add array gain, so stand in for them.
    boost = antennas / (seated + 1)
    for i in range(size):
        amplitude[i] = 1 / loss[i] if model.split == EQUAL else typical
        scale[i] = np.sqrt(boost / (power + amplitude[i] * amplitude[i]))
        cost[i] = 0.0
    unit = 0.0
    for k in range(model.users):
        own = 0j
        for other in range(antennas):
            own += pool.seat_amplitudes[other] * pool.seat_signals[other, k]
        # In the waveguide's own frame the feed is real, which saves a product per candidate.
        rest = pool.others[k] * feed.conjugate() * (1 / (feed.real**2 + feed.imag**2 + 1e-300))
        start, gain, weight = np.uint64(k) * size, model.gain[k], weights[k]
        if k == 0:
            unit = (
                abs(rest)
                + abs(own) * scale[size - 1]
                + gain / np.sqrt(pool.links.offset_squared[0])
            )
        for i in range(size):
            strength = amplitude[i] * loss[i] * gain
            real = rest.real + scale[i] * (own.real + strength * pool.links.real[start + i])
            imaginary = rest.imag + scale[i] * (own.imag + strength * pool.links.imag[start + i])
            shortfall = unit * unit / (real * real + imaginary * imaginary + SILENT * unit * unit)
            shortfall *= shortfall
            cost[i] += weight * shortfall * shortfall


@kernel
def _ranked_costs(model: Model, pool: Pool, feed: complex, weights: FloatArray) -> None:
    """The same for the proportional split, where a newcomer demotes every antenna behind it."""
    x, seats, ranks, size = pool.positions, pool.seats, pool.seat_ranks, len(pool.positions)
    seated = 0
    for m in range(model.antennas):
        seated += seats[m] >= 0
        ranks[m] = _rank(seats, seats[m])
    feed *= model.antennas / (seated + 1)
    unit = 1 / pool.links.offset_squared[0]
    for i in range(size):
        pool.amplitude[i], pool.cost[i] = 1.0, 0.0
        newcomer = model.split_amplitudes[_rank(seats, x[i])] * pool.loss[i]
        for k in range(model.users):
            own = complex(pool.links.real[k * size + i], pool.links.imag[k * size + i])
            own *= newcomer * model.gain[k]
            for m in range(model.antennas):
                if seats[m] >= 0:
                    rank = ranks[m] + (seats[m] > x[i])
                    own += model.split_amplitudes[rank] * pool.seat_signals[m, k]
            y = pool.others[k] + feed * own
            pool.cost[i] += weights[k] * (unit / (y.real**2 + y.imag**2 + SILENT * unit)) ** 4


@inlined
def _rank(seats: FloatArray, position: float) -> int:
    """How many seated antennas are nearer to the feed."""
    rank = 0
    for m in range(len(seats)):
        rank += 0 <= seats[m] < position
    return rank


@inlined
def _write_back(
    model: Model, pool: Pool, n: int, feed: complex, state: FloatArray, signals: ComplexArray
) -> None:
    antennas, now = model.antennas, variables(model, state)
    power = 0.0
    for m in range(antennas):
        power += pool.seat_amplitudes[m] ** 2
    for k in range(model.users):
        signals[n, k] = 0
    for m in range(antennas):
        rank = _rank(pool.seats, pool.seats[m])
        amplitude = pool.seat_amplitudes[m] / np.sqrt(power)
        if model.split == PROPORTIONAL:
            amplitude = model.split_amplitudes[rank]
        now.positions[n * antennas + rank] = pool.seats[m]
        now.amplitudes[n * antennas + rank] = amplitude
        for k in range(model.users):
            signals[n, k] += feed * amplitude * pool.seat_signals[m, k]
