"""The uplink's min rate where users outnumber the waveguides, or stand in each other's way.

Interference then decides it, through phases that ripple within a wavelength and follow no
envelope, so this scans whole waveguides. With E = (I + sum of b b^H over the other waveguides)^-1,
a column b leaves user k the error E_kk - |(E b)_k|^2 / (1 + b^H E b); the rate is minus its log.
"""

import math

import numpy as np

from pinch.arrays import ComplexArray, FloatArray, IntArray
from pinch.model.waveguide import ratios_of, split_shares
from pinch.problem import Problem
from pinch.solvers.moves import links_along

POINTS_PER_WAVELENGTH, MOST_LINKS, STARTS, PASSES = 3, 1_000_000, 10, 2


def scan_waveguides(problem: Problem, effort: float, rng: np.random.Generator) -> list[FloatArray]:
    """Positions (N, 1) from several random starts, the best first."""
    guides = problem.scenario.waveguides
    places_m, columns = zip(*(_tabulated(problem, n, rng) for n in range(guides)), strict=True)
    found = []
    for _ in range(math.ceil(effort * STARTS)):
        chosen = rng.integers([len(x) for x in places_m])
        for n in np.tile(rng.permutation(guides), PASSES)[:-1].tolist() or [0]:
            errors = _worst_errors(columns, chosen, n)
            chosen[n] = errors.argmin()
        found.append((errors.min(), [[x[i]] for x, i in zip(places_m, chosen, strict=True)]))
    return [np.array(positions) for _, positions in sorted(found)]


def _tabulated(
    problem: Problem, n: int, rng: np.random.Generator
) -> tuple[FloatArray, ComplexArray]:
    """Places along waveguide n, and the column sqrt(P) beta / sigma at each, (K, places)."""
    scenario, guides = problem.alone(n).scenario, problem.scenario.guides
    most = MOST_LINKS // (len(problem.users) * problem.scenario.waveguides)
    count = POINTS_PER_WAVELENGTH * (guides.end_m[n] - guides.start_m[n]) / scenario.wavelength_m
    places_m = np.linspace(guides.start_m[n], guides.end_m[n], min(int(count) + 64, most))
    if scenario.has_sites:
        places_m = rng.permutation(guides.sites_on(n))[:most]
    alone_m = places_m[:, None, None]
    ratios = ratios_of(scenario, alone_m, split_shares(scenario, alone_m))[:, 0]
    columns = links_along(problem, n, places_m) * np.sqrt(ratios * scenario.power_w)
    return places_m, np.ascontiguousarray(columns.T, np.complex64)


def _worst_errors(columns: tuple[ComplexArray, ...], chosen: IntArray, n: int) -> FloatArray:
    """The largest user's error for each place on waveguide n, with the others at those `chosen`."""
    others = np.array([table[:, i] for table, i in zip(columns, chosen, strict=True)], complex)
    others[n] = 0
    errors = np.linalg.inv(np.eye(others.shape[1]) + others.T @ others.conj()).astype(np.complex64)
    images = errors @ columns[n]
    spread = 1 + np.abs((columns[n].conj() * images).real.sum(axis=0))
    left = errors.diagonal().real[:, None] - (images.real**2 + images.imag**2) / spread
    return np.asarray(left.max(axis=0))
