"""A servo that follows the user's target, to which the regulator adds a correction."""

import math
from collections.abc import Sequence
from typing import ClassVar

from sampled_regulator.model.drives.base import Drive
from sampled_regulator.model.drives.servo_model import ServoModel

FADE_TIME = 0.2
"""Seconds in which a correction fades in or out."""
LAG_MEMORY = 1000.0
"""For how many of the servo's time constants a move counts in the estimate of its lag."""
MOST_LAG = 4.0
"""The most by which the servo is taken to lag or lead its model, in its time constants."""


class ErrorFilter:
    """Turns the changes of a position into e. It is exact for a position that runs straight between samples.

    With a `low_pass` corner it takes the rate, and with a `high_pass` corner it removes what is slower. Both are in
    rad/s, and 0 leaves that stage out.
    """

    def __init__(self, high_pass: float, low_pass: float) -> None:
        self.high_pass, self.low_pass = high_pass, low_pass
        self._rate = self.value = 0.0

    def step(self, change: float, seconds: float) -> float:
        """Return the output after the input has changed by `change` in `seconds`."""
        if self.low_pass:
            change = -math.expm1(-self.low_pass * seconds) * (change / seconds - self._rate)
            self._rate += change
        if self.high_pass:
            change = -math.expm1(-self.high_pass * seconds) * (change / seconds / self.high_pass - self.value)
        self.value += change
        return self.value


class ServoDrive(Drive):
    """Its values are the correction alone. It stops by fading that out, and the servo goes on following its target.

    It also measures the error, whether or not the regulator is engaged. A real servo lags by more or less than its
    model, which shows as an error in proportion to the speed. That share is fitted by least squares, and left out.

    Attributes:
        time, position: Of the newest sample. The position is counted on through any wrap of the encoder.
        error: e at that sample.
        extra_lag: By how many seconds the servo has lagged behind its model.
    """

    HAS_DEAD_ZONE: ClassVar[bool] = False

    def __init__(self, bounds: Sequence[float], model: ServoModel, high_pass: float, low_pass: float) -> None:
        super().__init__(bounds)
        self.model, self._corners = model, (high_pass, low_pass)
        # These two depend on what the servo takes, and so belong to the instance.
        self.KEY, self.ZERO_STOPS = "velocity" if model.is_velocity else "position", model.is_velocity  # type: ignore[misc]
        self._correction, self._fading_from = 0.0, (0, 0.0)
        self._start_over(0)

    def retarget(self, now: int, target: float) -> None:
        """Take in the joint's target, which is sent at `now`."""
        self.model.retarget(now, target)

    def skip(self, before: int, now: int) -> None:
        """Go on with the fade. If the clock was set back, measure the error anew from the last target."""
        self._fading_from = self._fading_from[0] + now - before, self._fading_from[1]
        if now < before:
            self._start_over(now)

    def observe(self, time: int, position: float) -> None:
        """Measure the error at a reading, which was taken at `time`."""
        model, seconds = self.model, (time - self.time) * 1e-9
        if model.target is None or (self._has_sample and seconds <= 0):
            return
        speed, expected = model.speed, model.advance(time)
        if not math.isfinite(expected * expected):  # after a target of no physical size
            self._start_over(time)
            return
        if not self._has_sample:
            self.time, self.position, self._has_sample = time, position, True
            if not (model.is_velocity or self._corners[0]):  # a constant is to be rejected, so it counts from the start
                self._distance.value = math.remainder(position - model.position, math.tau)
                self._speed.value = model.speed
            return
        travel = expected + math.remainder(position - self.position - expected, math.tau)
        self.time, self.position = time, self.position + travel
        distance = self._distance.step(travel - expected, seconds)
        speed = self._speed.step(model.speed - speed, seconds)
        kept, most = math.exp(-seconds / (LAG_MEMORY * model.time_scale)), MOST_LAG * model.time_scale
        self._product = kept * self._product - distance * speed * seconds
        self._square = kept * self._square + speed * speed * seconds
        if self._square:
            self.extra_lag = min(max(self._product / self._square, -most), most)
        self.error = distance + self.extra_lag * speed

    def command(self, now: int, u: Sequence[float]) -> list[float]:
        """Return the correction, within its bound."""
        self._correction = self.limit(u)[0]
        self._fading_from = now, self._correction
        return [self._correction]

    def stop(self, now: int) -> list[float]:
        """Return what is left of the last correction, which falls to zero in `FADE_TIME`."""
        since, first = self._fading_from
        if self._correction:
            self._correction = first * min(max(1 - (now - since) * 1e-9 / FADE_TIME, 0.0), 1.0)
        return [self._correction]

    @property
    def is_at_rest(self) -> bool:
        """Whether the correction has faded."""
        return not self._correction

    def _start_over(self, now: int) -> None:
        self.model.settle(now)
        self._product = self._square = self.extra_lag = 0.0
        self._distance, self._speed = ErrorFilter(*self._corners), ErrorFilter(*self._corners)
        self.time, self.position, self.error, self._has_sample = 0, 0.0, 0.0, False
