"""How much noise there is around a frequency, and how far above it a line must stand.

Frequencies are in rad per sample. Power is scaled so that white noise of variance 1 has a mean of 1 in every bin.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import fft

from sampled_regulator.model.arrays import Array

FALSE_ALARM = 1e-3  # The chance that a record of noise alone shows a line.
WIDE, NARROW = 128, 12  # How many bins on each side of a line tell its noise.
_HANN_BINS = 1.94  # Bins for each independent value, when powers under a Hann window are averaged.
_HANN_LOSS = 1.5  # The window's noise bandwidth, in bins.
_NOTCH = 1.5  # Fitting a line takes the noise out of this many bins on each side of it.
_RESONANCE_BINS = 10  # About how many chances the top of a resonance has to look like a line.
_STEEPEST = 4  # Noise is taken to rise toward frequency 0 no faster than this power, as integrated drift does.


@lru_cache(maxsize=4)
def hann(length: int) -> Array:
    """Return the Hann window, without the zeros at its ends."""
    return np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2


def periodogram(signal: Array, window: Array | None = None, padding: int = 1) -> Array:
    """Return the power at 2 pi k / (padding * len(signal)), under a Hann window unless another is given."""
    window = hann(len(signal)) if window is None else window
    transform = fft.fft if np.iscomplexobj(signal) else fft.rfft
    return np.asarray(np.abs(transform(signal * window, padding * len(signal))) ** 2 / (window @ window))


def line_power(amplitude: float, length: int) -> float:
    """Return the height of a steady line in the periodogram."""
    return amplitude**2 * length / (4 * _HANN_LOSS)


def broad_floor(power: Array, padding: int) -> Array:
    """Return the noise level within an octave of each bin. A low quantile keeps lines out of it."""
    quantile = 0.25
    centres = np.geomspace(padding, len(power), 2 + int(4 * math.log2(len(power))))
    levels = []
    for centre in centres:
        around = power[int(max(min(centre / 2, centre - NARROW * padding), 0)) : int(2 * centre + WIDE * padding / 2)]
        levels.append(np.quantile(around[:: len(around) // 2000 + 1], quantile) / -math.log(1 - quantile))
    return np.asarray(np.interp(np.arange(len(power)), centres, levels))


def needed_power(power: Array, centre: float, fitted: Array, trials: int) -> float:
    """Return the least height of a line at bin `centre` that noise does not explain.

    `power` is the periodogram of what is left after lines were fitted at the bins `fitted`. The threshold is that
    of a detector with a constant false-alarm rate, which takes the noisier of the two sides. Many bins tell the
    level precisely, and the nearest few tell whether this is the top of a resonance.
    """
    bins = np.arange(max(int(centre) - 2 * WIDE, 1), min(int(centre) + 2 * WIDE, len(power)))
    bins = bins[np.abs(bins[:, None] - fitted).min(axis=1) > _NOTCH]
    below, above = bins[bins < centre][::-1], bins[bins > centre]
    if len(bins) < 2:
        return math.inf
    needed = 0.0
    for count, chances in ((WIDE, trials), (NARROW, _RESONANCE_BINS)):
        sides = [side[:count] for side in (below, above) if len(side)]
        levels = [float(power[side].mean()) for side in sides]
        if len(below) < count:  # Too few bins lie below to show the noise there, so it is extrapolated.
            levels = [_level_near_zero(power, centre, below[:count], above[:count], count)]
        needed = max(needed, max(levels) * threshold(sum(map(len, sides)), chances))
    return needed


def threshold(bins: int, trials: int) -> float:
    """Return the ratio to the mean of `bins` bins that noise passes, in so many `trials`, with `FALSE_ALARM`."""
    independent = max(bins / _HANN_BINS, 1.0)
    return float(independent * ((trials / FALSE_ALARM) ** (1 / independent) - 1))


def _level_near_zero(power: Array, centre: float, below: Array, above: Array, count: int) -> float:
    """Return the level at `centre` of the power law that best fits the bins around it, by Whittle's likelihood."""
    bins = np.r_[below, above]
    slopes = np.linspace(0, _STEEPEST, 4 * _STEEPEST + 1)[:, None]
    levels = (power[bins] * (bins / centre) ** slopes).mean(axis=1) + np.finfo(float).tiny
    misfit = (np.log(levels) - slopes[:, 0] * np.log(bins / centre).mean()) * len(bins) / _HANN_BINS
    return float(levels[misfit <= misfit.min() + 2].max())  # The worst within two standard errors.
