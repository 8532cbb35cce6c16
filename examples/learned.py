"""Fit a small network to a sweep's designs, and enter it in another sweep as a solver.

With one antenna a waveguide and one user, the best place is a smooth function of the user's. With
more antennas, millimetres matter too, and a network's design is only a start for a search.
"""

import numpy as np
from sklearn.neural_network import MLPRegressor

import experiments
import pinch


class Learned(pinch.Solver):
    def __init__(self, network):
        self.network = network

    def places(self, scenario, users):
        """From users (B, K, 2) to positions (B, N, 1)."""
        guess = self.network.predict(users.reshape(len(users), -1) / scenario.length_m)
        return scenario.length_m * guess.clip(0, 1)[..., None]

    def solve(self, problem, run):
        positions = self.places(problem.scenario, problem.users[None])
        judged = pinch.evaluate_many(problem.scenario, problem.users, positions)
        return problem.design(positions[0], beamformer=judged.beamformer[0])


if __name__ == "__main__":
    scenario = pinch.Scenario(antennas=1, attenuation_db_per_m=0.3)
    shared = {"scenario": scenario, "placement": {"users": 1}, "scheme": "proposed"}
    labels = experiments.run("experiment=point", realizations=2000, **shared).designs()

    network = MLPRegressor(
        hidden_layer_sizes=(32, 32), solver="lbfgs", max_iter=2000, random_state=0
    )
    network.fit(
        labels.users[:, 0] / scenario.length_m, labels.positions[..., 0] / scenario.length_m
    )
    learned = Learned(network)

    judged = pinch.evaluate_many(scenario, labels.users, learned.places(scenario, labels.users))
    print(f"On the training users it is {np.mean(labels.score - judged.score):.3f} bit/s/Hz short.")

    # Another seed gives users that it has not seen. The table's gap is the distance to the bound.
    solvers = {"solver": ["fast", learned], "seed": 1, "realizations": 500}
    print(experiments.run("experiment=point", **solvers, **shared))
