"""What the regulator must know about a drive."""

from abc import ABC, abstractmethod
from collections.abc import Sequence


class Drive(ABC):
    """Turns the input u that the regulator wants into the values that a drive is sent.

    `bounds` holds the largest |u| of each input, in u's units, and infinity where there is no limit.
    """

    def __init__(self, bounds: Sequence[float]) -> None:
        self.bounds = list(bounds)

    def limit(self, u: Sequence[float]) -> list[float]:
        """Return `u` with each input clipped to its bound."""
        return [min(max(value, -bound), bound) for value, bound in zip(u, self.bounds, strict=True)]

    @abstractmethod
    def stop(self, now: int) -> list[float]:
        """Return the values that let the machine go safely, at `now` in nanoseconds."""
