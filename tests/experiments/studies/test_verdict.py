"""The verdict calls a case a win only if its interval allows no other reading."""

import numpy as np
import pandas as pd
from scipy.stats import binom

from experiments.studies.verdict import leads


def test_the_medians_interval_is_the_narrowest_that_covers_95_percent():
    for count in (6, 20, 60, 300):
        low, high = leads.median_interval(np.arange(1.0, count + 1))
        assert low + high == count + 1
        assert 2 * binom.cdf(low - 1, count, 0.5) <= 0.05 < 2 * binom.cdf(low, count, 0.5)


def test_a_win_must_hold_against_both_rivals(monkeypatch, tmp_path):
    ours, scatter = np.arange(40.0), np.tile([-1, 1], 20)
    rates = {"proposed": ours, "hybrid_array": ours - 2, "few": ours - 0.5 + scatter}
    rates |= {"digital_array": ours - 5, "distributed": ours + 1}
    rows = pd.DataFrame(rates).rename_axis("realization").reset_index()
    rows = rows.melt("realization", var_name="scheme", value_name="min_rate")

    def stored(folder):
        return rows.assign(service=folder.name.removeprefix("errors-"), user_error_m=0.1)

    monkeypatch.setattr(leads, "load_results", stored)
    found = leads.compare(tmp_path, "errors").leads.query("service == 'Unicast'")
    assert found[["median_lead", "outcome"]].to_numpy().tolist() == [[0.5, "draw"], [-1, "loss"]]
