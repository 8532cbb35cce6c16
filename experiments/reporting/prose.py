"""A sweep in sentences: what was run, what was found, and its parameters for a paper."""

import math
from dataclasses import fields
from itertools import product
from typing import Any

import pinch
from experiments.analysis.statistics import Analysis
from experiments.planning.plan import CHOICES, IN_DB, OWN_CODE, Plan, as_text
from experiments.reporting import coverage
from experiments.reporting.series import at_one_point, axis_name, leading, own_name, series
from experiments.reporting.tables import (
    bound_name,
    number,
    outage_meaning,
    risk_meaning,
    score_format,
)
from experiments.support.errors import counted

MOST_NAMED = 6
NOTHING_SERVED = "No placement was solved within the constraints."
LAYOUTS = {
    "parallel": "parallel",
    "segments": "end-to-end",
    "array": "closely spaced",
    "points": "distributed",
}
IN_SENTENCES = (
    "length_m width_m waveguides feed height_m antennas power_split carrier_hz effective_index "
    "loss_tangent attenuation_db_per_m noise_dbm power_dbm layout obstacles min_spacing_m"
)
READ_PLACEMENTS = "pinch.FilePlacement", "pinch.GivenPlacement", "pinch.TrackFile"
# Settings of services that go without saying.
UNSET = {
    "rate_floor": 0,
    "power_control": False,
    "several_antennas": False,
    "receiver": "cancelling",
}
PLACEMENTS = {
    "pinch.WalkingPlacement": "who walk in straight lines from uniform starts",
    "pinch.TrackFile": "who move as recorded in a file",
    "pinch.UniformPlacement": "drawn uniformly over the floor",
    "pinch.ClusteredPlacement": "drawn in clusters",
    "pinch.LinePlacement": "drawn uniformly along a line",
    "pinch.FilePlacement": "taken from a file",
    "pinch.GivenPlacement": "at given places",
}


def headline(plan: Plan) -> str:
    """What the report shows, as in "Unicast: min rate against transmit power"."""
    swept = [axis_name(axis).title for axis, values in plan.axes.items() if len(values) > 1]
    titles = [title[0].lower() + title[1:].partition(",")[0] for title in swept]
    against = f" against {_joined(titles)}" if swept else ""
    if not swept and (choice := next((c for c in CHOICES[1:] if len(plan.names(c)) > 1), None)):
        against = f" by {choice}"
    return f"{_labels(plan, 'service')}: {plan.metric.name}{against}"


def what_was_run(plan: Plan) -> str:
    return (
        f"Sweep \N{LEFT DOUBLE QUOTATION MARK}{plan.name}\N{RIGHT DOUBLE QUOTATION MARK}, over "
        f"{counted(plan.realizations, 'placement')} of the users. Schemes: "
        f"{_labels(plan, 'scheme').removesuffix('.')}. Solver: {_labels(plan, 'solver')}."
    )


def _labels(plan: Plan, choice: str) -> str:
    return _joined(list(dict.fromkeys(getattr(job, f"{choice}_label") for job in plan.jobs)))


