"""Reads our joints out of `joint_states`, whether they come together or apart."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import Any

from sampled_regulator.ros.pairing import Pairing
from sampled_regulator.ros.sources import Origin, Sources

_AGREEMENT = 10  # two publishers agree within this many times a sensor's rms noise
_MOST_NAMES = 12  # that are kept for a report


class JointReader:
    """Looks joints up by name. Only positions are read.

    Attributes:
        names: Our joints, one for each sensor, whose rms `noise` may be given.
        seen: Names of the joints that have come with a position, ours or not.
        raw: The last whole reading.
        heard, used: The sources of all messages with a joint of ours, and of those that readings are made from.
    """

    def __init__(self, names: list[str], noise: Sequence[float] = ()) -> None:
        self.names = names
        tolerances = [_AGREEMENT * rms for rms in noise] or [0.0] * len(names)
        self.heard = self.used = Sources(tolerances)  # one object, until a partial message comes
        self._pairing = Pairing(len(names))
        self._layout: list[str] = []
        self._joints: list[int] = []
        self._places: list[int] = []
        self.seen: list[str] = []
        self.raw: list[float] = []

    def read(
        self, stamp: int, layout: list[str], positions: Sequence[float], info: Mapping[str, Any], arrival: int
    ) -> tuple[int, list[float]] | None:
        """Return the stamp and the reading, or None if the message does not complete one.

        `layout` names the message's `positions`, and `info` is the middleware's information on it. Times are in ns.
        """
        if layout != self._layout:
            self._learn(layout)
        if not self._joints:
            return None
        values = [positions[place] for place in self._places]
        origin = Origin(info.get("publisher_gid"), info.get("publication_sequence_number") or 0, stamp)
        is_whole = len(values) == len(self.names)
        if not is_whole and self.used is self.heard:
            self.used = deepcopy(self.heard)
        self.heard.note(origin, self._joints, values)
        sample = (stamp, values) if is_whole else self._pairing.add(stamp, arrival, self._joints, values)
        if self.used is not self.heard and (is_whole or self._pairing.is_complete):
            self.used.note(origin, self._joints, values)
        if sample is not None:
            self.raw = sample[1]
        return sample

    def _learn(self, layout: list[str]) -> None:
        self._layout = layout
        self._joints = [joint for joint, name in enumerate(self.names) if name in layout]
        self._places = [layout.index(self.names[joint]) for joint in self._joints]
        if len(self.seen) < _MOST_NAMES:
            self.seen = list(dict.fromkeys([*self.seen, *layout]))[:_MOST_NAMES]
