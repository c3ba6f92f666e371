"""Turns measured departures from the rigid model into the rows of `uncertainty.response`."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import maximum_filter1d

from sampled_regulator.identify.joint.departure import BAND, Departure
from sampled_regulator.identify.text import rounded
from sampled_regulator.model.arrays import Array

_EXCITED = 0.05  # of the strongest recording's power. A weaker input is mostly the feedback's answer to friction.
_LEAST = 0.02  # no rig repeats better from one day to the next
_PARAMETERS = 0.05  # what the errors of the fitted parameters leave at any frequency
_UNSEEN_PEAK = 20.0  # of a resonance with 5% damping, at a motor that has a quarter of the mass
_PEAK_OVER_MEAN = 1.5  # its height, over its mean in a band. Errors of more than about 1 are taken for peaks.
_SIGNIFICANT = 2.5  # standard errors
_FIRST_ROW = 2.0  # times the least bound. Lower bands that are worse, and not precise, mostly show friction.


def response_bound(found: Sequence[Departure], room: float = 1.0) -> list[list[list[float]]]:
    """Return a table for each sensor, with rows of a frequency in rad/s and a relative error, two to an octave.

    They cover every recording, and so every amplitude. Where the data show nothing, they allow for the lowest
    resonance that the bands below do not rule out. Each is multiplied by `room`.
    """
    sizes, powers = np.abs([each.errors for each in found]), np.array([each.power for each in found])
    excited = powers >= _EXCITED * powers.max(axis=0)
    standard_errors = np.where(excited[:, :, None], [each.standard_errors for each in found], np.inf)
    least_error = standard_errors.min(axis=0)
    proven = np.max(sizes - _SIGNIFICANT * standard_errors, axis=0)
    margin = np.interp(least_error, (0.1, 0.5), (1.0, _SIGNIFICANT))  # a noisy band could hide a whole resonance
    bounds = np.maximum(proven + (_SIGNIFICANT + margin) * least_error, _LEAST)
    bounds *= np.interp(proven, (0.5, 2.0), (1.0, _PEAK_OVER_MEAN))
    worst = bounds.max(axis=1)
    first = int(np.argmax((worst <= _FIRST_ROW * worst.min()) | (least_error.max(axis=1) < _LEAST / 2)))
    for band in range(first + 1, len(bounds)):
        possible = _next_band(bounds[band - 1])
        bounds[band] = np.where(proven[band] > possible, bounds[band], np.minimum(bounds[band], possible))
    rows = np.arange(len(bounds) - 1, first - 1, -2)[::-1]
    frequencies, widest = found[0].frequencies[rows], room * maximum_filter1d(bounds[first:], 3, axis=0)[rows - first]
    if found[0].lowest:  # below it, what a belt and its play add falls with the square of the frequency
        below = np.minimum(widest[0], np.maximum(widest[0] * (found[0].lowest / 2 / frequencies[0]) ** 2, _PARAMETERS))
        frequencies, widest = np.append(found[0].lowest / 2, frequencies), np.vstack([below, widest])
    return [
        [[rounded(w, 2), rounded(error, 2)] for w, error in zip(frequencies, each, strict=True)] for each in widest.T
    ]


def _next_band(bound: Array) -> Array:
    """Return the most that a resonance above can add a band higher, if it adds `bound` here.

    One at w_r adds w^2 / (w_r^2 - w^2) at w. The fitted mass takes up much of that, so the rest grows twice as fast.
    """
    return 1 / np.maximum((1 + 1 / bound) / BAND**4 - 1, 1 / _UNSEEN_PEAK)
