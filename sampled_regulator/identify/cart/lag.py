"""Tells a motor's lag from the loop's delay, which the rigid fit adds together.

Whatever a belt and its play do, the motor's force moves the motor's mass and the cart's. The encoder gives the first
one's acceleration, and the pole the second's. In each band of frequency, with s = jw:

    (1 + s lag) (masses' inertia + dry friction) + back EMF = u exp(-s delay)
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from sampled_regulator.identify.joint.departure import Departure
from sampled_regulator.model.arrays import Array

_MODEL_ERROR = 0.05  # of u: what this equation leaves, however long the recording
_LONGEST_LAG = 0.1  # s


class Lag(NamedTuple):
    """A motor's time constant, the pure delay beside it, and the lag's standard error, in s."""

    lag: float
    delay: float
    standard_error: float


def fit_lag(sweep: Departure, total: float) -> Lag:
    """Return the lag of a force drive, from a sweep's departure from a model whose delay is `total`."""
    terms, noise, s = sweep.terms, sweep.standard_errors, 1j * sweep.frequencies
    of_cart = terms.inertia + terms.slack
    dry_on_cart = np.abs(terms.dry) * np.exp(1j * np.angle(of_cart / s))  # which opposes the cart's own speed
    loads = np.column_stack([terms.inertia, of_cart, terms.dry, dry_on_cart])

    def residuals(values: Array) -> Array:
        lag, delay, viscous, *shares = values
        lagged = 1 / (1 + s * lag)
        misfit = loads @ shares + lagged * (viscous * terms.viscous - np.exp(s * (total - delay)))
        # Each term's error counts as that term does. Otherwise a long lag and no mass would explain all noise away.
        misfit /= np.hypot(np.linalg.norm(noise * shares[:2], axis=1), _MODEL_ERROR * np.abs(lagged))
        return np.concatenate([misfit.real, misfit.imag])

    start, scale = [total / 2 + 1e-3, total / 2 + 1e-3, 1.0, 0.3, 0.7, 0.3, 0.7], [0.01, 0.01, 1, 1, 1, 1, 1]
    highest = [_LONGEST_LAG + total, np.inf, *[np.inf] * 5]
    fit = least_squares(residuals, start, bounds=(0, highest), x_scale=scale, loss="soft_l1")
    variance = np.linalg.pinv(fit.jac.T @ fit.jac)[0, 0] * 2 * fit.cost / max(len(fit.fun) - len(start), 1)
    return Lag(float(fit.x[0]), float(fit.x[1]), float(np.sqrt(variance)))
