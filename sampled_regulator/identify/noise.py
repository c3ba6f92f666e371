"""A sensor's noise and resolution, read from its signal."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.signal import savgol_filter

from sampled_regulator.model.arrays import Array

_ORDER = 4  # of the difference that removes the motion
_MEDIAN_OF_NORMAL = 0.6745  # of |x|, in standard deviations
_FINEST = 1e-7  # of the signal's range: no sensor resolves more, and a design needs a noise above zero
_ON_GRID = 0.05  # of a step
_OFTEN = 0.5  # of the samples
_SPEED_TO_NOISE = 30.0  # the ratio at which a speed is smooth enough


def encoder_step(stretches: Sequence[Array]) -> float:
    """Return the step of which nearly all changes of the signal are multiples, or zero."""
    changes = np.abs(np.concatenate([np.diff(stretch) for stretch in stretches]))
    repeats = np.mean(changes <= _FINEST * changes.max())
    changes = changes[changes > _FINEST * changes.max()]
    levels, counts = np.unique(np.round(changes / changes.max(initial=0), 6), return_counts=True)
    common = levels[counts >= 3]
    if len(common) < (1 if repeats > _OFTEN else 2) or not common[0]:  # equal changes with no repeats are a ramp
        return 0.0
    step = float(np.median(changes[np.abs(changes / changes.max() - common[0]) < max(_ON_GRID * common[0], 1e-6)]))
    steps = changes / step
    return step if np.mean(np.abs(steps - np.round(steps)) < _ON_GRID) > 0.9 else 0.0


def white_noise(stretches: Sequence[Array]) -> float:
    """Return the rms of what changes from sample to sample as no smooth motion does, and at least the encoder's."""
    rough = np.concatenate([np.diff(stretch, _ORDER) for stretch in stretches])
    rms = np.median(np.abs(rough)) / _MEDIAN_OF_NORMAL / math.sqrt(math.comb(2 * _ORDER, _ORDER))
    return float(max(rms, encoder_step(stretches) / math.sqrt(12), _FINEST * max(map(np.ptp, stretches))))


def smooth_rate(stretches: Sequence[Array], dt: float, noise: float, widest: int) -> Array:
    """Return the derivative, end to end, smoothed over as few samples as the noise allows, up to about `widest`."""
    width, widest = 3, min(widest, *map(len, stretches))
    while True:
        rate = np.concatenate([savgol_filter(stretch, width, 2, deriv=1, delta=dt) for stretch in stretches])
        rate_noise = noise / dt * math.sqrt(12 / (width**3 - width))
        if rate.std() > _SPEED_TO_NOISE * rate_noise or 2 * width + 1 > widest:
            return rate
        width = 2 * width + 1
