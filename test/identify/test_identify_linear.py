"""Linear plants are recovered from data that scipy simulates."""

import numpy as np
import pytest
from scipy.signal import cont2discrete, freqz, lfilter

from sampled_regulator.errors import InputError
from sampled_regulator.files.recordings import from_arrays
from sampled_regulator.identify import identify_linear
from sampled_regulator.identify.linear.modes import Modes, response

DT, SAMPLES = 0.02, 1500
TIMES = np.arange(SAMPLES) * DT


def sampled(num, den):
    b, a, _ = cont2discrete((num, den), DT)
    return b[0], a


SPRING = sampled([25], [1, 1.5, 25])


def noise(seed):
    return np.random.RandomState(seed).randn(SAMPLES)


def binary(seed):
    return np.repeat(np.sign(noise(seed)), 5)[:SAMPLES]


def fitted(inputs, outputs, **options):
    signals = {f"u{k}": u for k, u in enumerate(inputs)} | {f"y{k}": y for k, y in enumerate(outputs)}
    return identify_linear([from_arrays(TIMES, signals)], len(inputs), **options)


def error(found, b, a, entry=(0, 0)):
    """Return the largest relative error of the response from 0.5 to 8 rad/s, without the delay."""
    plant, frequencies = found.plant, np.geomspace(0.5, 8, 30) * DT
    model = response((plant.A, plant.B, plant.C), frequencies)[:, entry[0], entry[1]]
    return np.abs(model / freqz(b, a, frequencies)[1] - 1).max()


def under_feedback(b, a, controller, reference):
    """Return u and y for u = reference - controller * y, with noise on the plant's input and output."""
    closed = np.polynomial.polynomial.polyadd(a, np.convolve(b, controller))
    y = lfilter(b, closed, reference + 0.1 * noise(1)) + lfilter(a, closed, 1e-3 * noise(2))
    return [reference - lfilter(controller, 1, y)], [y]


def warned(found, words):
    return any(words in warning for warning in found.warnings)


def test_the_slopes_are_those_of_the_output():
    random = np.random.RandomState(0)
    modes, u = Modes.of(0.3 * random.randn(5, 5), random.randn(5, 2), random.randn(2, 5)), random.randn(40, 2)
    assert 0 < modes.is_pair.sum() < len(modes.poles)
    change = 1e-7 * random.randn(modes.slopes(u).shape[2])
    assert modes.moved(change).output(u) - modes.output(u) == pytest.approx(modes.slopes(u) @ change, abs=1e-10)


def test_order_delay_noise_and_operating_point():
    u = binary(0)
    found = fitted([u + 3], [lfilter([0] * 17 + [1], 1, lfilter(*SPRING, u)) + 50 + 0.05 * noise(1)])
    assert (len(found.plant.A), found.delay, found.frequencies, found.warnings) == (2, 0.34, (0,), ())
    assert error(found, *SPRING) < found.uncertainty["input_gain"] < 0.05
    assert found.sensor_noise == pytest.approx([0.05], rel=0.15)
    assert len(found.uncertainty["models"]) == 4


@pytest.mark.slow
def test_a_long_record_whose_pieces_start_inside_held_out_blocks():
    random = np.random.RandomState(0)
    u = random.randn(130_000)
    y = lfilter(*SPRING, u) + 0.002 * random.randn(len(u))
    found = identify_linear([from_arrays(np.arange(len(u)) * DT, {"u": u, "y": y})])
    assert error(found, *SPRING) < 0.002
    assert found.validation.fits[0] > 98


def test_a_given_order_is_kept():
    assert len(fitted([binary(0)], [lfilter(*SPRING, binary(0)) + 0.01 * noise(1)], order=3).plant.A) == 3


def test_disturbance_lines_become_the_exosystem_and_not_states():
    y = lfilter(*SPRING, binary(0) + 0.5 * np.sin(3 * TIMES)) + 0.2 * np.sin(11 * TIMES) + 0.03 * noise(1)
    found = fitted([binary(0)], [y])
    assert found.frequencies == pytest.approx((0, 3, 11), rel=0.005)
    assert len(found.plant.A) == 2


def test_two_inputs_and_two_outputs_share_their_states():
    lag, u = sampled([1], [1, 1]), [binary(0), binary(1)]
    states = lfilter(*SPRING, u[0]), lfilter(*lag, u[1])
    found = fitted(u, [states[0] + states[1] + 0.01 * noise(2), 2 * states[1] + 0.01 * noise(3)])
    assert (len(found.plant.A), len(found.plant.Ce)) == (3, 2)
    assert max(error(found, *SPRING), error(found, *lag, (0, 1)), error(found, 2 * lag[0], lag[1], (1, 1))) < 0.03


def test_an_unstable_plant_under_feedback():
    plant = sampled([9], [1, 0, -9])
    found = fitted(*under_feedback(*plant, [44, -40], binary(0)))
    assert error(found, *plant) < 0.08
    assert "unstable" in found.validation.method
    assert not warned(found, "fixed by the outputs")


def test_feedback_alone_is_not_trusted():
    with pytest.raises(InputError, match="Under feedback, add them"):
        fitted(*under_feedback(*SPRING, [12, -10], 0 * TIMES))
    found = fitted(*under_feedback(*SPRING, [12, -10], np.sin(2 * TIMES) + np.sin(7 * TIMES)))
    assert warned(found, "fixed by the outputs")


def test_a_step_from_the_first_sample_is_taken_to_start_at_rest():
    plant = sampled([2], [3, 1])
    found = fitted([np.full(SAMPLES, 5.0)], [20 + lfilter(*plant, np.full(SAMPLES, 5.0)) + 0.02 * noise(0)])
    assert error(found, *plant) < 0.03
    assert warned(found, "a step from 0")


@pytest.mark.parametrize("limit", [1.0, np.inf])
def test_a_drive_that_clips_is_warned_of(limit):
    u = lfilter([1], [1, -0.8], noise(0))
    assert warned(fitted([u], [lfilter(*SPRING, u.clip(-limit, limit)) + 0.02 * noise(1)]), "clipped") == (limit == 1)


def test_a_few_sines_are_warned_of():
    u = np.sin(2 * TIMES) + np.sin(7 * TIMES)
    assert warned(fitted([u], [lfilter(*SPRING, u) + 0.01 * noise(0)]), "only about 2 sines")


@pytest.mark.parametrize(
    "inputs, output, words",
    [
        ([binary(0)], noise(1), "do not show how u0"),
        ([binary(0)], 0 * TIMES, "y0 never changes"),
        ([0 * TIMES], noise(1), "u0 never changes"),
        ([np.sin(3 * TIMES)], np.cos(3 * TIMES), "one sine"),
        ([binary(0), 2 * binary(0)], noise(1), "u0 and u1 move together"),
    ],
)
def test_useless_data_are_refused(inputs, output, words):
    with pytest.raises(InputError, match=words):
        fitted(inputs, [output])
