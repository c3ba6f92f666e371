"""The reference that the plant is led along."""

import math

from sampled_regulator.model.problem.options import Reference

ON_TARGET = 1e-9  # the distance from its goal, in the units of e, within which a reference has arrived


class ReferenceGenerator:
    """Follows the set point plus the sinusoid within a speed and an acceleration limit, one step a period.

    A jump of the target becomes a glide. A target that keeps within the limits is passed on exactly. `index`
    picks the error, where `reference` has a value for each.
    """

    def __init__(self, reference: Reference, period: float, index: int = 0) -> None:
        self.set_point, self.amplitude = (
            value[index] if isinstance(value, tuple) else value for value in (reference.position, reference.amplitude)
        )
        self._frequency, self._period = reference.frequency, period
        self.is_limited = bool(reference.speed or reference.acceleration)
        self.acceleration, swing = reference.acceleration or math.inf, abs(self.amplitude) * reference.frequency
        self.top_speed = (reference.speed or math.inf) + swing
        self.speed_change = (self.acceleration + swing * reference.frequency) * period
        self.start(0.0)

    @property
    def is_idle(self) -> bool:
        """Whether it rests on its set point, so that `advance` would change nothing."""
        return self.position == self.set_point == self._goal and not (self._speed or self.amplitude)

    def start(self, position: float) -> None:
        """Start at rest at `position`, and count time from here."""
        self.position, self._speed, self._periods = position, 0.0, 0
        self._goal, self._wave = self.set_point, 0.0

    def advance(self) -> float:
        """Move on by one period. Return the part of the move that is a glide, which is zero when on target."""
        self._periods += 1
        period, behind = self._period, self._goal - self.position
        wave = self.amplitude * math.sin(self._frequency * self._periods * period)
        goal, wave_step = self.set_point + wave, wave - self._wave
        closing = min(abs(behind) / period, math.sqrt(self.acceleration * abs(behind))) if behind else 0.0
        wanted = (goal - self._goal) / period + math.copysign(closing, behind)
        speed = min(max(wanted, self._speed - self.speed_change), self._speed + self.speed_change)
        self._speed = min(max(speed, -self.top_speed), self.top_speed)
        self.position += self._speed * period
        self._goal, self._wave = goal, wave
        on_target = self._speed == wanted and abs(behind) < ON_TARGET
        return 0.0 if on_target else self._speed * period - wave_step
