"""What the regulator sends to a drive."""

from typing import NamedTuple

STOP_INTERVAL = 10_000_000
"""Nanoseconds between two stop commands, while a drive brakes or has just been let go."""


class Command(NamedTuple):
    """`values` is the segment [v_u; zeta] in hold mode, and otherwise u. Times are in nanoseconds.

    With `exosystem.drift`, a segment is followed by the frequencies that it plays, in rad/s.
    A segment acts from `start` until the next one, for at most `lifetime`. A lifetime of zero means stop.
    """

    start: int
    lifetime: int
    values: list[float]
