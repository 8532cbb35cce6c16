"""Locate a target by its echo at two waveguides that listen, while a user keeps 8 bit/s/Hz."""

import numpy as np

import pinch

STEP_M, PULSES, CROSS_SECTION_M2 = 1e-5, 256, 1.0
SENDING = [pinch.Waveguide([0, y, 3], [20, y, 3]) for y in (5, 15)]
LISTENING = [pinch.Waveguide([x, 0, 4], [x, 20, 4], [pinch.Port(listens=True)]) for x in (5, 15)]
ROOM = pinch.Scenario.preset("low_loss", length_m=20, width_m=20, layout=SENDING + LISTENING)


class Echo(pinch.Service):
    metric = pinch.Metric("error_mm", "position error bound", "mm", lower_is_better=True)
    batched, roles = True, {"target": 1}

    def streams(self, system):
        return 2  # the user's, and one for sensing alone

    def probes(self, system):
        return {"near": system.users[-1, :2] + STEP_M * np.array([[0, 0], [1, 0], [0, 1]])}

    def value(self, system, channels, beamformer, near):
        lit, heard = near.conj() @ beamformer, near.conj()[..., 2:]
        gain = 4 * np.pi * CROSS_SECTION_M2 * ROOM.noise_w[0] / ROOM.wavelength_m**2
        echo = (heard[..., None] * lit[..., None, :]).reshape(*lit.shape[:-1], -1) * gain**0.5
        here, slopes = echo[..., :1, :], (echo[..., 1:, :] - echo[..., :1, :]) / STEP_M
        unit = here / (np.linalg.norm(here, axis=-1, keepdims=True) + 1e-150)
        # The echo's gain is unknown, so a change along the echo itself tells nothing.
        slopes = slopes - (slopes * unit.conj()).sum(-1, keepdims=True) * unit
        fisher = 2 * PULSES * (slopes @ slopes.conj().swapaxes(-1, -2)).real + 1e-9 * np.eye(2)
        return np.log(np.abs(np.linalg.det(fisher)) / np.trace(fisher, axis1=-2, axis2=-1))

    def constraints(self, system, channels, beamformer, near):
        power = np.abs(channels[..., :1, :].conj() @ beamformer) ** 2
        return np.log2(1 + power[..., 0] / (1 + power[..., 1])) - 8

    def score(self, value):
        return 1e3 * np.exp(-value / 2)  # the root of the Cramer-Rao bound
