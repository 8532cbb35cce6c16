"""Where pinching antennas beat fixed ones, and by how much, as a sceptical referee would ask it."""

from pathlib import Path

import numpy as np
import pandas as pd

from experiments.reporting.figures.leads import Panel, verdict_picture
from experiments.reporting.figures.style import save
from experiments.studies.pages import Study, markdown_table
from experiments.studies.verdict.findings import findings, where
from experiments.studies.verdict.leads import BUDGETS, CASES, OUTAGE_RATE, Comparison, compare
from experiments.studies.verdict.sweeps import SWEEPS, WALKERS_ERROR_M
from experiments.support import files

RIVAL_LABELS = {
    "hybrid_array": "Central, equal chains",
    "few": "Spread, equal chains",
    "digital_array": "Central, equal antennas",
    "distributed": "Spread, equal antennas",
}
HARDWARE = "PTFE, end feed", "Low loss, centre feed"


def _findings(folder: Path, page: Path) -> str:
    found = {group: compare(folder, group) for group in CASES}
    every = pd.concat([one.by_rival.assign(study=group) for group, one in found.items()])
    statistics = list(found["errors"].by_rival.columns[2:])
    every = every[["study", *every.columns.drop(["study", *statistics]), *statistics]]
    files.write(
        page.with_name("verdict.csv"), every.round(3).to_csv(index=False, lineterminator="\n")
    )
    maps = {budget.capitalize(): where(found["rooms"].leads, budget=budget) for budget in BUDGETS}
    save(verdict_picture(_panels(found), maps), [page.with_name("verdict.png")])
    tables = {
        "Users who walk. The rivals' antennas are fixed": _speed_table(found["speeds"].rates),
        "The same, for users who are off their places": _speed_table(found["both"].rates),
        "By the users' location error, in metres": _table(
            found["errors"].rates, "service", "user_error_m"
        ),
        "Unicast, by the radio chains and the users": _table(
            found["crowds"].rates, "chains", "users"
        ),
        "By the room, and the band in MHz": _room_table(found["rooms"].rates),
    }
    parts = [f"{title}:\n\n{table}" for title, table in tables.items()]
    note = f"Min rates as mean / median, with any share of placements below {OUTAGE_RATE} bit/s/Hz."
    return "\n\n".join(["## Findings", findings(found), "## Rates", note, *parts])


def _panels(found: dict[str, Comparison]) -> list[Panel]:
    speeds, both, errors, crowds, _ = (found[group].leads for group in CASES)
    speeds = speeds[speeds["design"] != "free start"].sort_values(
        "design", ascending=False, kind="stable"
    )
    names = speeds["speed"].map(_speed_text).where(speeds["design"] != "installed", "installed")
    crowds = crowds.assign(
        x=(crowds["users"] - crowds["chains"]).map("{:+d}".format).replace("+0", "0")
    )
    return [
        Panel(
            "Users who walk, known exactly",
            "Antennas' speed (m/s)",
            speeds.assign(x=names, curve=speeds["service"]),
        ),
        Panel(
            f"Users who walk, and are {100 * WALKERS_ERROR_M:g} cm off",
            "Antennas' speed (m/s)",
            both.assign(x=both["speed"].map(_speed_text), curve=both["service"]),
        ),
        Panel(
            "Users who stand, off their places",
            "Error (m)",
            errors.assign(x=errors["user_error_m"].map("{:g}".format), curve=errors["service"]),
        ),
        Panel(
            "More unicast users",
            "Users minus radio chains",
            crowds.assign(curve=crowds["chains"].map({2: "Unicast", 4: "Unicast, 4 chains"})),
        ),
    ]


def _speed_text(speed: float) -> str:
    return "no limit" if np.isinf(speed) else f"{speed:g}"


def _cell(rates: pd.Series) -> str:
    outage = (rates < OUTAGE_RATE).mean()
    return f"{rates.mean():.1f} / {rates.median():.1f}" + f" ({outage:.0%})" * bool(outage > 0.005)


def _table(rates: pd.DataFrame, *keys: str) -> str:
    """A row for each case, and a column for each side."""
    named = rates.assign(side=rates["scheme"].replace({"proposed": "Pinching", **RIVAL_LABELS}))
    cells = named.groupby([*keys, "side"])["min_rate"].agg(_cell).unstack()
    rivals = list(RIVAL_LABELS.values())
    cells = cells[[*cells.columns.drop(rivals), *rivals]]
    rows = [
        [", ".join(one if isinstance(one, str) else f"{one:g}" for one in case), *row]
        for case, row in zip(cells.index, cells.to_numpy(), strict=True)
    ]
    return markdown_table(["case", *cells.columns], rows)


def _room_table(rates: pd.DataFrame) -> str:
    """Pinching has its worst and its best hardware."""
    hardware = rates["material"] + ", " + rates["feed"] + " feed"
    shown = rates.assign(scheme=hardware.fillna(rates["scheme"]).to_numpy())
    is_shown = shown["scheme"].isin([*HARDWARE, *RIVAL_LABELS]) & (shown["band"] != 100)
    return _table(shown[is_shown], *CASES["rooms"][0])


def _speed_table(rates: pd.DataFrame) -> str:
    moving = "Pinching, " + rates["design"] + ", " + rates["speed"].map(_speed_text)
    moving += np.where(np.isinf(rates["speed"]), "", " m/s")
    fixed = rates["scheme"].map({"installed": "Pinching, installed", **RIVAL_LABELS})
    ordered = rates.assign(side=fixed.fillna(moving).to_numpy()).sort_values(
        "design", kind="stable"
    )
    cells = (
        ordered.groupby(["side", "service"], sort=False)["min_rate"].agg(_cell).unstack(sort=False)
    )
    return markdown_table(
        ["side", *cells.columns], [[side, *row] for side, row in cells.iterrows()]
    )


STUDY = Study("verdict", "verdict.md", SWEEPS, _findings)
