"""The cart pendulum's nonlinear motion."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from sampled_regulator.arrays import Array

if TYPE_CHECKING:
    from sampled_regulator.plants.cart import CartPendulum


class CartMotion:
    """Runge-Kutta steps of the full equations, with Coulomb friction and track ends that stop the cart dead."""

    def __init__(self, cart: "CartPendulum", friction: float, track: tuple[float, float] | None) -> None:
        self._cart, self._friction, self._track = cart, friction, track or (-math.inf, math.inf)

    def advance(self, x: Array, step: float, inputs: Sequence[tuple[float, float]]) -> Array:
        """Return the state after k steps of `step` seconds. `inputs` has (u, pole force) at 2k + 1 half steps."""
        h = step
        for first, middle, last in zip(inputs[::2], inputs[1::2], inputs[2::2], strict=False):
            slip = self._slip(x, first)
            k1 = self._rates(x, first, slip)
            k2 = self._rates(x + h / 2 * k1, middle, slip)
            k3 = self._rates(x + h / 2 * k2, middle, slip)
            k4 = self._rates(x + h * k3, last, slip)
            x = self._after_stops(x + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4), slip)
        return x

    def _slip(self, x: Array, inputs: tuple[float, float]) -> float:
        """Return the way that the cart slides during a step, or zero if friction or an end holds it."""
        if x[1]:
            return math.copysign(1, x[1])
        (_, coupling), (_, inertia) = self._cart.mass_matrix(x[2])
        force, torque = self._cart.joint_forces(x, *inputs)
        net = force - coupling * torque / inertia
        at_end = x[0] <= self._track[0] if net < 0 else x[0] >= self._track[1]
        return 0.0 if at_end or abs(net) < self._friction else math.copysign(1, net)

    def _rates(self, x: Array, inputs: tuple[float, float], slip: float) -> Array:
        (mass, coupling), (_, inertia) = self._cart.mass_matrix(x[2]).tolist()
        force, torque = self._cart.joint_forces(x, *inputs).tolist()
        net = force - slip * self._friction - coupling * torque / inertia
        acceleration = net / (mass - coupling**2 / inertia) if slip else 0.0
        return np.array([x[1], acceleration, x[3], (torque - coupling * acceleration) / inertia])

    def _after_stops(self, x: Array, slip: float) -> Array:
        q = min(max(x[0], self._track[0]), self._track[1])
        if q == x[0] and not (self._friction and x[1] * slip < 0):
            return x
        (_, coupling), (_, inertia) = self._cart.mass_matrix(x[2])
        return np.array([q, 0.0, x[2], x[3] + coupling * x[1] / inertia])  # the pole keeps its momentum
