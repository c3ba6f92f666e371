"""A free oscillation: a line that dies away, and whose frequency may follow its amplitude. In rad per sample."""

import math

import numpy as np
from scipy import fft
from scipy.optimize import least_squares

from sampled_regulator.identify.spectral.wandering import Wandering
from sampled_regulator.model.arrays import Array

_FEWEST_CYCLES = 4
_FAINT = 0.05  # of the largest amplitude: the line is followed down to this
_LEAST_FALL = 0.85  # the amplitude at the end over that at the start
_UNEXPLAINED = 0.01  # the most that is left of the power in the line's band
_BLOCKS, _RISE = 8, 1.03  # the mean amplitude in each block is at most 3% above that in the one before
_POWERS = 4  # of the amplitude, by which the frequency and the decay may change


def follow_decay(signal: Array, frequency: float) -> Wandering | None:
    """Return the line near `frequency` if it starts at once and then only falls, or else None."""
    band = _band(signal, frequency)
    size, cycle = np.abs(band), math.ceil(math.tau / frequency)
    start = int(np.argmax(size > size.max() / 2))
    start = start if start > cycle else 0
    end = start + int(np.argmax(np.append(size[start + cycle : -cycle], 0) < _FAINT * size.max())) + cycle
    if end - start < max(_FEWEST_CYCLES * cycle, _BLOCKS**2):
        return None
    inner = slice(start + cycle // 2, end)
    levels = np.array([block.mean() for block in np.array_split(size[inner], _BLOCKS)])
    if np.any(levels[1:] > _RISE * levels[:-1]) or levels[-1] > _LEAST_FALL * levels[0]:
        return None

    time = np.arange(len(signal) - start) / (end - start)
    fading = (levels[-1] / levels[0]) ** time
    basis = np.column_stack(
        [time, np.polynomial.chebyshev.chebvander(np.interp(fading, [fading[-1], 1], [-1, 1]), _POWERS)]
    )
    weights, logarithm = size[inner], np.log(size[inner]) + 1j * np.unwrap(np.angle(band[inner]))
    guess = np.linalg.lstsq(basis[cycle // 2 : end - start] * weights[:, None], logarithm * weights, rcond=1e-4)[0]

    def turning(values: Array) -> Array:
        exponent = basis @ values.view(complex)
        return np.asarray(np.exp(np.minimum(exponent.real, math.log(10 * size.max())) + 1j * exponent.imag))

    values = least_squares(
        lambda values: turning(values).real - signal[start:],
        guess.view(float),
        lambda values: np.ascontiguousarray(turning(values)[:, None] * basis).conj().view(float),
        max_nfev=20,
    ).x
    wave = np.pad(turning(values).real, (start, 0))
    if np.sum(np.abs(_band(signal - wave, frequency)[inner]) ** 2) > _UNEXPLAINED * np.sum(size[inner] ** 2):
        return None
    rates = np.diff(basis[: end - start] @ values.view(complex))
    power = np.abs(turning(values)[: len(rates)]) ** 2
    mean, strong = np.average(rates, weights=power), rates[power > 4 * _FAINT**2 * power.max()].imag
    phase = np.pad((basis @ values.view(complex)).imag, (start, 0))
    return Wandering(mean.imag, strong.min(), strong.max(), math.sqrt(power[0]), len(values), phase, wave, -mean.real)


def _band(signal: Array, frequency: float) -> Array:
    """Return the analytic signal within half of `frequency` on each side of it."""
    distance = np.abs(math.tau * fft.fftfreq(2 * len(signal)) / frequency - 1)
    taper = np.clip((0.65 - distance) / 0.3, 0, 1)
    return np.asarray(2 * fft.ifft(fft.fft(signal, 2 * len(signal)) * taper)[: len(signal)])
