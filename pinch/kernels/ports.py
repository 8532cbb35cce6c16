"""Ports that share a waveguide's antennas. A state has a copy of those for each port."""

from pinch.arrays import FloatArray
from pinch.kernels.jit import inlined, kernel
from pinch.kernels.model import Model, variables


@inlined
def is_reached(model: Model, n: int, x: float) -> bool:
    """Whether port n's signal travels to this position."""
    guide = model.guides[n]
    return bool(guide.side == 0 or (x >= guide.feed_x) == (guide.side > 0))


@kernel
def share_antennas(model: Model, n: int, state: FloatArray) -> None:
    """Copy port n's antennas to the other ports of its waveguide."""
    now, size, leader = variables(model, state), model.antennas, model.guides[n].leader
    for other in range(leader, model.waveguides):
        if model.guides[other].leader != leader:
            break
        for m in range(size):
            now.positions[other * size + m] = now.positions[n * size + m]
            now.amplitudes[other * size + m] = now.amplitudes[n * size + m]


@kernel
def follow_leaders(model: Model, state: FloatArray) -> None:
    """Give every port the antennas of its waveguide's first."""
    for n in range(model.waveguides):
        if model.guides[n].leader == n:
            share_antennas(model, n, state)


@kernel
def gather_slopes(model: Model, gradient: FloatArray) -> None:
    """Move the slopes in the copies to the antennas of each waveguide's first port."""
    slope, size = variables(model, gradient), model.antennas
    for n in range(model.waveguides):
        leader = model.guides[n].leader
        if leader == n:
            continue
        for m in range(size):
            slope.positions[leader * size + m] += slope.positions[n * size + m]
            slope.amplitudes[leader * size + m] += slope.amplitudes[n * size + m]
            slope.positions[n * size + m] = slope.amplitudes[n * size + m] = 0.0
