"""A lab's or a scheduler's machine: long paths, few cores, little memory, a console that goes."""

import os
import pty
import subprocess
import sys

from tests.experiments import commands
from tests.experiments.commands import PLUGINS, ROOT, mlflow_runs, run, wait_for

SMALL = "experiment=point", "scheme=proposed", "output_dir=out"
ONE_CORE = "taskset", "-c", str(min(os.sched_getaffinity(0)))


def test_one_core_a_long_temporary_folder_and_a_terminal_that_closes(tmp_path):
    scratch = tmp_path / ("slurm" * 12)
    scratch.mkdir()
    (scratch / "ray").write_text("not ours to write in")
    arguments = *SMALL, "realizations=20", "solver=witness", f"solver.witness.folder={tmp_path}"
    ours, theirs = pty.openpty()
    (tmp_path / "hold").touch()
    process = subprocess.Popen(
        [
            "setsid",
            "--ctty",
            *ONE_CORE,
            sys.executable,
            "-m",
            "experiments.sweep",
            *arguments,
            PLUGINS,
        ],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(ROOT), "TMPDIR": str(scratch)},
        stdin=theirs,
        stdout=theirs,
        stderr=theirs,
    )
    os.close(theirs)
    wait_for(lambda: list(tmp_path.glob("solve-*")) or process.poll() is not None)
    os.close(ours)
    (tmp_path / "hold").unlink()
    assert process.wait(300) == 0
    commands.assert_undisturbed(tmp_path / "out", 20)
    assert len({path.name.split("-")[2] for path in tmp_path.glob("solve-*")}) == 1
    assert [parent.info.status for parent in mlflow_runs(tmp_path)[1]] == ["FINISHED"]
    assert not list(scratch.glob("pinch-*"))


def test_a_closed_pipe_costs_no_work(copied):
    (copied / "out/report.html").unlink()
    process = commands.start(
        "sweep", *commands.REFERENCE, "output_dir=out", "tracking=none", cwd=copied
    )
    process.stdout.close()
    assert process.wait(300) == 0
    assert (copied / "out/report.html").exists()


def test_a_dry_run_counts_the_cores_that_it_may_use(tmp_path):
    assert "on 1 core like" in run("sweep", *SMALL, "dry_run=true", cwd=tmp_path, prefix=ONE_CORE)


def test_memory_that_ray_finds_short_is_not_blamed_on_placements(tmp_path):
    slow = "solver=witness", f"solver.witness.folder={tmp_path}", PLUGINS, "tracking=none"
    (tmp_path / "hold").touch()
    always_short = {"RAY_memory_usage_threshold": "0.0001", "RAY_min_memory_free_bytes": "-1"}
    printed = run(
        "sweep", *SMALL, *slow, "ray.num_cpus=2", cwd=tmp_path, env=always_short, status=1
    )
    assert "runs only 1 task at once" in printed
    assert "out of memory with one task at a time" in printed
    assert not list(tmp_path.glob("out/solves/*/*.parquet"))


def test_workers_that_die_only_in_company_are_run_alone(tmp_path):
    crowded = "solver=crowded", f"solver.crowded.folder={tmp_path}", PLUGINS, "tracking=none"
    printed = run("sweep", *SMALL, *crowded, "realizations=2", "ray.num_cpus=2", cwd=tmp_path)
    assert "memory is probably short" in printed
    assert len(list(tmp_path.glob("death-*"))) == 2
    commands.assert_undisturbed(tmp_path / "out", 2)
