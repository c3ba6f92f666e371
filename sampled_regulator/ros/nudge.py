"""A short, bounded push that shows which way a machine moves. It is a task for `Rig`, and needs no ROS itself."""

import math
from collections.abc import Sequence

from sampled_regulator.model.drives.base import Drive
from sampled_regulator.model.drives.force import ForceDrive
from sampled_regulator.runtime import SECOND, nanoseconds
from sampled_regulator.runtime.command import Command
from sampled_regulator.runtime.faults import Fault
from sampled_regulator.runtime.stamps import TimeBase

_STEP = 5_000_000  # ns between commands
_CALM = SECOND // 2  # with nothing in the way before it starts: time for any regulator to announce itself


class Nudge:
    """Sends `u` for `duration` seconds, or until the first reading has moved by `travel`, and then stops the drive.

    Zero force would leave a machine coasting, so a force is followed by its opposite for just as long.

    Attributes:
        change: How each reading changed during the push, once that is over.
        fault: Why it was cut short, or nothing.
    """

    timeout = SECOND // 4  # without a reading, a push ends after this

    def __init__(self, drive: Drive, u: float, duration: float, travel: float) -> None:
        self._drive, self._u, self._duration, self._travel = drive, u, nanoseconds(duration), travel
        self.time_base = TimeBase(_STEP, 0, self.timeout)
        self.can_engage, self.is_done, self.fault = False, False, ""
        self.engaged_at = self.next_wake = self._read_at = 0
        self._calm_since: int | None = None
        self._pull_until: int | None = None
        self._first: Sequence[float] = ()
        self._newest: Sequence[float] = ()
        self.change: list[float] = []

    def receive(self, now: int, stamp: int, reading: Sequence[float]) -> None:
        """Take in a reading."""
        if all(map(math.isfinite, reading)):
            self._newest, self._read_at = reading, now

    def poll(self, now: int) -> Command | None:
        """Return the command that is due, if any."""
        if now < self.next_wake:
            return None
        self.next_wake = now + _STEP
        if not self.engaged_at and not self._starts(now):
            return self.stop_command(now)
        if self._pull_until is None and not self.is_done and self._has_pushed_enough(now):
            self.change = [new - old for new, old in zip(self._newest, self._first, strict=True)]
            pushed = min(now - self.engaged_at, self._duration + _STEP)
            self._pull_until = now + pushed if isinstance(self._drive, ForceDrive) else now
        self.is_done |= self._pull_until is not None and now >= self._pull_until
        if self.is_done:
            return self.stop_command(now)
        return Command(now, self.timeout, self._drive.command(now, [-self._u if self._pull_until else self._u]))

    def review(self) -> None:
        """Do nothing: no work is put off."""

    def stop_command(self, now: int) -> Command:
        """Return the command that brings the drive to rest."""
        return Command(now, 0, self._drive.stop(now))

    def restart(self) -> None:
        """Give up if the clock jumps during the nudge."""
        self.next_wake, self._calm_since = 0, None
        if self.engaged_at:
            self.trip(Fault.CLOCK, "it jumped")

    def trip(self, fault: Fault, detail: str) -> None:
        """Let go, for this reason."""
        self.is_done, self.fault = True, self.fault or f"{fault.value}: {detail}"

    def _starts(self, now: int) -> bool:
        if not (self.can_engage and self._newest and now - self._read_at < self.timeout):
            self._calm_since = None
        elif self._calm_since is None:
            self._calm_since = now
        elif now - self._calm_since >= _CALM:
            self.engaged_at, self._first = now, self._newest
        return bool(self.engaged_at)

    def _has_pushed_enough(self, now: int) -> bool:
        if now - self._read_at >= self.timeout:
            self.fault = f"{Fault.STALE_DATA.value}: the readings stopped during the push"
        has_moved = abs(self._newest[0] - self._first[0]) >= self._travel
        return bool(self.fault) or has_moved or now - self.engaged_at >= self._duration
