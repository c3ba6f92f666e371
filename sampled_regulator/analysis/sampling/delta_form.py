"""Continuous and discrete plants in one notation, so that the design asks the same questions of both.

A discrete plant's delta form is (x[k+1] - x[k]) / dt = A x + B u. It tends to the continuous plant as dt shrinks,
and a motion exp(s t) meets it at the point (exp(s dt) - 1) / dt in place of s.
"""

from typing import Any

import numpy as np

from sampled_regulator.model.arrays import Array
from sampled_regulator.model.plants.matrix import LinearPlant

_DEADBEAT = 1e-12  # the modulus that stands for a discrete pole at zero, whose logarithm is infinite


def delta_matrices(plant: LinearPlant) -> tuple[Array, Array]:
    """Return the delta form's A and B, per second. A continuous plant's are its own."""
    if not plant.dt:
        return plant.A, plant.B
    return (plant.A - np.eye(len(plant.A))) / plant.dt, plant.B / plant.dt


def delta_point(plant: LinearPlant, s: Any) -> Any:
    """Return the point at which the delta form is evaluated for the motion exp(s t)."""
    return np.expm1(s * plant.dt) / plant.dt if plant.dt else s


def exponents(plant: LinearPlant, points: Array) -> Array:
    """Return the s, in 1/s, of each of the delta form's `points`. This undoes `delta_point`."""
    if not plant.dt:
        return points
    factors = (1 + points * plant.dt).astype(complex)
    return np.log(np.where(np.abs(factors) < _DEADBEAT, _DEADBEAT, factors)) / plant.dt


def poles(plant: LinearPlant) -> Array:
    """Return the s, in 1/s, for which the plant moves freely as exp(s t)."""
    return exponents(plant, np.linalg.eigvals(delta_matrices(plant)[0]))


def input_pencil(plant: LinearPlant, s: complex) -> Array:
    """Return [A - s I, B] of the delta form, which maps the phasors [x; u] of a possible motion to zero."""
    A, B = delta_matrices(plant)
    return np.hstack([A - delta_point(plant, s) * np.eye(len(A)), B])
