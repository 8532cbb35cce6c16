"""A scheme's rules on the beamformer: what is nearest to a given one, and what breaks them."""

import numpy as np

from pinch.arrays import BoolArray, ComplexArray
from pinch.model.system import System

# Under zero forcing, what leaks to a user is at most this part of the strongest signal, in size.
LEAKAGE = 1e-5


def nearest(
    system: System, beamformer: ComplexArray, streams: int | None, full_power: bool = True
) -> ComplexArray:
    """An allowed beamformer near this one, in sqrt(W): (N,), or (N, streams).

    Unless `full_power` is set, a fixed beamformer keeps this one's power.
    """
    if system.fixed_beamformer is not None:
        power_w = system.scenario.power_w
        if not full_power:
            power_w = min(float(np.vdot(beamformer, beamformer).real), power_w)
        fixed = system.fixed_beamformer * np.sqrt(power_w)
        return fixed[:, None] if streams and fixed.ndim == 1 else fixed
    if not (ports := system.scenario.guides.ports).all_send:
        beamformer = ports.sending(beamformer.T).T if streams else ports.sending(beamformer)
    if streams is None:
        return system.wiring.nearest(beamformer)
    return system.wiring.nearest_matrix(beamformer)


def leaks(channels: ComplexArray, beamformer: ComplexArray, is_own: BoolArray) -> list[str]:
    """What to say if a stream reaches a user whose own it is not. is_own: (K, G)."""
    sizes = np.abs(channels.conj() @ beamformer)
    if (sizes * ~is_own).max() > LEAKAGE * max(sizes.max(), 1):
        return ["scheme: no stream may reach another stream's users"]
    return []
