"""Tracks, installations, own slots and listed waveguides, from the config to the stored folder."""

import numpy as np
import pytest
from PIL import Image
from scipy.io import loadmat

import experiments
import pinch
from tests.experiments.commands import run
from tests.pinch.test_time import InTurns

ALONE = {"ray": "none", "tracking": "none", "realizations": 2}
ARRAYS = "users", "positions", "power_ratios", "beamformer", "snr", "rates"


def assert_same(stored, solved):
    for name in (*ARRAYS, "score", "rate_bound", "min_rate"):
        assert getattr(stored, name) == pytest.approx(getattr(solved, name), nan_ok=True), name


def test_a_sweep_of_walkers_holds_what_solve_gives(tmp_path):
    walkers = pinch.WalkingPlacement(2, slots=3)
    settings = "placement=walking", "placement.users=2", "placement.slots=3", "scenario=low_loss"
    settings += "service=unicast", "scheme=[proposed,installed]", "scheme.installed.draws=32"
    settings += "scenario.user_error_m=0.001", "error_draws=10"
    axes = {"antenna_speed_m_per_s": [0.05, None]}
    results = experiments.run(
        "experiment=point", *settings, axes=axes, output_dir=tmp_path, **ALONE
    )
    schemes = {"proposed": "proposed", "installed": pinch.Installed(placement=walkers, draws=32)}
    for row in results.rows.query("realization == 1").itertuples():
        speed = None if row.antenna_speed_m_per_s == "null" else 0.05
        room = pinch.Scenario.preset("low_loss", antenna_speed_m_per_s=speed, user_error_m=0.001)
        track = walkers.sample(room, 0, 1)
        solved = pinch.solve(room, track, schemes[row.scheme], seed=(0, 1), service="unicast")
        stored = results.solution(1, scheme=row.scheme, antenna_speed_m_per_s=speed)
        assert_same(stored, solved)
        assert_same(stored.slots[2], solved.slots[2])
        assert row.min_rate == pytest.approx(solved.disturbed(10, (0, 1)).score.mean())
    assert results.designs(antenna_speed_m_per_s=0.05).positions.shape == (2, 3, 2, 3)
    assert Image.open(tmp_path / "figures/snapshot.gif").n_frames == 3
    assert "data:image/gif" in (tmp_path / "report.html").read_text()
    run("export", ".", "all.mat", cwd=tmp_path)
    designs = loadmat(tmp_path / "all.mat", simplify_cells=True)["designs"]
    assert designs[0]["users"].shape == (2, 3, 2, 2)


def test_a_tracks_min_rate_is_the_mean_of_each_slots_least(tmp_path):
    track = pinch.Track([[[5, 10], [35, 39]], [[35, 39], [5, 10]]])
    asked = {"service": "tdma", "objective": "sum_rate", "scheme": "array", "placement": track}
    results = experiments.run("experiment=point", **asked, output_dir=tmp_path, **ALONE)
    rates = results.solution(0).rates
    assert results.rows["min_rate"][0] == pytest.approx(rates.min(axis=1).mean())
    assert results.rows["min_rate"][0] < rates.mean(axis=0).min() - 0.1


def test_own_slots_on_listed_waveguides_are_stored_and_drawn(tmp_path):
    ports = [pinch.Port(0), pinch.Port(8, effective_index=1.2)]
    layout = [pinch.Waveguide([5, 0, 3], [5, 8, 2], ports)]
    room = pinch.Scenario(length_m=10, width_m=8, layout=layout, antennas=1)
    users, solver = [[2, 2], [7, 6]], pinch.FastSolver(effort=0.1)
    asked = {"scenario": room, "service": InTurns(), "scheme": "proposed", "solver": solver}
    results = experiments.run(
        "experiment=point", **asked, placement=users, output_dir=tmp_path, **ALONE
    )
    stored, solved = results.solution(0), pinch.solve(room, users, solver=solver, service=InTurns())
    assert stored.scenario == room
    assert_same(stored, solved)
    assert stored.animate(tmp_path / "own.gif").gif == (tmp_path / "own.gif").read_bytes()
    assert "ports at 0 m and 8 m (index 1.2)" in (tmp_path / "report.html").read_text()
    marks = stored.plot().axes[1].collections[0].get_offsets()
    assert np.array_equal(marks[:, 1], solved.positions.ravel())
