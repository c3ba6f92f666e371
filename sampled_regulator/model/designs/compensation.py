"""The constants of friction compensation."""

from dataclasses import dataclass


@dataclass(frozen=True)
class InnerGains:
    """The inner loop's gains for readings that come `gap` substeps apart.

    Attributes:
        gap: In substeps.
        bandwidth: Of the position feedback, in rad/s.
        feedback: u per unit of the deviation's (position, speed).
        observer: How a reading's innovation corrects the deviation's (position, speed) and the load, in u's units.
    """

    gap: int
    bandwidth: float
    feedback: tuple[float, ...]
    observer: tuple[float, ...]


@dataclass(frozen=True)
class Compensation:
    """An inner loop that makes the driven joint move as it would without dry friction.

    Over a substep, the frictionless joint's mean acceleration is `on_speed` * speed + `on_input` * u + `on_readings`
    @ reading.

    Attributes:
        step: A substep's length, in s.
        delay: From a reading to its effect, in s.
        friction: The u that cancels the stated friction at a positive speed.
        gains: For a few gaps between readings, from one substep to one period.
    """

    step: float
    delay: float
    on_speed: float
    on_input: float
    on_readings: tuple[float, ...]
    friction: float
    gains: tuple[InnerGains, ...]

    def gains_for(self, gap: float) -> InnerGains:
        """Return the gains for readings `gap` seconds apart."""
        return next((gains for gains in self.gains if gap < (gains.gap + 0.5) * self.step), self.gains[-1])
