"""The cart pendulum: its parameters, its equations of motion and their linearization."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from sampled_regulator.arrays import Array
from sampled_regulator.plants.base import Plant, Quantity, Sensor, TrueMotion
from sampled_regulator.plants.cart_motion import CartMotion
from sampled_regulator.plants.matrix import LinearPlant
from sampled_regulator.values.refusal import expected
from sampled_regulator.values.scalars import Check, nonnegative, nonzero, one_of, positive
from sampled_regulator.values.sections import coerce

# Rms. theta's is that of 4096 counts a turn. q's is mostly timing: 0.3 ms of jitter at 0.3 m/s.
_NOISE = (1e-4, 0.43e-3)
_FIRST_LEAN = 0.01  # rad, at the start of a simulation
_LINEAR_ANGLE = 0.3  # rad, within which the linear model holds


@dataclass(frozen=True)
class CartPendulum(Plant):
    """A pole on a cart, in SI units, with state x = (q, dq/dt, theta, dtheta/dt).

    theta is 0 upright, and positive theta leans toward positive q. The drive's force is
    motor_gain * u - back_emf * dq/dt, so u is a force by default and a voltage for a motor.

    Attributes:
        cart_mass, pole_mass: In kg.
        pole_length: From the pivot to the pole's centre of mass, in m.
        pole_inertia: About the centre of mass, in kg m^2.
        cart_friction: Viscous, in N s/m.
        pivot_friction: Viscous, in N m s/rad.
        gravity: Its magnitude, in m/s^2.
        motor_gain: In N per unit of u.
        back_emf: Force that the motor loses per unit of speed, in N s/m.
        regulate: "angle" for e = theta, or "position" for e = q - reference.

    Raises:
        InputError: A value is out of range. The message names it.
    """

    KEY: ClassVar[str] = "cart_pendulum"
    PARAMETERS: ClassVar[Mapping[str, Check[float]]] = {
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
    DOUBTFUL: ClassVar[tuple[str, ...]] = ("cart_mass", "pole_mass", "pole_length")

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
        coerce(self, **self.PARAMETERS, regulate=one_of("angle", "position"))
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
        C = self.outputs() @ self.sensor_rows()
        return LinearPlant(A, self._response(np.array([[self.motor_gain], [0.0]])), C[:1], C[1:])

    def load_input(self) -> Array:
        """Return the column by which `pole_force` enters the linear plant."""
        return self._response(np.array([[1.0], [self.pole_length]]))

    def typical_load(self, u: Array) -> float:
        """Return the pole's share, by mass, of the force that `u` makes."""
        return float(u[0] * self.motor_gain * self.pole_mass / (self.cart_mass + self.pole_mass))

    def resonance_remedy(self, frequency: float) -> str:
        if frequency:
            return super().resonance_remedy(frequency)
        return "A constant force cannot be rejected at the angle: use `regulate: position`."

    def cautions(self, peaks: Array) -> Iterator[str]:
        if (angle := peaks[1 if self.tracks_reference else 0]) > _LINEAR_ANGLE:
            yield f"The pole swings {angle:.3g} rad, where the linear model fails. Shorten `period`."

    @property
    def sensors(self) -> tuple[Sensor, ...]:
        return Sensor("q", "cart", Quantity.POSITION), Sensor("theta", "pole", Quantity.TILT)

    def sensor_rows(self) -> Array:
        return np.eye(4)[::2]

    def typical_noise(self) -> Array:
        return np.array(_NOISE)

    def state_from(self, reading: Array, rates: Array) -> Array:
        return np.array([reading[0], rates[0], reading[1], rates[1]])

    @property
    def tracks_reference(self) -> bool:
        return self.regulate == "position"

    def travel(self) -> Array:
        return np.eye(4)[0]

    def glide_limits(self) -> dict[str, float]:
        return {"speed": 0.3, "acceleration": 0.5}  # m/s and m/s^2, which leans the pole by 3 degrees

    def typical_input(self) -> Array:
        """Return the input that equals the weight of cart and pole."""
        return np.array([(self.cart_mass + self.pole_mass) * self.gravity / abs(self.motor_gain)])

    def initial_state(self) -> Array:
        return np.array([0.0, 0.0, _FIRST_LEAN, 0.0])

    def true_motion(self, friction: float, track: tuple[float, float] | None) -> TrueMotion:
        return CartMotion(self, friction, track)

    def outline(self, reading: Array) -> list[Array]:
        (q, theta), length = reading, 2 * self.pole_length
        body = [[q - length / 6, 0], [q + length / 6, 0]]
        return [np.array(body), np.array([[q, 0], [q + length * np.sin(theta), length * np.cos(theta)]])]

    def _response(self, joint_forces: Array) -> Array:
        rows = np.zeros((4, joint_forces.shape[1]))
        rows[1::2] = np.linalg.solve(self.mass_matrix(), joint_forces)
        return rows
