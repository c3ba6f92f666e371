"""The reasons for which the regulator lets go. The manual explains each one."""

from enum import Enum


class Fault(Enum):
    """A fault's message starts with its value."""

    STALE_DATA = "stale data"
    NON_FINITE_DATA = "non-finite data"
    ANGLE_LIMIT = "angle limit"
    TRACK_LIMIT = "track limit"
    OUTPUT_LIMIT = "output limit"
    JUMP = "impossible jump"
    FROZEN_SENSOR = "frozen sensor"
    DEAD_DRIVE = "dead drive"
    REVERSED_SIGN = "reversed sign"
    OSCILLATION = "oscillation"
    SLIP = "drive slipped"
    NOT_HOMED = "not homed"
    HOMING = "homing failed"
    WEAK_DRIVE = "drive too weak"
    NOT_CAUGHT = "not caught"
    LATE = "late commands"
    CLOCK = "clock"
    NON_FINITE_COMMAND = "non-finite command"
    NO_SUBSCRIBER = "no subscriber"
    CONFLICT = "conflict"
    FROZEN = "regulator frozen"
    INTERNAL_ERROR = "internal error"


HOME_AGAIN = "If the encoders have lost power since homing, their zeros are wrong: set `home`."

Finding = tuple[Fault, str]
"""A fault, and what was seen and what to do about it."""
