"""Outside results that pinch can reproduce, each with the sweep that does it."""

import shlex
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from experiments.analysis.loading import load_results
from experiments.studies import published
from experiments.studies.estimates import Estimate
from experiments.studies.pages import Study, markdown_table

# 24 placements, and what the authors' code gave for them.
UPLINK_USERS = Path(__file__).with_name("uplink_users.csv")
INTEGRAL, THEIR_CODE = "our integral of their model", "their code's output"
LONE = (
    "experiment=point realizations=10000 placement.users=1 scenario.antennas=1 "
    "scenario.power_dbm=10"
)
LOSSLESS = f"{LONE} scenario.waveguides=1 scenario.loss_tangent=0 scheme=[proposed,array]"
LONG = f"{LONE} scenario=low_loss scenario.length_m=100 scenario.width_m=20"
SWEEPS = {
    "square-10": f"{LOSSLESS} scenario.length_m=10 scenario.width_m=10",
    "square-40": LOSSLESS,
    "tdma": (
        f"{LOSSLESS} scenario.length_m=10 scenario.width_m=10 service=tdma objective=sum_rate "
        "placement.users=2 scenario.antennas=3 scenario.power_split=equal "
        "scenario.effective_index=1.4 scheme=[proposed,single] realizations=3000"
    ),
    "blockage": (
        f"{LOSSLESS} scenario.length_m=20 scenario.width_m=5 scenario.blockage_per_m=0.1 "
        "outage_rate=5"
    ),
    "one-waveguide": f"{LONG} scenario.waveguides=1 scheme=proposed",
    "centre-fed": f"{LONG} scenario.waveguides=1 scheme=proposed scenario.feed=centre",
    "segments": (
        f"{LONG} scenario.waveguides=10 scenario.layout=segments "
        "scheme=[proposed,no_beamforming,selection] realizations=3000"
    ),
    "uplink": (
        "experiment=point service=uplink objective=sum_rate scheme=[proposed,array] placement=file "
        f"placement.path={shlex.quote(str(UPLINK_USERS))} scenario.waveguides=4 "
        "scenario.antennas=1 "
        "scenario.length_m=30 scenario.width_m=10 scenario.effective_index=1.4 "
        "scenario.power_dbm=10 "
        f"scenario.waveguide_y_m=[0,{10 / 3},{20 / 3},10] scenario.attenuation_db_per_m=0.08 "
        "scenario.site_pitch_m=1"
    ),
}


class Check(NamedTuple):
    source: str
    sweep: str
    scheme: str
    column: str
    theirs: float
    kind: str = INTEGRAL


DING, BLOCKAGE, SEGMENTS = (
    "Ding, Schober, Poor, arXiv:2412.02376",
    "Ding, Poor, arXiv:2503.08554",
    "Ouyang et al., arXiv:2509.10666",
)
UPLINK = "Cheng, Ouyang, Optimal Uplink Pinching-Antenna Activation"
CHECKS = [
    Check(DING, "square-10", "proposed", "min_rate", 8.8432),
    Check(DING, "square-10", "array", "min_rate", 8.2796),
    Check(DING, "square-40", "proposed", "min_rate", 6.4475),
    Check(DING, "square-40", "array", "min_rate", 5.1690),
    Check(DING, "tdma", "single", "sum_rate", 8.8432, "their closed form, at our power"),
    Check(DING, "tdma", "proposed", "sum_rate", 10.4259, "our integral of their upper bound"),
    Check(BLOCKAGE, "blockage", "proposed", "outage", 0.2821),
    Check(BLOCKAGE, "blockage", "array", "outage", 0.4528),
    Check(SEGMENTS, "one-waveguide", "proposed", "min_rate", 6.536),
    Check(SEGMENTS, "centre-fed", "proposed", "min_rate", 7.190),
    Check(SEGMENTS, "segments", "selection", "min_rate", 7.750),
    Check(SEGMENTS, "segments", "no_beamforming", "min_rate", 8.172),
    Check(SEGMENTS, "segments", "proposed", "min_rate", 8.985),
]
# On the same users, the rates must agree to this, placement by placement.
SAME_RATE = 1e-4


def _findings(folder: Path, page: Path) -> str:
    rows = []
    for source, sweep, scheme, column, theirs, kind in CHECKS:
        ours = Estimate.of(load_results(folder / sweep).query("scheme == @scheme")[column])
        agreement = _agreement(ours.low <= theirs <= ours.high)
        found = f"{ours.mean:.4f} ± {ours.high - ours.mean:.4f}"
        rows.append(
            [source, f"{sweep}, `{scheme}`, {column}", f"{theirs:g}", kind, found, agreement]
        )
    references = pd.read_csv(UPLINK_USERS).groupby("realization").first()
    for scheme, column in (("proposed", "optimum"), ("array", "array")):
        rates = (
            load_results(folder / "uplink")
            .query("scheme == @scheme")
            .set_index("realization")["sum_rate"]
        )
        furthest = (rates - references[column]).abs().max()
        found = f"{rates.mean():.4f}; each within {furthest:.0e}"
        theirs = references[column][rates.index].mean()
        rows.append(
            [
                UPLINK,
                f"uplink, `{scheme}`, sum_rate",
                f"{theirs:.4f}",
                THEIR_CODE,
                found,
                _agreement(furthest < SAME_RATE),
            ]
        )
    table = markdown_table(
        ["source", "sweep, scheme, column", "theirs", "which is", "ours", "agree"], rows
    )
    here = shlex.quote(str(UPLINK_USERS)), "experiments/studies/uplink_users.csv"
    commands = [
        f"# {name}\npinch sweep {_without_repeats(text.replace(*here))}"
        for name, text in SWEEPS.items()
    ]
    return f"{_single_designs()}\n\n{table}\n\n```sh\n" + "\n".join(commands) + "\n```"


def _single_designs() -> str:
    rows = []
    for case in published.cases():
        ours = case.solved().score
        numbers = f"{case.theirs:.5f}".rstrip("0"), case.kind, f"{ours:.5f}", f"{case.within:g}"
        agreement = _agreement(abs(ours - case.theirs) <= case.within)
        rows.append([case.source, case.name, *numbers, agreement])
    return markdown_table(["source", "case", "theirs", "which is", "ours", "within", "agree"], rows)


def _without_repeats(overrides: str) -> str:
    """Of two overrides of one key, the later counts."""
    return shlex.join({item.split("=")[0]: item for item in shlex.split(overrides)}.values())


def _agreement(agrees: bool) -> str:
    return "yes" if agrees else "**no**"


STUDY = Study(
    "validate",
    "validation.md",
    {name: shlex.split(text) for name, text in SWEEPS.items()},
    _findings,
)
