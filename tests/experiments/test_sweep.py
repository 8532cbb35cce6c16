"""A real sweep through Ray into MLflow, read back; then extended."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import experiments
import pinch
from tests import reference
from tests.experiments.commands import REFERENCE, digests, mlflow_runs, numbers, run


def test_the_rows_are_those_of_direct_calls(swept):
    rows = experiments.load_results(swept / "out")
    assert (
        len(rows) == len(rows.drop_duplicates(["scheme", "power_dbm", "realization"])) == 6 * 2 * 12
    )
    assert set(rows["status"]) == {"ok"}
    for row in rows[rows["realization"] == 7].itertuples():
        scenario = pinch.Scenario(power_dbm=row.power_dbm)
        users = pinch.UniformPlacement().sample(scenario, 1, 7)
        direct = pinch.solve(scenario, users, row.scheme, seed=(1, 7))
        assert (row.min_rate, row.min_snr_db, row.gap_db) == pytest.approx(
            (direct.min_rate, direct.min_snr_db, direct.gap_db)
        )
        loaded = experiments.load_solution(
            swept / "out", 7, scheme=row.scheme, power_dbm=row.power_dbm
        )
        assert loaded.scenario == direct.scenario
        np.testing.assert_array_equal(loaded.users, users)
        np.testing.assert_allclose(loaded.trace, direct.trace)
        np.testing.assert_allclose(reference.snr(loaded.scenario, users, loaded), direct.snr)


def test_the_summary_against_scipy(swept):
    rates = numbers(swept / "out").pivot_table("min_rate", "realization", ["power_dbm", "scheme"])[
        0
    ]
    row = (
        pd.read_csv(swept / "out/summary.csv")
        .query("scheme == 'single' and power_dbm == 0")
        .iloc[0]
    )
    single = rates["single"]
    expected = {
        "min_rate": (single.mean(), *stats.ttest_1samp(single, 0).confidence_interval()),
        "rate_diff": (
            single.mean() - rates["proposed"].mean(),
            *stats.ttest_rel(single, rates["proposed"]).confidence_interval(),
        ),
    }
    for name, values in expected.items():
        assert [row[f"{name}_{part}"] for part in ("mean", "ci_low", "ci_high")] == pytest.approx(
            values
        )
    assert [row["min_rate_p5"], row["min_rate_median"]] == pytest.approx(
        np.percentile(single, [5, 50])
    )
    assert f"{single.mean():.2f}+/-" in (swept / "printed.txt").read_text()


def test_the_folder_is_complete(swept):
    assert json.loads((swept / "out/manifest.json").read_text())["format_version"] == 4
    assert (swept / "out/figures/rate.pdf").read_bytes().startswith(b"%PDF")
    assert b"/Type3" not in (swept / "out/figures/rate.pdf").read_bytes()
    page = (swept / "out/report.html").read_text()
    assert page.count("<img") == page.count('src="data:image/png') == 4
    assert "Ray" not in (swept / "printed.txt").read_text()


def test_mlflow_holds_a_parent_and_a_child_for_each_point(swept):
    client, (parent,), children = mlflow_runs(swept)
    assert {run.info.status for run in [parent, *children]} == {"FINISHED"}
    assert len(children) == 12
    child = next(run for run in children if run.info.run_name == "proposed/fast power_dbm=30")
    mean = (
        numbers(swept / "out").query("scheme == 'proposed' and power_dbm == 30")["min_rate"].mean()
    )
    assert child.data.metrics["min_rate_mean"] == pytest.approx(mean)
    assert (child.data.params["scenario.antennas"], child.data.params["scheme"]) == (
        "3",
        "proposed",
    )
    trace = sorted(
        client.get_metric_history(child.info.run_id, "trace_min_rate"), key=lambda m: m.step
    )
    assert trace[0].value < trace[-1].value == pytest.approx(mean)
    artifacts = {item.path for item in client.list_artifacts(parent.info.run_id)}
    assert {"summary.csv", "config.yaml", "figures", "report.html", "results.parquet"} <= artifacts


def test_extending_on_one_worker_computes_only_what_is_new(swept, copied):
    before, schemes = (
        digests(copied / "out/solves"),
        "proposed,ideal,no_beamforming,single,naive,conventional",
    )
    more = (
        "realizations=14",
        f"scheme=[robust,{schemes}]",
        "axes.power_dbm=[0,15,30]",
        "ray.num_cpus=1",
    )
    printed = run("sweep", "seed=1", *more, "output_dir=out", "tracking=none", cwd=copied)
    assert "26 of 98 solves to do" in printed
    after = digests(copied / "out/solves")
    assert all(
        after[path] == digest for path, digest in before.items() if path.suffix == ".parquet"
    )
    rows, old = numbers(copied / "out"), numbers(swept / "out")
    assert len(rows) == 14 * 7 * 3
    pd.testing.assert_frame_equal(
        old, old[["job", "power_dbm", "realization"]].merge(rows)[old.columns], check_exact=True
    )
    # Without an error to design for, Robust is Proposed: solved here on one worker, there on two.
    robust, proposed = (rows[rows["scheme"] == name]["min_rate"] for name in ("robust", "proposed"))
    assert robust.tolist() == proposed.tolist()


@pytest.mark.parametrize(
    ("change", "shown"),
    [
        ("scenario.height_m=4", "scenario.height_m: stored 3, now 4"),
        ("seed=2", "seed: stored 1, now 2"),
        ("solver.fast.effort=2", "solver.effort: stored 1, now 2"),
        ("scheme=single", "scheme: stored [proposed,"),
        ("realizations=5", "realizations: stored 12, now 5"),
    ],
)
def test_another_sweep_is_refused_with_the_difference(copied, change, shown):
    before = digests(copied)
    assert shown in run("sweep", *REFERENCE, change, "output_dir=out", cwd=copied, status=2)
    assert digests(copied) == before


def test_another_solver_version_is_refused(copied):
    manifest = json.loads((copied / "out/manifest.json").read_text())
    for job in manifest["plan"]["jobs"]:
        job["identity"]["solver.version"], job["key"] = 0, "old"
    (copied / "out/manifest.json").write_text(json.dumps(manifest))
    assert "solver.version: stored 0, now" in run(
        "sweep", *REFERENCE, "output_dir=out", cwd=copied, status=2
    )


def test_multirun_gives_each_sweep_a_folder(tmp_path):
    options = (
        "experiment=point",
        "scheme=single",
        "realizations=2",
        "tracking=none",
        "ray.num_cpus=1",
    )
    run("sweep", "-m", "scenario=ptfe,low_loss", *options, "output_dir=out", cwd=tmp_path)
    lossy, clear = (numbers(tmp_path / "out" / job)["min_rate"] for job in "01")
    assert (clear > lossy).all()
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