def findings(analysis: Analysis) -> list[str]:
    plan, form = analysis.plan, score_format(analysis)
    rows, where = at_one_point(plan, leading(plan, analysis.summary))
    column, name, unit = plan.metric
    lines = [
        (label, own.iloc[0])
        for label, own in series(plan, rows)
        if own["served_share"].iloc[0] >= coverage.FEWEST
    ]
    unserved = [
        f"{label} serves only {coverage.percent(own['served_share'].iloc[0])} of the cases{where}."
        for label, own in series(plan, rows)
        if own["served_share"].iloc[0] < coverage.FEWEST
    ][:MOST_NAMED]
    if not lines:
        return unserved if rows["served_share"].any() else [NOTHING_SERVED]
    (label, first), others = lines[0], lines[1:]
    half = first[f"{column}_ci_high"] - first[f"{column}_mean"]
    spread = f" ± {half:{form}}" if math.isfinite(half) else ""
    said = [
        f"{label} reaches a mean {name} of {first[f'{column}_mean']:{form}}{spread} {unit}{where}"
        f"{_share_served(first)}."
    ]
    if others:
        ranked = sorted(others, key=lambda line: -plan.metric.sign * line[1][f"{column}_mean"])[
            :MOST_NAMED
        ]
        steps = [
            f"{other} {_distance(analysis, row, first)}{_share_served(row)}"
            for other, row in ranked
        ]
        said.append(f"Beside it: {'; '.join(steps)}.")
    if math.isfinite(mean_gap := first.get(f"{plan.margin.gap}_mean", math.nan)):
        undisturbed = " in the undisturbed room" * any(job.is_disturbed for job in plan.jobs)
        gap = f"{number(mean_gap, '.2f' if plan.margin is IN_DB else form)} {plan.margin.unit}"
        said.append(
            f"On average, {label} is within {gap} of its own {bound_name(plan)}{undisturbed}."
        )
    if column == "sum_rate" and plan.has_own_rates:
        said.append(
            f"Its fairness index is {first['fairness_mean']:.2f}, where 1 means equal rates."
        )
    if plan.counts_outages:
        said.append(f"{first['outage_mean']:.2%} of its cases are outages, {outage_meaning(plan)}.")
    return said + unserved


def _share_served(row: Any) -> str:
    share = row["served_share"]
    return f" (it serves {coverage.percent(share)})" * coverage.is_partial(share)


def _distance(analysis: Analysis, row: Any, first: Any) -> str:
    column, unit = analysis.plan.metric.column, analysis.plan.difference_unit
    change = row[f"{column}_mean"] - first[f"{column}_mean"]
    if (
        first["scheme"] == "proposed" != row["scheme"]
        and first["solver"] == row["solver"]
        and row["pairs"]
        and analysis.plan.has_constraints
    ):
        change = row["rate_diff_mean"]  # on the placements that both can serve
    return f"{number(change, '+' + score_format(analysis))} {unit}"


def parameters(plan: Plan) -> str:
    """A paragraph for a paper's simulation section. Each figure covers all the sweep's jobs."""
    settings = {repr(job.settings["scenario"]): job.settings["scenario"] for job in plan.jobs}
    rooms = [
        pinch.Scenario(**{k: v for k, v in one.items() if k not in OWN_CODE})
        for one in settings.values()
    ]
    placements = [job.settings["placement"] for job in plan.jobs]

    def told(name: str, scale: float = 1) -> str:
        return _either([getattr(room, name) for room in rooms], scale)

    follows = len({room.attenuation_per_m for room in rooms}) > 1 and all(
        room.attenuation_db_per_m is None for room in rooms
    )
    lossy = f"an attenuation of {told('attenuation_per_m', 20 / math.log(10))} dB/m"
    lossy = f"a loss tangent of {told('loss_tangent')}" if follows else lossy
    is_half = len({r.spacing_m for r in rooms}) > 1 and not any(r.min_spacing_m for r in rooms)
    apart = "half a wavelength" if is_half else f"{told('spacing_m', 1e3)} mm"
    count = placements[0].get("users") and f"K = {_either([one['users'] for one in placements])} "
    laid = _either(["straight" if room.listed else LAYOUTS[str(room.layout)] for room in rooms])
    where = f"fed at the {told('feed')} and {told('height_m')} m above the floor"
    if any(room.listed for room in rooms):
        where = f"placed as listed below and with {told('ports')} ports in all"
    served = [job.settings.get("service", {}) for job in plan.jobs]
    is_uplink = [
        one.get("_target_") == "pinch.Uplink" and not one.get("several_antennas") for one in served
    ]
    antennas = "1" if all(is_uplink) else told("antennas") + " (1 in the uplink)" * any(is_uplink)
    limit = "at most " * (plan.metric.column in ("least_power", "efficiency"))
    said = [
        f"We consider a {told('length_m')} m \N{MULTIPLICATION SIGN} {told('width_m')} m area "
        f"with {count or ''}users "
        f"{PLACEMENTS.get(placements[0].get('_target_', ''), 'placed by our own rule')}.",
        f"N = {told('waveguides')} {laid} waveguides, {where}, "
        f"carry M = {antennas} pinching antennas each, at "
        f"least {apart} apart, with the {told('power_split')} power split.",
        f"The carrier is {told('carrier_hz', 1e-9)} GHz, and the waveguides have an effective "
        f"index of {told('effective_index')} and {lossy}.",
        f"The transmit power is {limit}{_either(plan.powers_dbm)} dBm and the noise power "
        f"{told('noise_dbm')} dBm.",
    ]
    said += [
        f"Further settings: {', '.join(others)}." for others in [_others(plan, rooms)] if others
    ]
    draws = f", each judged over {plan.error_draws:,} random draws" * any(
        j.is_disturbed for j in plan.jobs
    )
    aim = "minimize" if plan.metric.lower_is_better else "maximize"
    said.append(
        f"Designs {aim} the {plan.metric.name}{risk_meaning(plan)}. Results are means over "
        f"{counted(plan.realizations, 'placement')}{draws}, the same for all schemes, "
        f"computed with pinch (seed {plan.seed})."
    )
    return " ".join(said)


