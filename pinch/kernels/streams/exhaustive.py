"""The uplink's exact optimum among sites, by branch and bound.

E = (I + sum of b b^H over the chosen columns)^-1 gives both objectives: the sum rate is
-ln det E, and user k's MMSE rate -ln E_kk. A column adds ln(1 + b^H E b) to the sum, and never
more after others were added, which bounds what the remaining waveguides can bring.
"""

import numpy as np

from pinch.arrays import ComplexArray, IntArray
from pinch.kernels.jit import kernel
from pinch.kernels.vectors import argmax


def best_sites(columns: ComplexArray, sums: bool, budget: int) -> tuple[float, IntArray]:
    """The objective in nats and each waveguide's site, for columns (N, sites, K).

    The objective is NaN if trying `budget` columns did not finish the proof.
    """
    guides, sites, users = columns.shape
    errors, image = np.zeros((guides, users, users), np.complex128), np.empty(users, np.complex128)
    gains, so_far, to_come = np.empty((guides, sites)), np.zeros(guides), np.zeros(guides)
    chosen, best_chosen = np.zeros(guides, np.int64), np.zeros(guides, np.int64)
    for k in range(users):
        errors[0, k, k] = 1
    best, depth, is_new = -1.0, 0, True
    while depth >= 0:
        if is_new:
            to_come[depth] = 0.0
            for n in range(guides - 1, depth - 1, -1):
                for site in range(sites):
                    gains[depth, site] = np.log1p(_apply(errors[depth], columns[n, site], image))
                to_come[depth] += gains[depth, argmax(gains[depth])] if n > depth else 0.0
            budget -= sites * (guides - depth)
            if budget < 0:
                return np.nan, best_chosen
        site, is_new = argmax(gains[depth]), False
        total = so_far[depth] + gains[depth, site]
        if (total + to_come[depth]) / (1 if sums else users) <= best:
            depth -= 1
            continue
        chosen[depth], gains[depth, site] = site, -np.inf
        shrink = 1 / (1 + _apply(errors[depth], columns[depth, site], image))
        if depth + 1 < guides:
            for i in range(users):
                for j in range(users):
                    errors[depth + 1, i, j] = (
                        errors[depth, i, j] - shrink * image[i] * image[j].conjugate()
                    )
            so_far[depth + 1], depth, is_new = total, depth + 1, True
            continue
        worst = 1e-300
        for k in range(users):
            worst = max(worst, errors[depth, k, k].real - shrink * abs(image[k]) ** 2)
        value = total if sums else -np.log(worst)
        if value > best:
            best = value
            for n in range(guides):
                best_chosen[n] = chosen[n]
    return best, best_chosen


@kernel
def _apply(errors: ComplexArray, column: ComplexArray, image: ComplexArray) -> float:
    """image = E b; returns b^H E b."""
    form = 0.0
    for i in range(len(column)):
        total = 0j
        for j in range(len(column)):
            total += errors[i, j] * column[j]
        image[i] = total
        form += (column[i].conjugate() * total).real
    return max(form, 0.0)
