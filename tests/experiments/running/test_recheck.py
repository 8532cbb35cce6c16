"""A second opinion finds a weak search, and clears a good one."""

import numpy as np
import pytest

import experiments
import pinch
from tests.experiments.commands import run

ALONE = {"ray": "none", "tracking": "none", "scheme": "proposed", "realizations": 4}


class AtTheFeeds(pinch.Solver):
    def solve(self, problem, run):
        row = np.arange(problem.scenario.antennas) * problem.scenario.spacing_m
        return problem.design(np.tile(row, (problem.scenario.waveguides, 1)))


def test_it_measures_what_a_weak_solver_leaves(tmp_path):
    solvers = {"weak": AtTheFeeds(), "fast": pinch.FastSolver()}
    results = experiments.run("experiment=point", solver=solvers, output_dir=tmp_path, **ALONE)
    weak, fast = results.check(4).itertuples()
    scores = results.rows.pivot(index="realization", columns="solver", values="min_rate")
    assert (weak.rival, weak.designs, weak.seeds_gain_max) == ("fast", 4, 0)
    assert weak.rival_gain_mean == pytest.approx((scores["fast"] - scores["weak"]).mean())
    assert fast.rival == "elementwise"
    assert max(fast.rival_gain_max, fast.seeds_gain_max) < 0.05
    with pytest.raises(pinch.InputError, match="placements"):
        results.check(0)


def test_it_counts_false_outages_and_gains_in_a_score_that_should_be_low(tmp_path):
    service = pinch.Broadcast(objective="least_power", rate_floor=5)
    results = experiments.run(
        "experiment=point",
        "scenario=low_loss",
        solver=AtTheFeeds(),
        service=service,
        output_dir=tmp_path,
        **ALONE,
    )
    (row,) = results.check(4).itertuples()
    assert 0 < row.outages == row.false_outages == results.rows["outage"].sum() < 4
    assert row.rival_gain_mean > 3


def test_the_command_leaves_the_folder_as_it_is(copied):
    before = {path: path.stat().st_mtime_ns for path in (copied / "out").rglob("*")}
    printed = run("check", "out", "--placements", "1", cwd=copied)
    assert "conventional" in printed
    assert "false outages" in printed
    assert before == {path: path.stat().st_mtime_ns for path in (copied / "out").rglob("*")}
