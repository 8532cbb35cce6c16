"""Results that an earlier release got wrong.

A job that a correction touches carries its name in its identity. So a stored job without that name
is known to be wrong: its report says so, and a resume solves it anew beside the old solves.
"""

from collections.abc import Iterator
from typing import Any

from experiments.planning.plan import Job

KEY = "correction"
FAULTS = {
    "distributed_delay": "gave distributed antennas the delay of a waveguide over a band",
    "uplink_order": "decoded the uplink's users in the order of their rows",
    "noma_band": "set NOMA's shares at the carrier, so that its floors broke over a band",
}


def corrections(settings: dict[str, dict[str, Any]]) -> str | None:
    """The names of those that touch a job with these settings, joined by spaces."""
    return " ".join(_touching(settings)) or None


def _touching(settings: dict[str, dict[str, Any]]) -> Iterator[str]:
    scenario, service = settings["scenario"], settings.get("service", {})
    has_one_beam = scenario.get("bandwidth_hz") and not scenario.get("adaptive_beamformer")
    floor = service.get("rate_floor")
    has_floors = any(floor) if isinstance(floor, list | tuple) else bool(floor)
    sums = service.get("objective") in ("sum_rate", "efficiency")
    if has_one_beam and settings["scheme"].get("_target_") == "pinch.Distributed":
        yield "distributed_delay"
    if (
        service.get("_target_") == "pinch.Uplink"
        and sums
        and (has_floors or service.get("weights"))
    ):
        yield "uplink_order"
    if service.get("_target_") == "pinch.Noma" and has_one_beam and has_floors:
        yield "noma_band"


def stored_fault(job: Job) -> str | None:
    """A sentence on what is wrong with a stored job's numbers, if anything is."""
    names = set(_touching(job.settings)) - set(job.identity.get(KEY, "").split())
    if not names:
        return None
    faults = " and ".join(FAULTS[name] for name in sorted(names))
    return f"{job.service}/{job.scheme} was stored by a release that {faults}."
