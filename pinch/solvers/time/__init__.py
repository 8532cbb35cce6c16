"""Searches over time: paths of slow antennas, and a service's own slots."""
