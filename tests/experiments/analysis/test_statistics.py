import numpy as np
import pytest
from scipy import stats

from experiments.analysis.statistics import share_with_interval


@pytest.mark.parametrize("failures", [0, 3, 50])
def test_the_interval_of_a_plain_share_is_wilsons(failures):
    found = share_with_interval("p", 1.0 * (np.arange(50) < failures))
    expected = stats.binomtest(failures, 50).proportion_ci(method="wilson")
    assert (found["p_ci_low"], found["p_ci_high"]) == pytest.approx(tuple(expected))


def test_the_interval_covers_the_truth_when_placements_differ():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(400):
        found = share_with_interval("p", rng.binomial(100, rng.beta(1, 9, 60)) / 100)
        covered += found["p_ci_low"] < 0.1 < found["p_ci_high"]
    assert 0.91 < covered / 400 < 0.98
