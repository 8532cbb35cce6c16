"""From the users' log SINRs to one objective.

Either objective is given as the log SINR that all streams would need to equal it. So a step of
0.01 is about 1% of power, at any SNR.
"""

import numpy as np

from pinch.arrays import FloatArray
from pinch.kernels.jit import inlined, kernel
from pinch.kernels.streams.task import Signals, Task

TINY = 1e-100


@inlined
def as_log_sinr(nats: float, streams: int) -> tuple[float, float]:
    """The objective for a sum rate, and its slope."""
    sinr = np.expm1(nats / streams) + TINY
    return np.log(sinr), (1 + sinr) / (sinr * streams)


@kernel
def pool(task: Task, signals: Signals, multipliers: FloatArray, sharpness: float) -> float:
    """A soft minimum over all users, or over each stream's for a sum. Fills grad_log_sinr.

    At an infinite sharpness it is the true objective.
    """
    log_sinr, softmax, lowest, total = (
        signals.log_sinr,
        signals.softmax,
        signals.pool_lowest,
        signals.pool_total,
    )
    pools = task.streams if task.sums else 1
    for g in range(pools):
        lowest[g], total[g] = np.inf, 0.0
    for k in range(len(log_sinr)):
        g = task.group[k] if task.sums else 0
        if not abs(log_sinr[k]) < np.inf:  # a climb's step went too far
            return -np.inf
        lowest[g] = min(lowest[g], log_sinr[k])
    for k in range(len(log_sinr)):
        g = task.group[k] if task.sums else 0
        excess = log_sinr[k] - lowest[g]
        softmax[k] = multipliers[k] * (
            np.exp(-min(sharpness * excess, 200.0)) if excess > 0 else 1.0
        )
        total[g] += softmax[k]
    value, slope = lowest[0] - np.log(total[0]) / sharpness, 1.0
    if task.sums:
        nats = 0.0
        for g in range(pools):
            sinr = np.exp(lowest[g] - np.log(total[g]) / sharpness)
            nats, lowest[g] = nats + np.log1p(sinr), sinr / (1 + sinr)
        value, slope = as_log_sinr(nats, pools)
    for k in range(len(log_sinr)):
        g = task.group[k] if task.sums else 0
        softmax[k] /= total[g]
        signals.grad_log_sinr[k] = softmax[k] * (slope * lowest[g] if task.sums else 1.0)
    return value


@kernel
def rebalance(task: Task, multipliers: FloatArray, softmax: FloatArray, floor: float) -> None:
    """Take the softmax weights, with a floor so that no user drops out of sight."""
    for k in range(len(multipliers)):
        members = 0
        for other in range(len(multipliers)):
            members += not task.sums or task.group[other] == task.group[k]
        multipliers[k] = (1 - floor) * softmax[k] + floor / members
