"""From a command line to a checked plan. All of Hydra is here."""
