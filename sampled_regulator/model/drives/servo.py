"""A servo that follows the user's target, to which the regulator adds a correction."""

import math
from collections.abc import Sequence
from typing import ClassVar

from sampled_regulator.model.drives.base import Drive
from sampled_regulator.model.drives.servo_error import ServoError
from sampled_regulator.model.drives.servo_model import ServoModel

FADE_TIME = 0.2
"""Seconds in which a correction fades in or out."""


class ServoDrive(Drive):
    """Its values are the correction alone. It stops by fading that out, and the servo goes on following its target.

    It also measures the error, whether or not the regulator is engaged.

    Attributes:
        corners: Its `high_pass` and `low_pass`, in rad/s.
        time, position: Of the newest sample. The position is counted on through any wrap of the encoder.
        error: e at that sample.
        correction: The last that was sent.
    """

    HAS_DEAD_ZONE: ClassVar[bool] = False

    def __init__(self, bounds: Sequence[float], model: ServoModel, high_pass: float, low_pass: float) -> None:
        super().__init__(bounds)
        self.model, self.corners = model, (high_pass, low_pass)
        # These two depend on what the servo takes, and so belong to the instance.
        self.KEY = "velocity" if model.is_velocity else "position"  # type: ignore[misc]
        self.ZERO_STOPS = model.is_velocity  # type: ignore[misc]
        self.time, self.position, self.error = 0, 0.0, 0.0
        self._meter: ServoError | None = None
        self.correction, self._last_command = 0.0, (0, 0.0)

    def retarget(self, now: int, target: float) -> None:
        """Take in the joint's target, which is sent at `now`."""
        self.model.retarget(now, target)

    def observe(self, time: int, position: float) -> None:
        """Measure the error at a reading, which was taken at `time`."""
        model = self.model
        if model.target is None or (self._meter and time <= self.time):
            return
        expected = model.advance(time)
        if not math.isfinite(self.error + expected * expected):  # after a target of no physical size
            self._start_over(time)
        elif self._meter:
            travel = expected + math.remainder(position - self.position - expected, math.tau)
            self.error = self._meter.step(travel, expected, (time - self.time) * 1e-9)
            self.time, self.position = time, self.position + travel
        else:
            distance = math.remainder(position - model.position, math.tau)
            self._meter = ServoError(self.corners, model.time_scale, self.bounds[0], distance, model.speed)
            self.time, self.position = time, position

    def skip(self, before: int, now: int) -> None:
        """Go on with the fade. If the clock was set back, measure the error anew from the last target."""
        time, correction = self._last_command
        self._last_command = time + now - before, correction
        if now < before:
            self._start_over(now)

    def command(self, now: int, u: Sequence[float]) -> list[float]:
        """Return the correction, within its bound."""
        self.correction = self.limit(u)[0]
        self._last_command = now, self.correction
        return [self.correction]

    def stop(self, now: int) -> list[float]:
        """Return what is left of the last correction, which falls to zero in `FADE_TIME`."""
        time, correction = self._last_command
        if self.correction:
            self.correction = correction * min(max(1 - (now - time) * 1e-9 / FADE_TIME, 0.0), 1.0)
        return [self.correction]

    @property
    def is_at_rest(self) -> bool:
        """Whether the correction has faded."""
        return not self.correction

    @property
    def is_upset(self) -> bool:
        """Whether `error` is not to be learned from: see `ServoError`."""
        return bool(self._meter and self._meter.is_upset)

    def _start_over(self, now: int) -> None:
        self.model.settle(now)
        self._meter, self.error = None, 0.0
