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


def test_each_role_has_its_own_region():
    regions = {"eavesdropper": {"x_m": [30, 40], "y_m": [5, 5]}}
    placement, scenario = (
        pinch.UniformPlacement(400, x_m=[0, 10], regions=regions),
        pinch.Scenario(),
    )
    points = placement.with_roles(pinch.Secrecy(100).roles).sample(scenario)
    assert [*points[:300].min(axis=0), *points[:300].max(axis=0)] == pytest.approx(
        [0, 0, 10, 40], abs=1
    )
    assert [*points[300:].min(axis=0), *points[300:].max(axis=0)] == pytest.approx(
        [30, 5, 40, 5], abs=1
    )
    with pytest.raises(pinch.InputError, match="no role of the service"):
        placement.with_roles(pinch.Sensing().roles).sample(scenario)
    with pytest.raises(pinch.InputError, match="x_m must be"):
        pinch.UniformPlacement(x_m=[0, 50]).sample(scenario)
