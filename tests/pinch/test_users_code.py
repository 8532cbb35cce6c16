"""Ordinary code of a user's works, and the rest is refused with its cause."""

import numpy as np
import pytest

import pinch
from examples.pattern import Pattern
from tests.pinch import own_services as own
from tests.reference import users

LOW_LOSS, QUICK = pinch.Scenario.preset("low_loss"), pinch.FastSolver(effort=0.2)
TWO = users(2, 0)


def changed(parent, method, change, batched=True):
    """A service whose method's results pass through `change`."""

    def changing(self, *arguments, **more):
        return change(getattr(parent, method)(self, *arguments, **more))

    return type("Mine", (parent,), {method: changing, "batched": batched})()


class Tensor:
    """As a framework's: NumPy can read it only once it is detached."""

    def __init__(self, values, is_attached=True):
        self.values, self.is_attached = values, is_attached

    def detach(self):
        return Tensor(self.values, False)

    def cpu(self):
        return self

    def __array__(self, *_, **__):
        if self.is_attached:
            raise RuntimeError("requires grad")
        return np.asarray(self.values)


class Rates(pinch.RateService):
    streams = own.Weakest.streams

    def user_rates(self, system, channels, beamformer):
        return own.rates(channels, beamformer)


def reusing():
    kept = {}

    def into_one_array(found):
        out = kept.setdefault(found.shape, np.empty(found.shape))
        out[...] = found
        return out

    return into_one_array


@pytest.mark.parametrize(
    ("parent", "method"),
    [
        (own.Total, "value"),
        (own.Terms, "terms"),
        (own.Frugal, "constraints"),
        (Rates, "user_rates"),
    ],
)
def test_the_type_of_a_result_changes_nothing(parent, method):
    right = pinch.solve(LOW_LOSS, TWO, "array", QUICK, service=parent()).score
    changes = [lambda x: x + 0j, lambda x: x.tolist(), Tensor, reusing()]
    for change, batched in [*((one, True) for one in changes), (reusing(), False)]:
        service = changed(parent, method, change, batched)
        assert pinch.solve(LOW_LOSS, TWO, "array", QUICK, service=service).score == pytest.approx(
            right, abs=1e-4
        )


@pytest.mark.parametrize("batched", [True, False])
def test_a_service_may_write_to_its_arguments(batched):
    class InPlace(own.Splitter):
        def terms(self, system, channels, beamformer, share):
            found = super().terms(system, channels, beamformer, share)
            channels *= 0
            beamformer *= 2
            share += 1
            return found

    InPlace.batched = batched
    right, found = (
        pinch.solve(LOW_LOSS, TWO, "array", QUICK, service=one)
        for one in (own.Splitter(), InPlace())
    )
    assert found.score == pytest.approx(right.score, abs=1e-4)


@pytest.mark.parametrize(
    ("parent", "method", "change", "message"),
    [
        (own.Total, "value", lambda x: x + 1e-3 * np.random.random(), "different answers"),
        (own.Frugal, "constraints", lambda x: x + 1e-6 * np.random.random(), "different answers"),
        (own.Total, "value", lambda x: x * (1 + 1j), "complex"),
        (own.Total, "value", lambda x: {"rate": x}, "not a dict"),
        (own.Total, "value", lambda x: None, "one number"),
    ],
)
def test_a_service_that_cannot_be_followed_is_refused(parent, method, change, message):
    with pytest.raises(pinch.InputError, match=message):
        pinch.check_solvable(
            LOW_LOSS, TWO, "proposed", "fast", service=changed(parent, method, change)
        )


@pytest.mark.parametrize("kind", [np.float32, lambda x: np.float32(x).astype(float)])
def test_single_precision_is_noticed_and_costs_little(kind):
    losses = []
    for points in (users(2, index) for index in range(4)):
        with pytest.warns(UserWarning, match="single precision"):
            single = pinch.solve(LOW_LOSS, points, service=changed(own.Total, "value", kind))
        losses.append(pinch.solve(LOW_LOSS, points, service=own.Total()).score - single.score)
    assert np.mean(losses) < 0.05


def channel(change):
    class Mine(pinch.Channel):
        def paths(self, scenario, antennas_m, users_m):
            return change(*super().paths(scenario, antennas_m, users_m))

    return LOW_LOSS.changed(channel=Mine())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda a, r: (r, a), "amplitudes first"),
        (lambda a, r: (20 * np.log10(a), r), "convert dB"),
        (lambda a, r: (-20 * np.log10(a), r), "convert dB"),
        (lambda a, r: (a, r / 3e8), "not its delay"),
        (lambda a, r: (a, r * 1e3), "in metres"),
        (lambda a, r: (a * np.random.random(a.shape), r), "different paths"),
    ],
)
def test_a_channel_that_cannot_be_right_is_refused(change, message):
    with pytest.raises(pinch.InputError, match=message):
        pinch.check_solvable(channel(change), TWO, "proposed", "fast")


def test_a_channel_may_work_in_place_reuse_its_arrays_and_return_lists():
    class InPlace(pinch.Channel):
        def paths(self, scenario, antennas_m, users_m):
            users_m -= antennas_m
            length_m = np.linalg.norm(users_m, axis=-1, keepdims=True)
            return scenario.wavelength_m / (4 * np.pi * length_m), length_m

    room = {"reflections": "concrete", "user_height_m": 1.2}
    design = pinch.solve(LOW_LOSS.changed(**room), TWO)
    first, second = reusing(), reusing()
    for scenario in (
        LOW_LOSS.changed(channel=InPlace()),
        channel(lambda a, r: (first(a), second(r))),
        channel(lambda a, r: (a.tolist(), Tensor(r))),
    ):
        assert pinch.evaluate(scenario.changed(**room), TWO, design).score == pytest.approx(
            design.score
        )
    with pytest.warns(UserWarning, match="single precision"):
        pinch.solve(channel(lambda a, r: (a, np.float32(r))), TWO)


