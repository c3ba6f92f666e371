"""The reference that the cart is led along."""

import math

from sampled_regulator.problem.options import Reference


class Guide:
    """Follows the set point plus the sinusoid within a speed and an acceleration limit, one step a period.

    A jump of the target becomes a glide. A target that keeps within the limits is passed on exactly.
    """

    def __init__(self, reference: Reference, period: float) -> None:
        self._reference, self._period = reference, period
        swing = abs(reference.amplitude) * reference.frequency
        self._top_speed = reference.speed + swing
        self._speed_change = (reference.acceleration + swing * reference.frequency) * period
        self.set_point = reference.position
        self.start(0.0)

    def start(self, position: float) -> None:
        """Start at rest at `position`, and count time from here."""
        self.position, self._speed, self._periods = position, 0.0, 0
        self._goal, self._wave = self.set_point, 0.0

    def advance(self) -> float:
        """Move on by one period. Return the part of the move that is a glide, which is zero when on target."""
        self._periods += 1
        reference, period, behind = self._reference, self._period, self._goal - self.position
        wave = reference.amplitude * math.sin(reference.frequency * self._periods * period)
        goal, wave_step = self.set_point + wave, wave - self._wave
        closing = min(abs(behind) / period, math.sqrt(reference.acceleration * abs(behind)))
        wanted = (goal - self._goal) / period + math.copysign(closing, behind)
        speed = min(max(wanted, self._speed - self._speed_change), self._speed + self._speed_change)
        self._speed = min(max(speed, -self._top_speed), self._top_speed)
        self.position += self._speed * period
        self._goal, self._wave = goal, wave
        on_target = self._speed == wanted and abs(behind) < 1e-9
        return 0.0 if on_target else self._speed * period - wave_step
