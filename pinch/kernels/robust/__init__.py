"""The search for a broadcast design that is good on average over draws of the disturbances."""
