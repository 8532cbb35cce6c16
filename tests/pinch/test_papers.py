"""The problems of papers drawn at random, each written with the manual's means alone.

docs/translating.md lists them. They follow the abstracts, on small settings of our own.
"""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.special import expit
from scipy.stats import ncx2

import pinch

ROOM = pinch.Scenario.preset("low_loss", length_m=10, width_m=8, antennas=2, power_dbm=10)
ONE = ROOM.changed(waveguides=1)
LONE = ONE.changed(antennas=1)
USERS = np.array([[2.0, 1.5], [7.5, 6.0]])
PILLARS = [{"x_m": 4, "y_m": 3, "radius_m": 0.7}, {"x_m": 7, "y_m": 4.5, "radius_m": 0.5}]
QUICK = pinch.FastSolver(effort=0.25, restarts=1)
GRID_M = np.linspace(0, 10, 2001)


def solve(scenario, service, users=USERS, scheme="proposed"):
    return pinch.solve(scenario, users, scheme, QUICK, service=service)


def private_rates(signals):
    heard = np.abs(signals) ** 2
    wanted = np.einsum("...kk->...k", heard)
    return np.log2(1 + wanted / (1 + heard.sum(axis=-1) - wanted))


def lone_gains(users):
    """|beta|^2 / sigma^2 of the one antenna at each place of the grid, (K, places)."""
    squared = (users[:, :1] - GRID_M) ** 2 + (users[:, 1:] - 4) ** 2 + 9
    loss = np.exp(-2 * LONE.attenuation_per_m * GRID_M)
    return (LONE.wavelength_m / (4 * np.pi)) ** 2 / squared * loss / 1e-12


def test_an_snr_that_each_user_keeps_despite_blockage_and_scatter():
    """arXiv:2512.04719"""
    levels = np.linspace(0, 1, 4001)

    def kept(distance_m):
        """The part of the clear link's power that 90% of the draws reach."""
        clear = np.exp(-0.01 * distance_m)[..., None]
        outage = clear * ncx2.cdf(20 * levels, 2, 20) + (1 - clear) * -np.expm1(-10 * levels)
        return np.reshape([np.interp(0.1, one, levels) for one in outage.reshape(-1, 4001)], -1)

    table_m = np.linspace(3, 14, 45)
    table = np.log2(kept(table_m))

    class Reliable(pinch.Service):
        metric, batched, needs = pinch.Metric("level", "level", "bit"), True, ("positions",)

        def terms(self, system, channels, beamformer, positions):
            x, y = (system.users - [0, 4]).T
            distance_m = np.sqrt((positions[..., 0, :] - x) ** 2 + y**2 + 9)
            snr = np.abs(channels[..., 0] * beamformer) ** 2
            return np.log2(snr) + np.interp(distance_m, table_m, table)

    distances_m = np.sqrt((USERS[:, :1] - GRID_M) ** 2 + (USERS[:, 1:] - 4) ** 2 + 9)
    each = np.log2(0.01 * lone_gains(USERS)) + np.interp(distances_m, table_m, table)
    assert solve(LONE, Reliable()).score == pytest.approx(each.min(axis=0).max(), abs=0.01)


def test_users_among_pillars_with_a_waveguide_each_or_a_precoder():
    """arXiv:2601.01277"""
    room, service = ROOM.changed(antennas=1, obstacles=PILLARS), pinch.Unicast(objective="sum_rate")
    assigned = solve(room.changed(site_pitch_m=0.5), service, scheme="dedicated")
    assert 15 < assigned.score <= solve(room, service).score + 0.01


@dataclass(frozen=True, kw_only=True)
class Groups(pinch.RateService):
    """Users 0 and 2 want one message, and users 1 and 3 another."""

    def stream_of(self, users):
        return np.arange(users) % 2

    def variables(self, system):
        return {"parts": pinch.Variable(size=2, adds_up=True)}


class GroupsInTurns(Groups):
    def time_slots(self, system):
        return 2

    def user_rates(self, system, channels, beamformer, parts):
        snr, group = np.abs(channels[..., 0] * beamformer) ** 2, self.stream_of(4)
        return parts[..., group] * np.log2(1 + snr[..., group, range(4)])


class GroupsSuperposed(Groups):
    def variables(self, system):
        return {**super().variables(system), "first": pinch.Choice(2)}

    def user_rates(self, system, channels, beamformer, parts, first):
        snr, first = np.abs(channels[..., 0] * beamformer) ** 2, np.asarray(first)[..., None]
        outer = np.log2(1 + parts[..., :1] * snr / (1 + parts[..., 1:] * snr))
        inner, is_first = np.log2(1 + parts[..., 1:] * snr), self.stream_of(4) == first
        # Each user must decode the first message, and those of the other group then their own.
        return np.stack([outer, np.where(is_first, outer, inner)], axis=-1)


def test_groups_by_interference_superposition_or_turns():
    """arXiv:2602.21614"""
    users = np.array([[1, 3], [8, 6], [2, 5], [9, 4.0]])
    snr = 0.01 * lone_gains(users)
    best = [np.log2(1 + snr[g::2].min(axis=0).max()) for g in range(2)]
    in_turns = solve(LONE, GroupsInTurns(), users).score
    assert in_turns == pytest.approx(1 / (1 / best[0] + 1 / best[1]), abs=0.005)
    as_noise = solve(LONE, pinch.Multigroup(groups=2), users).score
    assert as_noise < 1 < 3 < solve(LONE, GroupsSuperposed(), users).score


