"""Checks on the sweep's own keys. Scenarios, placements, schemes and solvers check theirs."""

import re
from collections.abc import Iterable

import pinch
from experiments.planning.plan import CHOICES, POWER
from experiments.planning.schema import Config
from pinch import InputError

MAX_REALIZATIONS = 5_000_000
MAX_SUMMARY_ROWS = 5_000
MAX_ERROR_DRAWS = 10_000
# Of results.parquet, summary.csv and convergence.csv, or the stems of their statistics.
COLUMNS = (
    *("min_rate", "sum_rate", "rates", "fairness", "outage", "rate_bound", "gap", "gap_db"),
    *("min_snr_db", "nominal_snr_db", "bound_snr_db", "rate_diff", "snr_diff_db", "service_diff"),
    *("seconds", "iterations", "inaccurate_solves", "failed_solves", "status", "error", "replay"),
    *("job", "service", "scheme", "solver", "objective", "realization", "trace", "step"),
)
COUNTS = "solved", "failed", "missing", "pairs", "unserved", "user_rates", "served_share"
WORKING_NAMES = "score", "paired", "served"
FIGURES = "rate", "services", "users", "distribution"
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
    for key, chosen in ((choice, getattr(config, choice)) for choice in CHOICES):
        if not chosen:
            raise InputError(f"{key} is an empty list; choose at least one")
        if loose := [name for name, value in chosen.items() if not isinstance(value, dict)]:
            raise InputError(
                f"{key}.{loose[0]} belongs to no {key}; nest settings under the {key}'s name, "
                f"as in {key}.<name>.{loose[0]}"
            )
    if config.outage_rate is not None and not 0 < config.outage_rate < 1000:
        raise InputError(f"outage_rate must be above 0, in bit/s/Hz, not {config.outage_rate}")
    pinch.Broadcast(objective=config.objective)  # which checks it
    if unknown := set(config.figures) - set(EXTRA_FIGURES):
        raise InputError(f"figures has '{min(unknown)}'; choose from {', '.join(EXTRA_FIGURES)}")


def check_names(metric: pinch.Metric, axes: Iterable[str]) -> None:
    """Each axis gets a column of its name, which nothing else may overwrite."""
    for axis in axes:
        stem = re.sub(r"_(mean|ci_low|ci_high|median|median_all|p5|max|label)$", "", axis)
        if metric.column in (axis, stem):
            raise InputError(
                f"the metric and the axis {axis} would share a column; rename the metric"
            )
        if stem in COLUMNS or axis in COUNTS:
            raise InputError(
                f"axes.{axis} is called like a column of every sweep; rename the field"
            )


def check_measures(names: Iterable[str], metric: pinch.Metric, axes: Iterable[str]) -> None:
    """Each gets a column, and a figure, of its name."""
    taken = {*COLUMNS, *COUNTS, *FIGURES, *EXTRA_FIGURES, *WORKING_NAMES, *axes, POWER}
    for name in names:
        if name.lower() in {*taken, metric.column}:
            raise InputError(
                f"measure gives {name}, which is the name of a column or a figure of this sweep; "
                "rename it"
            )


def check_metric(services: dict[str, pinch.Service]) -> pinch.Metric:
    """The one that they share."""
    metrics = {name: getattr(service, "metric", None) for name, service in services.items()}
    for name, metric in metrics.items():
        if not isinstance(metric, pinch.Metric) or not metric.column.isidentifier():
            raise InputError(
                f"service.{name} needs a metric, as in pinch.Metric('secrecy_rate', 'secrecy "
                "rate', 'bit/s/Hz')"
            )
        is_a_rate = metric.column in ("min_rate", "sum_rate") and services[name].has_rates
        if metric.column in (*COLUMNS, POWER, "score", "bound") and not is_a_rate:
            raise InputError(
                f"service.{name}'s metric is called {metric.column}, like a column of every sweep; "
                "rename it"
            )
    if len({(one.metric, one.metric.sign) for one in services.values()}) > 1:
        found = ", ".join(f"{name} has {metric.column}" for name, metric in metrics.items())  # type: ignore
        raise InputError(f"the services of one sweep must share their metric: {found}")
    return next(iter(metrics.values()))  # type: ignore[return-value]
