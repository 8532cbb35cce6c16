"""A design whose antennas land slightly off their positions."""

from collections.abc import Iterator

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.model import channel
from pinch.model.design import Design
from pinch.model.scenario import Scenario
from pinch.model.waveguide import ratios_of, shares_of

CHANNELS_AT_ONCE = 1_000_000


def displaced_channels(
    scenario: Scenario, users: FloatArray, design: Design, errors_m: FloatArray
) -> Iterator[ComplexArray]:
    """beta / sigma for errors_m (draws, N, M), in batches of shape (some draws, K, N).

    Each antenna keeps its share of the feed's power and stays on the waveguide.
    """
    attenuation = scenario.attenuation_per_m
    shares = shares_of(design.positions, design.power_ratios, attenuation)
    batch = max(CHANNELS_AT_ONCE // (len(users) * shares.size), 1)
    for start in range(0, len(errors_m), batch):
        moved = np.clip(design.positions + errors_m[start : start + batch], 0, scenario.length_m)
        ratios = ratios_of(moved, shares, attenuation)
        yield channel.waveguide_channels(scenario, users, moved, ratios)
