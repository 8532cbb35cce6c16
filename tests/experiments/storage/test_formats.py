import json
import shutil

import pandas as pd
import pytest

import experiments
import pinch
from tests import reference
from tests.experiments.commands import (
    FORMAT_1,
    FORMAT_2,
    FORMAT_3,
    FORMAT_4,
    REFERENCE,
    mlflow_runs,
    run,
)
from tests.pinch.own_services import Splitter

ALONE = "ray=none", "tracking=none"


def test_a_folder_in_format_1_opens_whole(tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "old")
    stored = experiments.load_results(folder)
    for row in stored.itertuples():
        where = {
            "scheme": row.scheme,
            "power_dbm": row.power_dbm,
            "position_error_m": row.position_error_m,
        }
        solution = experiments.load_solution(folder, row.realization, **where)
        snr = reference.snr(solution.scenario, solution.users, solution)
        assert reference.db(snr.min()) == pytest.approx(row.nominal_snr_db)
        assert solution.trace[-1] == pytest.approx(solution.min_rate)
    run("report", folder, cwd=tmp_path)
    pd.testing.assert_frame_equal(experiments.load_results(folder)[stored.columns], stored)
    old, new = (pd.read_csv(path / "summary.csv") for path in (FORMAT_1, folder))
    pd.testing.assert_frame_equal(new[old.columns], old)


def test_a_folder_in_format_2_opens_whole():
    results, stored = experiments.Results(FORMAT_2), pd.read_csv(FORMAT_2 / "summary.csv")
    pd.testing.assert_frame_equal(results.summary[stored.columns], stored, check_dtype=False)
    assert len(results.rows) == 24
    for row in results.rows.itertuples():
        solution = results.solution(row.realization, service=row.service, scheme=row.scheme)
        assert row.sum_rate == pytest.approx(
            solution.disturbed(3, (0, row.realization)).score.mean()
        )
        assert solution.score == pytest.approx(row.rate_bound - row.gap)


def test_a_folder_in_format_3_opens_whole():
    results, stored = experiments.Results(FORMAT_3), pd.read_csv(FORMAT_3 / "summary.csv")
    pd.testing.assert_frame_equal(results.summary[stored.columns], stored, check_dtype=False)
    assert len(results.rows) == 4
    for row in results.rows.itertuples():
        found = results.solution(row.realization, scheme=row.scheme)
        assert found.score == pytest.approx(row.merit)
        again = pinch.evaluate(found.scenario, found.users, found, row.scheme, service=Splitter())
        is_as_stored = again.snr == pytest.approx(found.snr)
        assert is_as_stored == (row.scheme == "proposed")  # the other had a delay too many
    assert "WRONG: splitter/distributed was stored by a release that" in repr(results)


def test_a_resume_solves_anew_what_a_release_got_wrong_and_keeps_the_rest(tmp_path):
    folder = shutil.copytree(FORMAT_3, tmp_path / "format_3")
    before = set(folder.rglob("solves/*/*.parquet"))
    printed = run("sweep", "--config-path=format_3", "--config-name=config", *ALONE, cwd=tmp_path)
    assert "2 of 4 solves to do" in printed
    assert "WRONG" not in printed
    assert before < set(folder.rglob("solves/*/*.parquet"))
    old, new = (experiments.load_results(path)["merit"] for path in (FORMAT_3, folder))
    assert new[:2].tolist() == old[:2].tolist()
    found = experiments.load_solution(folder, 0, scheme="distributed")
    again = pinch.evaluate(found.scenario, found.users, found, "distributed", service=Splitter())
    assert again.score == pytest.approx(new[2])


def test_a_folder_in_format_4_opens_whole():
    results, stored = experiments.Results(FORMAT_4), pd.read_csv(FORMAT_4 / "summary.csv")
    pd.testing.assert_frame_equal(results.summary[stored.columns], stored, check_dtype=False)
    assert results.rows["ber"].notna().sum() == 8
    for row in results.rows.itertuples():
        found = results.solution(row.realization, scheme=row.scheme, risk=row.risk)
        assert (found.score, found.risk) == (row.min_rate, row.risk)


def test_tracks_on_listed_waveguides_in_format_4_open_whole():
    folder = FORMAT_4.with_name("format_4_tracks")
    results, stored = experiments.Results(folder), pd.read_csv(folder / "summary.csv")
    pd.testing.assert_frame_equal(results.summary[stored.columns], stored, check_dtype=False)
    for row in results.rows.itertuples():
        found = results.solution(row.realization, scheme=row.scheme)
        again = pinch.evaluate(found.scenario, pinch.Track(found.users), found, service="unicast")
        assert found.beamformer.shape == (3, 2, 2)
        assert again.score == pytest.approx(row.min_rate)
        assert again.slots[1].score == pytest.approx(found.slots[1].score)


def test_a_newer_format_is_refused(copied):
    (copied / "out/manifest.json").write_text(json.dumps({"format_version": 5}))
    with pytest.raises(pinch.InputError, match="format version 5"):
        experiments.load_results(copied / "out")
    assert "upgrade" in run("sweep", *REFERENCE, "output_dir=out", cwd=copied, status=2)


def test_a_sweep_begun_in_format_1_resumes(tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "old")
    same = "experiment=point", "scheme=[proposed,naive]", "error_draws=5", *ALONE
    axes = "axes.position_error_m=[0,0.001]", "axes.power_dbm=[0,30]"
    printed = run("sweep", *same, *axes, "realizations=4", "output_dir=old", cwd=tmp_path)
    assert "4 of 16 solves to do" in printed
    old, new = (experiments.load_results(path) for path in (FORMAT_1, folder))
    kept = new[new["realization"] < 3].reset_index(drop=True)
    pd.testing.assert_frame_equal(kept[old.columns], old)
    assert new["status"].tolist() == ["ok"] * 32


def test_a_sweep_begun_in_format_2_resumes(tmp_path):
    folder = shutil.copytree(FORMAT_2, tmp_path / "format_2")
    saved = "--config-path=format_2", "--config-name=config"
    printed = run("sweep", *saved, "realizations=3", *ALONE, cwd=tmp_path)
    assert "12 of 36 solves to do" in printed
    assert "an earlier search" in printed
    old, new = (experiments.load_results(path) for path in (FORMAT_2, folder))
    pd.testing.assert_frame_equal(new[new["realization"] < 2].reset_index(drop=True), old)
    assert new["status"].tolist() == ["ok"] * 36


@pytest.mark.slow
def test_a_folder_in_format_1_exports_and_logs(tmp_path):
    shutil.copytree(FORMAT_1, tmp_path / "old")
    run("export", "old", "old.mat", "old.tex", cwd=tmp_path)
    run("track", "old", cwd=tmp_path)
    assert len(mlflow_runs(tmp_path)[2]) == 8
