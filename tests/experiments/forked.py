"""Run a command in a new process, forked from one that has already imported the libraries.

That spares each command seconds. The project's own modules, Ray and MLflow are imported anew.
"""

import multiprocessing
import os
import runpy
import sys
import tempfile

FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload(
    ["hydra", "jinja2", "matplotlib.backends.backend_pdf", "pyarrow.parquet", "seaborn"]
)


def run(module, arguments, cwd, environment):
    """The exit status and all output."""
    with tempfile.NamedTemporaryFile("r") as log:
        process = FORKS.Process(target=_main, args=(module, arguments, cwd, environment, log.name))
        process.start()
        process.join(300)
        process.kill()
        return process.exitcode, log.read()


def _main(module, arguments, cwd, environment, log):
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    output = os.open(log, os.O_WRONLY | os.O_APPEND)
    os.dup2(output, 1)
    os.dup2(output, 2)
    sys.path.insert(0, os.getcwd())  # as `python -m` does
    sys.argv[1:] = arguments
    runpy.run_module(module, run_name="__main__", alter_sys=True)
