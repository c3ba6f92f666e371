"""A short, bounded push that shows which way a machine moves."""

from collections.abc import Sequence

from sampled_regulator.model.drives.base import Drive
from sampled_regulator.runtime.faults import Fault
from sampled_regulator.runtime.manoeuvre import Abort, Manoeuvre, Tick

_ROOM = 2  # times the push's travel: slowing down takes as far again


class Nudge(Manoeuvre):
    """Applies `u` for `duration` seconds, or until the first reading has moved by `travel`.

    A drive that coasts when it stops is then given the opposite u for just as long.

    Attributes:
        change: How each reading changed during the push, once that is over.
    """

    WAIT = 0.5  # time for a regulator on the same topic to announce itself

    def __init__(self, drive: Drive, u: float, duration: float, travel: float) -> None:
        self._coasts, self._u, self._duration, self._travel = not drive.IMPOSES_MOTION, u, duration, travel
        self.start(None)

    def start(self, track: tuple[float, float] | None) -> None:
        self.status, self._track = "nudging", track
        self.change: list[float] = []
        self._first: Sequence[float] = ()
        self._end = 0.0

    def step(self, tick: Tick) -> float | None:
        if not self._first:
            self._check_room(tick.reading[0])
            self._first = tick.reading
            return self._u
        halfway = tick.time + tick.interval / 2  # so that each phase ends at the nearest tick
        if not self.change:
            if halfway < self._duration and abs(tick.reading[0] - self._first[0]) < self._travel:
                return self._u
            self.change = [new - old for new, old in zip(tick.reading, self._first, strict=True)]
            self._end = 2 * tick.time if self._coasts else 0.0
        return -self._u if halfway < self._end else None

    def _check_room(self, q: float) -> None:
        """Require room on both sides, since the way that it will move is what the nudge is to find."""
        if self._track and (room := min(q - self._track[0], self._track[1] - q)) < _ROOM * self._travel:
            raise Abort(
                Fault.TRACK_LIMIT,
                f"q = {q:.3f} is {room:.3f} from a limit, and a nudge needs {_ROOM * self._travel:.3f}. "
                "Move the joint toward the middle, or lower --travel",
            )
