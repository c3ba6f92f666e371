"""Levels 1 and 2 of the adaptive regulation benchmark of Landau et al. (European Journal of Control, 2013).

It runs on the benchmark's own models of an active suspension and its recorded sensor noise, from ../shared.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from pathlib import Path

import numpy as np
from scipy.io import loadmat
from scipy.signal import lfilter, tf2ss

from benchmarks import table
from sampled_regulator import Design, Exosystem, LinearPlant, Problem, design
from sampled_regulator.model.arrays import Array
from sampled_regulator.runtime.feedback import feedback_for

FOLDER = Path(__file__).resolve().parents[2] / "shared" / "recordings" / "landau"
RATE = 800  # Hz
_AMPLITUDE, _ON, _OFF = 0.1, 5, 20  # of each sine, and the seconds at which a fixed test starts and ends
_STEP = 3  # s
_WINDOW = 0.1  # s over which the rms is taken, to tell when a transient has ended
_ENDED = 2.0  # times the steady rms
_LMS_TAPS, _LMS_STEPS = 32, (0.003, 0.01, 0.03)

RANGES = {1: [(50, 95)], 2: [(50, 75), (70, 95)]}  # Hz
_SEPARATION = 10  # Hz: half of the distance that level 2 keeps
FIXED: dict[int, list[tuple[float, ...]]] = {
    1: [(f,) for f in range(50, 96, 5)],
    2: [(f, f + 20) for f in range(50, 76, 5)],
}
STEPS: dict[int, list[list[tuple[float, ...]]]] = {
    1: [[(f + d,) for d in (0, 10, 0, -10, 0)] for f in (60, 75, 85)],
    2: [[(f + d, f + 20 + d) for d in (0, 5, 0, -5, 0)] for f in (55, 70)],
}
CHIRPS = {1: ((50,), (95,), 4.5), 2: ((50, 70), (75, 95), 4.0)}

Controller = Callable[[float], float]
"""Takes a sample, and returns the input until the next."""


@cache
def _data() -> dict[str, Array]:
    files = (loadmat(FOLDER / f"{name}.mat") for name in ("model_sec", "model_prim", "bruitbench"))
    return {key: value.ravel() for file in files for key, value in file.items() if not key.startswith("_")}


@cache
def plant() -> LinearPlant:
    """Return the control path."""
    B, A = _data()["B"], _data()["A"]
    A, B, C, _ = tf2ss(B[1:], np.pad(A, (0, len(B) - len(A))))
    return LinearPlant(A, B, C, dt=1 / RATE)


def problem_for(exosystem: Exosystem) -> Problem:
    """Return the benchmark's plant with these frequencies, and otherwise the defaults."""
    return Problem(plant(), exosystem, 1 / RATE)


@cache
def tracking_design(level: int) -> Design:
    """Return the one design that serves every test of a level. It is told the ranges and nothing else."""
    frequencies = tuple(math.pi * (low + high) for low, high in RANGES[level])
    drift = tuple((high - low) / (high + low) for low, high in RANGES[level])
    separation = math.tau * _SEPARATION if level > 1 else None
    return design(problem_for(Exosystem(frequencies, drift=drift, separation=separation)))


@cache
def fixed_design(hertz: tuple[float, ...]) -> Design:
    """Return the design that knows the frequencies."""
    return design(problem_for(Exosystem(tuple(math.tau * f for f in hertz))))


def regulator(found: Design) -> Controller:
    """Return the running law of a design."""
    feedback, to_u = feedback_for(found), found.controller.hold.output(0.0)[0]
    return lambda y: float(to_u.dot(feedback.step(np.array([y]))))


def filtered_x_lms(step: float) -> Controller:
    """Return the textbook baseline: an FIR filter on the estimated disturbance, adapted by normalized LMS."""
    A, B, C = plant().A, plant().B[:, 0], plant().C[0]
    model, filtered = np.zeros(len(A)), np.zeros(len(A))
    weights, references, regressors = np.zeros((3, _LMS_TAPS))
    floor = _LMS_TAPS * _data()["bruitbench"].var()

    def control(y: float) -> float:
        references[1:], regressors[1:] = references[:-1].copy(), regressors[:-1].copy()
        references[0], regressors[0] = y - C.dot(model), C.dot(filtered)
        weights[:] -= step * y * regressors / (floor + regressors.dot(regressors))
        u = float(weights.dot(references))
        model[:], filtered[:] = A.dot(model) + B * u, A.dot(filtered) + B * references[0]
        return u

    return control


def disturbance(hertz: Array) -> Array:
    """Return what the sensor reads with no control. `hertz` (samples, sines) starts after 5 s of silence."""
    sines = _AMPLITUDE * np.sin(math.tau * np.cumsum(hertz, axis=0) / RATE).sum(axis=1)
    load = lfilter(_data()["Bp"], _data()["Ap"], np.concatenate([np.zeros(_ON * RATE), sines]))
    return load + _data()["bruitbench"][: len(load)]


