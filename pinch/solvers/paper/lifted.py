"""Sub-problem 3: the lifted semidefinite program, with the paper's constraint labels.

Everything is measured from the current positions x0, at distances r0 and phases theta0, so that
all quantities are near 1. With kappa = 2 pi / lambda and antennas l = 1 .. NM:

    move_l  = kappa (x_l - x0_l)
    theta   = the paper's theta - theta0
    F_k     = the paper's F_k, entry (i, j) times r0_i r0_j; all ones at x0
    A_k     = the paper's A_k, entry (i, j) turned by theta0_i - theta0_j; all ones at x0
    zeta    = diag(F_k) = 1 - 2 path / (kappa r0), so `path` is the change of kappa r
    C^H A C = G_k * A_k entrywise, for G_k = c c^H, with c the antennas' present signals at k

Hermitian A_k is held as its real and imaginary parts.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import cvxpy as cp
import numpy as np

from pinch.arrays import ComplexArray, FloatArray

# C5 holds for F times any factor and B divided by it. F barely changes within a wavelength, so it
# can bear the tangent's error, which would otherwise throttle the steps of A.
BALANCE = 10.0


@dataclass(frozen=True)
class Expansion:
    """The point about which the program is built. Arrays are (K, NM) unless noted."""

    signals: ComplexArray  # c, scaled so that the min SNR is 1
    cosines: FloatArray  # (x0 - x_k) / r0
    radians: FloatArray  # kappa r0
    index: FloatArray  # n_eff, negative before the feed, (NM,)
    lowest: FloatArray  # least move, by C1 and the trust region, (NM,)
    highest: FloatArray  # largest move, likewise
    closing: FloatArray  # how far C2 lets each antenna gain on the next, (N, M - 1)


class UserBlock:
    """One user's lifted variables, constraints and penalties."""

    def __init__(self, move: cp.Variable, t: cp.Variable, index: cp.Parameter) -> None:
        size = move.size
        square = size, size
        self.f = cp.Variable(square, symmetric=True)
        self.a_real = cp.Variable(square, symmetric=True)
        upper = cp.vec_to_upper_tri(cp.Variable(size * (size - 1) // 2), strict=True)
        self.a_imag = upper - upper.T
        self.theta, self.path = cp.Variable(size), cp.Variable(size)
        self.slack = cp.Variable((4, size), nonneg=True)
        matrices = "gram_real gram_imag sizes"
        self.given = {name: cp.Parameter(square) for name in matrices.split()}
        self.given |= {name: cp.Parameter(size) for name in ("cosines", "curvature")}
        self.constraints = [self._c5(t), *self._c7_c9(move, index), *self._c10()]

    def _c5(self, t: cp.Variable) -> Any:
        """C5: |F + B|^2 - |F|^2 - |B|^2 >= 2 t for B = C^H A C, its first term by the tangent.

        The squares are expanded about the current point, where their large parts cancel.
        """
        given = self.given
        tangent = _inner(given["gram_real"], self.f + self.a_real - 1)
        tangent -= _inner(given["gram_imag"], self.a_imag)
        b_real = cp.multiply(given["sizes"], self.a_real - 1)
        b_imag = cp.multiply(given["sizes"], self.a_imag)
        steps = [BALANCE * (self.f - 1), b_real / BALANCE, b_imag / BALANCE]
        return tangent - cp.sum_squares(cp.hstack(steps)) / 2 >= t

    def _c7_c9(self, move: cp.Variable, index: cp.Parameter) -> list[Any]:
        """C7 and C9, each as two inequalities with its concave side replaced by the tangent."""
        cosines, curvature = self.given["cosines"], self.given["curvature"]  # 1 / (kappa r0)
        path, theta, slack, zeta = self.path, self.theta, self.slack, cp.diag(self.f)
        along = cp.multiply(cosines, move)
        guided = cp.multiply(index, move)
        move_squared, excess = cp.Variable(move.size), cp.Variable(move.size)
        # (kappa r0 / 2) (1 / zeta - 1) = path + 2 curvature path^2 / zeta, with no cancellation.
        # It also lies just above kappa r0 (zeta^(-1/2) - 1), by under 1e-4 rad, and so serves C9a.
        stretched = path + 2 * cp.multiply(curvature, excess)
        return [
            zeta == 1 - 2 * cp.multiply(curvature, path),
            cp.square(move) <= move_squared,
            cp.SOC(excess + zeta, cp.vstack([2 * path, excess - zeta]), axis=0),
            along + cp.multiply(curvature, move_squared) / 2 - path <= slack[0],  # C7a
            stretched - along <= slack[1],  # C7b
            stretched + guided - theta <= slack[2],  # C9a
            theta - path - guided <= slack[3],  # C9b
        ]

    def _c10(self) -> list[Any]:
        """C10, and the unit diagonal of A_k that the paper leaves out."""
        a = cp.bmat([[self.a_real, -self.a_imag], [self.a_imag, self.a_real]])
        return [self.f >> 0, a >> 0, cp.diag(self.a_real) == 1]

    def c8_penalty(self) -> Any:
        """C8a and C8b: |A's first column - exp(-j theta_hat)|_1, with the tangent of exp."""
        theta_hat = self.theta[1:] - self.theta[0]  # C12
        misfit = [self.a_real[1:, 0] - 1, self.a_imag[1:, 0] + theta_hat]
        return cp.norm1(cp.hstack(misfit))

    def expand_at(self, point: Expansion, k: int) -> None:
        gram = np.outer(point.signals[k], point.signals[k].conj())
        values = {
            "gram_real": gram.real,
            "gram_imag": gram.imag,
            "sizes": np.abs(gram),
            "cosines": point.cosines[k],
            "curvature": 1 / point.radians[k],
        }
        for name, value in values.items():
            self.given[name].value = value


class LiftedProgram:
    """The convex program of one MM step, built once for a shape and then only given values.

    `weights` takes rho, and the weights of A's C11 residual and of the slack.
    """

    def __init__(self, users: int, shape: tuple[int, int]) -> None:
        size = shape[0] * shape[1]
        self.move, t = cp.Variable(size), cp.Variable()
        self.index = cp.Parameter(size)
        self.users = [UserBlock(self.move, t, self.index) for _ in range(users)]
        self.lowest, self.highest = cp.Parameter(size), cp.Parameter(size)
        self.constraints = [self.move >= self.lowest, self.move <= self.highest]  # C1
        self.closing = cp.Parameter((shape[0], max(shape[1] - 1, 1)))
        if shape[1] > 1:
            rows = cp.reshape(self.move, shape, order="C")
            self.constraints.append(rows[:, :-1] - rows[:, 1:] <= self.closing)  # C2
        self.weights, objective = cp.Parameter(3, nonneg=True), t
        for user in self.users:
            self.constraints += user.constraints
            # F hardly changes within a step, so a heavy weight on its rank slows nothing.
            slack = cp.sum(user.slack) + size * c11_residual(user.f)
            terms = user.c8_penalty(), c11_residual(user.a_real), slack
            objective -= sum(self.weights[i] * term for i, term in enumerate(terms))
        self.program = cp.Problem(cp.Maximize(objective), self.constraints)

    def expand_at(self, point: Expansion) -> None:
        self.lowest.value, self.highest.value = point.lowest, point.highest
        self.index.value = point.index
        if point.closing.size:
            self.closing.value = point.closing
        for k, user in enumerate(self.users):
            user.expand_at(point, k)


lifted_program = lru_cache(maxsize=8)(LiftedProgram)


def c11_residual(matrix: Any) -> Any:
    """C11: the nuclear norm (the trace) less the spectral norm's tangent at all ones."""
    return cp.trace(matrix) - cp.sum(matrix) / matrix.shape[0]


def _inner(first: Any, second: Any) -> Any:
    return cp.sum(cp.multiply(first, second))
