"""Two modes of one waveguide are two ports at one place, each with its own effective index.

Their phases drift apart along the waveguide, so the antennas' places can tell two users apart.
"""

import pinch

USERS = [[8, 14], [31, 25]]


def room(second_index: float) -> pinch.Scenario:
    """The first mode has the index 1.42."""
    modes = [pinch.Port(0, effective_index=1.42), pinch.Port(0, effective_index=second_index)]
    waveguide = pinch.Waveguide([0, 20, 3], [40, 20, 3], ports=modes)
    return pinch.Scenario.preset("low_loss", layout=[waveguide], antennas=4)


if __name__ == "__main__":
    for index in (1.42, 1.41, 1.2):
        solution = pinch.solve(room(index), USERS, service="unicast")
        print(f"Second mode at the index {index}: {solution.score:.2f} bit/s/Hz")
