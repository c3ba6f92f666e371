"""Whether a sample's stamp can be believed."""

from collections import deque
from typing import Generic, TypeVar

_Sample = TypeVar("_Sample")
_GAPS = 48  # how many gaps between samples show whether they come in bursts
_LONGEST_QUIET = 2_000_000  # ns; a bridge empties its buffer with shorter pauses than this
_LONGEST_HOLD = 2 * _LONGEST_QUIET


class TimeBase:
    """Decides when a sample was taken: at its stamp if that is on our clock, or else on arrival.

    Once stamps have proved to be on our clock, an old one means old data, not another clock.
    """

    def __init__(self, period: int, delay: int, timeout: int) -> None:
        self._earliest, self._fresh, self._oldest = -max(period // 8, 1_000_000), delay + period, delay + timeout
        self._last_stamp = 0
        self.reset()

    def reset(self) -> None:
        """Judge the stamps anew, as our clock has jumped."""
        self.uses_stamps: bool | None = None

    def datable(self, queued: list[_Sample]) -> list[_Sample]:
        """Return those of the samples that queued up whose time can be told. Without stamps it is only the last."""
        return queued if self.uses_stamps else queued[-1:]

    def taken_at(self, stamp: int, arrival: int) -> int | None:
        """Return the sample's time, or None if it is a repeat, too old, or from the future."""
        if stamp and stamp == self._last_stamp:
            return None
        self._last_stamp, age = stamp, arrival - stamp
        if not self.uses_stamps:
            oldest = self._oldest if self.uses_stamps is None else self._fresh
            self.uses_stamps = stamp != 0 and self._earliest <= age <= oldest
        if not self.uses_stamps:
            return arrival
        return stamp if self._earliest <= age <= self._oldest else None


class Bursts(Generic[_Sample]):
    """Keeps only the newest sample of each burst, if a driver buffers samples and dates them as it flushes.

    All but the last of such a burst are older than their time says. A burst is over after a quiet spell of
    half the mean gap. Samples that come evenly pass at once.

    Attributes:
        detected: Whether the samples come in bursts: a third of the gaps are short, and long ones recur.
        due: When the sample that is held back is to be used, or None if there is none.
    """

    def __init__(self) -> None:
        self._gaps: deque[int] = deque(maxlen=_GAPS)
        self._time: int | None = None
        self._held: list[_Sample] = []
        self._quiet = self._latest_release = 0
        self.detected = False
        self.due: int | None = None

    def skip(self) -> None:
        """Note that samples went unread, so that the next gap means nothing."""
        self._time = None

    def offer(self, sample: _Sample, time: int, arrival: int) -> list[_Sample]:
        """Take in a sample that is dated `time`, and return those to use now. Times are in nanoseconds."""
        gap, self._time = -1 if self._time is None else time - self._time, time
        if gap >= 0:
            self._gaps.append(gap)
            if self.detected or gap < _LONGEST_QUIET:
                self._judge()
        if not self.detected:
            self._held, self.due = [], None
            return [sample]
        if not self._held or gap >= self._quiet:
            self._latest_release = arrival + _LONGEST_HOLD
        self._held, self.due = [sample], min(arrival + self._quiet, self._latest_release)
        return []

    def release(self, now: int) -> list[_Sample]:
        """Return the sample that was held back, if its burst is over."""
        if self.due is None or self.due - _LONGEST_HOLD <= now < self.due:
            return []
        held, self._held, self.due = self._held, [], None
        return held

    def _judge(self) -> None:
        gaps = sorted(self._gaps)
        self._quiet = min(sum(gaps) // (2 * len(gaps)), _LONGEST_QUIET)
        self.detected = len(gaps) > 2 and gaps[len(gaps) // 3] < self._quiet <= gaps[-2] // 2
