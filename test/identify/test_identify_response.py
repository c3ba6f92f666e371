"""A measured frequency response becomes a continuous plant, a delay and a bound."""

import numpy as np
import pytest
from scipy.signal import ss2tf

from sampled_regulator import InputError, Problem, load_problem
from sampled_regulator.cli.main import main
from sampled_regulator.identify import identify_response
from sampled_regulator.identify.response_file import read_response

FREQUENCIES = np.geomspace(5, 600, 120)
PLANTS = {
    "resonance": lambda s: 5000 / (s**2 + 7 * s + 5000),
    "belt": lambda s: 40 * (s**2 + 4 * s + 100**2) / (s * (s + 8) * (s**2 + 9 * s + 160**2)) * np.exp(-0.004 * s),
    "levitator": lambda s: -900 / (s**2 - 900) * np.exp(-0.002 * s),
}
RESPONSE = PLANTS["resonance"](1j * FREQUENCIES)


def noisy(response, size=0.02):
    random = np.random.RandomState(0)
    return response * (1 + size * (random.randn(*response.shape) + 1j * random.randn(*response.shape)))


def model_at(plant, delay, frequencies, column=0):
    num, den = ss2tf(plant.A, plant.B, plant.C, 0 * plant.C @ plant.B, input=column)
    s = 1j * frequencies
    return np.array([np.polyval(each, s) for each in num]) / np.polyval(den, s) * np.exp(-s * delay)


def write(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), delimiter=",", header=header, comments="")
    return path


@pytest.mark.parametrize("name, states, delay", [("resonance", 2, 0), ("belt", 4, 0.004), ("levitator", 2, 0.002)])
def test_order_delay_and_response(name, states, delay):
    truth = PLANTS[name](1j * FREQUENCIES)
    found = identify_response(FREQUENCIES, noisy(truth))
    assert (len(found.plant.A), found.delay) == (states, pytest.approx(delay, abs=5e-4))
    assert model_at(found.plant, found.delay, FREQUENCIES)[0] == pytest.approx(truth, rel=0.04)
    assert np.sum(np.linalg.eigvals(found.plant.A).real > 1) == (name == "levitator")


def test_two_inputs_in_different_units():
    s = 1j * FREQUENCIES
    truth = np.array([[RESPONSE, 300 / (s + 30)], [0.3 * RESPONSE, -2e3 / (s + 30)]])
    found = identify_response(FREQUENCIES, noisy(truth, 0.005))
    assert len(found.plant.A) == 3
    for column in range(2):
        assert model_at(found.plant, found.delay, FREQUENCIES, column) == pytest.approx(truth[:, column], rel=0.03)


def test_the_command_writes_a_bound_that_covers_a_mode_beyond_the_last_frequency(tmp_path):
    def truth(s):
        return PLANTS["resonance"](s) + 1e-3 * 2000**2 / (s**2 + 40 * s + 2000**2)

    measured = noisy(truth(1j * FREQUENCIES))
    file = write(tmp_path / "frd.csv", "frequency_hz,real,imag", FREQUENCIES / 2 / np.pi, measured.real, measured.imag)
    assert main(["identify", str(file), "--response", "-o", str(tmp_path / "p.yaml")]) == 0
    problem, frequencies = load_problem(tmp_path / "p.yaml"), np.geomspace(5, 1e4, 3000)
    model = model_at(problem.plant, problem.delay, frequencies)[0]
    relative, absolute = (each[:, 0] for each in problem.uncertainty.response_at(frequencies))
    bound = relative + absolute / np.abs(model)
    assert np.all(np.abs(truth(1j * frequencies) / model - 1) < bound)
    assert bound[frequencies < 200].max() < 0.3
    assert (tmp_path / "p.png").stat().st_size


@pytest.mark.parametrize(
    "header, unit, magnitude, phase",
    [
        ("Frequency (Hz),Magnitude (dB),Phase (deg)", 2 * np.pi, "dB", "deg"),
        ("omega,mag,phase", 1, "ratio", "rad"),
        ("freq [rad/s],gain,angle", 1, "dB", "deg"),
        ("f_kHz,GainDb,PhaseRad", 2e3 * np.pi, "dB", "rad"),
        ("Frequency,Amplitude,Phase", 2 * np.pi, "ratio", "deg"),
    ],
)
def test_columns_and_units_are_read_from_their_names(tmp_path, header, unit, magnitude, phase):
    size = 20 * np.log10(np.abs(RESPONSE)) if magnitude == "dB" else np.abs(RESPONSE)
    file = write(tmp_path / "frd.csv", header, FREQUENCIES / unit, size, np.angle(RESPONSE, deg=phase == "deg"))
    frequencies, response, _ = read_response(file)
    assert (frequencies, response) == (pytest.approx(FREQUENCIES), pytest.approx(RESPONSE))


def test_incoherent_points_are_left_out(tmp_path):
    coherence = np.where(FREQUENCIES > 300, 0.4, 0.6)
    file = write(tmp_path / "frd.csv", "w,re,im,coherence", FREQUENCIES, RESPONSE.real, RESPONSE.imag, coherence)
    assert read_response(file)[0] == pytest.approx(FREQUENCIES[FREQUENCIES <= 300])


def test_useless_responses_are_refused(tmp_path):
    with pytest.raises(InputError, match="found the columns hz, magnitude"):
        read_response(write(tmp_path / "frd.csv", "hz,magnitude", FREQUENCIES, np.abs(RESPONSE)))
    with pytest.raises(InputError, match="10 or more frequencies"):
        identify_response(FREQUENCIES[:9], RESPONSE[:9])
    with pytest.raises(InputError, match="no linear model fits"):
        identify_response(FREQUENCIES, noisy(np.ones(120), 1) - 1)


def test_a_problem_takes_frequency_response_data():
    control = pytest.importorskip("control")
    data = control.frd(RESPONSE * np.exp(-0.003j * FREQUENCIES), FREQUENCIES)
    problem = Problem(data, {"frequencies": [0, 30]}, 0.01, delay=0.001, uncertainty={"input_gain": 0.1})
    assert np.poly(problem.plant.A) == pytest.approx([1, 7, 5000], rel=1e-3)
    assert problem.delay == pytest.approx(0.004, rel=1e-2)
    assert problem.uncertainty.response
    assert problem.uncertainty.input_gain == (0.9, 1.1)
