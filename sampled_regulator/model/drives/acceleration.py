"""A drive that follows a commanded acceleration, as a stepper's firmware does. Zero leaves it coasting."""

import math
from collections.abc import Sequence

from sampled_regulator.model.drives.base import Drive
from sampled_regulator.model.drives.creep import CreepWatch

_NANOSECOND = 1e-9
BRAKE_TIME = 0.02
"""The time constant in s of the end of braking, below the input limit."""
REST_SPEED = 1e-4
"""In m/s or rad/s. Braking ends below it."""
TRACKING = 20.0  # rad/s, at which readings correct the speed
MOST_DRIFT = 0.05  # of the input limit: how fast readings may correct it
_UNSTATED_LIMIT = 9.8  # m/s^2, which stands in for a missing input limit
LAST_TRIM = 9.0  # s after letting go; a joint that has not crept by then counts as at rest
LAST_MOTION = 10.0  # s after letting go, from when nothing but zero is sent


class AccelerationDrive(Drive):
    """Keeps track of the speed, and stops by commanding the acceleration that takes it away.

    The speed is the integral of what was sent, so braking needs no sensor. Readings remove the drift that timing
    errors cause, but only slowly, so that a frozen or reversed encoder cannot turn braking into a launch.

    A leap of the caller's clock may be a stall, during which the last command went on acting, or a clock that was
    set. It counts as no time, unless the next reading shows that the joint has travelled as a stall would take it.

    `gain` is the acceleration per unit of u, and `speed` the estimate in m/s or rad/s.
    """

    KEY = "acceleration"
    IMPOSES_MOTION = True
    ZERO_STOPS = HAS_DEAD_ZONE = False

    def __init__(self, bounds: Sequence[float], gain: float = 1.0, dead_zone: tuple[float, float] = (0.0, 0.0)) -> None:
        super().__init__(bounds, gain, dead_zone)
        self.most = abs(gain) * self.bounds[0] if math.isfinite(self.bounds[0]) else _UNSTATED_LIMIT
        self.speed = self._acceleration = self._position = 0.0
        self._time = 0  # of the three above, on the drive's own clock
        self._skipped = 0  # the caller's clock less the drive's own
        self._reading: tuple[int, float] | None = None
        self._stall: tuple[float, float, float] | None = None  # its length, and the distance and speed that it adds
        self._is_driven, self._let_go_at = False, 0
        self._creep = CreepWatch()

    def command(self, now: int, u: Sequence[float]) -> list[float]:
        """Return `u` within its bound. It counts as acting from `now` until the next command."""
        values = self.limit(u)
        self._advance(now)
        if not self._is_driven:
            self._is_driven, self._reading, self._stall = True, None, None
        self._acceleration = self.gain * values[0]
        return values

    def engage(self, time: int, speed: float) -> None:
        """Take the measured speed, unless the commands so far tell it better."""
        if self.is_at_rest and not self._is_driven:
            self.speed, self._time, self._is_driven, self._reading = speed, time - self._skipped, True, None

    def skip(self, before: int, now: int) -> None:
        """Leave the leap out of the drive's own time, and note what it would have done as a stall."""
        if self._time + self._skipped < before:
            self._advance(before)
        leap = now - self._skipped - self._time
        self._skipped += leap
        if (gap := leap * _NANOSECOND) > 0:
            self._let_go_at -= leap  # the time for trims runs out either way
            if self._is_driven and self._reading:
                self._stall = gap, (self.speed + self._acceleration * gap / 2) * gap, self._acceleration * gap

    def observe(self, time: int, position: float) -> None:
        """Correct the speed while driven. After braking, look for the speed that is left."""
        time -= self._skipped
        ahead = (time - self._time) * _NANOSECOND
        error = position - self._position - (self.speed + self._acceleration * ahead / 2) * ahead
        if self._stall:
            self._judge_stall(ahead, error)
        elif self._is_driven:
            self._correct(time, position, error)
        elif self.is_at_rest and (time - self._let_go_at) * _NANOSECOND < LAST_TRIM:
            self.speed, self._time = self._creep.speed_left(time * _NANOSECOND, position), time

    def stop(self, now: int) -> list[float]:
        """Return the acceleration that brakes, or zero at rest. The calls may be spaced in any way."""
        gap = self._advance(now)
        if self._is_driven:
            self._is_driven, self._let_go_at = False, self._time
            self._creep.begin()
        if abs(self.speed) < REST_SPEED or (self._time - self._let_go_at) * _NANOSECOND >= LAST_MOTION:
            self.speed = self._acceleration = 0.0
            return [0.0]
        # A caller that is slower than BRAKE_TIME would overshoot, and so brakes more gently.
        wanted = -self.speed / max(BRAKE_TIME, 2 * gap)
        self._acceleration = min(max(wanted, -self.most), self.most)
        return self.limit([self._acceleration / self.gain])

    @property
    def is_at_rest(self) -> bool:
        """Whether the speed is gone, and the last value sent was zero."""
        return not (self.speed or self._acceleration)

    def memory(self) -> list[float]:
        """Return the speed, the acceleration last sent, and the time of both on the caller's clock."""
        return [self.speed, self._acceleration, float(self._time + self._skipped)]

    def recall(self, values: Sequence[float]) -> None:
        """Take over the `memory` of another drive of this kind. Braking starts with the next `stop`."""
        self.speed, self._acceleration, self._time = values[0], values[1], int(values[2]) - self._skipped
        self._is_driven, self._reading, self._stall = True, None, None

    def _correct(self, time: int, position: float, error: float) -> None:
        if self._reading is None:
            self._position += error
        elif time > self._reading[0] and position != self._reading[1]:  # a frozen encoder repeats itself
            gap = (time - self._reading[0]) * _NANOSECOND
            keep, most = math.exp(-TRACKING * gap), MOST_DRIFT * self.most * gap
            self._position += (1 - keep**2) * error
            self.speed += min(max((1 - keep) ** 2 / gap * error, -most), most)
        self._reading = time, position

    def _judge_stall(self, ahead: float, error: float) -> None:
        """Count the leap as a stall if a reading from after it is `error` off, and that is about what a stall adds."""
        assert self._stall
        gap, distance, speed = self._stall
        if ahead > -gap / 4:  # an earlier reading has waited in a queue, and tells nothing
            self.speed += speed if abs(error - distance) < abs(distance) / 2 else 0.0
            self._stall = self._reading = None

    def _advance(self, now: int) -> float:
        """Move the estimate on to `now`, and return by how many seconds. A clock that ran back counts as none."""
        now -= self._skipped
        gap, self._time = max(now - self._time, 0) * _NANOSECOND, now
        self._position += (self.speed + self._acceleration * gap / 2) * gap
        self.speed += self._acceleration * gap
        return gap
