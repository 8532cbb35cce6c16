"""The sweeps behind the check of the paper's claims."""

from pathlib import Path

from experiments.studies.pages import default_page, publish, run_sweeps
from experiments.studies.verdicts import LAYOUTS, MATERIALS, claims_table, sensitivity_table

SWEEPS = {
    **{
        f"{experiment}-{material}": [f"experiment={experiment}", f"scenario={material}", *more]
        for material in MATERIALS
        for experiment, *more in (["power"], ["waveguides"], ["snapshot", "realizations=200"])
    },
    "sensitivity": [
        "experiment=attenuation",
        "scheme=[proposed,conventional]",
        "axes.attenuation_db_per_m=[0,0.08,0.15,0.2,0.3,0.5,0.7538,1]",
        f"axes.waveguide_y_m={LAYOUTS}".replace(" ", ""),
    ],
}


def claims(folder: Path, overrides: list[str], page: Path | None) -> None:
    run_sweeps(SWEEPS, folder, overrides)
    tables = f"{claims_table(folder)}\n\n{sensitivity_table(folder)}"
    publish("claims", tables, page or default_page("reproduction.md", folder, overrides))
