"""How often `fast` falls short in odd scenarios, against the best of much longer searches."""

import argparse
import os
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

os.environ.update({f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")})

import numpy as np

import pinch

CHOICES: dict[str, list[Any]] = {
    "waveguides": [1, 2, 2, 3, 4],
    "antennas": [1, 2, 3, 3, 5],
    "length_m": [0.5, 5, 40, 40, 200],
    "width_m": [0.1, 5, 40, 40, 200],
    "height_m": [0.001, 0.3, 3, 3, 20],
    "carrier_hz": [1e8, 2.4e9, 28e9, 28e9, 140e9],
    "effective_index": [1, 1.42, 1.42, 3],
    "attenuation_db_per_m": [0, 0.08, 0.08, 0.75, 5],
    "power_split": ["free", "free", "equal", "proportional"],
}
RIVALS = [
    pinch.FastSolver(effort=6, max_iterations=6, patience=6, restarts=20),
    pinch.FastSolver(effort=2),
    *(pinch.ElementwiseSolver(start=s, points_per_wavelength=8) for s in ("spread", "random")),
    pinch.SwarmSolver(start="random", max_iterations=4),
]


def odd_cases(seed: int) -> Iterator[tuple[dict[str, Any], Any]]:
    rng = np.random.default_rng(seed)
    while True:
        fields = {name: values[rng.integers(len(values))] for name, values in CHOICES.items()}
        length, count = fields["length_m"], rng.integers(1, 9)
        if rng.random() < 0.3:
            fields["min_spacing_m"] = length / fields["antennas"] * rng.choice([0.05, 0.4, 0.8])
        if rng.random() < 0.15:
            fields["site_pitch_m"] = length / rng.choice([10, 100, 2000])
        if rng.random() < 0.15:
            fields["noise_dbm"] = rng.uniform(-100, -80, count).round().tolist()
        users = rng.random((count, 2)) * (length, fields["width_m"])
        with suppress(pinch.InputError):
            rows_m = pinch.Scenario(**fields).feed_y_m
            if rng.random() < 0.3:  # right below the waveguides
                users[:, 1] = rng.choice(rows_m, count)
            yield fields, users


def attainable_db(scenario: pinch.Scenario, users: Any) -> float:
    found = []
    for solver in RIVALS:
        with suppress(pinch.InputError):  # not every solver takes every scenario
            found.append(pinch.solve(scenario, users, solver=solver, seed=1).min_snr_db)
    return max(found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenarios", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    solvers = {"fast": pinch.FastSolver(), "without restarts": pinch.FastSolver(restarts=0)}
    shortfalls = []
    for fields, users in islice(odd_cases(arguments.seed), arguments.scenarios):
        scenario = pinch.Scenario(**fields)
        found = [pinch.solve(scenario, users, solver=solver) for solver in solvers.values()]
        # Within 0.5 dB of the bound, no search could show more.
        best_db = attainable_db(scenario, users) if found[0].gap_db > 0.5 else found[0].min_snr_db
        shortfalls.append([best_db - solution.min_snr_db for solution in found])
        if shortfalls[-1][0] > 0.5:
            print(f"{shortfalls[-1][0]:.2f} dB short: {fields}, K={len(users)}", flush=True)
    for name, short_db in zip(solvers, np.transpose(shortfalls), strict=True):
        over = f"{(short_db > 0.5).sum()} of {len(short_db)} are over 0.5 dB short"
        print(f"{name}: {over}; the worst by {short_db.max():.2f} dB")


if __name__ == "__main__":
    main()
