"""Single designs whose best value is published, or follows from a published result."""

from typing import NamedTuple

import numpy as np

import pinch

LIGHT = 299_792_458
# These authors take the wavelength at 28 GHz to be 3e8 / 28e9 m.
LOSSLESS = {"carrier_hz": LIGHT / 3e8 * 28e9, "effective_index": 1.4, "loss_tangent": 0.0}
MAO = [14.207, 14.134, 14.051, 13.993, 13.933, 13.850, 13.731, 13.551, 13.241, 12.597, 11.964]


class Case(NamedTuple):
    """theirs: the score, which ours must come `within` of. kind: where that number comes from."""

    source: str
    name: str
    theirs: float
    kind: str
    within: float
    scenario: pinch.Scenario
    users: list[list[float]]
    service: pinch.Service
    scheme: str = "proposed"

    def solved(self) -> pinch.Solution:
        return pinch.solve(self.scenario, self.users, self.scheme, service=self.service)


def sensing() -> list[Case]:
    """A radar SNR of G needs G x 3.0841e-3 mW at the target. That takes a reflection coefficient
    of 1 and receivers at y = 4, 8, 12 and 16 m, both of which we inferred.
    """
    levels = {"carrier_hz": LIGHT / 0.05, "power_dbm": 40.0, "noise_dbm": -60.0}
    room = pinch.Scenario(2, 1, 40, 20, waveguide_y_m=[20 / 3, 40 / 3]).changed(**LOSSLESS | levels)
    return [
        Case(
            "Mao et al., arXiv:2505.24307",
            f"rate at a radar SNR of {snr:g}",
            rate,
            "read from their Fig. 2(a), case 1",
            0.005,
            room,
            [[24, 8], [16, 12]],
            pinch.Sensing(illumination_dbm=10 * np.log10(snr * 3.0841e-3)),
        )
        for snr, rate in zip(np.arange(2, 13) / 2, MAO, strict=True)
    ]


def noma_power() -> list[Case]:
    """With user 1 nearer the waveguide and R in nats, x = (e^R x_1 + x_2) / (e^R + 1), and
    P = (e^R - 1) (sigma^2 / eta) (e^R r_1^2 + r_2^2).
    """
    room, cases = pinch.Scenario(1, 1, 40, 10).changed(**LOSSLESS), []
    users = np.array([[12.0, 6.0], [27.0, 0.5]])
    for floor in (1, 2, 4):
        grown = np.array([2.0**floor, 1])
        x_m = grown @ users[:, 0] / grown.sum()
        squared = (users[:, 0] - x_m) ** 2 + (users[:, 1] - 5) ** 2 + room.height_m**2
        loss = (2**floor - 1) * (4 * np.pi / room.wavelength_m) ** 2 * grown @ squared
        cases.append(
            Case(
                "Ding, Poor, arXiv:2507.13307",
                f"NOMA's power in dBm for {floor} bit/s/Hz",
                float(10 * np.log10(loss) - 90),
                "their Lemma 5, for our two users",
                0.001,
                room,
                users.tolist(),
                pinch.Noma(floor, objective="least_power"),
            )
        )
    return cases


def two_cells() -> list[Case]:
    room = pinch.Scenario(2, 1, 80, 20, noise_dbm=-70, layout="segments").changed(**LOSSLESS)
    users = [[34.6721, 18.2530], [43.7464, 3.3292]]
    service = pinch.Unicast(rate_floor=1, objective="least_power")
    source, name = "Ding, arXiv:2602.19459", "power in dBm for two cells"
    return [
        Case(source, name, 14.72, "their code's output", 0.005, room, users, service, "dedicated")
    ]


def free_count() -> list[Case]:
    hardware = {"power_split": "equal", "free_count": True, "sites_m": np.arange(50) * 0.2}
    room = pinch.Scenario(1, 50, 10, 10, power_dbm=0).changed(**LOSSLESS | hardware)
    optima = {9.03252: [6.369616873, 2.697867138], 7.84867: [0.409735239, 0.165276355]}
    return [
        Case(
            "A free count among 50 sites",
            f"rate of a user at ({user[0]:.2f}, {user[1]:.2f})",
            rate,
            "the exact optimum",
            1e-5,
            room,
            [user],
            pinch.Broadcast(),
        )
        for rate, user in optima.items()
    ]


def cases() -> list[Case]:
    return [*sensing(), *noma_power(), *two_cells(), *free_count()]
