"""Random objectives, constraints and hardware, with the methods that a student would try on them.

    python -m tests.plain --count 300 --seed 1

prints how often the default search loses to those methods. They share no code with pinch, which
only scores their designs.
"""

import argparse
import itertools
import math
import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

import pinch

LOSS = 0.05  # in the objectives' units, which are bit/s/Hz or about as large
MOST_CHOICES = 30_000
SIZES = (1, 2), (1, 3), (1, 4), (2, 1), (2, 2), (2, 3), (3, 1)
NOISE_W = 1e-12


def own_rates(signals):
    """Of each user, whose stream has its own number. signals: (..., K, G)."""
    heard = np.abs(signals) ** 2
    wanted = np.einsum("...kk->...k", heard) if heard.shape[-1] > 1 else heard[..., 0]
    return np.log2(1 + wanted / (1 + heard.sum(axis=-1) - wanted))


def weakest(signals, weights):
    return (own_rates(signals) / weights).min(axis=-1)


def proportional_fair(signals, weights):
    return 5 * (weights * np.log(own_rates(signals) + 1e-9)).mean(axis=-1)


def short_packets(signals, weights):
    rates = own_rates(signals)
    return (rates - weights * np.sqrt(1 - 4.0**-rates + 1e-12)).min(axis=-1)


def secrecy(signals, weights):
    rates = own_rates(signals)
    return rates[..., :-1].min(axis=-1) - rates[..., -1]


def coverage(signals, weights):
    """A soft count of the users who get about as much as the best one."""
    rates = own_rates(signals)
    return rates.max(axis=-1) / 2 + (weights * np.tanh(rates - rates.mean(-1)[..., None])).sum(-1)


def over_the_air_sum(signals, weights):
    """Minus log2 of the error of the users' sum, which wants all signals alike in phase too."""
    heard = signals[..., 0] * weights
    matched = np.abs(heard.sum(axis=-1)) ** 2 / (1 + (np.abs(heard) ** 2).sum(axis=-1))
    return -np.log2(len(weights) - matched + 1e-3)


def opposite_phases(signals, weights):
    """Two users must hear opposite symbols from one stream."""
    first, second = signals[..., 0, 0], signals[..., 1, 0]
    return np.arcsinh(-(first * second.conj()).real) / np.log(2)


ONE_STREAM = weakest, proportional_fair, secrecy, coverage, over_the_air_sum, opposite_phases
MANY_STREAMS = weakest, proportional_fair, short_packets


@dataclass(frozen=True)
class Drawn(pinch.Service):
    """rule: none; a `floor` or a `cap` on the last receiver's rate; or a `zone` along x, of
    `limit` +- 1.5 m, that the antennas must keep out of.
    """

    objective: object
    weights: tuple
    is_unicast: bool
    rule: str = "none"
    limit: float = 0.0
    metric = pinch.Metric("merit", "merit", "")
    batched = True

    @property
    def needs(self):
        return ("positions",) if self.rule == "zone" else ()

    @property
    def has_constraints(self):
        return self.rule != "none"

    def streams(self, system):
        return len(self.weights) if self.is_unicast else 1

    def value(self, system, channels, beamformer, **more):
        return self.objective(channels.conj() @ beamformer, np.array(self.weights))

    def constraints(self, system, channels, beamformer, positions=None):
        if self.rule == "zone":
            distances = np.abs(positions - self.limit) - 1.5
            return distances.reshape(*distances.shape[:-2], -1)
        last = own_rates(channels.conj() @ beamformer)[..., -1:]
        return {"floor": last - self.limit, "cap": self.limit - last, "none": last * 0}[self.rule]


class Case(NamedTuple):
    scenario: pinch.Scenario
    users: np.ndarray
    service: Drawn

    def __str__(self):
        scenario, service = self.scenario, self.service
        return (
            f"{service.objective.__name__} for {len(self.users)} users"
            f"{', unicast' * service.is_unicast}, rule {service.rule}, "
            f"{scenario.waveguides} x {scenario.antennas}{' on sites' * scenario.has_sites}"
        )


def draw(seed, number):
    rng = np.random.default_rng([seed, number])
    guides, antennas = SIZES[rng.integers(len(SIZES))]
    length_m, width_m = rng.uniform(6, 14), rng.uniform(4, 14)
    scenario = pinch.Scenario(
        guides,
        antennas,
        length_m,
        width_m,
        attenuation_db_per_m=rng.choice([0, 0.1, 0.75]),
        power_split=str(rng.choice(["equal", "equal", "free"])),
        power_dbm=rng.choice([0, 15, 30]),
        site_pitch_m=rng.choice([0.25, 0.5, 1]) if rng.random() < 0.4 else None,
    )
    is_unicast = guides > 1 and rng.random() < 0.5
    users = rng.uniform(0, (length_m, width_m), (guides if is_unicast else rng.integers(2, 5), 2))
    objectives = MANY_STREAMS if is_unicast else ONE_STREAM
    objective, weights = objectives[rng.integers(len(objectives))], rng.uniform(0.5, 1, len(users))
    rule = str(rng.choice(["none", "none", "floor", "cap", "zone"]))
    case = Case(scenario, users, Drawn(objective, tuple(weights), is_unicast))
    limit = users[0, 0] if rule == "zone" else _tight_limit(case, rule, rng)
    return case._replace(service=Drawn(objective, tuple(weights), is_unicast, rule, float(limit)))


