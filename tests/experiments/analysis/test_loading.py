import pytest

import experiments
import pinch
from tests.experiments.commands import FORMAT_1


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({}, "say which position_error_m"),
        ({"scheme": "best"}, "choose from"),
        ({"colour": 1}, "not swept"),
    ],
)
def test_loading_a_design_says_what_to_choose(where, message):
    with pytest.raises(pinch.InputError, match=message):
        experiments.load_solution(FORMAT_1, 0, **where)
