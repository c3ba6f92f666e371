"""Reads our joints out of `joint_states`, whether they come together or apart."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from sensor_msgs.msg import JointState

from sampled_regulator.plants.base import Quantity, Sensor
from sampled_regulator.ros.messages import from_stamp
from sampled_regulator.ros.pairing import Pairing
from sampled_regulator.ros.sources import Origin, Sources

_PREFIXES = {Quantity.POSITION: "cart", Quantity.TILT: "angle"}  # of the parameters for offset and sign
_AGREEMENT = 10  # two publishers agree within this many times a sensor's rms noise
_MOST_NAMES = 12  # that are kept for a report


class JointReader:
    """Looks joints up by name, and applies the offsets and signs in `values`. Only positions are read.

    Attributes:
        names: Our joints, one for each of the `sensors`, whose rms `noise` may be given.
        seen: Names of the joints that have come with a position, ours or not.
        raw: The last whole reading, before offsets and signs.
        heard, used: The sources of all messages with a joint of ours, and of those that readings are made from.
    """

    def __init__(
        self, names: list[str], values: Mapping[str, Any], sensors: Sequence[Sensor], noise: Sequence[float] = ()
    ) -> None:
        self.names = names
        self._corrections = [
            (index, values[f"{prefix}_offset"], values[f"{prefix}_sign"], sensor.quantity is Quantity.TILT)
            for index, sensor in enumerate(sensors)
            if f"{(prefix := _PREFIXES.get(sensor.quantity))}_offset" in values
        ]
        tolerances = [_AGREEMENT * rms for rms in noise] or [0.0] * len(names)
        self.heard, self.used, self._pairing = Sources(tolerances), Sources(tolerances), Pairing(len(names))
        self._layout: list[str] = []
        self._joints: list[int] = []
        self._places: list[int] = []
        self.seen: list[str] = []
        self.raw: list[float] = []

    def read(self, message: JointState, info: Mapping[str, Any], arrival: int) -> tuple[int, list[float]] | None:
        """Return the stamp and the reading, or None if the message does not complete one.

        `info` is the middleware's information on the message, and `arrival` is in nanoseconds.
        """
        positions = message.position
        if (layout := message.name[: len(positions)]) != self._layout:
            self._learn(layout)
        if not self._joints:
            return None
        stamp, values = from_stamp(message.header.stamp), [positions[place] for place in self._places]
        origin = Origin(info.get("publisher_gid"), info.get("publication_sequence_number") or 0, stamp)
        self.heard.note(origin, self._joints, values)
        is_whole = len(values) == len(self.names)
        sample = (stamp, values) if is_whole else self._pairing.add(stamp, arrival, self._joints, values)
        if is_whole or self._pairing.is_complete:
            self.used.note(origin, self._joints, values)
        if sample is None:
            return None
        self.raw = sample[1]
        return sample[0], self._corrected(self.raw)

    def _learn(self, layout: list[str]) -> None:
        self._layout = layout
        self._joints = [joint for joint, name in enumerate(self.names) if name in layout]
        self._places = [layout.index(self.names[joint]) for joint in self._joints]
        if len(self.seen) < _MOST_NAMES:
            self.seen = list(dict.fromkeys([*self.seen, *layout]))[:_MOST_NAMES]

    def _corrected(self, raw: list[float]) -> list[float]:
        reading = raw.copy()
        for index, offset, sign, wraps in self._corrections:
            value = raw[index] - offset
            reading[index] = sign * (math.remainder(value, math.tau) if wraps and math.isfinite(value) else value)
        return reading
