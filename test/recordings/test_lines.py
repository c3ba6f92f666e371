"""The line finder, on signals whose lines are known."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter

from sampled_regulator.cli.main import main
from sampled_regulator.errors import InputError
from sampled_regulator.identify.spectral import find_lines

DT = 0.01
T = DT * np.arange(3000)
BIN = math.tau / 30
MAINS = Path(__file__).parents[3] / "shared" / "recordings" / "mains" / "001_ref.wav"


def noise(rms, seed=0):
    return rms * np.random.default_rng(seed).standard_normal(len(T))


def test_a_frequency_is_as_precise_as_noise_allows_and_says_so():
    bound = math.sqrt(24 * 0.5**2 / len(T) ** 3) / DT  # Cramer-Rao, for amplitude 1: a 300th of a bin.
    found = [find_lines([np.sin((20 + seed) * T + seed) + noise(0.5, seed)], DT) for seed in range(30)]
    assert all(len(lines) == 1 and lines[0].drift == 0 for lines in found)
    errors = [lines[0].frequency - 20 - seed for seed, lines in enumerate(found)]
    assert np.sqrt(np.mean(np.square(errors))) < 1.4 * bound
    assert np.median([lines[0].frequency_error for lines in found]) == pytest.approx(bound, rel=0.2)


@pytest.mark.parametrize(
    "lines",
    [
        {7.3: 1, 7.3 + BIN: 0.5},
        {7.3: 1, 7.3 + 4 * BIN: 0.9},
        {20: 1, 19: 0.5, 21: 0.4},
        {7.3: 1, 11: 1e-3},
        {2.5 * BIN: 2, 300: 1},
    ],
    ids=["a bin apart", "beating", "three", "60 dB down", "both ends"],
)
def test_steady_lines_on_a_trend(lines):
    signal = sum(amplitude * np.sin(w * T) for w, amplitude in lines.items()) + 100 + T + noise(5e-4)
    found = find_lines([signal], DT)
    assert [line.frequency for line in found] == pytest.approx(list(lines), abs=BIN / 50)
    assert [line.amplitude for line in found] == pytest.approx(list(lines.values()), rel=0.03)


def test_harmonics_are_grouped_and_a_near_miss_is_not():
    signal = 0.5 * np.sin(7 * T) + np.sin(21 * T) + 0.2 * np.sin((14 + BIN / 3) * T) + noise(0.02)
    found = find_lines([signal], DT)
    assert [(line.harmonic, round(line.fundamental)) for line in found] == [(3, 7), (1, 7), (1, 14)]
    assert len(find_lines([signal], DT, max_lines=2)) == 2


@pytest.mark.parametrize("drift", [0.005, 0.05, 0.3])
@pytest.mark.parametrize("shape", [T**2 / 30 - T, np.sin(2 * BIN * T) / (2 * BIN)], ids=["ramp", "to and fro"])
def test_a_wandering_line_is_one_line_with_its_drift(shape, drift):
    phase = 40 * (T + drift * shape)
    first, second = find_lines([np.sin(phase) + 0.3 * np.sin(3 * phase) + noise(0.1)], DT)
    assert (first.frequency, first.amplitude, second.amplitude) == pytest.approx((40, 1, 0.3), abs=0.02)
    assert (first.drift, second.drift, second.harmonic) == pytest.approx((drift, drift, 3), rel=0.15)


def test_a_line_that_is_switched():
    (line,) = find_lines([np.sin(40 * T) * (T > 8) * (T < 22) + noise(0.05)], DT)
    assert (line.frequency, line.amplitude, line.drift) == pytest.approx((40, 1, 0), abs=0.03)


def test_a_tone_that_decays_and_sweeps_is_one_line():
    t = np.arange(3000) * 0.02
    size = 2 * np.exp(-0.05 * t)
    swing = size * np.cos(np.cumsum(6.2 * (1 - size**2 / 16)) * 0.02)
    (line,) = find_lines([swing + 0.003 * np.random.RandomState(0).randn(len(t))], 0.02)
    assert (line.low, line.high, line.amplitude, line.decay) == pytest.approx((4.65, 6.2, 2, 0.05), rel=0.03)


def test_stretches_are_merged():
    (steady,) = find_lines([np.sin(40 * T + seed) + noise(0.1, seed) for seed in range(3)], DT)
    (moved,) = find_lines([np.sin(w * T) + noise(0.1) for w in (39.8, 40.2)], DT)
    assert (steady.drift, moved.frequency, moved.drift) == pytest.approx((0, 40, 0.005), rel=1e-4, abs=1e-4)


COLOURS = {
    "white": lambda white: white,
    "low-pass": lambda white: lfilter([1], [1, -0.95], white),
    "random walk": np.cumsum,
    "resonance": lambda white: lfilter([1], [1, -1.8 * math.cos(0.8), 0.81], white),
    "quantized": lambda white: np.round(0.3 * white),
}


@pytest.mark.parametrize("colour", COLOURS)
def test_noise_alone_has_no_line_and_hides_none(colour):
    for seed in range(2):
        assert find_lines([COLOURS[colour](noise(1, seed))], DT) == ()
    (line,) = find_lines([COLOURS[colour](noise(1)) + 0.4 * np.sin(200 * T)], DT)
    assert line.frequency == pytest.approx(200, abs=BIN / 10)


def test_signals_with_nothing_to_find():
    assert find_lines([0 * T], DT) == find_lines([3 + T], DT) == find_lines([np.ones(32)], DT) == ()
    with pytest.raises(InputError, match="32 samples or more"):
        find_lines([np.ones(31)], DT)


def test_the_command(tmp_path, capsys):
    np.savetxt(tmp_path / "log.csv", np.c_[T, 3 * np.sin(7.3 * T) + noise(0.1)], delimiter=";")
    command = ["frequencies", str(tmp_path / "log.csv"), "--signal", "2"]
    assert main([*command, "--dt", "10ms", "--json", "--plot", str(tmp_path / "lines.png")]) == 0
    (line,) = json.loads(capsys.readouterr().out)["lines"]
    assert (line["frequency"], line["amplitude"], line["drift"]) == pytest.approx((7.3, 3, 0), abs=0.01)
    assert (tmp_path / "lines.png").read_bytes().startswith(b"\x89PNG")
    assert main([*command, "--time", "1"]) == 0 and "1.161" in capsys.readouterr().out
    assert main([*command, "--time", "t"]) == 2 and "It has: 1, 2" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.skipif(not MAINS.exists(), reason="needs the shared recordings")
def test_the_mains(capsys):
    assert main(["frequencies", str(MAINS), "--json"]) == 0
    lines = json.loads(capsys.readouterr().out)["lines"]
    assert [line["harmonic"] for line in lines] == [1, 3, 2]
    assert (lines[0]["low"] / math.tau, lines[0]["high"] / math.tau) == pytest.approx((49.97, 50.04), abs=0.005)
