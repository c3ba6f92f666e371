"""Notices when more than one publisher sends a joint, and whether they disagree."""

import math
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

_MEMORY = 2.0  # s
_NEVER = (-math.inf, -math.inf)


class Origin(NamedTuple):
    """Where a message came from. Older middleware gives no `publisher` (None) and no `sequence` number (0)."""

    publisher: Any
    sequence: int
    stamp: int


def _has_changed(before: Origin, now: Origin, moved: bool) -> bool:
    """Return whether two messages are from different publishers, by the best evidence that there is."""
    if now.publisher is not None:
        return bool(now.publisher != before.publisher)
    if 0 < now.sequence <= before.sequence or now.stamp < before.stamp:
        return True
    return not now.sequence and 0 < now.stamp == before.stamp and moved


class Sources:
    """One change of publisher is a driver's restart. Two within a short time are a conflict.

    `tolerances` has, for each joint, how far two publishers may differ and still agree.
    """

    def __init__(self, tolerances: Sequence[float]) -> None:
        self._tolerances = tolerances
        self._last: list[tuple[Origin, float] | None] = [None] * len(tolerances)
        self._changes, self._jumps = [_NEVER] * len(tolerances), [_NEVER] * len(tolerances)
        self._conflict_until = self._disagreement_until = 0.0

    @property
    def conflict(self) -> bool:
        """Whether more than one publisher has lately sent the same joint."""
        return time.monotonic() < self._conflict_until

    @property
    def disagree(self) -> bool:
        """Whether its value also jumped at two changes of publisher in a row."""
        return time.monotonic() < self._disagreement_until

    def note(self, origin: Origin, joints: Sequence[int], values: Sequence[float]) -> None:
        """Take note of a message that has `values` for the `joints` with these indices."""
        for joint, value in zip(joints, values, strict=True):
            last, self._last[joint] = self._last[joint], (origin, value)
            if last is not None and _has_changed(last[0], origin, value != last[1]):
                self._count_change(joint, jumped=not abs(value - last[1]) <= self._tolerances[joint])

    def _count_change(self, joint: int, jumped: bool) -> None:
        now = time.monotonic()
        self._changes[joint] = (self._changes[joint][1], now)
        self._jumps[joint] = (self._jumps[joint][1], now) if jumped else _NEVER
        self._conflict_until = max(self._conflict_until, self._changes[joint][0] + _MEMORY)
        self._disagreement_until = max(self._disagreement_until, self._jumps[joint][0] + _MEMORY)
