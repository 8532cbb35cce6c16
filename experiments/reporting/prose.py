"""A sweep in sentences: what was run, what was found, and its parameters for a paper."""

import math
from typing import Any

import pinch
from experiments.analysis.statistics import Analysis
from experiments.planning.plan import POWER, Plan, as_text
from experiments.reporting.series import at_one_point, axis_name, leading, series
from experiments.reporting.tables import score_format

MOST_NAMED = 6
PLACEMENTS = {
    "pinch.UniformPlacement": "drawn uniformly over the floor",
    "pinch.ClusteredPlacement": "drawn in clusters",
    "pinch.LinePlacement": "drawn uniformly along a line",
    "pinch.FilePlacement": "taken from a file",
}


def what_was_run(plan: Plan) -> str:
    services, schemes, solvers = (
        _joined(list(dict.fromkeys(getattr(job, f"{choice}_label") for job in plan.jobs)))
        for choice in ("service", "scheme", "solver")
    )
    swept = [axis_name(axis).title for axis, values in plan.axes.items() if len(values) > 1]
    against = (
        f" against {_joined([title[0].lower() + title[1:] for title in swept])}" if swept else ""
    )
    return (
        f"{services}: the {plan.metric.name}{against}, over {plan.realizations:,} placement(s) of "
        f"the users. Schemes: {schemes.removesuffix('.')}. Solver: {solvers}."
    )


def findings(analysis: Analysis) -> list[str]:
    plan, form = analysis.plan, score_format(analysis)
    rows, where = at_one_point(plan, leading(plan, analysis.summary))
    column, name, unit = plan.metric
    lines = [(label, own.iloc[0]) for label, own in series(plan, rows) if own["solved"].iloc[0]]
    if not lines:
        return ["No placement was solved."]
    (label, first), others = lines[0], lines[1:]
    half = first[f"{column}_ci_high"] - first[f"{column}_mean"]
    spread = f" ± {half:{form}}" if math.isfinite(half) else ""
    said = [
        f"{label} reaches a mean {name} of {first[f'{column}_mean']:{form}}{spread} {unit}{where}."
    ]
    if others:
        ranked = sorted(others, key=lambda line: -line[1][f"{column}_mean"])[:MOST_NAMED]
        steps = [f"{other} {_distance(analysis, row, first)}" for other, row in ranked]
        said.append(f"Beside it: {'; '.join(steps)}.")
    gap = f"{first['gap_db_mean']:.2f} dB" if plan.is_broadcast else None
    if gap or math.isfinite(first.get("gap_mean", math.nan)):
        undisturbed = " in the undisturbed room" * any(job.is_disturbed for job in plan.jobs)
        gap = gap or f"{first['gap_mean']:{form}} {unit}"
        said.append(f"On average, {label} is within {gap} of its own upper bound{undisturbed}.")
    if column == "sum_rate" and not plan.is_broadcast:
        said.append(
            f"Its fairness index is {first['fairness_mean']:.2f}, where 1 means equal rates."
        )
    if plan.outage_rate:
        said.append(
            f"It falls below {plan.outage_rate:g} {unit} in {first['outage_mean']:.2%} of cases."
        )
    return said


def _distance(analysis: Analysis, row: Any, first: Any) -> str:
    column, _, unit = analysis.plan.metric
    change = row[f"{column}_mean"] - first[f"{column}_mean"]
    return f"{change:+{score_format(analysis)}} {unit}"


def parameters(plan: Plan) -> str:
    """A paragraph for a paper's simulation section."""
    job, swept = (
        plan.jobs[0],
        {axis: values for axis, values in plan.axes.items() if len(values) > 1},
    )
    room, placement = pinch.Scenario(**job.settings["scenario"]), job.settings["placement"]

    def told(name: str, value: Any, scale: float = 1) -> str:
        values = [
            v if not isinstance(v, int | float) else float(f"{v * scale:.4g}")
            for v in swept.get(name, [value])
        ]
        return _joined(list(map(as_text, values)), "or")

    loss = 20 / math.log(10) * room.attenuation_per_m
    follows = (
        "attenuation_db_per_m" not in swept
        and room.attenuation_db_per_m is None
        and {"carrier_hz", "loss_tangent"} & set(swept)
    )
    lossy = (
        f"a loss tangent of {told('loss_tangent', room.loss_tangent)}"
        if follows
        else f"an attenuation of {told('attenuation_db_per_m', loss)} dB/m"
    )
    count = f"K = {told('users', placement['users'])} users" if "users" in placement else "users"
    laid = "end to end" if room.layout == "segments" else "parallel"
    said = [
        f"We consider a {told('length_m', room.length_m)} m \N{MULTIPLICATION SIGN} "
        f"{told('width_m', room.width_m)} m area with {count} "
        f"{PLACEMENTS.get(placement.get('_target_', ''), 'placed by our own rule')}.",
        f"N = {told('waveguides', room.waveguides)} {laid} waveguides, fed at the "
        f"{told('feed', room.feed)} and {told('height_m', room.height_m)} m above the floor, "
        f"carry M = {told('antennas', _antennas(plan, room))} pinching antennas each, at least "
        f"{room.spacing_m * 1e3:.3g} mm apart, with the {told('power_split', room.power_split)} "
        "power split.",
        f"The carrier is {told('carrier_hz', room.carrier_hz, 1e-9)} GHz, and the waveguides have "
        f"an effective index of {told('effective_index', room.effective_index)} and {lossy}.",
        f"The transmit power is {told(POWER, plan.powers_dbm[0])} dBm and the noise power "
        f"{told('noise_dbm', room.noise_dbm)} dBm.",
    ]
    named = (
        "length_m width_m waveguides feed height_m antennas power_split carrier_hz effective_index"
    )
    named += f" loss_tangent attenuation_db_per_m noise_dbm {POWER} layout obstacles"
    plain = pinch.Scenario()
    others = [name for name in job.settings["scenario"] if name not in named.split()]
    others = [
        f"{n} = {told(n, getattr(room, n))}"
        for n in others
        if n in swept or getattr(room, n) != getattr(plain, n)
    ]
    own = {
        k: v
        for k, v in job.settings.get("service", {}).items()
        if k[0] != "_" and k not in ("label", "objective")
    }
    others += [f"{k} = {told(k, v)}" for k, v in own.items() if k in swept or v is not None]
    others += [f"{len(room.obstacles)} obstacles"] * bool(
        room.obstacles and "obstacles" not in swept
    )
    said += [f"Further settings: {', '.join(others)}."] * bool(others)
    draws = f", each judged over {plan.error_draws:,} random draws" * any(
        j.is_disturbed for j in plan.jobs
    )
    said.append(
        f"Designs maximize the {plan.metric.name}. Results are means over {plan.realizations:,} "
        f"placements{draws}, the same for all schemes, computed with pinch (seed {plan.seed})."
    )
    return " ".join(said)


def _antennas(plan: Plan, room: pinch.Scenario) -> int:
    targets = {job.settings.get("service", {}).get("_target_") for job in plan.jobs}
    return 1 if targets == {"pinch.Uplink"} else room.antennas


def _joined(words: list[str], last: str = "and") -> str:
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else words[0]
