"""Run a command in the test's own process, which has the libraries and the kernels loaded."""

import gc
import os
import runpy
import signal
import sys
import tempfile
from contextlib import contextmanager

from experiments.planning.fingerprint import is_users
from experiments.support.borrowing import borrowed_process


def run(module, arguments, cwd):
    """The exit status and all output."""
    with tempfile.NamedTemporaryFile("r") as log:
        with borrowed_process(), _output_in(log.name), _as_a_new_process():
            os.chdir(cwd)
            sys.path.insert(0, os.getcwd())  # as `python -m` does
            sys.argv[1:] = arguments
            try:
                runpy.run_module(module, run_name="__main__", alter_sys=True)
                status = 0
            except SystemExit as end:
                status = end.code or 0
        return status, log.read()


@contextmanager
def _output_in(path):
    streams, descriptors = (sys.stdout, sys.stderr), (os.dup(1), os.dup(2))
    with open(path, "a") as log:
        os.dup2(log.fileno(), 1)
        os.dup2(log.fileno(), 2)
    try:
        yield
    finally:
        sys.stdout.flush()
        sys.stderr.flush()
        sys.stdout, sys.stderr = streams
        for number, saved in enumerate(descriptors, 1):
            os.dup2(saved, number)
            os.close(saved)


@contextmanager
def _as_a_new_process():
    """The next command must import its plug-ins anew."""
    modules, hangup, threshold = (
        set(sys.modules),
        signal.getsignal(signal.SIGHUP),
        gc.get_threshold(),
    )
    try:
        yield
    finally:
        new = set(sys.modules) - modules
        for name in [name for name in new if is_users(name) and not name.startswith("tests")]:
            del sys.modules[name]
        signal.signal(signal.SIGHUP, hangup)
        gc.set_threshold(*threshold)
        gc.unfreeze()
