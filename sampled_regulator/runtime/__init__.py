"""What runs on the robot: the control law, its clock and its safety logic. Needs only numpy, not ROS.

Times are integer nanoseconds, as in ROS, so that a schedule cannot drift through rounding.
"""

SECOND = 1_000_000_000


def nanoseconds(seconds: float) -> int:
    """Return `seconds` on the runtime's clock."""
    return round(seconds * SECOND)
