"""Split a summary into labelled series."""

from typing import Any, NamedTuple

import pandas as pd

from experiments.planning.plan import POWER, Plan, as_text


class AxisName(NamedTuple):
    title: str
    symbol: str
    unit: str = ""
    scale: float = 1

    @property
    def label(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title

    def setting(self, value: Any) -> str:
        if isinstance(value, str):
            return f"{self.symbol} = {value}"
        return f"{self.symbol} = {value * self.scale:.6g} {self.unit}".strip()


_NAMES = {
    POWER: AxisName("Transmit power", "P", "dBm"),
    "waveguides": AxisName("Waveguides, N", "N"),
    "antennas": AxisName("Antennas per waveguide, M", "M"),
    "users": AxisName("Users, K", "K"),
    "carrier_hz": AxisName("Carrier frequency", "f", "GHz", 1e-9),
    "attenuation_db_per_m": AxisName("Waveguide attenuation", "loss", "dB/m"),
    "position_error_m": AxisName("Position error, standard deviation", "error", "mm", 1e3),
    "site_pitch_m": AxisName("Pitch of the sites", "pitch", "m"),
    "power_split": AxisName("Power split", "split"),
}


def axis_name(axis: str) -> AxisName:
    return _NAMES.get(axis, AxisName(axis, axis))


def x_axis(plan: Plan) -> str | None:
    """The first axis that has more than one value."""
    return next((axis for axis, values in plan.axes.items() if len(values) > 1), None)


def series(plan: Plan, summary: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """A label and its rows for each scheme, solver, and point of the axes besides the x axis."""
    axes = [axis for axis, values in plan.axes.items() if len(values) > 1][1:]
    many_solvers = summary["solver"].nunique() > 1
    named = (
        ["scheme_label"] if summary["scheme"].nunique() > 1 or not (many_solvers or axes) else []
    )
    named += ["solver_label"] if many_solvers else []
    found = []
    for _, rows in summary.groupby(["scheme", "solver", *axes], sort=False):
        first = rows.iloc[0]
        parts = [*first[named], *(axis_name(axis).setting(first[axis]) for axis in axes)]
        found.append((", ".join(parts), rows))
    return found


def at_one_point(plan: Plan, summary: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """The rows at the x axis' base value, or else at its last; and words for a caption."""
    axis = x_axis(plan)
    if axis is None:
        return summary, ""
    values, base = plan.axes[axis], as_text(plan.base[axis])
    value = plan.cell(axis, next((v for v in values if as_text(v) == base), values[-1]))
    return summary[summary[axis] == value], f" at {axis_name(axis).setting(value)}"
