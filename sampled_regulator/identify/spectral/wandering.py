"""A line whose frequency or amplitude changes, fitted as a(k) cos(phase(k)) with two splines.

Any narrow band of noise, and any pair of close lines, can be written so too. But those vary as much in amplitude
as in phase, while a real line varies mainly in one of them. Frequencies are in rad per sample.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import LSQUnivariateSpline
from scipy.ndimage import convolve1d

from sampled_regulator.identify.spectral.noise import FALSE_ALARM, WIDE, hann, line_power, periodogram, threshold
from sampled_regulator.identify.spectral.steady import Steady, centred
from sampled_regulator.model.arrays import Array

_BLOCKS_PER_FRAME = 12
_BLOCKS_PER_TERM = 3
_MOST_TERMS = 400
_PASSES = 3
_TERM_COST = 8.0  # The noise variances that a spline's term must explain. Chance gives it about 1.
_DOMINANCE = 4.0  # By how much, in energy, the one kind of variation must exceed the other.
_ENVELOPE_SCATTER = 0.08  # Its variance over its mean square. Narrow-band noise has 1 - pi / 4, or 0.21.


class Wandering(NamedTuple):
    """A fitted line. `phase` and `wave` have a value for each sample, and `terms` counts its parameters."""

    frequency: float
    low: float
    high: float
    amplitude: float
    terms: int
    phase: Array
    wave: Array
    decay: float = 0.0


def follow_phase(signal: Array, phase: Array, frame: int, steady: Steady) -> Wandering | None:
    """Return the line of nearly constant amplitude near `phase`, or None if `steady` or noise is as likely."""
    length, block = len(signal), max(frame // _BLOCKS_PER_FRAME, 1)
    index = np.arange(length)
    middles = _means(index, block)
    envelope, turning = np.zeros(length), np.exp(1j * phase)
    for done in range(_PASSES):
        baseband = _baseband(signal, envelope, turning, block)
        smooth = convolve1d(baseband, hann(_BLOCKS_PER_FRAME + 1), mode="constant") if not done else np.ones(1)
        aligned = baseband * np.exp(-1j * np.angle(smooth))
        size = aligned.real.mean()
        if not size > 0:
            return None
        measured = _means(phase, block) + np.unwrap(np.angle(smooth)) + aligned.imag / size
        phase_spline, phase_terms = _spline(middles, measured, length, least=2)
        envelope_spline, envelope_terms = _spline(middles, aligned.real, length, least=1)
        phase, envelope = phase_spline(index), envelope_spline(index)
        turning = np.exp(1j * phase)
    in_phase, in_amplitude = envelope.mean() ** 2 - abs(steady.phasor) ** 2, envelope.var()
    if phase_terms == 2 or _DOMINANCE * in_amplitude > in_phase:
        return None
    # Ripple too quick for the splines counts as well. It shows as power near the line, above that further out.
    power, near = periodogram((signal - envelope * turning.real) * turning.conj()), 2 * length // frame
    beyond = np.median(np.r_[power[near : 3 * near], power[-3 * near : -near]]) / math.log(2)
    ripple = 4 * (np.r_[power[:near], power[-near:]] - beyond).sum() / length
    if in_amplitude + ripple > _ENVELOPE_SCATTER * np.mean(envelope**2):
        return None
    margin = int(length / phase_terms / 4) if phase_terms > 4 else 0  # A spline is loose in its end pieces.
    rates = np.diff(phase)[margin : length - 1 - margin]
    mean = float(phase[-1] - phase[0]) / (length - 1)
    line = Wandering(
        mean, rates.min(), rates.max(), envelope.mean(), phase_terms + envelope_terms, phase, envelope * turning.real
    )
    return line if line.low > 0 and line.high < math.pi and _stands_out(signal, line, turning, line.terms) else None


def follow_amplitude(signal: Array, steady: Steady, block: int) -> Wandering | None:
    """Return the line at a steady frequency that swells, fades or is switched, or None if that is not the case."""
    length = len(signal)
    phase = steady.frequency * centred(length) + np.angle(steady.phasor)
    turning, envelope = np.exp(1j * phase), np.full(length, abs(steady.phasor))
    middles = _means(np.arange(length), block)
    for _ in range(_PASSES):
        baseband = _baseband(signal, envelope, turning, block)
        spline, terms = _spline(middles, baseband.real, length, least=1)
        envelope = spline(np.arange(length))
    across = _spline(middles, baseband.imag, length, least=1)[0](middles)
    if terms == 1 or _DOMINANCE * np.mean(across**2) > envelope.var() or -envelope.min() > envelope.max() / _DOMINANCE:
        return None
    while_on = float(np.mean(envelope**2) / envelope.mean())
    frequency = steady.frequency
    line = Wandering(frequency, frequency, frequency, while_on, terms + 2, phase, envelope * turning.real)
    return line if _stands_out(signal, line, turning, line.terms) else None


def harmonic(signal: Array, line: Wandering, order: int) -> Wandering | None:
    """Return the line that keeps `order` times the phase of `line`, if there is one."""
    phase, window = order * line.phase, hann(len(signal))
    turning = np.exp(1j * phase)
    phasor = 2 * (signal * window) @ turning.conj() / window.sum()
    frequency, low, high = (order * value for value in line[:3])
    found = Wandering(frequency, low, high, abs(phasor), line.terms, phase, (phasor * turning).real)
    return found if _stands_out(signal, found, turning, 0) else None


def _means(values: Array, block: int) -> Array:
    starts = np.linspace(0, len(values), len(values) // block + 1).astype(int)
    return np.asarray(np.add.reduceat(values, starts[:-1]) / np.diff(starts))


def _baseband(signal: Array, envelope: Array, turning: Array, block: int) -> Array:
    """Return the complex amplitude in each block. Taking the estimate off first removes its negative frequency."""
    return _means(envelope + 2 * (signal - envelope * turning.real) * turning.conj(), block)


def _spline(places: Array, values: Array, length: int, least: int) -> tuple[Any, int]:
    """Return the polynomial or cubic spline whose every term pays for itself, and the number of its terms."""
    best: tuple[float, Any, int] = (math.inf, None, 0)
    terms = least
    while terms == least or terms <= min(len(places) / _BLOCKS_PER_TERM, _MOST_TERMS):
        if terms <= 4:
            curve = np.polynomial.Polynomial.fit(places, values, terms - 1)
        else:
            curve = LSQUnivariateSpline(places, values, np.linspace(0, length, terms - 2)[1:-1], bbox=[0, length])
        misfit = np.mean((values - curve(places)) ** 2) + np.finfo(float).tiny
        cost = len(places) * math.log(misfit) + _TERM_COST / 2 * terms + _TERM_COST * (terms > least)
        best = min(best, (cost, curve, terms), key=lambda entry: entry[0])
        terms = max(terms + 1, int(1.3 * terms))
    return best[1], best[2]


def _stands_out(signal: Array, line: Wandering, turning: Array, free_terms: int) -> bool:
    """Return whether `line` is stronger than what its terms could have made of the noise on either side of it."""
    power = periodogram((signal - line.wave) * turning.conj())
    beside = np.arange(line.terms // 2 + 2, line.terms // 2 + 2 + min(WIDE // 4 + line.terms, len(power) // 8))
    level = max(power[beside].mean(), power[-beside].mean())
    trials = len(signal) if free_terms else round(FALSE_ALARM**-0.5)
    strength = line_power(math.sqrt(2 * np.mean(line.wave**2)), len(signal))
    return bool(strength > level * (threshold(2 * len(beside), trials) + _TERM_COST * free_terms))
