"""Fits the pole from the measured motion of the cart. The input plays no part, so feedback cannot mislead it.

Its equation, which `Pole` states, is integrated twice over each window, so no noisy signal is differentiated.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sampled_regulator.identify.covariance import Covariance, solve_normal
from sampled_regulator.identify.data import Data
from sampled_regulator.identify.joint.model import SwingingMass, periodic
from sampled_regulator.identify.joint.windows import (
    Windows,
    by_block,
    detrended,
    minimize_robustly,
    misfit_variance,
    robust_weights,
    twice_summed,
)
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.plants.pole import Pole


@dataclass(frozen=True, eq=False)
class FittedPole:
    """A fitted pole. Its angle is theta = sign * (reading - zero), which is 0 upright.

    Attributes:
        stiffness: gravity / length, in 1/s^2, where length is that of a point mass which swings alike.
        coupling: The angular acceleration per acceleration of the cart. In SI units it is sign / length.
        damping: In 1/s.
        zeros: For each recording, in rad.
        frequencies: Of the periodic loads on the pole, in rad/s.
        loads: (stretches, 2 * frequencies): the angular acceleration of the reading by each cosine and sine,
            on an upright pole.
        covariance: Of (stiffness, coupling, damping), and then of the zeros and the loads.
        unexplained: The part of the detrended swing's rms that the fit leaves.
    """

    stiffness: float
    coupling: float
    damping: float
    zeros: Array
    frequencies: tuple[float, ...]
    loads: Array
    covariance: Covariance
    unexplained: float

    @property
    def sign(self) -> float:
        """1 if a growing reading leans the upright pole toward a growing position, and otherwise -1."""
        return math.copysign(1, self.coupling)

    @property
    def equation(self) -> Pole:
        """That of theta."""
        return Pole(self.stiffness, abs(self.coupling), self.damping)

    def half_width(self, index: int) -> float:
        """Return the uncertainty of the stiffness (0), the coupling (1) or the damping (2)."""
        return self.covariance.half_width(np.eye(len(self.covariance.from_misfit))[index])

    def angle(self, data: Data) -> Array:
        """Return theta at each sample."""
        return self.sign * (data.y[:, 1] - np.repeat(self.zeros[list(data.origins)], np.diff(data.edges)))

    def terms(self, data: Data) -> list[Array]:
        """Return the terms of the equation at each sample, as angular accelerations. They should add up to zero."""
        theta, none = self.angle(data), np.zeros(len(data.y))
        pushed = self.equation.acceleration(none, np.cos(theta) * data.derivative(data.y[:, 0], 2), none)
        falling = self.equation.acceleration(np.sin(theta), none, data.derivative(theta, 1))
        return [data.derivative(theta, 2), -pushed, -falling]

    def load(self, times: Array, stretch: int) -> Array:
        """Return the acceleration of theta that the periodic loads give an upright pole."""
        return self.sign * periodic(self.frequencies, self.loads, times, stretch)

    def swinging(self, theta: Array, rate: Array) -> SwingingMass:
        """Return how the pole acts on the cart at these angles and their rates."""
        sine, cosine = np.sin(theta), np.cos(theta)
        reaction = (sine * rate**2 - cosine * self.equation.acceleration(sine, 0 * sine, rate)) * self.equation.length
        return SwingingMass(reaction, cosine**2)


class _Fit(NamedTuple):
    """The parameters, the residual as (readings, windows), and its slopes as (windows, free parameters, readings)."""

    values: Array
    residual: Array
    slopes: Array

    def normal_equations(self, weights: Array, windows: Windows) -> tuple[Array, Array]:
        hessians = self.slopes @ self.slopes.transpose(0, 2, 1) * weights[:, None, None]
        return by_block(hessians, windows), by_block(
            np.einsum("wpk,kw->wp", self.slopes, self.residual * weights), windows
        )


def fit_pole(data: Data, windows: Windows, gravity: float | None, frequencies: tuple[float, ...] = ()) -> FittedPole:
    """Return the pole that fits the windows. Without `gravity`, stiffness and coupling are fitted apart."""
    h, reading = windows.stride * data.dt, windows.take(data.y[:, 1])
    turn = np.exp(1j * reading)
    # Turned back by the zero, the imaginary part of `falling` is the integral of sin(theta), by Numerov's rule,
    # and the real part of `pushed` that of cos(theta) * d2q/dt2.
    falling = twice_summed(turn[:-2] + 10 * turn[1:-1] + turn[2:]) * h**2 / 12
    pushed = twice_summed(turn[1:-1] * np.diff(windows.take(data.y[:, 0]), 2, axis=0))
    turning, target = twice_summed(reading[2:] - reading[:-2]) * h / 2, detrended(reading)
    origin = np.array(data.origins)[windows.stretch]
    own = np.eye(len(data.sources))[origin]

    # A level force turns the pole by cos(theta), like the cart's acceleration. Each stretch has its own phases.
    phases = np.multiply.outer(windows.take(np.arange(len(data.y)))[1:-1] * data.dt, frequencies)
    waves = np.stack([np.cos(phases), np.sin(phases)], axis=-1).reshape(*phases.shape[:2], 1, -1)
    waves = waves * np.eye(len(data.origins))[windows.stretch][:, :, None]
    loaded = twice_summed(waves.reshape(*phases.shape[:2], -1) * turn[1:-1, :, None]) * h**2
    zeros, loads = slice(3, 3 + len(data.sources)), slice(3 + len(data.sources), None)

    values = np.append(_start(falling, pushed, target, origin, len(data.sources)), np.zeros(loaded.shape[-1]))
    ties = np.eye(len(values))
    if gravity:
        ties[1, 0] = math.copysign(1 / gravity, values[1])
        ties, values[1] = np.delete(ties, 1, axis=1), ties[1, 0] * values[0]

    def evaluate(values: Array) -> _Fit:
        back = np.exp(-1j * values[zeros][origin])
        fall, push, load = falling * back, pushed * back, loaded * back[:, None]
        # The equation is linear in the pole's three constants, so each one's slope is the equation of a unit pole.
        terms = np.stack([Pole(*unit).acceleration(fall.imag, push.real, turning) for unit in np.eye(3)], axis=-1)
        by_zero = Pole(*values[:3]).acceleration(-fall.real, push.imag, 0 * turning) + load.imag @ values[loads]
        slopes = np.concatenate([terms, by_zero[:, :, None] * own, load.real], axis=-1) @ ties
        return _Fit(values, target - terms @ values[:3] - load.real @ values[loads], slopes.transpose(1, 2, 0))

    def linearize(fit: _Fit, weights: Array) -> Callable[[float], _Fit]:
        hessian, gradient = (each.sum(axis=0) for each in fit.normal_equations(weights, windows))
        return lambda damping: evaluate(fit.values + ties @ solve_normal(hessian, gradient, damping))

    fit = minimize_robustly(evaluate(values), linearize)
    values, residual, weights = fit.values, fit.residual, robust_weights(fit.residual)
    hessians, gradients = fit.normal_equations(weights, windows)
    tied = Covariance.of(hessians, gradients, misfit_variance(residual, weights))
    covariance = Covariance(ties @ tied.between_blocks @ ties.T, ties @ tied.from_misfit @ ties.T, tied.factor)
    if values[0] < 0:  # the same pole, seen from the opposite zero
        values[:2], values[zeros], values[loads] = -values[:2], values[zeros] + math.pi, -values[loads]
    unexplained = math.sqrt(np.sum(residual**2 * weights) / np.sum(target**2 * weights))
    stiffness, coupling, damping = values[:3].tolist()
    wrapped, amplitudes = np.angle(np.exp(1j * values[zeros])), values[loads].reshape(len(data.origins), -1)
    return FittedPole(stiffness, coupling, damping, wrapped, frequencies, amplitudes, covariance, unexplained)


def _start(falling: Array, pushed: Array, target: Array, origin: Array, recordings: int) -> Array:
    """Return (stiffness, coupling, 0, *zeros), from a regression for each recording that is linear in its zero."""
    found = np.zeros((recordings, 3))
    for index in np.unique(origin):
        fall, push, swing = (each[:, origin == index].ravel() for each in (falling, pushed, target))
        along = np.exp(-1j * np.angle(np.sum(push**2)) / 2)  # where the push acts most, which is near the zero
        table = np.column_stack([fall.imag, fall.real, -(push * along).real])
        cosine, sine, coupling = np.linalg.lstsq(table, swing, rcond=None)[0]
        zero = math.atan2(-sine, cosine)
        found[index] = math.hypot(cosine, sine), coupling * np.sign((along * np.exp(1j * zero)).real), zero
    return np.array([*np.median(found[origin, :2], axis=0), 0.0, *found[:, 2]])
