"""Split a summary into labelled series."""

import json
import zlib
from typing import Any, NamedTuple

import pandas as pd

from experiments.planning.plan import CHOICES, OBJECT, OWN_CODE, POWER, RISK, Plan, as_text
from experiments.support.errors import counted

Series = list[tuple[str, pd.DataFrame]]
DISTURBANCES = "position_error_m", "user_error_m", "blockage_per_m", "rician_k_db"


class AxisName(NamedTuple):
    title: str
    symbol: str
    unit: str = ""
    scale: float = 1
    unset: str = "none"

    @property
    def label(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title

    @property
    def short_label(self) -> str:
        return f"{self.symbol} ({self.unit})" if self.unit else self.symbol

    def setting(self, value: Any) -> str:
        unit = "" if isinstance(value, str) else self.unit
        return f"{self.symbol} = {self.text(value)} {unit}".strip()

    def text(self, value: Any) -> str:
        if not isinstance(value, str):
            return f"{value * self.scale:.6g}"
        if self.symbol in OWN_CODE:
            return own_name(value, "line of sight" if self.symbol == "channel" else "none")
        if value == "null":
            return self.unset
        if self.symbol == "layout" and value.startswith("["):
            return _listed_layout(value)
        return str(value.count("{")) if self.symbol == "obstacles" else value


_NAMES = {
    POWER: AxisName("Transmit power", "P", "dBm"),
    "waveguides": AxisName("Waveguides, N", "N"),
    "antennas": AxisName("Antennas per waveguide, M", "M"),
    "users": AxisName("Users, K", "K"),
    "carrier_hz": AxisName("Carrier frequency", "f", "GHz", 1e-9),
    "attenuation_db_per_m": AxisName("Waveguide attenuation", "loss", "dB/m"),
    "position_error_m": AxisName("Position error, standard deviation", "error", "mm", 1e3),
    "site_pitch_m": AxisName("Pitch of the sites", "pitch", "m"),
    "user_error_m": AxisName("Users' error, standard deviation", "error", "m"),
    "blockage_per_m": AxisName("Blockage density", "phi", "1/m"),
    "blockage_db": AxisName("Loss of a blocked link", "loss", "dB"),
    "rician_k_db": AxisName("Rician factor", "Rician K", "dB"),
    "obstacles": AxisName("Obstacles", "obstacles"),
    "bandwidth_hz": AxisName("Bandwidth", "B", "MHz", 1e-6),
    "reflections": AxisName("Reflections", "walls"),
    "channel": AxisName("Channel", "channel"),
    "disturbance": AxisName("Disturbance", "disturbance"),
    RISK: AxisName("Share of draws that may fall short", "risk"),
    "groups": AxisName("Groups, G", "G"),
    "rate_floor": AxisName("Rate floor", "floor", "bit/s/Hz"),
    "illumination_dbm": AxisName("Power at each target", "illumination", "dBm"),
    "circuit_power_dbm": AxisName("Circuit power", "circuit", "dBm"),
    "eavesdroppers": AxisName("Eavesdroppers", "eavesdroppers"),
    "free_count": AxisName("Free count", "free count"),
    "length_m": AxisName("Length of the room", "L", "m"),
    "width_m": AxisName("Width of the room", "W", "m"),
    "height_m": AxisName("Height of the waveguides", "d", "m"),
    "noise_dbm": AxisName("Noise power", "noise", "dBm"),
    "antenna_speed_m_per_s": AxisName("Speed of the antennas", "speed", "m/s", unset="no limit"),
    "speed_m_per_s": AxisName("Walking speed", "walking speed", "m/s"),
    "slot_s": AxisName("Length of a slot", "slot", "s"),
    "slots": AxisName("Slots, T", "T"),
    "layout": AxisName("Layout", "layout"),
    "power_split": AxisName("Power split", "split"),
}


def own_name(config: str, default: str) -> str:
    """Of a channel or a disturbance, from its config as JSON: its name and its settings."""
    settings = json.loads(config) or {"_target_": default}
    settings.pop("_partial_", None)
    name = settings.pop("_target_", "").rpartition(".")[2] or settings.pop(OBJECT)[:-8]
    return " ".join([name, *(f"{key}={as_text(value)}" for key, value in settings.items())])


def _listed_layout(config: str) -> str:
    """Its counts, and a mark that tells it from others with the same counts."""
    listed = json.loads(config)
    ports = sum(len(one.get("ports", [None])) for one in listed)
    return f"N={len(listed)}, {counted(ports, 'port')} #{zlib.crc32(config.encode()) % 0x1000:03x}"


def axis_name(axis: str) -> AxisName:
    return _NAMES.get(axis, AxisName(axis, axis))


def x_axis(plan: Plan) -> str | None:
    """The first axis that has more than one value."""
    return next((axis for axis, values in plan.axes.items() if len(values) > 1), None)


def series(plan: Plan, summary: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """A label and its rows for each service, scheme, solver and point of the other axes."""
    axes = [axis for axis, values in plan.axes.items() if len(values) > 1][1:]
    varied = [choice for choice in CHOICES if summary[choice].nunique() > 1]
    named = [f"{choice}_label" for choice in varied or ([] if axes else ["scheme"])]
    found = []
    for _, rows in summary.groupby([*CHOICES, *axes], sort=False):
        first = rows.iloc[0]
        parts = [*first[named], *(axis_name(axis).setting(first[axis]) for axis in axes)]
        found.append((", ".join(parts), rows))
    return found


def by_service(summary: pd.DataFrame) -> Series:
    """Each service's label and rows."""
    return [
        (rows["service_label"].iloc[0], rows) for _, rows in summary.groupby("service", sort=False)
    ]


def leading(plan: Plan, summary: pd.DataFrame) -> pd.DataFrame:
    """The rows for a first look: where services are compared, those of the first scheme alone."""
    is_comparison = len(plan.names("service")) > 1
    return summary[summary["scheme"] == plan.jobs[0].scheme] if is_comparison else summary


def at_one_point(plan: Plan, summary: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """The rows at the x axis' base value, or else at its last; and words for a caption.

    Where the axis brings in a disturbance, the point is in the middle of those at which it acts.
    """
    axis = x_axis(plan)
    if axis is None:
        return summary, ""
    values, base = plan.axes[axis], as_text(plan.base[axis])
    value = next((v for v in values if as_text(v) == base), values[-1])
    if axis in DISTURBANCES:
        acting = [v for v in values if v is not None and (v or axis == "rician_k_db")]
        value = value if as_text(value) == base and value in acting else acting[len(acting) // 2]
    if axis == "antenna_speed_m_per_s":  # whose ends show least of how the antennas follow
        value = values[2 * len(values) // 3]
    value = plan.cell(axis, value)
    return summary[summary[axis] == value], f" at {axis_name(axis).setting(value)}"
