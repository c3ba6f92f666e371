"""A drive that follows a commanded speed, as behind ros2_control's velocity interface."""

from sampled_regulator.model.drives.base import Drive

SHORTEST_LAG = 0.002
"""The time constant in s of a drive whose lag is not given. No drive changes its speed in no time."""


class VelocityDrive(Drive):
    """Stops by asking for zero speed, which the drive reaches within a few of its time constants."""
