"""Each compiled kernel against a plain NumPy twin."""

import os
import subprocess
import sys
from dataclasses import replace

import numba
import numpy as np
import pytest

import pinch
from pinch.kernels import elementary, scanning, tables
from pinch.kernels.antennas import cast_shadows
from pinch.kernels.broadcast.objective import make_scratch, soft_minimum
from pinch.kernels.conversion import design_of, model_of, state_of
from pinch.solvers import starts
from tests import reference
from tests.reference import users


@numba.njit
def elementary_values(x):
    return elementary.phasor(x), elementary.rough_phasor(x), elementary.decay(x % 3)


@numba.njit
def objective(model, state, multipliers):
    gradient, scratch = np.empty(len(state)), make_scratch(model)
    cast_shadows(model, state, scratch.links)
    return soft_minimum(model, state, multipliers, 3.0, True, scratch, gradient), gradient


@numba.njit
def scanned(model, envelope, target, rng, found):
    table = tables.tabulate(model, envelope, tables.Window(0.0, 1.0, 1000), rng)
    scanning.correlate(table, 0, target)
    scanning.shortlist(
        model, table, 0, 0, (0, table.counts[0]), 1 + 0j, -np.ones(1), found, found.copy()
    )
    return table.positions[0], table.field_real + 1j * table.field_imag


def test_elementary_functions():
    for x in np.random.default_rng(0).random(300) * 1e4:
        fine, rough, decayed = elementary_values(x)
        assert abs(complex(*fine) - np.exp(-2j * np.pi * x)) < 3e-9
        assert abs(complex(*rough) - np.exp(-2j * np.pi * x)) < 3e-3
        assert decayed == pytest.approx(np.exp(-(x % 3)), rel=1e-6)


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"power_split": "proportional"},
        {"power_split": "equal", "feed": "centre"},
        {"feed": "centre", "obstacles": [{"x_m": [3, 6], "y_m": [11, 12]}], "blockage_db": 6},
    ],
)
@pytest.mark.parametrize(("fixed", "chain"), [(None, 1), (None, 2), (np.array([0.6, 0.8j]), 1)])
@pytest.mark.parametrize("error_m", [0.0, 5e-4])
def test_the_soft_minimum_and_its_gradient(fields, fixed, chain, error_m):
    rng, mu = np.random.default_rng(1), np.array([0.2, 0.3, 0.5])
    scenario = pinch.Scenario(noise_dbm=[-90, -87, -93], length_m=10, **fields)
    problem = pinch.Problem(
        scenario, users(3, 2, (10, 40)), None, fixed, error_m, wiring=pinch.Wiring(chain)
    )
    design = problem.design(
        starts.random(problem, rng).positions, rng.dirichlet([1] * 3, 2), np.array([0.8j, 0.6])
    )
    model = model_of(problem)
    state = state_of(problem, model, design)
    np.testing.assert_allclose(problem.snr(design_of(problem, model, state)), problem.snr(design))
    if chain > 1:  # a state need not have its chains' feeds equal
        state[-4::2], state[-3::2] = 1.5 * state[-4::2], 0.5 * state[-3::2]
    value, gradient = objective(model, state, mu)
    assert value == pytest.approx(-np.log(mu @ (problem.snr(design) / model.snr_scale) ** -3.0) / 3)
    for i, step in enumerate(np.eye(len(state)) * 1e-7):
        change = objective(model, state + step, mu)[0] - objective(model, state - step, mu)[0]
        assert gradient[i] == pytest.approx(change / 2e-7, rel=2e-4, abs=2e-3 if i < 6 else 1e-6)


def test_the_scan_and_its_shortlist():
    scenario = pinch.Scenario(waveguides=1, length_m=3, width_m=4, noise_dbm=[-90, -85, -90, -90])
    problem = pinch.Problem(scenario, users(4, 0, (3, 4)))
    model, found, rng = model_of(problem), np.empty(6), np.random.default_rng(0)
    target = rng.normal(size=4) + 1j * rng.normal(size=4)

    def field(x):
        channels = reference.channel(scenario, problem.users, 0, x) / model.snr_scale**0.5
        return target @ channels * np.exp(-reference.alpha(scenario) * x)

    x, scanned_field = scanned(model, problem.bound.envelope, target, rng, found)
    peak = field(np.linspace(0, 3, 100_000)).real.max()
    assert np.abs(scanned_field[:, : x.shape[1]].ravel() - field(x.ravel())).max() < 0.03 * peak
    assert field(found).real.max() > 0.98 * peak
    assert field(found).real.min() > 0.85 * peak

    # A list with room for them all holds each sample after which the phase falls through 0.
    found = np.empty(2000)
    x, scanned_field = scanned(model, problem.bound.envelope, target, rng, found)
    turning = scanned_field[:, : x.shape[1]].imag
    is_peak = (turning[:, :-1] > 0) & (turning[:, 1:] <= 0)
    before, after, found = (np.sort(one) for one in (x[:, :-1][is_peak], x[:, 1:][is_peak], found))
    assert len(before) == (found >= 0).sum() > 300
    assert ((before <= found[found >= 0]) & (found[found >= 0] <= after)).all()


@pytest.mark.parametrize("split", ["free", "equal"])
def test_an_elementwise_step_takes_the_best_grid_point(split):
    scenario, grid = pinch.Scenario(power_split=split), np.linspace(0, 10, 700)
    problem = pinch.Problem(scenario, users(4, 5))
    design = starts.spread(problem, None)

    def value(x):
        positions = np.sort([design.positions[0], [x, *design.positions[1, 1:]]])
        moved = replace(problem.design(positions), beamformer=design.beamformer)
        return reference.snr(scenario, problem.users, moved).min()

    moved = problem.backend.grid_step(problem, design, 1, 0, grid, None)
    assert problem.min_snr(moved) == pytest.approx(max(map(value, grid)), rel=5e-3)


@pytest.mark.skipif(os.uname().machine != "x86_64", reason="reads x86 assembly")
def test_the_scan_vectorizes_without_avx512():
    code = """
import numba, numpy as np, pinch
from pinch.kernels import scanning, tables
from pinch.kernels.conversion import model_of
model = numba.typeof(model_of(pinch.Problem(pinch.Scenario(), np.ones((1, 2)))))
window, rng = numba.typeof(tables.Window(0.0, 1.0, 1)), numba.typeof(np.random.default_rng())
tables.tabulate.compile((model, numba.float64[:, ::1], window, rng))
table = tables.tabulate.nopython_signatures[0].return_type
scanning.correlate.compile((table, numba.int64, numba.complex128[::1]))
for kernel in (tables._fill_chunk, scanning.correlate):
    print(kernel.inspect_asm(kernel.signatures[0]))
"""
    haswell = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}
    assembly = subprocess.check_output(
        [sys.executable, "-c", code], env=os.environ | haswell, text=True
    )
    wide = {line.split()[0] for line in assembly.splitlines() if "%ymm" in line}
    assert {"vsqrtpd", "vroundpd", "vpmovsxbd", "vcvtdq2ps"} <= wide
    assert "%zmm" not in assembly
