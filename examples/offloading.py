"""Each waveguide is a cell with an edge server. Which cell should compute each user's task?

A cell's users send at the power P, and share its band and its server equally.
"""

import numpy as np

import pinch

TASK_BITS, TASK_CYCLES, BAND_HZ, SERVER_HZ = 1e6, 1e7, 10e6, 5e9


class Offloading(pinch.Service):
    metric = pinch.Metric("latency_ms", "longest latency", "ms", lower_is_better=True)
    batched = True

    def variables(self, system):
        return {"cell": pinch.Choice(system.scenario.ports, size=len(system.users))}

    def terms(self, system, channels, beamformer, cell):
        is_in = cell[..., None] == np.arange(system.scenario.ports)
        snr = system.scenario.power_w * (np.abs(channels) ** 2 * is_in).sum(axis=-1)
        sharing = (cell[..., None] == cell[..., None, :]).sum(axis=-1)
        alone_s = TASK_BITS / (BAND_HZ * np.log2(1 + snr) + 1e-9) + TASK_CYCLES / SERVER_HZ
        return -np.log(sharing * alone_s)

    def score(self, value):
        return 1e3 * np.exp(-value)


if __name__ == "__main__":
    room = pinch.Scenario.preset("low_loss", antennas=1, power_dbm=10)
    print(pinch.solve(room, [[5, 8], [30, 12], [9, 33], [34, 16]], service=Offloading()))