def _tight_limit(case, rule, rng):
    """One that a tenth of all random designs meet."""
    places = _places(case.scenario)
    picks = rng.integers(len(places), size=(200, case.scenario.waveguides, case.scenario.antennas))
    channels = _channels(case, _links(case, places), places, picks)
    rates = own_rates(channels.conj() @ _plain_beamformers(case, channels)[0])[:, -1]
    return np.quantile(rates, 0.9 if rule == "floor" else 0.1)


def _places(scenario):
    pitch_m = scenario.site_pitch_m or scenario.wavelength_m / 6
    return np.arange(0, scenario.length_m + 1e-9, pitch_m)


def _links(case, places):
    """(N, places, K), over the noise's amplitude and without the waveguide's loss."""
    scenario, x, y = case.scenario, places[:, None], case.scenario.feed_y_m[:, None, None]
    length = np.sqrt((x - case.users[:, 0]) ** 2 + (y - case.users[:, 1]) ** 2 + 3**2)
    cycles = (length + scenario.effective_index * x) / scenario.wavelength_m
    return (
        scenario.wavelength_m / (4 * np.pi * length) * np.exp(-2j * np.pi * cycles) / NOISE_W**0.5
    )


def _ratios(case, positions):
    """All antennas of a waveguide radiate alike, and use up its power."""
    losses = 10 ** (case.scenario.attenuation_db_per_m * positions / 10)
    return np.broadcast_to(1 / losses.sum(axis=-1, keepdims=True), positions.shape)


def _channels(case, links, places, picks):
    """(count, K, N), for each antenna's place in `picks`, (count, N, M)."""
    each = links[np.arange(len(links))[:, None], picks]
    return (each * np.sqrt(_ratios(case, places[picks]))[..., None]).sum(axis=2).swapaxes(1, 2)


def _plain_beamformers(case, channels):
    """Regularized zero forcing; or equal weights, and a matched filter for each user."""
    count, users, guides = channels.shape
    columns, power_w = channels.swapaxes(1, 2), case.scenario.power_w
    if case.service.is_unicast:
        gram = channels.conj() @ columns + np.eye(users) * users / power_w
        options = [columns @ np.linalg.inv(gram)]
    else:
        matched = [columns[..., [k]] for k in range(users * (guides > 1))]
        options = [np.ones((count, guides, 1), complex), *matched]
    return [w * power_w**0.5 / np.linalg.norm(w, axis=(1, 2), keepdims=True) for w in options]


def _judged(case, links, places, picks):
    """Each choice's value, or far less if it breaks a rule; and its best plain beamformer."""
    channels, positions = _channels(case, links, places, picks), places[picks]
    options, values = np.array(_plain_beamformers(case, channels)), []
    for beamformer in options:
        slack = case.service.constraints(None, channels, beamformer, positions).min(axis=-1)
        values.append(
            np.where(slack >= 0, case.service.value(None, channels, beamformer), slack - 1e6)
        )
    gaps = np.diff(np.sort(positions), axis=-1).min(axis=(1, 2), initial=np.inf)
    best = np.where(gaps >= case.scenario.spacing_m, np.max(values, axis=0), -np.inf)
    return best, options[np.argmax(values, axis=0), np.arange(len(picks))]


def _scanned(case, links, places, rng):
    """From a random start, one antenna at a time goes to its best place, for three rounds."""
    shape = case.scenario.waveguides, case.scenario.antennas
    picks = np.array([rng.choice(len(places), shape[1], replace=False) for _ in range(shape[0])])
    for _, n, m in np.ndindex(3, *shape):
        tried = np.repeat(picks[None], len(places), axis=0)
        tried[:, n, m] = np.arange(len(places))
        picks = tried[_judged(case, links, places, tried)[0].argmax()]
    return picks


def rival(case):
    """The method's name and its score: every choice where they are few, or else three scans."""
    scenario, places = case.scenario, _places(case.scenario)
    links, rng = _links(case, places), np.random.default_rng(0)
    if math.comb(len(places), scenario.antennas) ** scenario.waveguides <= MOST_CHOICES:
        rows = list(itertools.combinations(range(len(places)), scenario.antennas))
        name, picks = "every choice", list(itertools.product(rows, repeat=scenario.waveguides))
    else:
        name, picks = "scan", [_scanned(case, links, places, rng) for _ in range(3)]
    picks = np.sort(picks)
    values, beamformers = _judged(case, links, places, picks)
    positions = places[picks[values.argmax()]]
    design = pinch.Design(positions, _ratios(case, positions), beamformers[values.argmax()])
    return name, pinch.evaluate(scenario, case.users, design, service=case.service).score


def shortfall(case, theirs):
    """How far the default search ends below that score; infinite for a false outage."""
    ours = pinch.solve(case.scenario, case.users, service=case.service).score
    if np.isnan(theirs):
        return 0.0
    return np.inf if np.isnan(ours) else theirs - ours


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    arguments, short, seconds = parser.parse_args(), [], np.zeros(2)
    for number in range(arguments.count):
        case, times = draw(arguments.seed, number), [time.perf_counter()]
        name, theirs = rival(case)
        times.append(time.perf_counter())
        short.append(shortfall(case, theirs))
        seconds += np.diff([*times, time.perf_counter()])
        if short[-1] > LOSS:
            print(f"{number}: {short[-1]:.2f} below {name}'s {theirs:.2f}: {case}", flush=True)
    short = np.array(short)
    print(
        f"Of {len(short)} problems, it loses {(short > LOSS).sum()} by over {LOSS} (at worst "
        f"{short.max():.2f}) and wins {(short < -LOSS).sum()}, in {seconds[1] / seconds[0]:.1f} "
        f"times the rivals' time ({seconds[1]:.0f} s)."
    )


if __name__ == "__main__":
    main()
