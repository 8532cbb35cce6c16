"""Ask Python what a design is worth, and pool its answers into one objective with a gradient.

The kernel writes the design's *features* into row 0 of `probes`, and nudges one feature in each
further row. One call answers all rows, which gives every slope by forward differences.
"""

from typing import Any, NamedTuple

import numpy as np

from pinch.arrays import FloatArray, IntArray
from pinch.kernels.instructions import call
from pinch.kernels.jit import inlined, kernel
from pinch.kernels.model import record

# What the features are: the sizes of S; or H and F; or each antenna's links, F and the positions.
SIZES, CHANNELS, LINKS = range(3)
# What an answer is to the search.
IGNORED, TERM, CONSTRAINT = range(3)
MOST_MULTIPLIER = 1e3

SETTINGS = record(
    callback=int,  # its address. It fills `answers`, and returns 0 to give up.
    features=int,
    frees_power=int,
    frees_variables=int,
    margin=float,  # by which constraints should hold, in their units
    enough=float,  # stop at this value
    stride=float,  # on an antenna's steps; far above 1 where the phases do not matter
    step=float,  # of the differences, relative to the feature
    pools=int,  # the terms come in this many equal rows, and the rows' least ones add up
    exploration=float,  # the chance that an antenna goes to a place that no scan suggested
)
ANSWER = record(kind=int, unit=float)  # unit: about what one neper of power changes it by
FEATURE = record(probe=int, floor=float, slope=float)  # probe: the row that nudges it, or 0


class Oracle(NamedTuple):
    settings: Any  # SETTINGS, (1,)
    probes: FloatArray  # (rows, features)
    answers: FloatArray  # (rows, terms and constraints)
    features: Any  # FEATURE
    meanings: Any  # ANSWER
    wanted: IntArray  # 1 where a user is better off with more of a stream, (K, streams)


def no_oracle() -> Oracle:
    settings = np.zeros(1, SETTINGS)
    settings["enough"], settings["stride"], settings["exploration"] = np.inf, 1.0, 0.04
    settings["pools"], settings["step"] = 1, 1e-7
    empty = np.zeros((0, 0))
    return Oracle(
        settings, empty, empty, np.zeros(0, FEATURE), np.zeros(0, ANSWER), empty.astype(int)
    )


@kernel
def evaluate_callback(
    oracle: Oracle, multipliers: FloatArray, sharpness: float, pulls: FloatArray
) -> float:
    """A soft minimum of the terms, less the augmented Lagrangian's price of the constraints.

    Fills each feature's slope, and `pulls` with the next multipliers.
    """
    probes, answers, features = oracle.probes, oracle.answers, oracle.features
    for row in range(1, len(probes)):
        for j in range(len(features)):
            probes[row, j] = probes[0, j]
    for j in range(len(features)):
        features[j].slope = 0.0
        if features[j].probe:  # toward 0, so that a variable stays within its bounds
            step = oracle.settings[0].step * (abs(probes[0, j]) + features[j].floor)
            probes[features[j].probe, j] += -step if probes[0, j] > step else step
    if not call(oracle.settings[0].callback):
        return -np.inf
    value = _pool(oracle, multipliers, sharpness, pulls)
    if not abs(value) < np.inf:
        for t in range(len(pulls)):
            pulls[t] = multipliers[t]
        return -np.inf
    for j in range(len(features)):
        row, change = features[j].probe, 0.0
        for t in range(len(pulls) if row else 0):
            if pulls[t] > 0:
                change += pulls[t] * (answers[row, t] - answers[0, t]) / oracle.meanings[t].unit
        if row and abs(change) < np.inf:
            features[j].slope = change / (probes[row, j] - probes[0, j])
    return value


@inlined
def _pool(oracle: Oracle, multipliers: FloatArray, sharpness: float, pulls: FloatArray) -> float:
    meanings, levels, value = oracle.meanings, oracle.answers[0], 0.0
    for t in range(len(pulls)):
        level, pulls[t] = levels[t] / meanings[t].unit, 0.0
        if meanings[t].kind and level != level:
            return -np.inf
        if meanings[t].kind == CONSTRAINT:
            pulls[t] = max(multipliers[t] - sharpness * (level - oracle.settings[0].margin), 0.0)
            value -= (pulls[t] ** 2 - multipliers[t] ** 2) / (2 * sharpness)
    first, size, pools = _rows(oracle)
    for start in range(first, first + size * pools, size):
        lowest, total = np.inf, 0.0
        for t in range(start, start + size):
            lowest = min(lowest, levels[t] / meanings[t].unit)
        for t in range(start, start + size):
            excess = levels[t] / meanings[t].unit - lowest
            pulls[t] = (multipliers[t] * pools + 1e-9) * np.exp(-min(sharpness * excess, 200.0))
            total += pulls[t]
        for t in range(start, start + size):
            pulls[t] /= total * pools
        value += (lowest - np.log(total) / sharpness) / pools
    return value


@inlined
def _rows(oracle: Oracle) -> tuple[int, int, int]:
    """The first term, the terms in a row, and the rows."""
    first, count, pools = len(oracle.meanings), 0, oracle.settings[0].pools
    for t in range(len(oracle.meanings)):
        if oracle.meanings[t].kind == TERM:
            first, count = min(first, t), count + 1
    return first, count // pools, pools


@kernel
def take_multipliers(
    oracle: Oracle, multipliers: FloatArray, pulls: FloatArray, floor: float
) -> None:
    """With a floor, so that no term drops out of sight."""
    _, size, pools = _rows(oracle)
    for t in range(len(pulls)):
        if oracle.meanings[t].kind == TERM:
            multipliers[t] = (1 - floor) * pulls[t] + floor / (size * pools)
        else:
            multipliers[t] = min(pulls[t], MOST_MULTIPLIER)
