"""Reads our joints out of `joint_states`, and notices when someone else publishes them too."""

import math
import time
from collections.abc import Sequence
from typing import Any

from sensor_msgs.msg import JointState

from sampled_regulator.plants.base import Quantity, Sensor

_CONFLICT_MEMORY = 2.0  # s
_PREFIXES = {Quantity.POSITION: "cart", Quantity.TILT: "angle"}  # of the parameters for offset and sign


class JointReader:
    """Looks joints up by name, and applies the joints' offsets and signs. Only positions are read."""

    def __init__(self, names: list[str], values: dict[str, Any], sensors: Sequence[Sensor]) -> None:
        self._names = names
        self._corrections = [
            (index, values[f"{prefix}_offset"], values[f"{prefix}_sign"], sensor.quantity is Quantity.TILT)
            for index, sensor in enumerate(sensors)
            if (prefix := _PREFIXES.get(sensor.quantity))
        ]
        self._layout: list[str] = []
        self._indices: list[int] | None = None
        self._last: tuple[int, int, list[float]] = (0, 0, [])
        self._disorders = (-math.inf, -math.inf)
        self.others = ""

    def read(self, message: JointState, stamp: int, sequence: int) -> list[float] | None:
        """Return the reading, or None if the message lacks one of our joints.

        `sequence` is the publisher's own count of its messages, or zero where the middleware has none.
        """
        names, positions = message.name, message.position
        if names != self._layout:
            self._layout = names
            self._indices = [names.index(name) for name in self._names] if set(self._names) <= set(names) else None
        if self._indices is None or len(positions) <= max(self._indices):
            self.others = f"the last message has {len(positions)} positions for {list(names)[:10]}"
            return None
        reading = [positions[index] for index in self._indices]
        # One publisher never counts or stamps backward, nor gives two readings for one instant.
        last_sequence, last_stamp, last_reading = self._last
        if 0 < sequence <= last_sequence or stamp < last_stamp or (0 < stamp == last_stamp and reading != last_reading):
            self._disorders = (self._disorders[1], time.monotonic())
        self._last, self.others = (sequence, stamp, reading), ""
        corrected = reading.copy()
        for index, offset, sign, wraps in self._corrections:
            value = reading[index] - offset
            corrected[index] = sign * (math.remainder(value, math.tau) if wraps and math.isfinite(value) else value)
        return corrected

    @property
    def conflict(self) -> bool:
        """Whether messages were out of order twice lately. Once is a driver's restart."""
        return time.monotonic() - self._disorders[0] < _CONFLICT_MEMORY
