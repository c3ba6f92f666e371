"""One motion of commissioning: the loop that runs it, and what was recorded."""

import math
from collections import deque
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

import numpy as np

from sampled_regulator.model.arrays import Array
from sampled_regulator.runtime import SECOND
from sampled_regulator.runtime.command import Command
from sampled_regulator.runtime.faults import Fault
from sampled_regulator.runtime.loop import Loop

COLUMNS = ("time", "u", "position", "angle")
"""Of a recording. u is what was sent in answer to that row's sample, so a fitted delay is the whole loop's."""
_FINEST_STEP = 0.005  # s, about, between the rows that are saved. No manoeuvre changes u as often.
_RATE_SAMPLES = 10  # that give the sensors' rate
_SLOWEST = 1.1  # periods between samples


class Stage:
    """A loop, which this arms, and its recording.

    Args:
        name: Of the recording's file, or nothing if it is not worth keeping.
        recoverable: The faults after which commissioning may go on.

    Attributes:
        rows: Of `COLUMNS`, for as long as the loop drives, in its own coordinates. A hanging pole reads pi.
        is_over: Whether it has finished or failed, as of the last `check`.
        fault: Why it failed, or nothing.
    """

    def __init__(self, name: str, loop: Loop, recoverable: Sequence[Fault] = ()) -> None:
        self.name, self.loop, self._recoverable = name, loop, tuple(fault.value for fault in recoverable)
        self.rows: list[list[float]] = []
        self.is_over, self.fault = False, ""
        self._origin, self._u = 0, 0.0
        loop.arm()

    @property
    def fatal_fault(self) -> str:
        """The `fault`, if it ends commissioning."""
        return "" if self.fault.startswith(self._recoverable) else self.fault

    @property
    def duration(self) -> float:
        """For how many seconds it has moved the rig."""
        return self.rows[-1][0] if self.rows else 0.0

    def table(self) -> Array:
        """Return the rows. Those of a fast sensor are averaged in groups, which also evens out its jitter."""
        rows = np.array(self.rows)
        size = round(_FINEST_STEP * (len(rows) - 1) / self.duration) if self.duration else 1
        if size < 2 or len(rows) < 2 * size:
            return rows
        time, u, rows[:, 3] = rows[:, 0], rows[:, 1], np.unwrap(rows[:, 3])
        means = rows[: len(rows) // size * size].reshape(-1, size, len(COLUMNS)).mean(axis=1)
        area = np.interp(means[:, 0], time, np.append(0.0, np.cumsum(u[:-1] * np.diff(time))))
        means[:-1, 1] = np.diff(area) / np.diff(means[:, 0])
        return means

    def receive(self, now: int, stamp: int, readings: Sequence[float]) -> None:
        """Give the loop a sample, and record it."""
        loop = self.loop
        loop.receive(now, stamp, readings)
        if not loop.supervisor.is_driving or not all(map(math.isfinite, readings)):
            return
        time = int(stamp if loop.time_base.uses_stamps else now)
        self._origin = self._origin if self.rows else time
        elapsed = (time - self._origin) / SECOND
        if abs(now - time) <= loop.timeout and (not self.rows or elapsed > self.duration):
            q, theta = loop.pilot.calibration.apply(readings)
            self.rows.append([elapsed, self._u, q, theta if loop.pilot.is_calibrating else theta % math.tau])
            self._on_row()

    def poll(self, now: int) -> Command | None:
        """Return the loop's command, and record it."""
        command = self.loop.poll(now)
        if command and self.rows and self.loop.supervisor.is_driving:
            self._u = self.rows[-1][1] = command.values[0]
        return command

    def check(self) -> None:
        """End the stage if its loop has finished or faulted."""
        if not self.is_over and (self.loop.fault or self._has_finished()):
            self.end(self.loop.fault)

    def end(self, fault: str) -> None:
        """Let go. A loop that has faulted has done so already, and may be braking."""
        self.is_over, self.fault = True, self.fault or fault
        if not self.loop.fault:
            self.loop.disarm()

    def _has_finished(self) -> bool:
        return self.loop.is_finished

    def _on_row(self) -> None:
        """Act on the newest row."""


class FirstStage(Stage):
    """Moves nothing until the sensors have shown that they can keep the `period`, in s."""

    def __init__(self, name: str, loop: Loop, period: float) -> None:
        super().__init__(name, loop)
        self._period, self._arrivals = period, deque[int](maxlen=_RATE_SAMPLES + 1)

    def receive(self, now: int, stamp: int, readings: Sequence[float]) -> None:
        if self.rows:
            return super().receive(now, stamp, readings)
        self._arrivals.append(stamp if self.loop.time_base.uses_stamps else now)
        gaps = [later - earlier for earlier, later in pairwise(self._arrivals)]
        interval = median(gaps) / SECOND if len(gaps) == _RATE_SAMPLES else math.nan
        self.loop.can_engage &= interval <= _SLOWEST * self._period
        super().receive(now, stamp, readings)
        if interval > _SLOWEST * self._period:
            self.loop.supervisor.wait_for(f"the sensors come every {interval:.3g} s: --period must be no shorter")
