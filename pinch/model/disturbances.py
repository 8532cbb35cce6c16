"""A design whose antennas land slightly off their positions."""

import numpy as np

from pinch.arrays import FloatArray
from pinch.model import channel
from pinch.model.design import Design
from pinch.model.scenario import Scenario
from pinch.model.waveguide import ratios_of, shares_of

CHANNELS_AT_ONCE = 1_000_000


def perturbed_min_snr(
    scenario: Scenario, users: FloatArray, design: Design, errors_m: FloatArray
) -> FloatArray:
    """The min SNR for each draw of errors. errors_m: (draws, N, M); result: (draws,).

    Each antenna keeps its share of the feed's power and stays on the waveguide. The beamformer
    does not adapt, as the errors are unknown to it.
    """
    attenuation = scenario.attenuation_per_m
    shares = shares_of(design.positions, design.power_ratios, attenuation)
    batch = max(CHANNELS_AT_ONCE // (len(users) * shares.size), 1)
    results = []
    for start in range(0, len(errors_m), batch):
        moved = np.clip(design.positions + errors_m[start : start + batch], 0, scenario.length_m)
        ratios = ratios_of(moved, shares, attenuation)
        results.append(channel.snr(scenario, users, moved, ratios, design.beamformer).min(axis=-1))
    return np.concatenate(results)
