"""A shipped experiment for each kind of paper, with its command and its main figure."""

import shlex
from pathlib import Path
from typing import NamedTuple

from experiments.analysis.tables import analyse
from experiments.reporting.figures import draw, figure_names
from experiments.storage.store import Store
from experiments.studies.pages import Study
from experiments.support.locations import PACKAGE

EXAMPLES = PACKAGE.parent / "examples"


class Entry(NamedTuple):
    experiment: str
    title: str
    text: str
    claim: str = ""
    is_example: bool = False
    figure: str | None = None  # if not the sweep's main one


ENTRIES = [
    Entry(
        "least_power",
        "Least power",
        "Three users each need a rate. The arrays and the distributed antennas have their "
        "beamformers optimized too. Array has the same three radio chains as Proposed, and the "
        "other two have a chain for each of nine antennas. A percentage marks a mean that "
        "[leaves outages out](results.md#outages).",
    ),
    Entry(
        "efficiency",
        "Energy efficiency",
        "Once the limit is high enough, the best design stops using it all, and the curve is flat. "
        "Every scheme pays the same circuit power, which flatters those with six radio chains.",
    ),
    Entry(
        "rate_splitting",
        "Rate splitting",
        "All schemes have two radio chains. With more users than that, unicast drowns in "
        "interference, and the common stream rescues it.",
    ),
    Entry(
        "secrecy",
        "Secrecy",
        "Two users and two eavesdroppers stand anywhere. Two radio chains cannot null two "
        "eavesdroppers, but pinching antennas can do so by their places. That needs the "
        "eavesdroppers' places to a fraction of a wavelength.",
    ),
    Entry(
        "sensing",
        "Sensing",
        "The user's rate falls as the target asks for more power. A curve ends where its scheme "
        "can no longer light the target.",
        "**Proposed reproduces published numbers:** Fig. 2(a), case 1, of Mao et al., "
        "arXiv:2505.24307, [to 0.005 bit/s/Hz](validation.md). The baselines are ours.",
    ),
    Entry(
        "harvesting",
        "Wireless power",
        "Two harvesters stand in a corner of the room, and two users anywhere. The higher the "
        "users' floor, the less is left to harvest.",
    ),
    Entry(
        "noma_power",
        "NOMA against TDMA",
        "One antenna serves two users. TDMA has its slots' powers optimized, and its antenna "
        "stays put, as NOMA's does.",
        "**Proposed's NOMA powers reproduce a published formula,** Lemma 5 of Ding and Poor, "
        "arXiv:2507.13307 ([validation](validation.md)). The room and the means are ours.",
    ),
    Entry(
        "free_count",
        "A free count of antennas",
        "Among preset sites, not every antenna can be in phase. If all M must radiate, the rate "
        "collapses. With a free count, those out of phase stay off.",
        "[Validation](validation.md) has two exact optima in such a room.",
    ),
    Entry(
        "uplink_segments",
        "The uplink on segments",
        "Multiplexing has a radio chain for each segment. Aggregation adds all segments up, with "
        "their noise, and selection listens to the best one.",
    ),
    Entry(
        "location_risk",
        "Users whose places are not known",
        "Every scheme is [designed for the error](risk.md), and has one beamformer for all draws. "
        "Array has two radio chains, as Proposed has, and the last two have six.",
    ),
    Entry(
        "outage_target",
        "The price of reliability",
        "Three users are 10 cm off their places, and their links fade. Each design uses the least "
        "power at which all three get 4 bit/s/Hz in all but that share of the draws.",
    ),
    Entry(
        "error_rate",
        "An error rate, as a measure of your own",
        "[The example](../examples/fading.py) adds Rayleigh fading, and counts the bit errors of "
        "QPSK in each draw. The antennas are placed for the unfaded room, and the beamformer "
        "adapts.",
        is_example=True,
        figure="ber",
    ),
    Entry(
        "localization",
        "Localization, as a service of your own",
        "[The service](../examples/localization.py) is a Cramer-Rao bound, which needs the "
        "antennas' places. The baseline spreads the same number of antennas over the ceiling.",
        is_example=True,
    ),
]


def _overrides(entry: Entry, examples: object) -> list[str]:
    return [f"--config-dir={examples}"] * entry.is_example + [f"experiment={entry.experiment}"]


def _findings(folder: Path, page: Path) -> str:
    (page.parent / "gallery").mkdir(exist_ok=True)
    sections = []
    for entry in _available():
        analysis = analyse(store := Store(folder / entry.experiment))
        figure, _ = draw(entry.figure or figure_names(analysis)[0], store, analysis)
        picture = f"gallery/{entry.experiment}.png"
        figure.savefig(page.parent / picture, dpi=150)
        command = shlex.join(["pinch", "sweep", *_overrides(entry, "examples")])
        width = round(110 * figure.get_figwidth())
        sections.append(
            f"## {entry.title}\n\n```sh\n{command}\n```\n\n"
            f'<img src="{picture}" width="{width}" alt="{entry.title}">\n\n'
            f"{entry.text}\n\n{entry.claim}".rstrip()
        )
    return "\n\n".join(sections)


def _available() -> list[Entry]:
    """An install has no examples."""
    return [entry for entry in ENTRIES if not entry.is_example or EXAMPLES.is_dir()]


STUDY = Study(
    "gallery",
    "gallery.md",
    {entry.experiment: _overrides(entry, EXAMPLES) for entry in _available()},
    _findings,
)
