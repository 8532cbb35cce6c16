"""One user with four antennas, half a wavelength apart, gets two streams from two waveguides."""

import numpy as np

import pinch


class Mimo(pinch.Service):
    metric = pinch.Metric("capacity", "capacity", "bit/s/Hz")
    batched = True

    def streams(self, system):
        return 2

    def probes(self, system):
        offsets_m = (np.arange(4) - 1.5) * system.scenario.wavelength_m / 2
        return {"antennas": system.users[0, :2] + offsets_m[:, None] * [0, 1]}

    def value(self, system, channels, beamformer, antennas):
        heard = antennas.conj() @ beamformer
        gram = heard.conj().swapaxes(-1, -2) @ heard
        return np.linalg.slogdet(np.eye(2) + gram)[1] / np.log(2)


if __name__ == "__main__":
    for scheme in ("proposed", "array"):
        solution = pinch.solve(
            pinch.Scenario.preset("low_loss"), [[15, 18]], scheme, service=Mimo()
        )
        print(f"{scheme}: {solution.score:.2f} bit/s/Hz")
