"""The part of a servo's error that repeats with the joint's angle."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from sampled_regulator.errors import InputError
from sampled_regulator.identify.spectral import find_lines
from sampled_regulator.identify.spectral.orders import against_angle
from sampled_regulator.identify.text import rounded
from sampled_regulator.model.arrays import Array

_MOST_ORDERS = 6
_FAINTEST = 0.05  # of the strongest order
_EXPLAINED = (
    0.4  # of a line's amplitude, that must be left once stronger orders are out: otherwise it is their sideband
)
_AS_GOOD = 0.98  # of an order's amplitude, that the nearest whole one must explain to replace it
_SPEED_KNOTS = 9
_SMOOTHING = 0.5  # s, over which the speed is averaged
_CREEP = 0.2  # of the mean speed
_SPEED_MARGIN = 1.1


@dataclass(frozen=True, eq=False)
class Ripple:
    """Sinusoids in a joint's angle, whose amplitudes and phases depend on its speed.

    Attributes:
        orders: Cycles for each 2 pi of the angle, ascending.
        speeds: The range of |speed| that the recording covers, in rad/s.
        waves: For each order, its part of the error's change at each sample, with the stretches end to end.
    """

    orders: tuple[float, ...]
    speeds: tuple[float, float]
    waves: tuple[Array, ...]


def find_ripple(changes: Sequence[Array], angles: Sequence[Array], dt: float) -> Ripple | None:
    """Return the ripple in the error's change over each sample, given for each stretch beside the angle, if any."""
    width = max(round(_SMOOTHING / dt), 1)
    speed = np.concatenate([uniform_filter1d(np.gradient(angle, dt), width) for angle in angles])
    errors = [np.cumsum(change - uniform_filter1d(change, 8 * width)) for change in changes]
    try:
        lines = find_lines(*against_angle(errors, angles), max_lines=3 * _MOST_ORDERS)
    except InputError:
        return None
    angle, left, found = np.concatenate(angles), np.concatenate(changes), dict[float, Array]()
    knots = np.linspace(speed.min(), speed.max() + 1e-12, _SPEED_KNOTS)
    shares = np.maximum(1 - np.abs(speed[:, None] - knots) / (knots[1] - knots[0]), 0)

    def best_wave(order: float) -> Array:
        table = np.hstack([shares * wave(order * angle)[:, None] for wave in (np.cos, np.sin)])
        return np.asarray(table @ np.linalg.lstsq(table, left, rcond=1e-3)[0])

    for line in (line for line in lines if line.amplitude > _FAINTEST * lines[0].amplitude):
        order, whole = rounded(line.frequency), float(max(round(line.frequency), 1))
        order = whole if best_wave(whole).std() > _AS_GOOD * best_wave(order).std() else order
        wave = best_wave(order)
        expected = line.amplitude * order * dt * np.sqrt(np.mean(speed**2) / 2)
        if wave.std() > _EXPLAINED * expected and order not in found and len(found) < _MOST_ORDERS:
            found[order], left = wave, left - wave
    if not found:
        return None
    low, high = np.quantile(np.abs(speed[np.abs(speed) > _CREEP * np.abs(speed).mean()]), [0.1, 0.98])
    orders = tuple(sorted(found))
    return Ripple(orders, (low / _SPEED_MARGIN, high * _SPEED_MARGIN), tuple(found[order] for order in orders))
