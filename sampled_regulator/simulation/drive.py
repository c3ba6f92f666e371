"""The simulated drive: a zero-order hold for a force, and a generalized hold for a segment."""

from collections import deque

import numpy as np

from sampled_regulator.model.arrays import Array
from sampled_regulator.model.designs.controller import Hold
from sampled_regulator.runtime import SECOND
from sampled_regulator.runtime.command import Command

NEVER = 2**62


class SimulatedDrive:
    """A force stays until the next command, as with a forward command controller. A segment expires.

    `hold` plays the last segment that `at` gave, at the frequencies that the segment names, if any.
    """

    def __init__(self, hold: Hold) -> None:
        self._hold = self.hold = hold
        self._inputs, self._played = len(hold.L), list[float]()
        self._steady: Array = np.zeros(hold.segment_size)
        self._segments: deque[Command] = deque()

    def apply(self, command: Command) -> None:
        """Apply a force from now on, or play a segment from its start, in phase even if that has passed."""
        self._steady = np.zeros(self._hold.segment_size)
        if len(command.values) == self._inputs:
            self._steady[: self._inputs] = command.values
            self._segments.clear()
            return
        while self._segments and (not command.lifetime or self._segments[-1].start >= command.start):
            self._segments.pop()
        if command.lifetime:
            self._segments.append(command)

    def at(self, now: int) -> tuple[Array, int]:
        """Return [v_u; zeta] as it stands at `now`, and when it next changes by itself."""
        segments = self._segments
        while len(segments) > 1 and segments[1].start <= now:
            segments.popleft()
        if segments and segments[0].start + segments[0].lifetime <= now:
            segments.popleft()
        if not segments or segments[0].start > now:
            return self._steady, segments[0].start if segments else NEVER
        start, lifetime, values = segments[0]
        segment, frequencies = np.array(values[: len(self._steady)]), values[len(self._steady) :]
        if frequencies and frequencies != self._played:
            self.hold, self._played = self._hold.retuned(frequencies), frequencies
        segment[self._inputs :] = self.hold.advance((now - start) / SECOND) @ segment[self._inputs :]
        return segment, min(start + lifetime, segments[1].start if len(segments) > 1 else NEVER)
