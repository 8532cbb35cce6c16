"""A real cluster on loopback, with token authentication: a head and a second node."""

import os
import shutil
import socket
import subprocess

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

import experiments
from experiments.running.submission import runtime_environment
from tests import reference
from tests.experiments import commands
from tests.experiments.commands import PLUGINS, REFERENCE, ROOT, family, numbers, run, wait_for
from tests.experiments.running.cluster import RAY, ray_cluster, second_node

POINT = "experiment=point", "scheme=proposed"


@pytest.fixture(scope="module")
def cluster():
    with ray_cluster(cores=1) as started:
        yield started


def sweep(cluster, *arguments, cwd, **options):
    joined = f"ray.address={cluster.address}", "tracking=none", "output_dir=out"
    return run("sweep", *joined, *arguments, cwd=cwd, env=cluster.env, **options)


def test_two_nodes_share_the_work_and_one_may_die(cluster, tmp_path):
    with second_node(cluster) as (node, second):
        arguments = "solver=witness", f"solver.witness.folder={tmp_path}", "ray.batch_seconds=0.2"
        options = "ray.address=auto", "tracking=none", "output_dir=out", "realizations=60", PLUGINS
        (tmp_path / "hold").touch()
        process = commands.start(
            "sweep", *POINT, *arguments, *options, cwd=tmp_path, env=cluster.env
        )
        wait_for(lambda: len({path.name.split("-")[1] for path in tmp_path.glob("solve-*")}) == 2)
        commands.assert_loopback_only(family(cluster.head) + family(second.pid))
        (tmp_path / "hold").unlink()
        wait_for(lambda: len(list(tmp_path.glob(f"solve-{node}-*"))) > 10)
    commands.finish(process)
    commands.assert_undisturbed(tmp_path / "out", 60)


def test_failing_solves_are_recorded_and_pairing_stays_right(cluster, tmp_path):
    faulty = "experiment=point", "scheme=[proposed,single]", "solver=faulty", "placement=numbered"
    arguments = *faulty, "realizations=8", "timeout_s=1", PLUGINS
    printed = sweep(cluster, *arguments, cwd=tmp_path, status=3)
    assert "FAILED: 4 of 16 solves" in printed
    rows = experiments.load_results(tmp_path / "out")
    proposed, single = (
        rows[rows["scheme"] == s].set_index("realization") for s in ("proposed", "single")
    )
    assert single["status"].tolist() == [
        "ok",
        "error",
        "timeout",
        "crashed",
        "infeasible",
        *["ok"] * 3,
    ]
    summary = experiments.load_summary(tmp_path / "out").set_index("scheme").loc["single"]
    assert summary[["solved", "failed", "pairs"]].tolist() == [4, 4, 4]
    paired = (single["min_rate"] - proposed["min_rate"])[[0, 5, 6, 7]]
    assert summary["rate_diff_mean"] == pytest.approx(paired.mean(skipna=False))
    assert "FAILED: 4" in (tmp_path / "out/report.html").read_text()
    replay = commands.start("replay", *single["replay"][1].split()[3:], cwd=tmp_path)
    assert "ZeroDivisionError: on purpose" in commands.finish(replay, 1)
    assert "0 of 16 solves" in sweep(cluster, *arguments, cwd=tmp_path, status=3)


def test_a_solver_frozen_in_compiled_code_is_recorded(cluster, tmp_path):
    faulty = "solver=faulty", "solver.faulty.faults=[freeze]", "placement=numbered", "timeout_s=0.5"
    sweep(
        cluster,
        "experiment=point",
        "scheme=single",
        *faulty,
        "realizations=2",
        PLUGINS,
        cwd=tmp_path,
        status=3,
    )
    assert numbers(tmp_path / "out")["status"].tolist() == ["crashed", "ok"]


