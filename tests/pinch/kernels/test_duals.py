"""Each bound from amplitudes against its formula in docs/services.md, minimized by SciPy."""

import numpy as np
import pytest
from scipy.optimize import minimize

import pinch
from pinch.bounds.capacity import dual
from tests.reference import gains, users

LEVELS = np.append(0, np.geomspace(1e-3, 1e7, 4000))
SPLITS = np.array([(i, j, 30 - i - j) for i in range(31) for j in range(31 - i)]) / 30


def conjugates(rates, prices):
    return (rates - prices[:, None] * LEVELS).max(axis=1).sum()


FORMS = {
    "LEAST_SHARED": lambda mu, _, peaks: np.log(peaks.sum() / mu.sum() ** 2),
    "LEAST_OWN": lambda mu, _, peaks: np.log(peaks.sum() / (mu**2).sum()),
    "SUM_SHARED": lambda mu, group, peaks: (
        np.sqrt(peaks.sum()) + conjugates(np.log1p(LEVELS**2), np.bincount(group, mu))
    ),
    "SUM_OWN": lambda mu, _, peaks: peaks.sum() + conjugates(np.log1p(LEVELS), mu**2),
    "HADAMARD_SHARED": lambda mu, _, peaks: (
        np.log1p(peaks).sum() + np.log(np.maximum(SPLITS / mu**2, 1)).sum(axis=1).max()
    ),
    "HADAMARD_OWN": lambda mu, _, peaks: np.log1p(peaks).sum() - np.log(np.minimum(mu**2, 1)).sum(),
}


@pytest.mark.parametrize(
    ("form", "group"),
    [
        *((form, [0, 1, 2]) for form in FORMS),
        ("LEAST_SHARED", [0, 1, 0]),
        ("SUM_SHARED", [0, 1, 0]),
    ],
)
def test_a_form_is_the_least_of_its_formula(form, group):
    scenario, points = pinch.Scenario.preset("low_loss", waveguides=3, power_dbm=15), users(3, 2)
    group, x = np.array(group), np.linspace(0, 40, 400)
    amplitudes = np.abs([gains(scenario, points, n, x) for n in range(3)])
    amplitudes *= np.sqrt(scenario.power_w * scenario.antennas)
    members = np.arange(group.max() + 1)[:, None] == group

    def bound(logs):
        mu = np.exp(logs)
        return FORMS[form](mu, group, ((members * mu @ amplitudes) ** 2).sum(axis=1).max(axis=1))

    least = min(minimize(bound, np.full(3, s), method="Nelder-Mead").fun for s in (-1.0, -3.0))
    found = dual(pinch.Problem(scenario, points), form, group)
    assert least - 1e-3 < found < least + 0.03
