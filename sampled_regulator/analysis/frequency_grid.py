"""Frequencies that resolve a rational response, and its peak with a bound between them.

A response can only change quickly near a pole, so its poles fix a grid on which no peak is missed, however sharp.
Frequencies are angles, in rad/period, from 0 to pi: the responses of a real loop are symmetric.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sampled_regulator.model.arrays import Array

STEP = 0.4
"""The spacing of a grid, times `density`. A lone resonance's peak is then within 2% of the grid's highest value."""

_NARROWEST = 1e-12  # rad/period
_AROUND_A_POLE = np.linspace(-1, 1, 25)
_QUARTERS = np.array([0.25, 0.5, 0.75])
_ROUNDS = 8
_SQUARINGS = 5


class Peak(NamedTuple):
    """The highest `value` found, at `angle`, and a `bound` on all values."""

    value: float
    angle: float
    bound: float


def density(poles: Array, angles: Array) -> Array:
    """Return the inverse of the distance over which a response with these poles can change much, at each angle.

    One term is for the nearest poles. The other is from Bernstein's inequality for rational functions (Borwein and
    Erdelyi), and covers the ripple that many far ones make, as a long delay does.
    """
    across, up = np.cos(angles)[:, None] - poles.real, np.sin(angles)[:, None] - poles.imag
    nearness = 1 / (across**2 + up**2 + _NARROWEST**2)
    return np.maximum(np.sqrt(nearness.sum(axis=1)), nearness @ np.abs(1 - np.abs(poles) ** 2) / 2)


def resolving(poles: Array, step: float = STEP) -> Array:
    """Return ascending angles from 0 to pi, each about `step` / `density` from the next."""
    near = poles[(poles.imag >= 0) & (np.abs(1 - np.abs(poles)) < 0.5)][:, None]
    widths = np.abs(1 - np.abs(near)) + _NARROWEST
    around = np.abs(np.angle(near)) + widths * np.sinh(np.arcsinh(np.pi / widths) * _AROUND_A_POLE)
    probes = np.union1d(around[(around > 0) & (around < np.pi)], np.linspace(0, np.pi, 9))
    rates = np.maximum(density(poles, probes), 1.0)
    passed = np.append(0, np.cumsum(np.diff(probes) * (rates[1:] + rates[:-1]) / 2))
    return np.interp(np.linspace(0, passed[-1], int(passed[-1] / step) + 2), passed, probes)


def peak(size: Callable[[Array], Array], poles: Array, angles: Array, accuracy: float = 1e-3) -> Peak:
    """Return the peak of `size`, the magnitude of a response with these `poles`, over `angles` and between them.

    Between two angles it may rise by what a resonance could add, and by twice what its own curvature adds. An
    interval is cut for as long as that could beat the highest value by more than the relative `accuracy`.
    """
    values, rates = size(angles), density(poles, angles)
    for rounds_left in reversed(range(_ROUNDS)):
        widths = np.diff(angles)
        bends = np.abs(np.diff(np.diff(values) / widths)) * 2 / (widths[1:] + widths[:-1])
        curvature = np.maximum(np.append(bends, 0), np.append(0, bends))
        highest = np.maximum(values[1:], values[:-1])
        bounds = highest + widths**2 * (highest * np.maximum(rates[1:], rates[:-1]) ** 2 / 8 + curvature / 4)
        doubtful = np.flatnonzero((bounds > (1 + accuracy) * values.max()) & (widths > _NARROWEST))
        if not doubtful.size or not rounds_left:
            break
        added = (angles[doubtful, None] + widths[doubtful, None] * _QUARTERS).ravel()
        places = np.repeat(doubtful + 1, len(_QUARTERS))
        angles, values = np.insert(angles, places, added), np.insert(values, places, size(added))
        rates = np.insert(rates, places, density(poles, added))
    return Peak(float(values.max()), float(angles[values.argmax()]), float(bounds.max()))


def perron_root(matrices: Array) -> Array:
    """Return the spectral radius of each of a stack of matrices with no negative entry. Any error is upward.

    For any positive x it is at most the largest entry of M x / x, with equality at the eigenvector.
    """
    if matrices.shape[-1] == 1:
        return matrices[..., 0, 0]
    if matrices.shape[-1] == 2:
        a, b, c, d = (matrices[..., row, column] for row in (0, 1) for column in (0, 1))
        return (a + d) / 2 + np.sqrt((a - d) ** 2 / 4 + b * c)
    power = matrices
    for _ in range(_SQUARINGS):
        power = power / (power.max(axis=(-2, -1), keepdims=True) + 1e-300) + 1e-30
        power = power @ power
    vectors = power.sum(axis=-1, keepdims=True)
    return (matrices @ vectors / vectors).max(axis=(-2, -1))
