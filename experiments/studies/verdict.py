"""When pinching antennas beat an array in the middle of the ceiling, and when they do not."""

import json
from pathlib import Path

import numpy as np

from experiments.analysis.tables import analyse
from experiments.reporting.figures import draw
from experiments.reporting.figures.style import save
from experiments.reporting.series import axis_name
from experiments.storage.store import Store
from experiments.studies.estimates import Estimate, by_realization
from experiments.studies.pages import Study, markdown_table

ARRAYS = {"array": "Array", "hybrid_array": "Hybrid array", "digital_array": "Digital array"}
PINCHING = {"proposed": "Proposed", "robust": "Robust"}
RIVALS = f"{','.join(ARRAYS)}]"


def _pillars(count: int) -> str:
    """Of radius 0.5 m, at seeded places; each list begins with the shorter ones."""
    places = np.random.default_rng(0).uniform(1, 39, (40, 2)).round(1)[:count].tolist()
    return json.dumps([{"x_m": x, "y_m": y, "radius_m": 0.5} for x, y in places])


ROOMS = f"axes.obstacles=[{','.join(map(_pillars, (0, 5, 10, 20, 40)))}]".replace('"', "").replace(
    " ", ""
)
ERRORS = [
    "experiment=user_error",
    f"scheme=[proposed,robust,{RIVALS}",
    "axes.user_error_m=[0,0.001,0.01,0.1,1]",
]
PILLARS = [
    "experiment=point",
    "realizations=400",
    f"scheme=[proposed,{RIVALS}",
    ROOMS,
    "outage_rate=2",
]
# Each sweep's axis, its overrides, and the words above its table.
CASES = {
    "material": ("attenuation_db_per_m", ["experiment=baselines"], "By the waveguide's loss"),
    "error": ("user_error_m", ERRORS, "By the users' location error, on `low_loss`, with w fixed"),
    "error-ptfe": ("user_error_m", [*ERRORS, "scenario=ptfe"], "The same on PTFE"),
    "error-adaptive": (
        "user_error_m",
        [*ERRORS, "scenario.adaptive_beamformer=true", "realizations=50"],
        "The same on `low_loss`, with w optimized again for the true channels",
    ),
    "pillars": (
        "obstacles",
        [*PILLARS, "scenario=low_loss"],
        "By the number of pillars, on `low_loss`",
    ),
    "pillars-ptfe": ("obstacles", PILLARS, "The same on PTFE"),
}
FIGURES = "material", "error", "pillars"


def _findings(folder: Path, page: Path) -> str:
    images = []
    for name in FIGURES:
        store = Store(folder / name)
        figure, _ = draw("rate", store, analyse(store))
        save(figure, [page.with_name(f"verdict_{name}.png")])
        images.append(
            f'<img src="verdict_{name}.png" width="32%" alt="{CASES[name][2].replace("`", "")}">'
        )
    tables = [
        f"{words}:\n\n{_table(folder / name, axis)}" for name, (axis, _, words) in CASES.items()
    ]
    return "\n\n".join([" ".join(images), *tables])


def _table(folder: Path, axis: str) -> str:
    """The better pinching scheme's rate, and its lead over each array."""
    rates, rows = by_realization(folder, "min_rate", axis, "scheme"), []
    pinching = [scheme for scheme in PINCHING if scheme in rates.columns.unique(1)]
    for value in sorted(rates.columns.unique(0), key=lambda v: len(v) if isinstance(v, str) else v):
        leads = [Estimate.of(rates[value, pinching[-1]] - rates[value, array]) for array in ARRAYS]
        cells = [f"**{lead}**" if lead.high < 0 else str(lead) for lead in leads]
        rows.append(
            [
                axis_name(axis).text(value),
                *(f"{rates[value, s].mean():.2f}" for s in pinching),
                *cells,
            ]
        )
    lead = f"{PINCHING[pinching[-1]]} -"
    head = [
        axis_name(axis).short_label,
        *map(PINCHING.__getitem__, pinching),
        *(f"{lead} {a}" for a in ARRAYS.values()),
    ]
    return markdown_table(head, rows)


STUDY = Study("verdict", "verdict.md", {name: case[1] for name, case in CASES.items()}, _findings)
