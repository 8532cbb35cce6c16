"""A state's antennas: their links and coefficients, and a gradient's way back to the state.

User k receives gain_k sum_i coefficient_i h_ki. An objective says how it depends on each
coefficient and position, and `chain_to_state` does the rest.
"""

from typing import NamedTuple

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.kernels.climbing import Climb
from pinch.kernels.jit import allocating, inlined, integer, kernel
from pinch.kernels.links import Links, fill_channels, make_links
from pinch.kernels.model import EQUAL, FREE, PROPORTIONAL, Model, Variables, variables
from pinch.kernels.ports import is_reached
from pinch.kernels.reach import reach_of
from pinch.kernels.shadows import has_shadows, smooth_piece, visibility

TINY = 1e-150
POSITIONS, AMPLITUDES, FEED = 1, 2, 4
EVERYTHING = POSITIONS | AMPLITUDES | FEED
# With the variables that are free: the caller has filled in the links and the losses.
LINKS_GIVEN = 8


class Antennas(NamedTuple):
    """Arrays are (NM,) unless noted. dF = Re(on_coefficient dc + c on_position dx)."""

    amplitude: FloatArray  # sqrt(q)
    loss: FloatArray  # exp(-alpha d)
    coefficient_real: FloatArray  # c = feed amplitude loss
    coefficient_imag: FloatArray
    on_coefficient_real: FloatArray
    on_coefficient_imag: FloatArray
    on_position_real: FloatArray
    on_position_imag: FloatArray
    feed: ComplexArray  # (N,)
    norms: FloatArray  # of each waveguide's amplitudes in the state, then of the feed, (N + 1,)


@allocating
def make_antennas(model: Model) -> Antennas:
    count = model.waveguides * model.antennas
    return Antennas(
        amplitude=np.zeros(count),
        loss=np.zeros(count),
        coefficient_real=np.zeros(count),
        coefficient_imag=np.zeros(count),
        on_coefficient_real=np.zeros(count),
        on_coefficient_imag=np.zeros(count),
        on_position_real=np.zeros(count),
        on_position_imag=np.zeros(count),
        feed=np.zeros(model.waveguides, np.complex128),
        norms=np.zeros(model.waveguides + 1),
    )


