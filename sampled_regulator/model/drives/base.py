"""What the regulator must know about a drive."""

from collections.abc import Sequence
from typing import ClassVar

DEAD_ZONE_RAMP = 0.1
"""The dead zone is added in full once |u| reaches this share of it. A step at u = 0 would make the command chatter."""


class Drive:
    """Turns the input u that the plant should get into the values that a drive is sent.

    Times are in nanoseconds. A drive can be pickled, and `memory` carries its state to another process.

    Attributes:
        bounds: The largest |value| of each input, in u's units, and infinity where there is no limit.
        gain: The force, speed or acceleration for each unit of u.
        dead_zone: (negative, positive): the values between these two have no effect.
    """

    KEY: ClassVar[str] = ""
    """Its name as a plant's `drive`."""
    IMPOSES_MOTION: ClassVar[bool] = False
    """Whether the joint follows u whatever force acts on it, as a stepper does."""
    SETS_SPEED: ClassVar[bool] = False
    """Whether a constant u gives a constant speed, after a lag. Otherwise it accelerates the joint."""
    ZERO_STOPS: ClassVar[bool] = True
    """Whether a command of zero is a stop."""
    HAS_DEAD_ZONE: ClassVar[bool] = True
    """Whether it can have one."""

    def __init__(self, bounds: Sequence[float], gain: float = 1.0, dead_zone: tuple[float, float] = (0.0, 0.0)) -> None:
        self.bounds, self.gain, self.dead_zone = list(bounds), gain, dead_zone

    @staticmethod
    def imposed_acceleration(gain: float, lag: float) -> tuple[float, float]:
        """Return (a, b) in acceleration = a * speed + b * u, if it `IMPOSES_MOTION`. `lag` is in s."""
        return 0.0, gain

    @staticmethod
    def input_for(acceleration: float, speed: float, lag: float, duration: float) -> float:
        """Return gain * u for this mean acceleration over `duration` seconds, if it `IMPOSES_MOTION`."""
        return acceleration

    def limit(self, u: Sequence[float]) -> list[float]:
        """Return `u` with each input clipped to its bound."""
        return [min(max(value, -bound), bound) for value, bound in zip(u, self.bounds, strict=True)]

    def command(self, now: int, u: Sequence[float]) -> list[float]:
        """Return the values that give the plant `u`, as far as the bounds allow. They count as sent at `now`."""
        low, high = self.dead_zone
        if low or high:
            u = [value + min(max(value / DEAD_ZONE_RAMP, low), high) for value in u]
        return self.limit(u)

    def delivered(self, value: float) -> float:
        """Return the u that the plant gets when an input is sent `value`."""
        low, high = self.dead_zone
        return value - min(max(value, low), high)

    def engage(self, time: int, speed: float) -> None:
        """Take in the driven joint's measured speed, as the regulator takes over at `time`."""

    def retarget(self, now: int, target: float) -> None:
        """Take in what the user's program sends to the driven joint at `now`, in an array that is shared."""

    def observe(self, time: int, position: float) -> None:
        """Take in a reading of the driven joint, which was taken at `time`."""

    def skip(self, before: int, now: int) -> None:
        """Take in that the caller's clock has jumped or leapt from `before` to `now`. The drive's own time goes on."""

    def stop(self, now: int) -> list[float]:
        """Return the values that let the machine go safely. Call it and send them until `is_at_rest`."""
        return [0.0] * len(self.bounds)

    @property
    def is_at_rest(self) -> bool:
        """Whether zero is all that `stop` has left to send."""
        return True

    def memory(self) -> list[float]:
        """Return what `stop` needs to know of the past. Its length never changes."""
        return []

    def recall(self, values: Sequence[float]) -> None:
        """Take over the `memory` of another drive of this kind."""