def test_a_wired_user_gets_what_the_antennas_leave():
    """arXiv:2603.03809"""
    wired = 0.01 * np.exp(-20 * LONE.attenuation_per_m) / 1e-12

    def rates(snr, radiated, own):
        near, far = (1 - radiated) * wired * own, radiated * snr
        return 0.2 * np.log2(1 + near) + np.log2(1 + far * (1 - own) / (1 + far * own))

    class Wired(pinch.Service):
        metric, batched = pinch.Metric("merit", "weighted sum rate", "bit/s/Hz"), True

        def variables(self, system):
            return {"radiated": pinch.Variable(0, 1), "own_db": pinch.Variable(-80, 0)}

        def value(self, system, channels, beamformer, radiated, own_db):
            snr = np.abs(channels[..., 0, 0] * beamformer[..., 0]) ** 2
            return rates(snr, radiated, 10 ** (own_db / 10))

    snr, own = 0.01 * lone_gains(USERS[:1]).max(), np.logspace(-8, 0, 801)
    best = rates(snr, np.linspace(0, 1, 501)[:, None], own).max()
    assert solve(LONE, Wired(), USERS[:1]).score == pytest.approx(best, abs=0.01)


def test_symbols_pushed_into_their_sectors_with_the_least_power():
    """arXiv:2603.13929"""
    symbols = np.exp(1j * np.pi * np.array([0.25, 0.75]))

    class Constructive(pinch.Service):
        metric = pinch.Metric("watts_dbm", "power", "dBm", lower_is_better=True)
        batched, full_power = True, False

        def value(self, system, channels, beamformer):
            return -10 * np.log10((np.abs(beamformer) ** 2).sum(axis=-1))

        def constraints(self, system, channels, beamformer):
            turned = (channels.conj() * beamformer[..., None, :]).sum(axis=-1) / symbols
            return np.concatenate([turned.real - 10 + s * turned.imag for s in (1, -1)], axis=-1)

        def score(self, value):
            return 30 - value

    found, nulled = (
        solve(ROOM, Constructive()),
        pinch.Unicast(objective="least_power", rate_floor=np.log2(101)),
    )
    assert found.score < solve(ROOM, nulled).score + 0.1


def test_modes_with_patterns_of_their_own_and_antennas_that_turn():
    """arXiv:2604.01778, with a plain pattern in place of its fields."""
    guide = pinch.Waveguide([0, 4, 3], [10, 4, 3], [pinch.Port(0, 1.42), pinch.Port(0, 1.2)])

    class Turned(pinch.RateService):
        needs = ("links", "positions")

        def streams(self, system):
            return 2

        def variables(self, system):
            return {"tilt": pinch.Variable(-1, 1, size=2)}

        def user_rates(self, system, channels, beamformer, links, positions, tilt):
            angles = np.arctan2(system.users[:, :1, None] - positions[..., None, :, :], 3)
            lobes = np.cos(angles - tilt[..., None, None, :] - np.array([[0.3], [-0.3]])) ** 2
            return private_rates((links * lobes).sum(axis=-1).conj() @ beamformer)

    room = ROOM.changed(layout=[guide])
    isotropic = solve(room, pinch.Unicast(objective="sum_rate"))
    assert 12 < solve(room, Turned(objective="sum_rate")).score < isotropic.rate_bound


def test_antennas_with_a_complex_weight_each():
    """arXiv:2605.26714"""

    class Weighted(pinch.RateService):
        needs = ("links",)

        def streams(self, system):
            return 1

        def variables(self, system):
            return {"phases": pinch.Variable(-7, 7, size=2)}

        def user_rates(self, system, channels, beamformer, links, phases):
            turned = (links * np.exp(1j * phases)[..., None, None, :]).sum(axis=-1)
            return private_rates(turned.conj() @ beamformer)

    fixed = ONE.changed(sites_m=[1, 4])
    found = solve(fixed, Weighted(objective="sum_rate"), USERS[:1])
    in_phase = 0.01 * lone_gains(USERS[:1])[0, [200, 800]].sum()
    assert found.score == pytest.approx(np.log2(1 + in_phase), abs=0.005)


def test_a_pattern_with_one_coupling_for_all_or_one_for_each():
    """arXiv:2606.26471"""

    class Leaning(pinch.Channel):
        def paths(self, scenario, antennas_m, users_m):
            amplitude, length_m = super().paths(scenario, antennas_m, users_m)
            cosine = (users_m - antennas_m)[..., :1] / length_m
            return amplitude * (0.3 + 2 * np.exp(-16 * (cosine - 0.6) ** 2)), length_m

    room = ONE.changed(channel=Leaning())
    alike = [
        solve(
            room.changed(power_split="proportional", coupling_ratio=ratio), "broadcast", USERS[1:]
        )
        for ratio in (0.3, 0.6, 1)
    ]
    assert alike[0].score < alike[1].score > alike[2].score
    assert solve(room, "broadcast", USERS[1:]).score > alike[1].score


def test_the_share_of_an_area_that_sites_cover():
    """Environment-aware network-level design of generalized pinching-antenna systems, part II."""
    room = ROOM.changed(antennas=1, site_pitch_m=2, obstacles=PILLARS)
    area = np.mgrid[0.4:10:1.3, 0.3:8:1.3].reshape(2, -1).T

    def covered(gains):
        return expit(10 * np.log10(0.005 * gains.sum(axis=-1) + 1) - 22).mean(axis=-1)

    class Coverage(pinch.Service):
        metric, batched = pinch.Metric("covered", "covered share", ""), True

        def probes(self, system):
            return {"area": area}

        def value(self, system, channels, beamformer, area):
            return covered(np.abs(area) ** 2)

    problem = pinch.Problem(room, area)
    layouts = 2.0 * np.indices((6, 6)).reshape(2, -1).T[..., None]
    best = max(covered(np.abs(problem.channels(problem.design(x))) ** 2) for x in layouts)
    assert solve(room, Coverage()).score == pytest.approx(best)
