"""The frequency estimator alone, on signals whose frequencies are known."""

from types import SimpleNamespace

import numpy as np
import pytest

from sampled_regulator import Exosystem
from sampled_regulator.runtime.tracking.estimator import FrequencyEstimator
from sampled_regulator.runtime.tracking.loops import admissible

PERIOD = 0.04
ONE = Exosystem((3,), drift=0.4)
OVERLAPPING = Exosystem((6, 8), drift=0.25, separation=1)
T = np.arange(1500) * PERIOD


def estimates(signal, exosystem=ONE, bandwidth=1.8):
    schedules = [SimpleNamespace(bandwidth=bandwidth)] * len(exosystem.fundamentals)
    tracking = SimpleNamespace(schedules=schedules, whitening=np.eye(1), fading_time=0)
    estimator = FrequencyEstimator(exosystem, tracking, PERIOD)
    state, rows = estimator.start(), []
    for value in signal.tolist():
        state = estimator.step(state, [value], may_move=True)
        rows.append(state.fundamentals)
    return np.array(rows)


def tone(frequency, times=T):
    return np.sin(np.cumsum(frequency + 0 * times) * PERIOD)


def noise(seed=0):
    return np.random.RandomState(seed).randn(len(T))


@pytest.mark.parametrize("frequency", [1.8, 2.5, 4.2])
@pytest.mark.parametrize("size", [1e-9, 1e6])
def test_a_tone_of_any_size_is_found_beside_a_constant(frequency, size):
    assert estimates(size * (tone(frequency) + 5))[-1] == pytest.approx(frequency, abs=1e-10)


def test_a_tone_far_outside_the_resonators_band_is_found_in_noise():
    found = estimates(tone(10.5) + 0.2 * noise(), Exosystem((7,), drift=0.6), bandwidth=0.6)
    assert found[-100:].mean() == pytest.approx(10.5, abs=0.03)


@pytest.mark.parametrize(("frequency", "end"), [(1.2, 1.8), (5.5, 4.2)])
def test_a_tone_beyond_the_range_leaves_the_estimate_at_its_end(frequency, end):
    found = estimates(tone(frequency))
    assert found[-1] == pytest.approx(end) and 1.8 - 1e-12 <= found.min() <= found.max() <= 4.2


@pytest.mark.parametrize("signal", [0 * T, 1 + 0 * T, *map(noise, range(3))])
def test_the_estimate_holds_still_with_no_tone(signal):
    assert abs(estimates(signal) - 3).max() < 0.03


def test_the_estimate_stays_where_it_was_when_the_tone_stops():
    found = estimates(tone(3.7) * (T < 30) + 0.01 * noise())
    assert abs(found[T > 29] - 3.7).max() < 0.1


@pytest.mark.parametrize("size", [0, 1])
@pytest.mark.parametrize("time", [30, 30.5])
def test_the_test_for_a_push_keeps_the_estimate_in_place(size, time, monkeypatch):
    signal = size * tone(3) + 0.01 * noise() + 2 * (abs(T - time) < 0.15)
    moved = abs(estimates(signal)[T > 29] - 3)
    assert moved[:80].max() < 0.02 and moved.max() < 0.1  # it waits until 32.2 s, and the ringing is then nearly gone
    monkeypatch.setattr("sampled_regulator.runtime.tracking.estimator.PUSH_THRESHOLD", 1e9)
    assert abs(estimates(signal)[T > 29] - 3).max() > 0.1


@pytest.mark.parametrize(("first", "second"), [(1.8, 4.2), (4.2, 1.8)])
def test_a_step_across_the_range_is_not_taken_for_a_push(first, second):
    found = estimates(tone(np.where(T < 30, first, second)))
    assert abs(found[T > 31.5][0] - first) > 1 and abs(found[T > 36] / second - 1).max() < 0.02


def test_a_chirp_is_followed_with_no_lag():
    frequency = np.interp(T, [10, 60], [1.8, 4.2])
    assert abs((estimates(tone(frequency))[:, 0] - frequency)[T > 20].mean()) < 0.053 / 5  # the loop alone lags so


@pytest.mark.parametrize("sizes", [(1, 0, 0), (1, 1, 1), (0.2, 1, 0), (0, 0, 1)])
def test_any_mix_of_harmonics_gives_the_fundamental(sizes):
    signal = sum(size * tone(order * 4.4) for order, size in enumerate(sizes, start=1))
    assert estimates(signal, Exosystem((4, 8, 12), drift=0.15), 1.0)[-1] == pytest.approx(4.4, abs=1e-6)


@pytest.mark.parametrize("true", [(4.6, 6.5), (7.3, 9.8), (5.5, 8.5), (7,), (7.6,), (5.2,)])
def test_two_estimates_never_merge_and_each_finds_a_tone(true):
    found = estimates(sum(tone(frequency, np.arange(4000)) for frequency in true), OVERLAPPING, 0.4)
    assert np.diff(found, axis=1).min() >= 1 - 1e-12
    assert all(abs(found[-1] - frequency).min() < 0.02 for frequency in true)


def test_any_wish_becomes_admissible_and_an_admissible_one_stays():
    exosystem = Exosystem((5, 7, 9), drift=0.3, separation=1.5)
    for wanted in np.random.RandomState(0).uniform(0, 14, (200, 3)).tolist():
        values = admissible(exosystem, wanted)
        assert np.diff(values).min() >= 1.5 - 1e-12
        assert all(f.low - 1e-12 <= value <= f.high for f, value in zip(exosystem.fundamentals, values, strict=True))
        assert admissible(exosystem, values) == pytest.approx(values)


def test_an_overflow_leaves_the_estimate_finite():
    assert np.isfinite(estimates(np.array([0, 1, 1e200, np.inf, np.nan, 0]))).all()
