import numpy as np
import pytest
from scipy import stats

import pinch

SCENARIO = pinch.Scenario()


def test_drawn_placements_have_their_distributions():
    scenario = pinch.Scenario(length_m=100, width_m=10)
    uniform = pinch.UniformPlacement(1000).sample(scenario)
    assert all(stats.kstest(column, "uniform").pvalue > 0.01 for column in (uniform / [100, 10]).T)
    clustered = pinch.ClusteredPlacement(1000, clusters=2, spread_m=0.1).sample(scenario)
    np.testing.assert_allclose(clustered[::2].std(axis=0), 0.1, rtol=0.15)
    assert pinch.ClusteredPlacement(1000, spread_m=50).sample(scenario).min() > 0
    line = pinch.LinePlacement(50, start_m=[0, 0], end_m=[20, 10]).sample(scenario)
    np.testing.assert_allclose(line[:, 0], 2 * line[:, 1])


@pytest.mark.parametrize(
    "kind", [pinch.UniformPlacement, pinch.ClusteredPlacement, pinch.LinePlacement]
)
def test_more_users_extend_fewer(kind):
    np.testing.assert_array_equal(
        kind(8).sample(SCENARIO, 1, 2)[:3], kind(3).sample(SCENARIO, 1, 2)
    )
    assert not np.array_equal(kind(3).sample(SCENARIO, 1, 2), kind(3).sample(SCENARIO, 2, 1))
