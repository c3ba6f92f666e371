"""The cart pendulum: its parameters, its equations of motion and their linearization."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from sampled_regulator.model.arrays import Array
from sampled_regulator.model.drives.base import Drive
from sampled_regulator.model.drives.kinds import DRIVES
from sampled_regulator.model.drives.velocity import VelocityDrive
from sampled_regulator.model.plants.base import Contact, Quantity, Sensor, TrueMotion
from sampled_regulator.model.plants.cart_motion import CartMotion
from sampled_regulator.model.plants.matrix import LinearPlant
from sampled_regulator.model.plants.mechanism import DRIVE_PARAMETERS, DeadZone, Mechanism
from sampled_regulator.model.plants.pole import Pole
from sampled_regulator.model.values.refusal import BadValue, expected
from sampled_regulator.model.values.scalars import Check, nonnegative, one_of, positive
from sampled_regulator.model.values.sections import coerce

# Rms. theta's is that of 4096 counts a turn. q's is mostly timing: 0.3 ms of jitter at 0.3 m/s.
_NOISE = (1e-4, 0.43e-3)
_FIRST_LEAN = 0.01  # rad, at the start of a simulation
_LINEAR_ANGLE = 0.3  # rad, within which the linear model holds


@dataclass(frozen=True)
class CartPendulum(Mechanism):
    """A pole on a cart, in SI units, with state x = (q, dq/dt, theta, dtheta/dt).

    theta is 0 upright, and positive theta leans toward positive q. A force drive gives
    motor_gain * u - back_emf * dq/dt, so u is a force by default and a voltage for a motor.

    Attributes:
        cart_mass, pole_mass: In kg.
        pole_length: From the pivot to the pole's centre of mass, in m.
        pole_inertia: About the centre of mass, in kg m^2.
        cart_friction: Viscous, in N s/m.
        pivot_friction: Viscous, in N m s/rad.
        gravity: Its magnitude, in m/s^2.
        back_emf: Force that the motor loses per unit of speed, in N s/m.
        regulate: "angle" for e = theta, or "position" for e = q - reference.
        max_acceleration: The most that a velocity drive is asked for, in m/s^2, or 0 for no limit.
        motor_gain, coulomb_friction, dead_zone, drive, drive_lag, transmission: See `Mechanism`.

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
        "back_emf": nonnegative,
        **DRIVE_PARAMETERS,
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
    coulomb_friction: float = 0.0
    dead_zone: DeadZone = 0.0
    drive: str = "force"
    drive_lag: float = 0.0
    transmission: str = "flexible"
    max_acceleration: float = 0.0

    def __post_init__(self) -> None:
        coerce(self, **self.PARAMETERS, regulate=one_of("angle", "position"), max_acceleration=nonnegative)
        self._check_drive()
        if self.max_acceleration and not DRIVES[self.drive].SETS_SPEED:
            reason = f"only a velocity drive needs one, but this is `drive: {self.drive}`. Use `input_limit`."
            raise BadValue(reason, "max_acceleration")
        moment = self.pole_mass * self.pole_length
        diagonal = (self.cart_mass + self.pole_mass) * (self.pole_inertia + moment * self.pole_length)
        if not moment * moment < (1 - 1e-12) * diagonal < math.inf:
            raise expected("masses and a length of comparable size", "a singular mass matrix", "Give them in kg and m.")

    @property
    def pole(self) -> Pole:
        """The constants of the pole's own equation."""
        moment = self.pole_mass * self.pole_length
        inertia = self.pole_inertia + moment * self.pole_length
        return Pole(moment * self.gravity / inertia, moment / inertia, self.pivot_friction / inertia)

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
        """Return the force on q and the torque on theta, with a force drive and no dry friction or dead zone.

        They equal `mass_matrix` times the accelerations. `pole_force` is level, at the centre of mass, in N.
        """
        _, speed, theta, rate = x
        sine, cosine = math.sin(theta), math.cos(theta)
        moment = self.pole_mass * self.pole_length
        drive = self.motor_gain * u - (self.cart_friction + self.back_emf) * speed
        torque = moment * self.gravity * sine - self.pivot_friction * rate
        return np.array([drive + pole_force + moment * rate**2 * sine, torque + pole_force * self.pole_length * cosine])

    def force_for(self, acceleration: float, x: Sequence[float]) -> float:
        _, speed, theta, rate = x
        sine, cosine, moment = math.sin(theta), math.cos(theta), self.pole_mass * self.pole_length
        swing = self.pole.acceleration(sine, cosine * acceleration, rate)
        inertial = (self.cart_mass + self.pole_mass) * acceleration + moment * (cosine * swing - rate**2 * sine)
        return inertial + (self.cart_friction + self.back_emf) * speed

    def linear(self) -> LinearPlant:
        """Return the linearization about the upright pole."""
        weight = self.pole_mass * self.pole_length * self.gravity
        by_force = -(self.cart_friction + self.back_emf), self.motor_gain
        on_speed, on_input = self.imposed_acceleration() if self.imposes_motion else by_force
        A = self._response(np.array([[0, on_speed, 0, 0], [0, 0, weight, -self.pivot_friction]]))
        A[0, 1] = A[2, 3] = 1.0
        C = self.outputs() @ self.sensor_rows()
        return LinearPlant(A, self._response(np.array([[on_input], [0.0]])), C[:1], C[1:])

    def load_input(self) -> Array:
        """Return the column by which `pole_force` enters the linear plant."""
        return self._response(np.array([[0.0 if self.imposes_motion else 1.0], [self.pole_length]]))

    def pole_force_input(self) -> Array:
        """Return `load_input`, under the name that it has for a cart."""
        return self.load_input()

    def typical_load(self, u: Array) -> float:
        """Return the pole's share, by mass, of the force that `u` makes, or of the acceleration."""
        if self.imposes_motion:
            return float(u[0] / self.typical_input()[0] * self.pole_mass * self.gravity)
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

    def typical_noise(self) -> Array:
        return np.array(_NOISE)

    @property
    def tracks_reference(self) -> bool:
        return self.regulate == "position"

    def make_drive(self, bounds: Sequence[float]) -> Drive:
        if not self.max_acceleration:
            return super().make_drive(bounds)
        slew = self.max_acceleration / abs(self.motor_gain)
        return VelocityDrive(bounds, self.motor_gain, self.dead_zone_edges, slew)

    def typical_input(self) -> Array:
        """Return the weight of cart and pole, gravity's acceleration, or the speed of a fall by the pole's length."""
        by_drive = {
            "force": (self.cart_mass + self.pole_mass) * self.gravity,
            "acceleration": self.gravity,
            "velocity": math.sqrt(2 * self.gravity * self.pole_length),
        }
        return np.array([by_drive[self.drive] / abs(self.motor_gain)])

    def initial_state(self) -> Array:
        return np.array([0.0, 0.0, _FIRST_LEAN, 0.0])

    def true_motion(self, contact: Contact) -> TrueMotion:
        return CartMotion(self, contact)

    def outline(self, reading: Array) -> list[Array]:
        (q, theta), length = reading, 2 * self.pole_length
        body = [[q - length / 6, 0], [q + length / 6, 0]]
        return [np.array(body), np.array([[q, 0], [q + length * np.sin(theta), length * np.cos(theta)]])]

    def _response(self, joint_forces: Array) -> Array:
        """Return rows of dx/dt. If the drive imposes the motion, the first row given is the cart's acceleration."""
        rows, inertia = np.zeros((4, joint_forces.shape[1])), self.mass_matrix()
        if self.imposes_motion:
            inertia[0] = 1.0, 0.0
        rows[1::2] = np.linalg.solve(inertia, joint_forces)
        return rows
