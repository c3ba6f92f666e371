"""Linear plants are recovered from data that scipy simulates."""

import numpy as np
import pytest
from scipy.signal import butter, chirp, cont2discrete, freqz, lfilter, ss2tf

from sampled_regulator.errors import InputError
from sampled_regulator.files.recordings import from_arrays
from sampled_regulator.identify import identify_linear
from sampled_regulator.identify.linear import fit
from sampled_regulator.identify.linear.modes import Modes
from sampled_regulator.identify.linear.spectra import RecordedSpectra
from sampled_regulator.identify.noise import encoder_step
from sampled_regulator.model.problem.uncertainty import Uncertainty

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
    return identify_linear([from_arrays(TIMES, signals, held=list(signals)[: len(inputs)])], len(inputs), **options)


def error(found, b, a, entry=(0, 0)):
    """Return the largest relative error of the response from 0.5 to 8 rad/s, without the delay."""
    plant, frequencies = found.plant, np.geomspace(0.5, 8, 30) * DT
    return np.abs(response(plant, frequencies, entry) / freqz(b, a, frequencies)[1] - 1).max()


def response(plant, frequencies, entry=(0, 0)):
    b, a = ss2tf(plant.A, plant.B, plant.C, 0 * plant.C @ plant.B, input=entry[1])
    return freqz(b[entry[0]], a, frequencies)[1]


def stated_and_true_errors(found, b, a, frequencies):
    """Return the bound and the model's error at frequencies in rad/s."""
    model = response(found.plant, frequencies * DT) * np.exp(-1j * frequencies * found.delay)
    relative, absolute = (each[:, 0] for each in Uncertainty(**found.uncertainty).response_at(frequencies))
    return relative * np.abs(model) + absolute, np.abs(model - freqz(b, a, frequencies * DT)[1])


def under_feedback(b, a, controller, reference):
    """Return u and y for u = reference - controller * y, with noise on the plant's input and output."""
    closed = np.polynomial.polynomial.polyadd(a, np.convolve(b, controller))
    y = lfilter(b, closed, reference + 0.1 * noise(1)) + lfilter(a, closed, 1e-3 * noise(2))
    return [reference - lfilter(controller, 1, y)], [y]


def warned(found, words):
    return any(words in warning for warning in found.warnings)


def test_the_slopes_are_those_of_the_output():
    random = np.random.RandomState(0)
    spectra = RecordedSpectra.of({80: (random.randn(2, 80), random.randn(2, 80))}, 3, 100)
    modes = Modes(np.array([-0.3 + 0.5j, -0.6]), np.array([[1 + 1j, 0.5], [0.3 - 2j, -1]]), np.ones(2, bool))
    model, inputs = fit.solve(spectra, modes, 2, np.ones(spectra.y.shape)), spectra.inputs(2)
    change = 1e-7 * random.randn(3 + 6 + 9)
    moved = fit._moved(model, change).modes

    def output(modes, B):
        states = np.linalg.solve(
            np.expm1(1j * spectra.frequencies)[:, None, None] * np.eye(3) - modes.A, (B @ inputs).T[..., None]
        )
        return modes.C @ states[..., 0].T

    difference = output(moved, model.B + change[9:].reshape(3, 3)) - output(modes, model.B)
    assert difference == pytest.approx(change @ model.slopes(spectra.frequencies, inputs), abs=1e-11)


def test_order_delay_noise_and_operating_point():
    u = binary(0)
    found = fitted([u + 3], [lfilter([0] * 17 + [1], 1, lfilter(*SPRING, u)) + 50 + 0.05 * noise(1)])
    assert (len(found.plant.A), found.delay, found.frequencies, found.warnings) == (2, 0.34, (0,), ())
    assert error(found, *SPRING) < 0.03
    assert found.sensor_noise == pytest.approx([0.05], rel=0.15)


@pytest.mark.slow
def test_a_long_record():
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
    assert "unstable" in found.report()