def test_a_part_cut_short_is_recomputed(cluster, swept, copied):
    part = max((copied / "out/solves").glob("*/*.parquet"), key=os.path.getsize)
    os.truncate(part, 100)
    assert "damaged" in run("report", "out", cwd=copied, status=2)
    assert f"{part} is damaged" in sweep(cluster, *REFERENCE, cwd=copied)
    pd.testing.assert_frame_equal(numbers(copied / "out"), numbers(swept / "out"), check_exact=True)


def test_a_full_disk_stops_the_sweep_and_loses_nothing(cluster, tmp_path):
    private = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    (tmp_path / "out").mkdir()
    mount = "mount -t tmpfs -o size=96k none out"
    if not shutil.which("unshare") or subprocess.run([*private, mount], cwd=tmp_path).returncode:
        pytest.skip("cannot mount a small disk here")
    prefix = [*private, f'{mount} && "$@"; status=$?; cp -r out rescued; exit $status', "sh"]
    arguments = *POINT, "realizations=100", "ray.batch_seconds=0.01"
    assert "the disk is full" in sweep(cluster, *arguments, cwd=tmp_path, prefix=prefix, status=1)
    (tmp_path / "rescued").replace(tmp_path / "out")
    assert "UNFINISHED" in run("report", "out", cwd=tmp_path)
    assert "100 of 100 solves" not in sweep(cluster, *arguments, cwd=tmp_path)
    commands.assert_undisturbed(tmp_path / "out", 100)


def test_a_users_own_scheme_block_and_placement_run_on_workers(cluster, tmp_path):
    own = "scheme=[proposed,first]", "solver=[fast,still]", "placement=numbered", "axes.users=[2,3]"
    extra = "figures=[snapshot,convergence,tradeoff,difference]"
    sweep(cluster, "experiment=point", *own, extra, "realizations=3", PLUGINS, cwd=tmp_path)
    found = experiments.load_solution(tmp_path / "out", 2, scheme="first", solver="still", users=3)
    assert (found.users[0, 0], len(found.users), found.beamformer[1]) == (2, 3, 0)
    assert experiments.load_summary(tmp_path / "out")["scheme_label"].tolist()[:2] == [
        "Proposed",
        "first",
    ]
    assert len(list((tmp_path / "out/figures").iterdir())) == 2 * 7


def test_position_errors_are_judged_on_seeded_draws(cluster, tmp_path):
    sweep(cluster, "experiment=position_error", "scenario=low_loss", "realizations=2", cwd=tmp_path)
    rows = (
        numbers(tmp_path / "out")
        .query("realization == 1 and position_error_m == 0.001")
        .set_index("scheme")
    )
    design = experiments.load_solution(tmp_path / "out", 1, scheme="robust", position_error_m=1e-3)
    draws = design.min_snr_under_error(1e-3, 100, seed=(0, 1))
    assert rows["min_rate"]["robust"] == pytest.approx(np.log2(1 + draws).mean())
    assert rows["min_snr_db"]["conventional"] == pytest.approx(
        rows["nominal_snr_db"]["conventional"]
    )


