"""A drive that follows a commanded speed, as behind ros2_control's velocity interface."""

import math
from collections.abc import Sequence

from sampled_regulator.model.drives.base import Drive

SHORTEST_LAG = 0.002
"""The time constant in s of a drive whose lag is not given. No drive changes its speed in no time."""
LONGEST_RAMP = 0.04
"""In s. A command acts as a step, so it changes the speed by no more than the slew allows in this time."""
FORGOTTEN = 0.5
"""After so many s without a command, the drive may have stopped by itself. A stop is then zero at once."""


class VelocityDrive(Drive):
    """Stops by asking for zero speed, which the drive reaches within a few of its time constants.

    `slew` bounds how fast the value that is sent may change, in u's units a second, so that a stepper keeps its steps.
    A stop then ramps down too.
    """

    KEY = "velocity"
    IMPOSES_MOTION = SETS_SPEED = True

    def __init__(
        self,
        bounds: Sequence[float],
        gain: float = 1.0,
        dead_zone: tuple[float, float] = (0.0, 0.0),
        slew: float = math.inf,
    ) -> None:
        super().__init__(bounds, gain, dead_zone)
        self.slew, self._sent, self._time = slew, 0.0, 0

    @staticmethod
    def imposed_acceleration(gain: float, lag: float) -> tuple[float, float]:
        return -1 / lag, gain / lag

    @staticmethod
    def input_for(acceleration: float, speed: float, lag: float, duration: float) -> float:
        return speed + acceleration * (lag if duration <= 0 else -duration / math.expm1(-duration / lag))

    def command(self, now: int, u: Sequence[float]) -> list[float]:
        values = super().command(now, u)
        return values if self.slew == math.inf else self._toward(values[0], now)

    def stop(self, now: int) -> list[float]:
        if self.slew == math.inf or abs(now - self._time) > FORGOTTEN * 1e9:
            self._sent, self._time = 0.0, now
            return super().stop(now)
        return self._toward(0.0, now)

    @property
    def is_at_rest(self) -> bool:
        return not self._sent

    def memory(self) -> list[float]:
        return [] if self.slew == math.inf else [self._sent, float(self._time)]

    def recall(self, values: Sequence[float]) -> None:
        if values:
            self._sent, self._time = values[0], round(values[1])

    def _toward(self, value: float, now: int) -> list[float]:
        most = self.slew * min(abs(now - self._time) / 1e9, LONGEST_RAMP)
        self._sent, self._time = min(max(value, self._sent - most), self._sent + most), now
        return [self._sent]