@allocating
def link_antennas(model: Model) -> Links:
    """A link from every antenna to every user, user by user."""
    count = model.waveguides * model.antennas
    links = make_links(model.users * count)
    for k in range(model.users):
        for i in range(count):
            links.user_x[k * count + i] = model.user_x[i // model.antennas, k]
            links.offset_squared[k * count + i] = model.offset_squared[i // model.antennas, k]
            links.feed_x[k * count + i] = model.guides[i // model.antennas].feed_x
            links.slowness[k * count + i] = model.guides[i // model.antennas].slowness
    return links


@inlined
def cast_shadows(model: Model, state: FloatArray, links: Links) -> None:
    """Once before a climb is enough, as its box lets no antenna cross an edge."""
    count, x = model.waveguides * model.antennas, variables(model, state).positions
    for k in range(model.users if has_shadows(model) or model.has_ports else 0):
        for i in range(count):
            n = i // model.antennas
            kept = visibility(model, n, k, x[i], x[i])
            links.visibility[k * count + i] = kept if is_reached(model, n, x[i]) else 0.0


@inlined
def place_antennas(model: Model, state: FloatArray, antennas: Antennas, links: Links) -> None:
    """Bring the losses and the links up to date with the state's positions."""
    count, positions = model.waveguides * model.antennas, variables(model, state).positions
    for k in range(model.users):
        start = np.uint64(k * count)
        for i in range(np.uint64(count)):
            links.x[start + i] = positions[i]
    for i in range(count):
        antennas.loss[i] = np.exp(-model.attenuation * abs(positions[i] - links.feed_x[i]))
    fill_channels(model, links, count, integer(-1))


@inlined
def set_coefficients(model: Model, state: FloatArray, antennas: Antennas) -> None:
    guides, per_guide, now = model.waveguides, model.antennas, variables(model, state)
    amplitude, loss = antennas.amplitude, antennas.loss
    total = TINY
    for n in range(guides):
        total += now.feed_real[n] ** 2 + now.feed_imag[n] ** 2
    antennas.norms[guides] = np.sqrt(total)
    for n in range(guides):
        if model.feed_is_free:
            feed = complex(now.feed_real[n], now.feed_imag[n]) * (1 / antennas.norms[guides])
            if model.chain > 1:
                feed *= _stretch(model, now, n)
        else:
            feed = model.guides[n].fixed_feed * now.feed_real[n]
        total = TINY
        for m in range(per_guide):
            i = n * per_guide + m
            if model.split == FREE:
                amplitude[i] = now.amplitudes[i]
            elif model.split == EQUAL:
                amplitude[i] = 1 / loss[model.guides[n].leader * per_guide + m]
            else:
                amplitude[i] = model.split_amplitudes[m]
            total += amplitude[i] * amplitude[i]
        norm = 1.0 if model.split == PROPORTIONAL else np.sqrt(total)
        antennas.feed[n], antennas.norms[n] = feed, norm
        for i in range(n * per_guide, (n + 1) * per_guide):
            amplitude[i] /= norm
            radiated = amplitude[i] * loss[i]
            antennas.coefficient_real[i] = feed.real * radiated
            antennas.coefficient_imag[i] = feed.imag * radiated


@inlined
def received(antennas: Antennas, links: Links, k: int, first: int, stop: int) -> complex:
    """User k's signal from the antennas `first` up to `stop`, without its gain."""
    start, real, imag = np.uint64(k * len(antennas.loss)), 0.0, 0.0
    for i in range(np.uint64(first), np.uint64(stop)):
        a, b = antennas.coefficient_real[i], antennas.coefficient_imag[i]
        real += a * links.real[start + i] - b * links.imag[start + i]
        imag += a * links.imag[start + i] + b * links.real[start + i]
    return complex(real, imag)


@inlined
def clear_pulls(antennas: Antennas) -> None:
    for i in range(len(antennas.loss)):
        antennas.on_coefficient_real[i] = antennas.on_coefficient_imag[i] = 0
        antennas.on_position_real[i] = antennas.on_position_imag[i] = 0


@inlined
def add_pull(
    antennas: Antennas, links: Links, k: int, first: int, stop: int, pull: complex
) -> None:
    """Add Re(pull d received) to dF."""
    start = np.uint64(k * len(antennas.loss))
    for i in range(np.uint64(first), np.uint64(stop)):
        j = start + i
        real = pull.real * links.real[j] - pull.imag * links.imag[j]
        imag = pull.real * links.imag[j] + pull.imag * links.real[j]
        antennas.on_coefficient_real[i] += real
        antennas.on_coefficient_imag[i] += imag
        antennas.on_position_real[i] += real * links.growth[j] + imag * links.phase_slope[j]
        antennas.on_position_imag[i] += imag * links.growth[j] - real * links.phase_slope[j]


@inlined
def chain_to_state(
    model: Model, state: FloatArray, antennas: Antennas, gradient: FloatArray
) -> None:
    guides, per_guide, slope = model.waveguides, model.antennas, variables(model, gradient)
    amplitude, loss = antennas.amplitude, antennas.loss
    on_real, on_imag = antennas.on_coefficient_real, antennas.on_coefficient_imag
    radial, now = 0.0, variables(model, state)
    for n in range(guides):
        feed, on_feed = antennas.feed[n], 0j
        for i in range(n * per_guide, (n + 1) * per_guide):
            on_feed += complex(on_real[i], on_imag[i]) * (amplitude[i] * loss[i])
        on_scale = (on_feed * feed).real
        radial += on_scale
        for i in range(n * per_guide, (n + 1) * per_guide):
            on_amplitude = (feed.real * on_real[i] - feed.imag * on_imag[i]) * loss[i]
            tangential = on_amplitude - on_scale * amplitude[i]
            on_position = antennas.coefficient_real[i] * antennas.on_position_real[i]
            on_position -= antennas.coefficient_imag[i] * antennas.on_position_imag[i]
            decay = (
                model.attenuation
                if now.positions[i] >= model.guides[n].feed_x
                else -model.attenuation
            )
            on_position -= decay * on_amplitude * amplitude[i]
            if model.split == EQUAL:
                # The shares follow the distance from the waveguide's first port.
                is_after = now.positions[i] >= model.guides[model.guides[n].leader].feed_x
                decay = model.attenuation if is_after else -model.attenuation
                on_position += decay * tangential * amplitude[i]
            slope.positions[i] = on_position
            slope.amplitudes[i] = tangential / antennas.norms[n] if model.split == FREE else 0.0
        if not model.feed_is_free:
            on_feed = complex((on_feed * model.guides[n].fixed_feed).real, 0)
        slope.feed_real[n], slope.feed_imag[n] = on_feed.real, -on_feed.imag
    if model.feed_is_free:
        if model.chain > 1:
            _through_chains(model, now, slope)
        inverse = 1 / antennas.norms[guides]
        for n in range(guides):
            slope.feed_real[n] = (
                slope.feed_real[n] - radial * now.feed_real[n] * inverse
            ) * inverse
            slope.feed_imag[n] = (
                slope.feed_imag[n] - radial * now.feed_imag[n] * inverse
            ) * inverse


@inlined
def _stretch(model: Model, now: Variables, n: int) -> float:
    """The factor that brings feed n to the root mean square of its chain's."""
    first, total = n - n % model.chain, TINY
    for i in range(first, first + model.chain):
        total += now.feed_real[i] ** 2 + now.feed_imag[i] ** 2
    own = now.feed_real[n] ** 2 + now.feed_imag[n] ** 2 + TINY
    return float(np.sqrt(total / (model.chain * own)))


@inlined
def _through_chains(model: Model, now: Variables, slope: Variables) -> None:
    """From a gradient in the stretched feeds: each keeps its turning, and a chain shares growth."""
    for first in range(0, model.waveguides, model.chain):
        growth, power = 0.0, TINY
        for n in range(first, first + model.chain):
            real, imag, stretch = now.feed_real[n], now.feed_imag[n], _stretch(model, now, n)
            own, outward = (
                real**2 + imag**2 + TINY,
                slope.feed_real[n] * real + slope.feed_imag[n] * imag,
            )
            growth, power = growth + stretch * outward, power + own
            slope.feed_real[n] = stretch * (slope.feed_real[n] - outward * real / own)
            slope.feed_imag[n] = stretch * (slope.feed_imag[n] - outward * imag / own)
        for n in range(first, first + model.chain):
            slope.feed_real[n] += growth / power * now.feed_real[n]
            slope.feed_imag[n] += growth / power * now.feed_imag[n]


@kernel
def normalize(model: Model, state: FloatArray) -> None:
    """Scale each waveguide's amplitudes, and a free feed, to unit length."""
    count = model.waveguides * model.antennas
    for n in range(model.waveguides + model.feed_is_free):
        start = count + n * model.antennas
        stop = start + (model.antennas if n < model.waveguides else 2 * model.waveguides)
        total = 0.0
        for i in range(start, stop):
            total += state[i] * state[i]
        for i in range(start, stop):
            state[i] = state[i] / np.sqrt(total) if total > 1e-200 else 1 / np.sqrt(stop - start)


@inlined
def set_box(model: Model, state: FloatArray, free: int, work: Climb) -> None:
    """Limits and curvatures for a climb in the `free` variables.

    Neighbours share the slack between them, so any point in the box meets C1 and C2. The
    objective is smooth within it, and a climb that runs into a shadow stops at its edge.
    """
    guides, per_guide, now = model.waveguides, model.antennas, variables(model, state)
    lower, upper = variables(model, work.lower), variables(model, work.upper)
    scale, x = variables(model, work.inverse_curvature), now.positions
    for i in range(len(state)):
        work.lower[i], work.upper[i], work.inverse_curvature[i] = state[i], state[i], 0.0
    slope = 2 * np.pi * model.per_wavelength * model.effective_index
    for n in range(guides):
        power = now.feed_real[n] ** 2 + now.feed_imag[n] ** 2 if model.feed_is_free else 1 / guides
        power += 0.1 / guides
        if model.feed_is_free and free & FEED:
            lower.feed_real[n], upper.feed_real[n], scale.feed_real[n] = -np.inf, np.inf, 0.5
            lower.feed_imag[n], upper.feed_imag[n], scale.feed_imag[n] = -np.inf, np.inf, 0.5
        elif not model.feed_is_free and free & AMPLITUDES and model.split == FREE:
            lower.feed_real[n], upper.feed_real[n], scale.feed_real[n] = 0.0, 1.0, 0.5 / power
        for m in range(per_guide):
            i = n * per_guide + m
            if model.guides[n].leader != n:
                break
            if free & POSITIONS and len(model.sites) == 0:
                low, high = _room_to_slide(model, n, m, x[i])
                if m > 0:
                    low = max(low, x[i] - max((x[i] - x[i - 1] - model.spacing) / 2, 0.0))
                if m + 1 < per_guide:
                    high = min(high, x[i] + max((x[i + 1] - x[i] - model.spacing) / 2, 0.0))
                lower.positions[i], upper.positions[i] = low, high
                share = now.amplitudes[i] ** 2 + 0.1 / per_guide
                scale.positions[i] = 0.5 / (power * share * slope**2)
            if free & AMPLITUDES and model.split == FREE and per_guide > 1:
                lower.amplitudes[i], upper.amplitudes[i] = 0.0, np.inf
                scale.amplitudes[i] = 0.5 / power


@inlined
def _room_to_slide(model: Model, n: int, m: int, x: float) -> tuple[float, float]:
    """Within the antenna's reach, and without passing a shadow's edge or a port."""
    low, high = reach_of(model, n, m)
    low, high = min(low, x), max(high, x)
    for port in range(n, model.waveguides):
        guide = model.guides[port]
        if guide.leader != n:
            break
        if has_shadows(model) or guide.feed_x > guide.start:
            start, stop = smooth_piece(model, port, x)
            low, high = max(low, start), min(high, stop)
    return low, high


@kernel
def sort_antennas(positions: FloatArray, amplitudes: FloatArray) -> None:
    """One waveguide's, by insertion."""
    for m in range(1, len(positions)):
        for i in range(m, 0, -1):
            if positions[i] < positions[i - 1]:
                positions[i], positions[i - 1] = positions[i - 1], positions[i]
                amplitudes[i], amplitudes[i - 1] = amplitudes[i - 1], amplitudes[i]
