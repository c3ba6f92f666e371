"""Puts together joints that arrive in separate messages."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from sampled_regulator.runtime import SECOND

_HISTORY = 32  # messages; it bounds how much later one joint may arrive than another
_MOST_SKEW = 0.6  # of the fastest joint's interval; a little over half, so that jitter loses no pair
_SILENCE = SECOND  # a joint that is silent for so long no longer comes alone
_BURST = 2_000_000  # ns; messages that are closer than this were flushed together


@dataclass
class _Part:
    stamp: int
    arrival: int
    value: float
    is_used: bool = False


class Pairing:
    """Completes each partial message with the other joints' values from nearest its own time.

    Times are the stamps if those are on one clock, and otherwise the arrivals. A value is used once, so a
    joint that falls silent stops the readings.
    """

    def __init__(self, joints: int) -> None:
        self._parts: list[deque[_Part]] = [deque(maxlen=_HISTORY) for _ in range(joints)]
        self._paired_at = 0
        self.is_complete = False  # whether every joint has lately come in a partial message

    def add(
        self, stamp: int, arrival: int, joints: Sequence[int], values: Sequence[float]
    ) -> tuple[int, list[float]] | None:
        """Take in `values` of some `joints`. Return the stamp and the whole reading that they complete, if any."""
        for joint, value in zip(joints, values, strict=True):
            self._parts[joint].append(_Part(stamp, arrival, value))
        self.is_complete = all(len(parts) > 1 and arrival - parts[-1].arrival < _SILENCE for parts in self._parts)
        if not self.is_complete:
            return None
        newest = [parts[-1].stamp for parts in self._parts]
        by_stamp = min(newest) > 0 and max(newest) - min(newest) < _SILENCE

        def time_of(part: _Part) -> int:
            return part.stamp if by_stamp else part.arrival

        time = stamp if by_stamp else arrival
        interval = min((time_of(parts[-1]) - time_of(parts[0])) / (len(parts) - 1) for parts in self._parts)
        chosen = [min(reversed(parts), key=lambda part: abs(time_of(part) - time)) for parts in self._parts]
        if any(abs(time_of(part) - time) > _MOST_SKEW * max(interval, 0) for part in chosen):
            return None
        if any(part.is_used for part in chosen) and not 0 <= time - self._paired_at < min(_BURST, interval / 4):
            return None
        self._paired_at = time
        for part in chosen:
            part.is_used = True
        return (stamp if by_stamp else 0), [part.value for part in chosen]
