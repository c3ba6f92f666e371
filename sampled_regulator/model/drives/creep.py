"""Finds the speed that braking by dead reckoning has left."""

SETTLE = 0.05  # s for the last command to act, and the shortest time over which a speed is measured
CREEP = 1e-3  # m or rad: well above an encoder's step
MOST_TRIMS = 6


class CreepWatch:
    """Measures the speed after each braking, so that the drive can brake again.

    A speed counts only if two stretches in a row show it, since trimming an encoder's jump would launch the joint.
    A trim that doubles the speed shows a reversed sign, and the next goes the other way. One that changes nothing
    shows that the drive is not what moves the joint: it is taken back, and the watch ends.
    """

    def __init__(self) -> None:
        self._since: float | None = None  # the first reading's time
        self._start: tuple[float, float] | None = None  # the time and position that a speed is measured from
        self._seen = 0.0  # the speed over the stretch before this one
        self.begin()
        self._trims_left = 0  # nothing is sent to a machine that was never driven

    def begin(self) -> None:
        """Start to watch, as the drive lets go."""
        self._trims_left, self._sign, self._trimmed = MOST_TRIMS, 1.0, 0.0
        self._forget()

    def speed_left(self, time: float, position: float) -> float:
        """Take in a reading at `time` seconds, while nothing is sent. Return the speed to brake now, or zero."""
        if not self._trims_left:
            return 0.0
        if self._since is None:
            self._since = time
        if self._start is None:
            self._start = (time, position) if time - self._since >= SETTLE else None
            return 0.0
        elapsed, moved = time - self._start[0], position - self._start[1]
        if elapsed < SETTLE or abs(moved) < CREEP:
            return 0.0
        earlier, self._seen, self._start = self._seen, moved / elapsed, (time, position)
        return self._trim(self._seen) if 0.5 < earlier / self._seen < 2 else 0.0

    def _trim(self, speed: float) -> float:
        before, self._trimmed = self._trimmed, speed
        self._trims_left -= 1
        self._forget()
        share = speed / before if before else 0.0  # 0 if the last trim worked, 1 if it did nothing, 2 if reversed
        if round(share) == 1:
            self._trims_left = 0
            return -self._sign * before
        if round(share) == 2:
            self._sign = -self._sign
        return self._sign * speed

    def _forget(self) -> None:
        self._since = self._start = None
        self._seen = 0.0