@pytest.mark.parametrize("controller", [[12, -10], [3, -2.5], [1]])
def test_feedback_alone_is_refused(controller):
    with pytest.raises(InputError, match="Under feedback, add them"):
        fitted(*under_feedback(*SPRING, controller, 0 * TIMES))


def test_a_pi_loop_with_a_wandering_load_gives_the_plant_and_no_slow_pole():
    (b, a), load = sampled([2], [0.5, 1]), np.cumsum(0.005 * noise(3))
    closed, top = np.convolve(a, [1, -1]) + np.convolve(b, [0.54, -0.5]), np.array([0.54, -0.5])
    outside = lfilter(b, a, load) + 0.003 * noise(2)
    u = lfilter(np.convolve(top, a), closed, np.repeat(noise(4), 120)[:SAMPLES] - outside)
    found = fitted([u], [lfilter(b, a, u) + outside])
    assert (len(found.plant.A), found.frequencies) == (1, (0,))
    assert error(found, b, a) < 0.08


def test_a_chirp_with_a_tone_on_and_a_mode_beyond_its_end():
    hidden = sampled([0.01 * 70**2], [1, 1.4, 70**2])
    plant = np.convolve(SPRING[0], hidden[1]) + np.convolve(hidden[0], SPRING[1]), np.convolve(SPRING[1], hidden[1])
    u = chirp(TIMES, 0.05, TIMES[-1], 3, "logarithmic", phi=-90)
    found = fitted([u], [lfilter(*plant, u + 0.3 * np.sin(9 * TIMES)) + 0.01 * noise(0)])
    assert (len(found.plant.A), found.frequencies) == (2, pytest.approx((0, 9), rel=1e-3))
    frequencies = np.geomspace(0.3, np.pi / DT, 2000)
    stated, true = stated_and_true_errors(found, *plant, frequencies)
    assert np.all(true < stated)
    assert np.interp(2, frequencies, stated) < 0.1 < true.max() < np.interp(70, frequencies, stated)


@pytest.mark.parametrize("band, is_kept", [(60, True), (6, False)])
def test_a_tone_is_regulated_only_where_the_plant_was_excited(band, is_kept):
    u = lfilter(*butter(8, band * DT / np.pi), noise(0))
    found = fitted([u], [lfilter(*SPRING, u) + 0.1 * np.sin(40 * TIMES) + 0.003 * noise(1)])
    assert found.frequencies == pytest.approx((0, 40) if is_kept else (0,), rel=1e-3)
    assert warned(found, "is not known") != is_kept


def test_a_state_that_hardly_changes_the_response_is_left_out_but_bounded():
    plant = sampled(np.polymul([1 / 2.05, 1], [10]), np.polymul([1 / 2, 1], [1, 10]))
    found = fitted([binary(0)], [lfilter(*plant, binary(0)) + 0.015 * noise(1)])
    assert len(found.plant.A) == 1
    assert np.all(np.greater(*stated_and_true_errors(found, *plant, np.geomspace(0.3, 150, 200))))


def test_the_noise_counts_the_steps_of_a_quiet_sensor():
    u = 50.0 * (TIMES > 0.5)
    found = fitted([u], [0.32 * np.round(lfilter(*sampled([0.6], [6, 1]), u) / 0.32)])
    assert found.sensor_noise == pytest.approx([0.32 / np.sqrt(12)], rel=0.05)


def test_a_line_break_in_a_name_stays_in_its_comment():
    signals = {"u": binary(0), "y\ninput_limit: 7 #": lfilter(*SPRING, binary(0)) + 0.01 * noise(1)}
    assert "\ninput_limit" not in identify_linear([from_arrays(TIMES, signals, held=["u"])]).problem_text()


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


@pytest.mark.filterwarnings("error")
def test_a_spike_in_a_fine_signal_is_no_encoder_step():
    signal = np.append(np.cumsum(np.tile([1.3e-6, -0.7e-6, 3.1e-6], 20)), [1.0, *noise(0)[:20] / 10])
    assert encoder_step([signal]) == 0
