"""The cart pendulum: its parameters, its equations of motion and their linearization."""

import math
from dataclasses import dataclass

import numpy as np

from sampled_regulator.arrays import Array
from sampled_regulator.problem.plant import LinearPlant
from sampled_regulator.problem.refusal import expected
from sampled_regulator.problem.sections import coerce
from sampled_regulator.problem.values import nonnegative, nonzero, one_of, positive

CART_PARAMETERS = {
    "cart_mass": positive,
    "pole_mass": positive,
    "pole_length": positive,
    "pole_inertia": nonnegative,
    "cart_friction": nonnegative,
    "pivot_friction": nonnegative,
    "gravity": nonnegative,
    "motor_gain": nonzero,
    "back_emf": nonnegative,
}


@dataclass(frozen=True)
class CartPendulum:
    """A pole on a cart, in SI units, with state x = (q, dq/dt, theta, dtheta/dt).

    theta is 0 upright, and positive theta leans toward positive q. `pole_length` runs from the pivot
    to the centre of mass, and `pole_inertia` is about the centre of mass. The drive's force is
    motor_gain * u - back_emf * dq/dt, so u is a force by default and a voltage for a motor.
    """

    cart_mass: float
    pole_mass: float
    pole_length: float
    pole_inertia: float = 0.0
    cart_friction: float = 0.0
    pivot_friction: float = 0.0
    gravity: float = 9.8
    motor_gain: float = 1.0
    back_emf: float = 0.0
    regulate: str = "angle"

    def __post_init__(self) -> None:
        coerce(self, **CART_PARAMETERS, regulate=one_of("angle", "position"))
        moment = self.pole_mass * self.pole_length
        diagonal = (self.cart_mass + self.pole_mass) * (self.pole_inertia + moment * self.pole_length)
        if not moment * moment < (1 - 1e-12) * diagonal < math.inf:
            raise expected("masses and a length of comparable size", "a singular mass matrix", "Give them in kg and m.")

    def outputs(self) -> Array:
        """Return the matrix that forms y = (e, y_m) from the joints (q - reference, theta)."""
        if self.regulate == "position":
            return np.eye(2)
        return np.array([[0.0, 1.0], [1.0, self.pole_length]])

    def mass_matrix(self, theta: float = 0.0) -> Array:
        """Return the inertia of the joints (q, theta)."""
        moment = self.pole_mass * self.pole_length
        coupling = moment * math.cos(theta)
        return np.array(
            [
                [self.cart_mass + self.pole_mass, coupling],
                [coupling, self.pole_inertia + moment * self.pole_length],
            ]
        )

    def joint_forces(self, x: Array, u: float, pole_force: float) -> Array:
        """Return the force on q and the torque on theta. `pole_force` is level, at the centre of mass."""
        _, speed, theta, rate = x
        sine, cosine = math.sin(theta), math.cos(theta)
        moment = self.pole_mass * self.pole_length
        drive = self.motor_gain * u - (self.cart_friction + self.back_emf) * speed
        torque = moment * self.gravity * sine - self.pivot_friction * rate
        return np.array([drive + pole_force + moment * rate**2 * sine, torque + pole_force * self.pole_length * cosine])

    def linear(self) -> LinearPlant:
        """Return the linearization about the upright pole."""
        weight = self.pole_mass * self.pole_length * self.gravity
        damping = self.cart_friction + self.back_emf
        A = self._response(np.array([[0, -damping, 0, 0], [0, 0, weight, -self.pivot_friction]]))
        A[0, 1] = A[2, 3] = 1.0
        C = self.outputs() @ np.eye(4)[::2]
        return LinearPlant(A, self._response(np.array([[self.motor_gain], [0.0]])), C[:1], C[1:])

    def pole_force_input(self) -> Array:
        """Return the column by which `pole_force` enters the linear plant."""
        return self._response(np.array([[1.0], [self.pole_length]]))

    def _response(self, joint_forces: Array) -> Array:
        rows = np.zeros((4, joint_forces.shape[1]))
        rows[1::2] = np.linalg.solve(self.mass_matrix(), joint_forces)
        return rows
