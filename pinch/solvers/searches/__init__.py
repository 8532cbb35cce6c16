"""The blocks of the BCD loop for each family of services: broadcast, streams, and any other."""
