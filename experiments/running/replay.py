"""python -m experiments.replay OUTPUT_DIR JOB REALIZATION: repeat one solve in this process.

A failure shows its traceback, and a hang can be interrupted or debugged.
"""

import argparse
import os

import pinch
from experiments.planning.components import Builder
from experiments.planning.plan import REFERENCE_DBM
from experiments.storage.store import Store
from experiments.support.errors import run_command


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m experiments.replay", description=__doc__)
    parser.add_argument("output_dir")
    parser.add_argument("job", help="the `job` column of results.parquet")
    parser.add_argument("realization", type=int)
    arguments = parser.parse_args()
    plan = Store(arguments.output_dir).manifest().plan
    job = next((job for job in plan.jobs if job.key == arguments.job), None)
    if job is None:
        raise pinch.InputError(f"job {arguments.job} is not in this sweep; see summary.csv")
    parts = Builder([os.getcwd(), *plan.plugin_folders]).components(job)
    seed = plan.seed, arguments.realization
    users = parts.placement.sample(parts.scenario, *seed)
    print(f"{job.scheme}/{job.solver} {job.point or ''}\nusers: {users.tolist()}", flush=True)
    solution = pinch.solve(parts.scenario, users, parts.scheme, parts.solver, seed)
    print(f"positions: {solution.positions.tolist()}")
    print(f"min SNR at {REFERENCE_DBM:g} dBm: {solution.min_snr_db:.6f} dB")


if __name__ == "__main__":
    run_command(main)
