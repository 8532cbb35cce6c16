"""The sweeps behind the verdict. In each, pinching and its rivals meet the same placements."""

import json

import numpy as np

PILLARS = 10
MATERIALS = {2e-4: "PTFE", 2.1225e-5: "Low loss"}
SERVICES = {"broadcast": ["placement.users=5"], "unicast": ["service=unicast", "placement.users=2"]}
SPEEDS_M_PER_S = 0, 0.001, 0.01, 0.1, 1, None
EVEN_SPREAD_M = [[6.7, 20, 33.3]] * 2
CLUSTERED_M = [[19.99, 20, 20.01]] * 2
WALKERS_ERROR_M = 0.1

EVERYWHERE = ["experiment=point", "scenario.user_height_m=1.2"]
BEST_HARDWARE = ["scenario=low_loss", "scenario.feed=centre"]


def _listed(values: object) -> str:
    """In the grammar of Hydra's overrides."""
    return json.dumps(values).replace('"', "").replace(" ", "")


def _schemes(*pinching: str, chains: int = 2) -> list[str]:
    """Those, and the four rivals. `few` has one spread antenna for each of pinching's chains."""
    return [
        f"scheme={_listed([*pinching, 'hybrid_array', 'digital_array', 'distributed'])}",
        f"+scheme.few={{_target_:pinch.Distributed,antennas:{chains}}}",
    ]


def _rooms() -> dict[str, list[str]]:
    """Known users, and antennas that move at once. A design for a band takes 100 times as long."""
    places = np.random.default_rng(0).uniform(1, 39, (PILLARS, 2)).round(1).tolist()
    pillars = [{"x_m": x, "y_m": y, "radius_m": 0.5} for x, y in places]
    rooms = [
        "scenario.adaptive_beamformer=true",
        "axes.reflections=[null,concrete]",
        f"axes.obstacles={_listed([[], pillars])}",
    ]
    bands = {
        "narrow": ["realizations=300", "axes.bandwidth_hz=[0]"],
        "wide": ["realizations=60", "axes.bandwidth_hz=[1e8,4e8]"],
    }
    hardware = [f"axes.loss_tangent={_listed(list(MATERIALS))}", "axes.feed=[end,centre]"]
    sides = {"pinching": ["scheme=robust", *hardware], "fixed": _schemes()}
    return {
        f"rooms-{service}-{side}-{band}": [*EVERYWHERE, *rooms, *served, *chosen, *width]
        for service, served in SERVICES.items()
        for side, chosen in sides.items()
        for band, width in bands.items()
    }


def _errors() -> dict[str, list[str]]:
    """Every side is designed for the errors, and keeps its beamformer."""
    errors = ["realizations=60", "risk=mean", "error_draws=400"]
    errors.append("axes.user_error_m=[0,0.001,0.01,0.1]")
    return {
        f"errors-{service}": [*EVERYWHERE, *BEST_HARDWARE, *served, *errors, *_schemes("proposed")]
        for service, served in SERVICES.items()
    }


def _crowds() -> dict[str, list[str]]:
    """Unicast, from fewer users than radio chains to more."""
    return {
        f"crowds-{chains}": [
            *EVERYWHERE,
            *BEST_HARDWARE,
            *_schemes("proposed", chains=chains),
            "service=unicast",
            "realizations=200",
            f"scenario.waveguides={chains}",
            f"axes.users={_listed(list(range(chains - 1, chains + 3)))}",
        ]
        for chains in (2, 4)
    }


def _speeds() -> dict[str, list[str]]:
    """Users who walk. Only Proposed's antennas move, so only it has the axis."""
    walks = [*EVERYWHERE, *BEST_HARDWARE, "placement=walking", "realizations=60"]
    speeds = f"axes.antenna_speed_m_per_s={_listed(SPEEDS_M_PER_S)}"
    starts = f"axes.start_positions_m={_listed([EVEN_SPREAD_M, None])}"
    sides = {"pinching": ["scheme=proposed", speeds, starts], "fixed": _schemes("installed")}
    return {
        f"speeds-{service}-{side}": [*walks, *served, *chosen]
        for service, served in SERVICES.items()
        for side, chosen in sides.items()
    }


def _both() -> dict[str, list[str]]:
    """Users who walk, and are not where they are thought to be. Clusters suit that, and slow
    antennas could not gather within a walk. So they start as one, in the middle.
    """
    walks = [*EVERYWHERE, *BEST_HARDWARE, "placement=walking", "realizations=40"]
    walks += ["risk=mean", "error_draws=100", f"scenario.user_error_m={WALKERS_ERROR_M}"]
    moving = ["scheme=proposed", f"scenario.start_positions_m={_listed(CLUSTERED_M)}"]
    moving.append(f"axes.antenna_speed_m_per_s={_listed(SPEEDS_M_PER_S[2:])}")
    return {
        f"both-{service}-{side}": [*walks, *served, *chosen]
        for service, served in SERVICES.items()
        for side, chosen in {"pinching": moving, "fixed": _schemes()}.items()
    }


SWEEPS = _rooms() | _errors() | _crowds() | _speeds() | _both()
