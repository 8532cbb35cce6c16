"""How often `fast` falls short in odd scenarios, against the best of much longer searches."""

import argparse
import os
from collections.abc import Iterator
from contextlib import suppress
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
    pinch.FastSolver(effort=6, max_iterations=6, patience=6, restarts=40),
    pinch.FastSolver(effort=4),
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
    arguments, shortfalls = parser.parse_args(), []
    for _, (fields, users) in zip(
        range(arguments.scenarios), odd_cases(arguments.seed), strict=False
    ):
        scenario = pinch.Scenario(**fields)
        fast = pinch.solve(scenario, users)
        # Within 0.5 dB of the bound, no search could show more.
        short_db = attainable_db(scenario, users) - fast.min_snr_db if fast.gap_db > 0.5 else 0
        shortfalls.append(short_db)
        if short_db > 0.5:
            print(f"{short_db:.2f} dB short (gap {fast.gap_db:.2f}): {fields}, K={len(users)}")
    over = sum(short_db > 0.5 for short_db in shortfalls)
    print(
        f"{over} of {len(shortfalls)} are over 0.5 dB short; the worst by {max(shortfalls):.2f} dB"
    )


if __name__ == "__main__":
    main()
