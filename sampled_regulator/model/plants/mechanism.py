"""What machines with one driven joint share: the drive, its dead zone, and dry friction."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sampled_regulator.model.arrays import Array
from sampled_regulator.model.drives.base import Drive
from sampled_regulator.model.drives.kinds import DRIVES
from sampled_regulator.model.drives.velocity import SHORTEST_LAG
from sampled_regulator.model.plants.base import Contact, Plant, TrueMotion
from sampled_regulator.model.plants.mechanism_motion import JointMotion
from sampled_regulator.model.values.matrices import numbers
from sampled_regulator.model.values.refusal import BadValue, expected, shown
from sampled_regulator.model.values.scalars import Check, nonnegative, nonzero, number_that, one_of
from sampled_regulator.model.values.sections import coerce

DeadZone = float | tuple[float, float]

DRIVE_PARAMETERS: Mapping[str, Check[float]] = {
    "motor_gain": nonzero,
    "coulomb_friction": number_that(lambda x: x >= 0, "a number of at least 0", "Give its magnitude."),
    "drive_lag": nonnegative,
}


def dead_zone(value: Any) -> DeadZone:
    """Accept a width to either side of zero, or the edges [negative, positive]."""
    given = numbers()(value)
    if len(given) == 1 and given[0] >= 0:
        return given[0]
    if len(given) == 2 and given[0] <= 0 <= given[1]:
        return given[0], given[1]
    found = shown(given[0] if len(given) == 1 else list(given))
    raise expected("a number of at least 0, or [negative, positive]", found, "Write 0.04 or [-0.03, 0.05].")


class Mechanism(Plant):
    """A machine whose state starts with the driven joint's position and speed, and whose first sensor reads it.

    A subclass has these attributes among its fields.

    Attributes:
        drive: What motor_gain * u is: the joint's "force", its "velocity" or its "acceleration". The last two
            impose the motion, so the joint's own mass and friction do not matter.
        motor_gain: In N, m/s or m/s^2 per unit of u.
        coulomb_friction: Dry friction of the sliding joint, in N.
        dead_zone: Commands within this of zero, or between its (negative, positive) edges, do nothing. In u's units.
        drive_lag: A velocity drive's time constant, in s.
        transmission: What lies between the motor and the load. Friction compensation is made gentle enough for a
            "flexible" one, such as a toothed belt. A "rigid" one allows it several times the bandwidth.
    """

    drive: str
    motor_gain: float
    coulomb_friction: float
    dead_zone: DeadZone
    drive_lag: float
    transmission: str = "flexible"

    @abstractmethod
    def force_for(self, acceleration: float, x: Sequence[float]) -> float:
        """Return the force that gives the joint `acceleration` in state `x`, with no load and no dry friction."""

    def input_for(self, acceleration: float, x: Sequence[float], duration: float = 0.0) -> float:
        """Return the u that gives the joint `acceleration` in state `x`, with no load and no dry friction.

        For a velocity drive, that is the mean acceleration over the `duration` in s for which u is held.
        """
        if self.imposes_motion:
            return DRIVES[self.drive].input_for(acceleration, x[1], self.lag, duration) / self.motor_gain
        return self.force_for(acceleration, x) / self.motor_gain

    @property
    def lag(self) -> float:
        """The time constant in s that a velocity drive is modelled with."""
        return self.drive_lag or SHORTEST_LAG

    @property
    def imposes_motion(self) -> bool:
        return DRIVES[self.drive].IMPOSES_MOTION

    def imposed_acceleration(self) -> tuple[float, float]:
        """Return (a, b) in acceleration = a * speed + b * u, for a drive that `imposes_motion`."""
        return DRIVES[self.drive].imposed_acceleration(self.motor_gain, self.lag)

    @property
    def friction_input(self) -> float:
        return 0.0 if self.imposes_motion else self.coulomb_friction / self.motor_gain

    @property
    def dead_zone_edges(self) -> tuple[float, float]:
        return self.dead_zone if isinstance(self.dead_zone, tuple) else (0.0 - self.dead_zone, self.dead_zone)

    def make_drive(self, bounds: Sequence[float]) -> Drive:
        return DRIVES[self.drive](bounds, self.motor_gain, self.dead_zone_edges)

    def travel(self) -> Array:
        return np.eye(2 * len(self.sensors))[0]

    def sensor_rows(self) -> Array:
        return np.eye(2 * len(self.sensors))[::2]

    def state_from(self, reading: Array, rates: Array) -> Array:
        return np.column_stack([reading, rates]).ravel()

    def glide_limits(self) -> dict[str, float]:
        return {"speed": 0.3, "acceleration": 0.5}  # m/s and m/s^2, which leans a pole by 3 degrees

    def true_motion(self, contact: Contact) -> TrueMotion:
        """Return the motion of a lone joint. A machine with more joints gives its own."""
        return JointMotion(self, contact)

    def _check_drive(self) -> None:
        coerce(self, drive=one_of(*DRIVES), dead_zone=dead_zone, transmission=one_of("flexible", "rigid"))
        if self.drive_lag and not DRIVES[self.drive].SETS_SPEED:
            reason = f"only a velocity drive has a lag, but this is `drive: {self.drive}`."
            raise BadValue(f"{reason} Write `drive: velocity`, or count the lag in `delay`.", "drive_lag")
        if any(self.dead_zone_edges) and not DRIVES[self.drive].HAS_DEAD_ZONE:
            raise BadValue(f"an {self.drive} drive has none, since it counts steps. Remove it.", "dead_zone")
