"""Fits a hanging pole's zero, sign and frequency to its readings. No parameter of the rig is needed.

With phi the angle from hanging, and a the cart's acceleration, every pole obeys

    phi'' = -w^2 sin(phi) + (w^2 / g) a cos(phi) - c phi'.

Gravity and the cart act through the same w^2, so their ratio tests both the pole and the encoders' units.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sampled_regulator.model.arrays import Array

_GRID = 0.01  # s
_SPAN = 15  # steps of the grid to each side, over which accelerations are averaged


class HangingPole(NamedTuple):
    """A fit. `zero` is the reading when it hangs still, in rad, and `stiffness` is w^2, in 1/s^2.

    `coupling` is what was found for w^2 / g. It is positive if the pole's reading grows as it leans, when upright,
    toward where the cart's reading grows. `unexplained` is the rms of what the fit leaves over that of the cart's part.
    """

    zero: float
    stiffness: float
    coupling: float
    damping: float
    unexplained: float


def fit_hanging_pole(rows: Sequence[Sequence[float]], loads: Sequence[float] = ()) -> HangingPole:
    """Fit rows of (time, cart's reading, pole's unwrapped reading). Sinusoids at `loads` rad/s may push the pole."""
    times, positions, angles = np.array(rows).T
    t = np.arange(times[0], times[-1], _GRID)
    middle = float(angles.mean())
    q, phi = np.interp(t, times, positions), np.interp(t, times, angles) - middle
    triangle = np.bartlett(2 * _SPAN + 1) / _SPAN

    def mean(values: Array) -> Array:
        return np.convolve(values, triangle, "valid")

    def second(values: Array) -> Array:
        """Return the `mean` of the second derivative, which needs no differentiation."""
        return (values[2 * _SPAN :] - 2 * values[_SPAN:-_SPAN] + values[: -2 * _SPAN]) / (_SPAN * _GRID) ** 2

    sine, cosine = mean(np.sin(phi)), mean(np.cos(phi))
    waves = [mean(wave(frequency * t)) for frequency in loads if frequency for wave in (np.sin, np.cos)]
    columns = np.column_stack([-sine, cosine, second(q) * cosine, -mean(np.gradient(phi, _GRID)), *waves])
    found = np.linalg.lstsq(columns, second(phi), rcond=None)[0]
    stiffness, lean, coupling, damping = found[:4].tolist()
    left, driven = float(np.std(second(phi) - columns @ found)), float(np.std(coupling * columns[:, 2]))
    zero = middle + math.atan2(lean, stiffness)
    return HangingPole(zero, stiffness, coupling, damping, left / driven if driven else math.inf)
