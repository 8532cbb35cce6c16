"""Checks on the sweep's own keys. Scenarios, placements, schemes and solvers check theirs."""

from experiments.planning.schema import Config
from pinch import InputError

MAX_REALIZATIONS = 5_000_000
MAX_SUMMARY_ROWS = 5_000
MAX_ERROR_DRAWS = 10_000
EXTRA_FIGURES = ("difference", "convergence", "tradeoff", "snapshot")


def check_ranges(config: Config) -> None:
    whole = {
        "realizations": (config.realizations, 1, MAX_REALIZATIONS),
        "seed": (config.seed, 0, 2**63 - 1),
        "error_draws": (config.error_draws, 1, MAX_ERROR_DRAWS),
        "ray.num_cpus": (config.ray.num_cpus, 1, 100_000),
    }
    for key, (value, low, high) in whole.items():
        if value is not None and not low <= value <= high:
            raise InputError(f"{key} must be from {low} to {high:,}, not {value}")
    durations = {
        "timeout_s": config.timeout_s,
        "ray.batch_seconds": config.ray.batch_seconds,
        "tracking.patience_s": config.tracking.patience_s,
    }
    for key, seconds in durations.items():
        if not 0 < seconds <= 1e7:
            raise InputError(f"{key} must be above 0 and at most 1e7 seconds, not {seconds}")
    for key, chosen in (("scheme", config.scheme), ("solver", config.solver)):
        if not chosen:
            raise InputError(f"{key} is an empty list; choose at least one")
        if loose := [name for name, value in chosen.items() if not isinstance(value, dict)]:
            raise InputError(
                f"{key}.{loose[0]} belongs to no {key}; nest settings under the {key}'s name, "
                f"as in {key}.<name>.{loose[0]}"
            )
    if unknown := set(config.figures) - set(EXTRA_FIGURES):
        raise InputError(f"figures has '{min(unknown)}'; choose from {', '.join(EXTRA_FIGURES)}")
