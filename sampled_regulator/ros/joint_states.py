"""Reads the stamp and the positions straight from a serialized `JointState`.

Building the whole message in Python would take a fifth of the time from a sample to its command.
"""

import struct
from collections.abc import Sequence

from rclpy.serialization import deserialize_message
from sensor_msgs.msg import JointState

from sampled_regulator.ros.messages import from_stamp
from sampled_regulator.runtime import SECOND

_PLAIN_CDR = b"\x00\x01"  # little-endian; a value is aligned to its size, counted from the end of a 4-byte prefix
_PREFIX, _STAMP, _COUNT = 4, struct.Struct("<iI"), struct.Struct("<I")
_LABELS_START = _PREFIX + _STAMP.size


class JointStateDecoder:
    """A driver sends the same frame, names and counts each time. While it does, only the numbers are read."""

    def __init__(self) -> None:
        self._labels = b"none yet"  # all from the stamp's end to the count of positions
        self._names: list[str] = []
        self._positions, self._start = struct.Struct(""), 0

    def decode(self, data: bytes) -> tuple[int, list[str], Sequence[float]]:
        """Return the stamp in nanoseconds, the names of the joints that have a position, and those positions."""
        if data.startswith(self._labels, _LABELS_START) and data.startswith(_PLAIN_CDR):
            seconds, nanoseconds = _STAMP.unpack_from(data, _PREFIX)
            return seconds * SECOND + nanoseconds, self._names, self._positions.unpack_from(data, self._start)
        message = deserialize_message(data, JointState)
        names = list(message.name[: len(message.position)])
        if data.startswith(_PLAIN_CDR):
            self._learn(data, names)
        return from_stamp(message.header.stamp), names, message.position

    def _learn(self, data: bytes, names: list[str]) -> None:
        def count_at(place: int) -> tuple[int, int]:
            place += -place % _COUNT.size
            return _COUNT.unpack_from(data, place)[0], place + _COUNT.size

        count, place = count_at(sum(count_at(_LABELS_START)))  # a string is its length, and then so many bytes
        for _ in range(count):
            place = sum(count_at(place))
        _, place = count_at(place)
        self._labels, self._names = data[_LABELS_START:place], names
        self._positions, self._start = struct.Struct(f"<{len(names)}d"), place + -(place - _PREFIX) % 8 * bool(names)
