"""Whether a sample's stamp can be believed."""

from typing import TypeVar

_Sample = TypeVar("_Sample")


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
