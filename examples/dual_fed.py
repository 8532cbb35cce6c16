"""One waveguide with a feed at each end carries two streams, where one feed carries one."""

import pinch

USERS = [[8, 14], [31, 25]]


def room(*ports: pinch.Port) -> pinch.Scenario:
    """A low-loss waveguide along the middle of the room, with four antennas."""
    waveguide = pinch.Waveguide([0, 20, 3], [40, 20, 3], ports=ports)
    return pinch.Scenario.preset("low_loss", layout=[waveguide], antennas=4)


if __name__ == "__main__":
    one_feed = pinch.solve(room(pinch.Port(0)), USERS, service="tdma")
    two_feeds = pinch.solve(room(pinch.Port(0), pinch.Port(40)), USERS, service="unicast")
    print(f"One feed, in turns: {one_feed.score:.2f} bit/s/Hz")
    print(f"Two feeds, at once: {two_feeds.score:.2f} bit/s/Hz")
