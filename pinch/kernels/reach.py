"""Where each antenna can get to, if its speed is limited."""

from pinch.kernels.jit import inlined, kernel
from pinch.kernels.model import Model


@inlined
def has_reach(model: Model) -> bool:
    return bool(model.reach.shape[1] > 0)


@inlined
def reach_of(model: Model, n: int, m: int) -> tuple[float, float]:
    """The lowest and the highest position of antenna m on waveguide n."""
    if has_reach(model):
        return model.reach[0, n * model.antennas + m], model.reach[1, n * model.antennas + m]
    return model.guides[n].start, model.guides[n].end


@inlined
def is_in_reach(model: Model, n: int, m: int, x: float) -> bool:
    """Whether that antenna can get to a position on its waveguide."""
    low, high = reach_of(model, n, m)
    return not has_reach(model) or low <= x <= high


@kernel
def is_any_in_reach(model: Model, n: int, start: float, stop: float) -> bool:
    """Whether some antenna of waveguide n can get into this stretch."""
    for m in range(model.antennas):
        low, high = reach_of(model, n, m)
        if low <= stop and start <= high:
            return True
    return False
