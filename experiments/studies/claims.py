"""The sweeps behind the check of the paper's claims."""

from pathlib import Path

from experiments.studies.claim_checks import LAYOUTS, MATERIALS, claims_table, sensitivity_table
from experiments.studies.pages import Study

SWEEPS = {
    **{
        f"{experiment}-{material}": [f"experiment={experiment}", f"scenario={material}", *more]
        for material in MATERIALS
        for experiment, *more in (["power"], ["waveguides"], ["snapshot", "realizations=200"])
    },
    # As in the printed algorithm, whose position step cannot move an antenna.
    **{
        f"held-{material}": [
            *("experiment=snapshot", f"scenario={material}", "realizations=40", "solver=paper"),
            *("solver.paper.start=random", "+solver.paper.moves_antennas=false"),
        ]
        for material in MATERIALS
    },
    "sensitivity": [
        "experiment=attenuation",
        "scheme=[proposed,conventional]",
        "axes.attenuation_db_per_m=[0,0.08,0.15,0.2,0.3,0.5,0.7538,1]",
        f"axes.waveguide_y_m={LAYOUTS}".replace(" ", ""),
    ],
}


def _findings(folder: Path, page: Path) -> str:
    return f"{claims_table(folder)}\n\n{sensitivity_table(folder)}"


STUDY = Study("claims", "reproduction.md", SWEEPS, _findings)
