"""One joint of a robot or a machine."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from sampled_regulator.model.arrays import Array
from sampled_regulator.model.plants.base import Quantity, Sensor
from sampled_regulator.model.plants.matrix import LinearPlant
from sampled_regulator.model.plants.mechanism import DRIVE_PARAMETERS, DeadZone, Mechanism
from sampled_regulator.model.values.matrices import interval
from sampled_regulator.model.values.refusal import expected
from sampled_regulator.model.values.scalars import Check, nonnegative, optional, positive
from sampled_regulator.model.values.sections import coerce


@dataclass(frozen=True)
class Axis(Mechanism):
    """mass * d2q/dt2 = motor_gain * u - viscous_friction * dq/dt - dry friction, with e = q - reference.

    The state is x = (q, dq/dt). The units below are a sliding joint's; a rotary one has rad, kg m^2 and N m.

    Attributes:
        mass: All that moves with the joint, in kg.
        viscous_friction: In N s/m, the motor's back-emf included.
        joint_limits: (lowest q, highest q) in m. The regulator lets go beyond them.
        coulomb_friction, motor_gain, dead_zone, drive, drive_lag, transmission: See `Mechanism`.

    Raises:
        InputError: A value is out of range. The message names it.
    """

    KEY: ClassVar[str] = "axis"
    PARAMETERS: ClassVar[Mapping[str, Check[float]]] = {
        "mass": positive,
        "viscous_friction": nonnegative,
        **DRIVE_PARAMETERS,
    }
    DOUBTFUL: ClassVar[tuple[str, ...]] = ("mass",)

    mass: float
    viscous_friction: float = 0.0
    coulomb_friction: float = 0.0
    motor_gain: float = 1.0
    dead_zone: DeadZone = 0.0
    drive: str = "force"
    drive_lag: float = 0.0
    joint_limits: tuple[float, float] | None = None
    transmission: str = "flexible"

    def __post_init__(self) -> None:
        coerce(self, **self.PARAMETERS, joint_limits=optional(interval()))
        self._check_drive()
        if self.joint_limits and self.joint_limits[0] == self.joint_limits[1]:
            raise expected("two different limits", "a range of no length", "Write [-1.5, 1.5].", "joint_limits")

    def linear(self) -> LinearPlant:
        """Return the model without dry friction and dead zone."""
        by_force = -self.viscous_friction / self.mass, self.motor_gain / self.mass
        on_speed, on_input = self.imposed_acceleration() if self.imposes_motion else by_force
        return LinearPlant(np.array([[0, 1], [0, on_speed]]), np.array([[0], [on_input]]), self.sensor_rows())

    def force_for(self, acceleration: float, x: Sequence[float]) -> float:
        return self.mass * acceleration + self.viscous_friction * x[1]

    def load_input(self) -> Array:
        """Return the column by which a force on the joint enters."""
        return np.array([[0.0], [0.0 if self.imposes_motion else 1 / self.mass]])

    @property
    def sensors(self) -> tuple[Sensor, ...]:
        return (Sensor("q", "joint", Quantity.POSITION),)

    @property
    def position_limits(self) -> tuple[float, float] | None:
        return self.joint_limits
