"""Readings that change faster than any force on the plant could move it."""

import math
from collections.abc import Sequence
from enum import Enum

import numpy as np

from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.runtime import nanoseconds
from sampled_regulator.runtime.monitor.estimator import EstimatorResponse

_OVERLOAD = 4.0  # a push may be this many times the drive's own force
SPEED_ROOM = 4.0  # and a reading may change this many times faster than it lately has
_NOISE_ROOM = 50.0  # times a sensor's rms noise, which allows for an encoder ten times coarser than stated
FORGET = 0.98  # each sample keeps this share of the largest recent change
SHORTEST_GAP = 0.25  # periods; a shorter gap between samples leaves no less room, since stamps jitter
CARRIES_ON = 0.5  # real motion goes on by at least this share of its first step, and a jump stays put
_INERTIA = 1.5  # a step moves a plant with inertia this much further in its second period than in its first
LEARNING = 3  # periods after engagement in which any change is believed


class Verdict(Enum):
    """What to do with a sample."""

    USE = "use"
    SKIP = "skip"
    JUMP = "jump"


class JumpCheck:
    """Skips one sample that is out of reach of the last. The next tells an outlier from a jump or a hard push.

    With no scale for u, only a sensor with inertia is checked, since only there a jump differs from a push.
    """

    def __init__(self, problem: Problem, response: EstimatorResponse, tolerance: float) -> None:
        self._period, self._has_scale = nanoseconds(problem.period), response.bounds is not None
        first, second = response.first_moves
        # A load may act closer to a sensor than the drive does. Its scale then says more than the first move.
        moves = np.maximum(_OVERLOAD * first, response.sensor_scale)
        is_checked = (first > 0) & (self._has_scale | (second > _INERTIA * first))
        self.moves = np.where(is_checked, tolerance * moves, np.inf).tolist()
        noise = problem.sensor_noise or problem.plant.typical_noise()
        self.noise = np.broadcast_to(
            0 if noise is None else tolerance * _NOISE_ROOM * np.array(noise), len(first)
        ).tolist()
        self._speed_room = SPEED_ROOM * tolerance
        self.sensor, self.size = 0, 0.0  # of the last jump
        self.start(0, [0.0] * len(self.moves))

    def start(self, time: int, reading: Sequence[float]) -> None:
        """Begin at the sample that engaged the regulator."""
        self._time, self._reading, self._checks_from = time, reading, time + LEARNING * self._period
        self._recent = [0.0] * len(reading)  # each sensor's largest change lately, and never under its smallest
        self._steps = [math.inf] * len(reading)
        self._suspect: Sequence[float] | None = None
        self._gap, self._room = 1, (0.0, 0.0)

    @property
    def newest(self) -> tuple[int, Sequence[float]]:
        """The time and the reading of the last sample that was believed."""
        return self._time, self._reading

    def judge(self, time: int, reading: Sequence[float], peak_input: float) -> Verdict:
        """Judge a sample. `peak_input` is the largest |u| so far, which stands in for a missing limit."""
        gap, suspect, self._suspect = time - self._time, self._suspect, None
        periods, samples = max(gap / self._period, SHORTEST_GAP), max(gap / self._gap, 1.0)
        push = max(periods, periods**2) * (1.0 if self._has_scale else peak_input or math.inf)
        if suspect is not None:  # no more room than the skipped sample had
            push, samples = self._room
        changes = [now - before for now, before in zip(reading, self._reading, strict=True)]
        rooms = self.moves, self.noise, self._recent
        for index, (change, move, noise, recent) in enumerate(zip(changes, *rooms, strict=True)):
            if abs(change) > move * push + noise + self._speed_room * samples * recent and time > self._checks_from:
                if suspect is None:
                    self._suspect, self._room = reading, (push, samples)
                    return Verdict.SKIP
                first = suspect[index] - self._reading[index]
                if not first * (change - first) >= CARRIES_ON * first**2:
                    self.sensor, self.size = index, change
                    return Verdict.JUMP
        for index, change in enumerate(changes):
            faded = FORGET * self._recent[index]
            if change:
                self._steps[index] = min(self._steps[index], abs(change))
            if change or faded > self._steps[index]:
                self._recent[index] = max(abs(change), faded)
        self._time, self._reading, self._gap = time, reading, max(gap, round(FORGET * self._gap), 1)
        return Verdict.USE
