"""A drive that follows a commanded speed, as behind ros2_control's velocity interface."""

import math

from sampled_regulator.model.drives.base import Drive

SHORTEST_LAG = 0.002
"""The time constant in s of a drive whose lag is not given. No drive changes its speed in no time."""


class VelocityDrive(Drive):
    """Stops by asking for zero speed, which the drive reaches within a few of its time constants."""

    KEY = "velocity"
    IMPOSES_MOTION = SETS_SPEED = True

    @staticmethod
    def imposed_acceleration(gain: float, lag: float) -> tuple[float, float]:
        return -1 / lag, gain / lag

    @staticmethod
    def input_for(acceleration: float, speed: float, lag: float, duration: float) -> float:
        return speed + acceleration * (lag if duration <= 0 else -duration / math.expm1(-duration / lag))