def closed_loop(control: Controller, open_loop: Array) -> Array:
    """Return what the sensor reads under `control`."""
    A, B, C, x, samples = plant().A, plant().B[:, 0], plant().C[0], np.zeros(len(plant().A)), []
    for value in open_loop.tolist():
        samples.append(value + C.dot(x))
        x = A.dot(x) + B * control(samples[-1])
    return np.array(samples)


def held(hertz: Sequence[Sequence[float]], seconds: float) -> Array:
    """Return each set of frequencies in turn, for `seconds`."""
    return np.repeat(np.array(hertz, dtype=float), round(seconds * RATE), axis=0)


def energy(y: Array, start: float, end: float) -> float:
    """Return the sum of y^2 between two times."""
    return float(np.sum(y[round(start * RATE) : round(end * RATE)] ** 2))


def _decibels(ratio: float) -> float:
    return 10 * math.log10(ratio)


def _transient(y: Array, steady: float) -> float:
    """Return the seconds until the running rms of y last exceeds twice the rms `steady`."""
    width = round(_WINDOW * RATE)
    running = np.sqrt(np.convolve(y**2, np.ones(width) / width, "valid"))
    return float(np.flatnonzero(running > _ENDED * steady).max(initial=-width) + width) / RATE


def _best_lms(open_loop: Array, measure: Callable[[Array], float]) -> Array:
    """Return the baseline's run with the step size that suits this very test best."""
    with np.errstate(all="ignore"):
        runs = [closed_loop(filtered_x_lms(step), open_loop) for step in _LMS_STEPS]
        return min(runs, key=lambda y: np.nan_to_num(measure(y), nan=np.inf))


def _fixed_rows(level: int) -> Iterator[list[object]]:
    def steady(y: Array) -> float:
        return energy(y, _OFF - 3, _OFF)

    for hertz in FIXED[level]:
        open_loop = disturbance(held([hertz], _OFF - _ON))
        ours, knew = (closed_loop(regulator(d), open_loop) for d in (tracking_design(level), fixed_design(hertz)))
        lms = _best_lms(open_loop, steady)
        yield [
            ", ".join(map(str, hertz)),
            _decibels(steady(open_loop) / steady(ours)),
            _decibels(steady(ours) / steady(knew)),
            energy(ours, _ON + 2, _ON + 5) / steady(ours),
            _transient(ours[_ON * RATE :], math.sqrt(steady(ours) / 3 / RATE)),
            _decibels(steady(open_loop) / steady(lms)),
            energy(lms, _ON + 2, _ON + 5) / steady(lms),
        ]


def _moving_rows(level: int) -> Iterator[list[object]]:
    for course in STEPS[level]:
        open_loop, start = disturbance(held(course, _STEP)), (_ON + _STEP) * RATE
        ours = closed_loop(regulator(tracking_design(level)), open_loop)
        lms = _best_lms(open_loop, lambda y: energy(y, _ON + _STEP, _OFF))
        steady = math.sqrt(energy(ours, _OFF - 1, _OFF) / RATE)
        ours_after, lms_after = (np.split(y[start:], len(course) - 1) for y in (ours, lms))
        times = [max(_transient(part, steady) for part in parts) for parts in (ours_after, lms_after)]
        peaks = [1e3 * float(np.abs(y[start:]).max()) for y in (open_loop, ours, lms)]
        yield [f"{level}: steps about {', '.join(map(str, course[0]))} Hz", *peaks, *times]
    low, high, seconds = CHIRPS[level]
    up = np.linspace(low, high, round(seconds * RATE))
    open_loop = disturbance(np.vstack([held([low], _ON), up, held([high], _ON), up[::-1]]))
    ours, start = closed_loop(regulator(tracking_design(level)), open_loop), 2 * _ON * RATE
    lms = _best_lms(open_loop, lambda y: float(np.abs(y[start:]).max()))
    yield [f"{level}: chirp", *(1e3 * float(np.abs(y[start:]).max()) for y in (open_loop, ours, lms)), "", ""]


def main() -> None:
    """Print both levels. Attenuation is 10 log10 of a ratio of energies, half of the benchmark's own figure."""
    if not FOLDER.is_dir():
        print(f"\nLandau's benchmark is skipped: {FOLDER} is absent.")
        return
    header = ["Hz", "Attenuation, dB", "Above a fixed design, dB", "Transient ratio", "Transient, s"]
    for level in RANGES:
        drift = tracking_design(level).certificate.drift
        assert drift is not None
        title = f"Landau, level {level}: peak sensitivity {2 * _decibels(drift.peak_sensitivity):.1f} dB at worst"
        table(title, [*header, "LMS attenuation, dB", "LMS transient ratio"], _fixed_rows(level))
    header = ["Level and test", "Largest y, mV: no control", "Tracking", "LMS", "Longest transient, s", "LMS, s"]
    table("Landau, steps and chirps", header, (row for level in RANGES for row in _moving_rows(level)))