def _others(plan: Plan, rooms: list[pinch.Scenario]) -> list[str]:
    """What the sentences leave out, and is off its default or swept."""
    found = {
        item.name: [getattr(room, item.name) for room in rooms]
        for item in fields(pinch.Scenario)
        if item.name not in IN_SENTENCES.split()
        and (
            any(getattr(room, item.name) != item.default for room in rooms)
            or (item.name == "circuit_power_dbm" and plan.metric.column == "efficiency")
        )
    }
    for job, group in product(plan.jobs, ("placement", "service")):
        settings = job.settings.get(group, {})
        is_read = settings.get("_target_") in READ_PLACEMENTS
        for name, value in settings.items():
            is_told = name[0] == "_" or name in ("label", "objective", "users")
            is_unset = value is None or (name in UNSET and value == UNSET[name])
            if not is_told and (name in plan.axes or not (is_unset or is_read)):
                found.setdefault(name, []).append(value)
    if listed := [room.listed for room in rooms if room.listed]:
        found["layout"] = [" and ".join(map(_waveguide_text, one)) for one in listed]
    for name, default in zip(OWN_CODE, ("line of sight", "none"), strict=True):
        if any(own := [job.settings["scenario"].get(name) for job in plan.jobs]):
            found[name] = [own_name(as_text(one), default) for one in own]
    said = [f"{name} = {_either(values)}" for name, values in found.items()]
    counts = [len(room.obstacles) for room in rooms]
    return said + [f"{_either(counts)} obstacles"] * any(counts)


def _waveguide_text(waveguide: pinch.Waveguide) -> str:
    def port_text(port: pinch.Port) -> str:
        more = [f"index {port.effective_index:g}"] if port.effective_index else []
        more += [f"toward the {port.toward}"] * (port.toward != "both") + [
            "listening"
        ] * port.listens
        return f"{port.at_m:g} m" + f" ({', '.join(more)})" * bool(more)

    start, end = (
        f"({', '.join(map(as_text, one))})" for one in (waveguide.start_m, waveguide.end_m)
    )
    return f"{start} to {end} m with ports at {_joined(list(map(port_text, waveguide.ports)))}"


def _either(values: list[Any], scale: float = 1) -> str:
    def text(value: Any) -> str:
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        return as_text(float(f"{value * scale:.4g}") if is_number and scale != 1 else value)

    return _joined(list(dict.fromkeys(map(text, values))), "or")


def _joined(words: list[str], last: str = "and") -> str:
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else words[0]
