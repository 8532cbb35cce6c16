import os
import shutil

import pytest
from filelock import FileLock
from hypothesis import settings

from tests.experiments.commands import REFERENCE, run

os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
os.environ["OPENBLAS_NUM_THREADS"] = "1"
for name in ("MLFLOW_TRACKING_URI", "RAY_ADDRESS", "RAY_API_SERVER_ADDRESS"):
    os.environ.pop(name, None)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


# Whatever starts Ray or MLflow, builds the package, compiles kernels of its own, draws many
# reports, or runs many long searches.
SLOW = (
    *("running/test_cluster", "running/test_interrupts", "running/test_machines", "tracking/"),
    *("test_notebook", "test_open_engine", "test_installs", "test_sweep", "test_same_code"),
    *("kernels/test_kernels", "kernels/test_streams"),
    *("planning/test_objects", "test_risk_sweeps", "test_recheck", "storage/test_formats"),
    *("test_properties", "test_engine", "test_objectives", "test_plain_methods"),
    *("test_time_sweeps", "test_manual"),
)


def pytest_collection_modifyitems(items):
    for item in items:
        is_listed = any(part in item.nodeid.partition("::")[0] for part in SLOW)
        if is_listed or "swept" in item.fixturenames:
            item.add_marker(pytest.mark.slow)


# Their sweeps still build every figure. Nothing looks at the files, which take most of the time.
WITHOUT_PICTURES = "planning/", "storage/", "running/", "analysis/", "test_manual", "test_same_code"


@pytest.fixture(autouse=True)
def _blank_pictures(request, monkeypatch):
    if any(part in request.node.nodeid.partition("::")[0] for part in WITHOUT_PICTURES):
        from matplotlib.figure import Figure

        from experiments.reporting import figures

        save = figures.save
        monkeypatch.setattr(figures, "save", lambda _, paths: save(Figure((0.1, 0.1)), paths))


@pytest.fixture(scope="session")
def swept(tmp_path_factory, worker_id):
    """A working folder after one real sweep into `out`, shared by all test processes."""
    base = tmp_path_factory.getbasetemp()
    folder = (base if worker_id == "master" else base.parent) / "swept"
    with FileLock(f"{folder}.lock"):
        if not (folder / "printed.txt").exists():
            folder.mkdir(exist_ok=True)
            options = "output_dir=out", "ray.num_cpus=2"
            printed = run("sweep", *REFERENCE, *options, cwd=folder, fresh=True)
            (folder / "printed.txt").write_text(printed)
    return folder


@pytest.fixture
def copied(swept, tmp_path):
    """A working folder with its own copy of that sweep, and no MLflow store."""
    shutil.copytree(swept / "out", tmp_path / "out")
    return tmp_path
