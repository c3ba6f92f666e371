"""Sinusoids of constant frequency and amplitude, fitted by least squares. Frequencies are in rad per sample."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sampled_regulator.model.arrays import Array

_MOST_STEPS = 15
_CONVERGED = 3e-4  # In bins. With no noise, a step leaves an error of about its square.
_LONGEST_STEP = 0.25  # In bins. Gauss-Newton holds only within a line's main lobe.


class Steady(NamedTuple):
    """Re(phasor * exp(j frequency k)), with k counted from the record's middle."""

    frequency: float
    phasor: complex

    def wave(self, length: int) -> Array:
        """Return its samples."""
        return np.asarray((self.phasor * rotation(self.frequency, length)).real)


def centred(length: int) -> Array:
    """Return the samples' indices, counted from the middle."""
    return np.arange(length) - (length - 1) / 2


def rotation(frequency: float, length: int) -> Array:
    """Return exp(j frequency k). An outer product of two short runs is several times faster than `exp` of all."""
    run = math.isqrt(length) + 1
    coarse = np.exp(1j * frequency * (run * np.arange(run) - (length - 1) / 2))
    return np.outer(coarse, np.exp(1j * frequency * np.arange(run))).ravel()[:length]


def fit_steady(signal: Array, guesses: Sequence[float], weights: Array) -> tuple[list[Steady], Array]:
    """Return the sinusoids near `guesses` that, with a straight line, fit `signal` best, and what they leave."""
    length, count = len(signal), len(guesses)
    ramp, width = centred(length) / length, math.tau / length
    frequencies = np.array(guesses, dtype=float)
    rows = np.empty((2 + 3 * count, length))
    rows[0], rows[1] = 1.0, ramp
    linear = 2 + 2 * count
    steps = np.ones(count)
    for remaining in range(_MOST_STEPS, -1, -1):
        for i, frequency in enumerate(frequencies):
            turning = rotation(frequency, length)
            rows[2 + 2 * i], rows[3 + 2 * i] = turning.real, turning.imag
        gains = _solve(rows[:linear], weights, signal)
        left = signal - gains @ rows[:linear]
        if not remaining or np.abs(steps).max(initial=0) < _CONVERGED:
            break
        for i in range(count):  # The change of each sinusoid when its frequency moves by a bin.
            cosine, sine = gains[2 + 2 * i : 4 + 2 * i]
            rows[linear + i] = math.tau * ramp * (sine * rows[2 + 2 * i] - cosine * rows[3 + 2 * i])
        steps = _solve(rows, weights, left)[linear:]
        frequencies = (frequencies + width * steps.clip(-_LONGEST_STEP, _LONGEST_STEP)).clip(width, math.pi - width / 2)
    phasors = gains[2::2] - 1j * gains[3::2]
    return [Steady(float(w), complex(phasor)) for w, phasor in zip(frequencies, phasors, strict=True)], left


def _solve(rows: Array, weights: Array, target: Array) -> Array:
    weighted = rows * weights
    gram = weighted @ rows.T
    scale = np.sqrt(gram.diagonal()) + np.finfo(float).tiny ** 0.5
    return np.asarray(np.linalg.lstsq(gram / np.outer(scale, scale), weighted @ target / scale, rcond=1e-12)[0] / scale)
