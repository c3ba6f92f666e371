"""One pulse that slows a force-driven joint after a fault, so that it does not coast into an end."""

import math
from collections import deque

from sampled_regulator.model.drives.base import Drive
from sampled_regulator.model.plants.mechanism import Mechanism
from sampled_regulator.runtime import SECOND, nanoseconds
from sampled_regulator.runtime.faults import Fault

_POSITION_HOLDS = ("ANGLE_LIMIT", "TRACK_LIMIT", "OUTPUT_LIMIT", "OSCILLATION", "NOT_CAUGHT")
_LONGEST = 0.5  # s
_SHARE = 0.8  # of the speed that the pulse takes away, so that an error in the mass does not reverse the joint
_STEPS = 100  # of the longest pulse's prediction


class Brake:
    """Plans the pulse from the model and the last readings. It uses no feedback, so it cannot ring.

    Args:
        period, delay: The regulator's, in s.

    Attributes:
        until: When the pulse ends, in ns.
    """

    def __init__(self, plant: Mechanism, drive: Drive, period: float, delay: float) -> None:
        self._plant, self._drive, self._baseline, self._delay = plant, drive, nanoseconds(period / 2), delay
        self._readings: deque[tuple[int, float]] = deque()
        self.u, self.until = 0.0, 0

    def observe(self, time: int, position: float) -> None:
        """Take in a reading of the driven joint, which was taken at `time`."""
        self._readings.append((time, position))
        while len(self._readings) > 2 and time - self._readings[1][0] >= self._baseline:
            self._readings.popleft()

    def start(self, now: int, fault: Fault | None, sent: float) -> None:
        """Plan the pulse, if `fault` casts no doubt on the position and the drive. `sent` is the last command."""
        self.until = 0
        if fault is None or fault.name not in _POSITION_HOLDS or len(self._readings) < 2:
            return
        (then, earlier), (time, position) = self._readings[0], self._readings[-1]
        if time <= then:
            return
        speed = (position - earlier) / ((time - then) / SECOND)
        speed += self._acceleration(sent, speed) * ((now - (time + then) / 2) / SECOND + self._delay)
        value = -math.copysign(self._drive.bounds[0], speed * self._plant.motor_gain)
        left, steps = speed, 0
        while left * speed > (1 - _SHARE) * speed**2 and steps <= _STEPS:
            left, steps = left + self._acceleration(value, left) * _LONGEST / _STEPS, steps + 1
        self.u, self.until = value, now + nanoseconds(max(steps - 1, 0) * _LONGEST / _STEPS)

    def _acceleration(self, value: float, speed: float) -> float:
        plant, state = self._plant, [0.0, speed, 0.0, 0.0]
        resisting = plant.force_for(0.0, state) + math.copysign(plant.coulomb_friction, speed)
        mass = plant.force_for(1.0, state) - plant.force_for(0.0, state)
        return (plant.motor_gain * self._drive.delivered(value) - resisting) / mass
