"""Where pinching antennas beat fixed ones, and by how much, as a sceptical referee would ask it."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from experiments.analysis.loading import load_results
from experiments.reporting.figures.leads import lead_map
from experiments.reporting.figures.style import save
from experiments.reporting.series import axis_name
from experiments.studies.pages import Study, markdown_table
from experiments.support import files

PILLARS, OUTAGE_RATE = 10, 1
MATERIALS = {2e-4: "PTFE", 2.1225e-5: "Low loss"}
RIVALS = {
    "hybrid_array": "Central, 2 chains",
    "two": "Spread, 2 chains",
    "digital_array": "Central, 6 chains",
    "distributed": "Spread, 6 chains",
}
BUDGETS = {"Equal radio chains": list(RIVALS)[:2], "Equal antennas": list(RIVALS)[2:]}
ROOM, HARDWARE = ["service", "room", "walls", "band"], ["material", "feed"]


def _pillars(count: int) -> str:
    """Of radius 0.5 m, at seeded places."""
    places = np.random.default_rng(0).uniform(1, 39, (count, 2)).round(1).tolist()
    listed = json.dumps([{"x_m": x, "y_m": y, "radius_m": 0.5} for x, y in places])
    return listed.replace('"', "").replace(" ", "")


COMMON = [
    "experiment=point",
    "realizations=30",
    "scenario.user_height_m=1.2",
    "scenario.adaptive_beamformer=true",
    "axes.bandwidth_hz=[0,1e8,4e8]",
    "axes.reflections=[null,concrete]",
    f"axes.obstacles=[[],{_pillars(PILLARS)}]",
]
SERVICES = {"broadcast": ["placement.users=5"], "unicast": ["service=unicast", "placement.users=2"]}
SIDES = {
    "pinching": [
        "scheme=robust",
        f"axes.loss_tangent={list(MATERIALS)}".replace(" ", ""),
        "axes.feed=[end,centre]",
    ],
    "fixed": [
        "scheme=[hybrid_array,digital_array,distributed]",
        "+scheme.two={_target_:pinch.Distributed,antennas:2}",
    ],
}
SWEEPS = {
    f"{service}-{side}": [*COMMON, *served, *chosen]
    for service, served in SERVICES.items()
    for side, chosen in SIDES.items()
}
SWEEPS["errors"] = [
    "experiment=user_error",
    "realizations=40",
    "scheme=[proposed,robust,digital_array,distributed]",
    "axes.user_error_m=[0,0.001,0.01,0.1]",
]


def _rates(folder: Path, side: str) -> pd.DataFrame:
    rows = pd.concat([load_results(folder / f"{service}-{side}") for service in SERVICES])
    rows["service"] = rows["service"].str.capitalize()
    rows["room"] = np.where(rows["obstacles"] == "[]", "open", "pillars")
    rows["walls"] = np.where(rows["reflections"] == "null", "no echoes", "concrete")
    rows["band"] = (rows["bandwidth_hz"] / 1e6).astype(int)
    if side == "pinching":
        rows["material"] = rows["loss_tangent"].map(MATERIALS)
    return rows


def _leads(pinching: pd.DataFrame, fixed: pd.DataFrame) -> pd.DataFrame:
    """A row for each room, hardware and rival. Leads are paired by placement."""
    keys = [*ROOM, "realization"]
    pairs = pinching[[*keys, *HARDWARE, "min_rate"]].merge(
        fixed[[*keys, "scheme", "min_rate"]], on=keys, suffixes=("", "_rival")
    )
    pairs["lead"] = pairs["min_rate"] - pairs["min_rate_rival"]
    pairs["outage"], pairs["rival_outage"] = (
        pairs[name] < OUTAGE_RATE for name in ("min_rate", "min_rate_rival")
    )
    return (
        pairs.groupby([*ROOM, *HARDWARE, "scheme"], sort=False)
        .agg(
            median_lead=("lead", "median"),
            mean_lead=("lead", "mean"),
            standard_error=("lead", "sem"),
            share_won=("lead", lambda lead: (lead > 0).mean()),
            outage=("outage", "mean"),
            rival_outage=("rival_outage", "mean"),
        )
        .reset_index()
    )


def _findings(folder: Path, page: Path) -> str:
    pinching, fixed = _rates(folder, "pinching"), _rates(folder, "fixed")
    leads = _leads(pinching, fixed)
    files.write(
        page.with_name("verdict.csv"), leads.round(3).to_csv(index=False, lineterminator="\n")
    )
    panels = {
        title: leads[leads["scheme"].isin(rivals)]
        .pivot_table("median_lead", ROOM[:3], [*HARDWARE, "band"], "min", sort=False)
        .reindex(_order(leads))
        for title, rivals in BUDGETS.items()
    }
    save(lead_map(panels), [page.with_name("verdict.png")])
    return "\n\n".join(
        [
            f"Min rates as mean / median, with any share below {OUTAGE_RATE} bit/s/Hz:",
            _rate_table(pinching, fixed),
            "By the users' location error, on `low_loss`, at one frequency and with w fixed:",
            _error_table(load_results(folder / "errors")),
        ]
    )


def _order(leads: pd.DataFrame) -> pd.MultiIndex:
    return pd.MultiIndex.from_product([leads[name].unique() for name in ROOM[:3]])


def _cell(rates: pd.Series) -> str:
    outage = (rates < OUTAGE_RATE).mean()
    return f"{rates.mean():.1f} / {rates.median():.1f}" + f" ({outage:.0%})" * bool(outage)


def _rate_table(pinching: pd.DataFrame, fixed: pd.DataFrame) -> str:
    """Pinching has its worst and its best hardware."""
    named = pinching.assign(scheme=pinching["material"] + ", " + pinching["feed"] + " feed")
    both = pd.concat([named, fixed.assign(scheme=fixed["scheme"].map(RIVALS))]).query("band != 100")
    columns = ["PTFE, end feed", "Low loss, centre feed", *RIVALS.values()]
    cells = both.groupby([*ROOM, "scheme"])["min_rate"].agg(_cell).unstack()[columns]
    rows = [
        [", ".join(room), f"{band}", *cells.loc[(*room, band)]]
        for room in _order(both)
        for band in (0, 400)
    ]
    return markdown_table(["case", "MHz", *columns], rows)


def _error_table(rows: pd.DataFrame) -> str:
    labels = {"proposed": "Proposed", "robust": "Robust"} | RIVALS
    cells = (
        rows.groupby(["user_error_m", "scheme"], sort=False)["min_rate"]
        .agg(_cell)
        .unstack(sort=False)
    )
    name = axis_name("user_error_m")
    table = [
        [name.text(error_m), *row]
        for error_m, row in zip(cells.index, cells.to_numpy(), strict=True)
    ]
    return markdown_table([name.short_label, *map(labels.__getitem__, cells.columns)], table)


STUDY = Study("verdict", "verdict.md", SWEEPS, _findings)