@pytest.mark.parametrize("fields", [{}, {"power_split": "equal"}, {"site_pitch_m": 0.3}])
def test_designs_in_single_precision_are_allowed_as_their_twins_are(fields):
    scenario, rng = pinch.Scenario(**fields), np.random.default_rng(0)
    gaps = scenario.spacing_m + np.maximum(rng.normal(size=(100, 2, 3)), 0)
    if scenario.has_sites:
        gaps = 0.3 * rng.integers(1, 5, gaps.shape)
    positions = 0.3 * rng.integers(100, size=(100, 2, 1)) + gaps.cumsum(axis=-1)
    double = pinch.evaluate_many(scenario, TWO, positions)
    ratios = [pinch.Problem(scenario, TWO).design(one).power_ratios for one in positions]
    rounded = np.float32(positions), np.float32(ratios), np.complex64(double.beamformer)
    single = pinch.evaluate_many(scenario, TWO, *rounded)
    assert double.allowed.all()
    assert single.allowed.all()
    assert np.median(np.abs(single.score - double.score)) < 0.01
    first = pinch.evaluate(scenario, TWO, pinch.Design(*(one[0] for one in rounded)))
    assert first.score == pytest.approx(single.score[0])


def test_each_design_that_is_not_feasible_has_a_reason():
    good = np.float32([[1, 2, 3], [4, 5, 6]])
    positions = [good, good[:, ::-1], good + 38, good * np.nan, good, good]
    beamformers = np.array([[0.7, 0.7]] * 4 + [[1, 1], [1e-6, 0]])
    service = pinch.Broadcast(rate_floor=1)
    found = pinch.evaluate_many(LOW_LOSS, TWO, positions, None, beamformers, service=service)
    causes = [reason.partition(":")[0] for reason in found.reasons]
    assert causes == ["", "C2", "C1", "finite", "C4", "outage"]
    assert found.allowed.tolist() == [True, False, False, False, False, True]


def gain_dbi(theta, phi):
    return 8 * np.sin(np.radians(theta)) * np.cos(np.radians(phi)) - 6 * np.cos(np.radians(theta))


THETA, PHI = (one.ravel() for one in np.meshgrid(np.arange(0, 181, 15), np.arange(-180, 181, 15)))
DBI = gain_dbi(THETA, PHI)
FOLDED = [one.ravel() for one in np.meshgrid(np.arange(-180, 181, 15), np.arange(0, 180, 15))]


def pattern(path, header, columns, delimiter=",", **settings):
    np.savetxt(path, np.column_stack(columns), "%.6f", delimiter, header=header, comments="")
    return Pattern(path, **settings)


@pytest.mark.parametrize(
    ("header", "columns", "delimiter", "settings"),
    [
        ("Phi[deg],Theta[deg],dB(GainTotal)", (PHI, THETA, DBI), ",", {}),
        ("Far field at 28 GHz\nTheta [deg]\tPhi [deg]\tGain [dBi]", (THETA, PHI, DBI), "\t", {}),
        ("Theta [deg.]  Phi [deg.]  Abs(Dir.)[dBi   ]\n------", (THETA, PHI, DBI), "  ", {}),
        ("theta;phi;gain\nrad;rad;dBi", (*np.radians([THETA, PHI]), DBI), ";", {}),
        (
            "Freq,Theta,Phi,GainTotal",
            (28 + 0 * PHI, THETA, PHI, 10 ** (DBI / 10)),
            ",",
            {"in_db": False},
        ),
        ("Theta,Phi,Gain dB", (*FOLDED, gain_dbi(*FOLDED)), ",", {}),
    ],
)
def test_the_pattern_example_reads_its_header(tmp_path, header, columns, delimiter, settings):
    found = pattern(tmp_path / "gain.csv", header, columns, delimiter, **settings)
    for theta, phi in ((120, 30), (105, 255)):
        down, around = np.radians([theta, phi])
        toward = [np.sin(down) * np.cos(around), np.sin(down) * np.sin(around), np.cos(down)]
        amplitude = found.paths(LOW_LOSS, np.zeros((1, 3)), np.array([toward]))[0].item()
        dbi = 20 * np.log10(amplitude * 4 * np.pi / LOW_LOSS.wavelength_m)
        assert dbi == pytest.approx(gain_dbi(theta, phi), abs=0.01)


@pytest.mark.parametrize(
    ("header", "columns", "message"),
    [
        ("Theta,Phi,Gain", (THETA, PHI, 10 ** (DBI / 10)), "set in_db"),
        ("a,b,c", (THETA, PHI, DBI), "one column like"),
        ("Theta,Phi,dB(GainPhi),dB(GainTotal)", (THETA, PHI, DBI, DBI), "`column`"),
        (
            "Theta,Phi,dBi",
            (np.r_[THETA, THETA], np.r_[PHI, PHI], np.r_[DBI, DBI + 3]),
            "one frequency",
        ),
    ],
)
def test_the_pattern_example_asks_where_a_table_has_two_readings(
    tmp_path, header, columns, message
):
    with pytest.raises(pinch.InputError, match=message):
        pattern(tmp_path / "gain.csv", header, columns)
