"""Finds a loop that rings, from its own command: u keeps swinging widely, and faster than any task asks."""

import math


class RingingCheck:
    """Counts the swings of u, each from one turning point to the next.

    Args:
        size: The least swing that counts, from peak to peak, in u's units. Smaller reversals are ignored.
        longest: The time in s within which a swing must follow the last. Otherwise the count starts again.

    Attributes:
        swings, duration: How many have come in a row, and in how many seconds.
    """

    def __init__(self, size: float, longest: float) -> None:
        self._size, self._longest = size, longest
        self.clear()

    def clear(self) -> None:
        """Forget the past."""
        self._way, self._extreme, self._waited = 1.0, -math.inf, math.inf
        self.swings, self.duration = 0, 0.0

    def update(self, u: float, gap: float) -> None:
        """Take in a command, `gap` seconds after the last."""
        self._waited += gap
        if self._waited > self._longest:
            self.swings, self.duration = 0, 0.0
        back = self._way * (self._extreme - u)
        if back > self._size:
            if self._waited <= self._longest:
                self.swings, self.duration = self.swings + 1, self.duration + self._waited
            self._way, self._extreme, self._waited = -self._way, u, 0.0
        elif back < 0:
            self._extreme = u

    @property
    def hertz(self) -> float:
        """The frequency of the swings so far."""
        return self.swings / (2 * self.duration)
