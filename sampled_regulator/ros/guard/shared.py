"""What the guard and the process that it watches share: orders sent once, and a page of memory."""

import mmap
from array import array
from enum import IntEnum
from typing import NamedTuple

from sampled_regulator.model.drives.base import Drive

NODE_PREFIX = "_regulator_guard_"  # the underscore hides it from `ros2 node list`
REPEAT_FOR = 0.3
"""Seconds for which a stop is repeated. It may be lost, and an earlier command may still be on its way."""


class Orders(NamedTuple):
    """What to stop, and how. A loop counts as frozen after `silence_limit` s: infinity in simulated time."""

    drive: Drive
    forces_topic: str
    segments_topic: str
    segment_names: list[str]
    silence_limit: float
    priority: int


class Slot(IntEnum):
    """The numbers on the board. Each has one writer: the first four the watched process, the rest the guard."""

    HEARTBEAT = 0
    """When the loop last ran, in seconds of the monotonic clock."""
    DRIVEN_UNTIL = 1
    """When the first stop went out, likewise. Infinity while the machine would go on moving if no command came."""
    SENT_AT = 2
    """When the last command went out, likewise."""
    CLOCK = 3
    """The same instant on the commands' own clock, in ns."""
    LISTENERS = 4
    """How many subscribers the guard reaches."""
    STOPS = 5
    """How often the guard has taken over."""


class Board:
    """The slots, and each side's `Drive.memory`, in a file that both processes map. Access needs no system call."""

    def __init__(self, descriptor: int, drive: Drive) -> None:
        size, first = len(drive.memory()), len(Slot)
        self.slots = memoryview(mmap.mmap(descriptor, self.bytes_for(drive))).cast("d")
        self._memories = self.slots[first : first + size], self.slots[first + size :]

    @staticmethod
    def bytes_for(drive: Drive) -> int:
        """Return the size of the file."""
        return array("d").itemsize * (len(Slot) + 2 * len(drive.memory()))

    def store(self, drive: Drive, by_guard: bool) -> None:
        """Write the drive's memory."""
        self._memories[by_guard][:] = memoryview(array("d", drive.memory()))

    def load(self, drive: Drive, by_guard: bool) -> None:
        """Give `drive` the memory that one side has stored."""
        drive.recall(list(self._memories[by_guard]))