def test_one_command_submits_the_docs_example_with_its_files(cluster, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    out = tmp_path / "kept" / "out"
    options = (
        "--use-installed",
        "--include=examples",
        "--config-dir=examples",
    )
    own = "solver=[fast,nudge]", "placement=file", "placement.path=examples/users.csv"
    env = cluster.env | {"RAY_ADDRESS": cluster.jobs}
    with second_node(cluster):
        printed = run("submit", *options, *POINT, *own, f"output_dir={out}", cwd=tmp_path, env=env)
    assert "Read 2 placements of 3 to 4 users" in printed
    assert "Nudge (ours)" in printed
    assert f"The results are in {out}" in printed
    assert experiments.load_solution(out, 1, solver="nudge").users[3].tolist() == [32.7, 22]
    assert "MLflow: experiment" in printed, printed
    client, (parent,), _ = commands.mlflow_runs(out.parent)
    assert parent.info.artifact_uri.startswith(out.parent.as_uri())
    assert client.list_artifacts(parent.info.run_id)
    assert (ROOT / "examples/nudge.py").read_text() in (ROOT / "docs/extending.md").read_text()


def test_a_plain_job_is_refused_if_its_results_would_be_lost(cluster, tmp_path):
    (tmp_path / "note.txt").write_text("a working folder")
    command = [RAY, "job", "submit", f"--address={cluster.jobs}", f"--working-dir={tmp_path}", "--"]
    command += ["env", f"PYTHONPATH={ROOT}", "python", "-m", "experiments.sweep", "output_dir=out"]
    done = subprocess.run(command, env=os.environ | cluster.env, capture_output=True, text=True)
    assert done.returncode == 1
    assert "would be lost" in done.stdout


def test_submit_refuses_a_wrong_token_a_relative_path_and_credentials(cluster, tmp_path):
    options = f"--address={cluster.jobs}", "--use-installed", f"output_dir={tmp_path}/out"
    stranger = cluster.env | {"RAY_AUTH_TOKEN": "wrong"}
    assert "token" in run("submit", *options, cwd=tmp_path, env=stranger, status=1)
    assert "would be lost" in run(
        "submit", *options, "tracking.uri=sqlite:///m.db", cwd=tmp_path, status=2
    )
    secret = "tracking.uri=http://me:hunter2@127.0.0.1:9"
    assert "hunter2" not in run("submit", *options, secret, cwd=tmp_path, status=2, fresh=True)
    assert not list(tmp_path.iterdir())


def test_joining_with_a_wrong_token_is_refused(cluster, tmp_path):
    stranger = cluster.env | {"RAY_AUTH_TOKEN": "wrong"}
    joined = f"ray.address={cluster.address}", "tracking=none"
    assert "could not join" in run("sweep", *joined, cwd=tmp_path, env=stranger, status=1)


def test_submit_pins_all_but_ray_itself():
    pins = runtime_environment("stage", use_installed=False)["pip"]
    assert f"numpy=={np.__version__}" in pins
    assert not [pin for pin in pins if pin.startswith("ray=")]


def test_an_open_port_that_is_not_the_head_is_refused_at_once(cluster, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        for address in (
            cluster.jobs.removeprefix("http://"),
            f"127.0.0.1:{silent.getsockname()[1]}",
        ):
            printed = run(
                "sweep", f"ray.address={address}", cwd=tmp_path, env=cluster.env, status=2
            )
            assert "not as Ray's head" in printed
    assert not list(tmp_path.iterdir())


def test_a_cluster_without_cpus_says_so_and_a_lost_head_says_how_to_resume(tmp_path):
    with ray_cluster(cores=0) as empty:
        joined = f"ray.address={empty.address}", "tracking=none", "output_dir=out"
        process = commands.start("sweep", *joined, cwd=tmp_path, env=empty.env)
        assert any("no free CPU" in line for line in process.stdout)
        commands.kill(member for member in family(empty.head) if member.name() == "gcs_server")
        printed = commands.finish(process, 1)
    assert "lost Ray's head" in printed
    assert f"output_dir={tmp_path}/out" in printed


def test_submit_names_an_upload_that_is_too_large(tmp_path):
    with (tmp_path / "large.bin").open("wb") as file:
        file.truncate(105 * 2**20)
    options = "--address=http://127.0.0.1:9", "--include=large.bin", f"output_dir={tmp_path}/out"
    assert "above Ray's limit of 100" in run("submit", *options, cwd=tmp_path, status=2)


def test_services_are_compared_on_the_same_users_in_a_disturbed_room(cluster, tmp_path):
    (tmp_path / "users.csv").write_text(
        "realization,x,y,z,group\n0,5,5,1,a\n0,9,30,0,b\n0,30,8,0,a\n1,5,5,0,b\n1,20,39,0,b\n1,7,20,0,a\n"
    )
    room = (
        "scenario.obstacles=[{x_m:[0,40],y_m:[35,36]}]",
        "axes.user_error_m=[0,0.01]",
        "error_draws=7",
    )
    chosen = (
        "service=[broadcast,multigroup,tdma,noma,uplink]",
        "scheme=[proposed,hybrid_array]",
        "objective=sum_rate",
    )
    more = "placement=file", "placement.path=users.csv", "outage_rate=0.5", "axes.power_dbm=[10,20]"
    printed = sweep(cluster, *chosen, *room, *more, cwd=tmp_path)
    assert "service=uplink uses 1 antenna a waveguide" in printed
    assert "fairness" in printed
    results = experiments.Results(tmp_path / "out")
    assert len(results.rows) == 5 * 2 * 2 * 2 * 2
    assert np.isfinite(results.summary.filter(regex="(rate|outage|snr_db)_mean")).all(axis=None)
    for row in results.rows.query("scheme == 'proposed' and power_dbm == 20").itertuples():
        solution = results.solution(
            row.realization, service=row.service, power_dbm=20, user_error_m=row.user_error_m
        )
        snr, score = solution.disturbed(7, (0, row.realization))
        assert row.sum_rate == pytest.approx(score.mean())
        assert row.outage == (solution.service.rates(snr).min(axis=1) < 0.5).mean()
        assert row.rate_bound == pytest.approx(solution.rate_bound)
        if row.realization == 1:  # one user is behind the wall
            assert (row.min_rate, row.outage) == (0, 1)
        if row.service == "multigroup":
            assert solution.streams.tolist() == [[0, 1, 0], [1, 1, 0]][row.realization]
            assert solution.sum_rate == pytest.approx(reference.objective(solution))
    point = results.rows.query("scheme == 'proposed' and power_dbm == 10 and user_error_m == 0")
    rates, summary = (
        point.groupby("service")["sum_rate"].mean(),
        results.summary.set_index("service"),
    )
    assert summary["service_diff_mean"]["noma"].iloc[0] == pytest.approx(
        rates["noma"] - rates["broadcast"]
    )
    assert results.plot("outage").axes[0].get_yscale() == "log"
    assert results.plot().axes[0].get_legend() is None  # the figure's own is the only one
    run("export", "out", "all.mat", "table.tex", cwd=tmp_path)
    assert loadmat(tmp_path / "all.mat", simplify_cells=True)["results"]["rates"].shape == (80, 3)
    assert "0 of 72 solves" in sweep(cluster, *chosen, *room, *more, cwd=tmp_path)


@pytest.mark.parametrize(
    ("name", "column"), [("secrecy", "secrecy_rate"), ("harvesting", "harvested_uw")]
)
def test_the_example_services_run_under_their_own_metric(cluster, tmp_path, name, column):
    chosen = f"--config-dir={ROOT}/examples", f"service={name}", "scheme=[proposed,array]"
    arguments = (
        f"ray.address={cluster.address}",
        "experiment=point",
        "placement.users=2",
        "realizations=2",
    )
    printed = run("sweep", *chosen, *arguments, "output_dir=out", cwd=tmp_path, env=cluster.env)
    results, has_bound = experiments.Results(tmp_path / "out"), name == "harvesting"
    assert results.rows[column][0] == results.solution(0).score > 0
    assert results.rows["gap"].notna().all() == has_bound
    assert (" gap\n" in printed) == (tmp_path / "out/figures/gap.png").exists() == has_bound
    metrics = commands.mlflow_runs(tmp_path)[2][0].data.metrics
    assert {f"{column}_mean", f"trace_{column}"} <= set(metrics)
    assert ("gap_mean" in metrics) == has_bound
    assert "min_rate_mean" not in metrics
    assert (ROOT / f"examples/{name}.py").read_text().count("\n") <= 40
