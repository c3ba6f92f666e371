"""Which sample belongs to which period, and when each output is due."""

from collections import deque

_HISTORY = 15
_FOLLOW = 500  # the grid follows a sensor whose clock is off by up to one part in this many


def _median(values: deque[int]) -> int:
    return sorted(values)[(len(values) - 1) // 2]


class SampleClock:
    """A grid of periods that starts at the first sample. Each period takes the sample nearest its start.

    Outputs follow the grid by the median lag of those samples, so jitter does not move them.
    """

    def __init__(self, period: int, substeps: int) -> None:
        self._period, self._substeps = period, substeps
        self._grace = period // (2 * max(substeps, 4))
        self.reset()

    def reset(self) -> None:
        """Drop the grid. The next sample starts a new one."""
        self.running = False
        self.start = self.lag = self.missed = self._newest = 0
        self.interval = self._period
        self._lags: deque[int] = deque(maxlen=_HISTORY)
        self._intervals: deque[int] = deque(maxlen=_HISTORY)

    def place(self, time: int) -> int | None:
        """Return how many periods after the current one a sample belongs to, or None if it is not needed.

        Zero means that it is the missing sample of the current period.
        """
        if not self.running:
            self.running, self.start, self._newest = True, time - self._period, time
            return 1
        if time <= self._newest:
            return None
        self._intervals.append(time - self._newest)
        self._newest, self.interval = time, min(_median(self._intervals), self._period)
        early = self.interval // 2
        ahead, offset = divmod(time - self.start + early, self._period)
        # A prediction is better than a sample from the wrong time, but not twice in a row.
        late = self._period // 2 if self.missed + ahead >= 2 else max(3 * self.interval // 4, self._period // 8)
        return ahead if offset - early < late and ahead >= (0 if self.missed else 1) else None

    def advance(self) -> None:
        """Begin the next period, which has no sample until `fill` says so."""
        self.start += self._period
        self.missed += 1

    def fill(self, time: int, arrival: int) -> None:
        """Give the current period its sample."""
        self.missed = 0
        if 4 * self.interval > 3 * self._period:  # one sample a period: the sensor's clock sets the pace
            most = self._period // _FOLLOW
            self.start += min(max(int((time - self.start) / 10), -most), most)
        self._lags.append(arrival - self.start)
        self.lag = _median(self._lags)

    @property
    def deadline(self) -> int:
        """When to stop waiting for the next period's sample."""
        return self.start + self._period + self.lag + self._grace

    @property
    def skips_samples(self) -> bool:
        """Whether most samples are not needed, since the sensor is much faster than the period."""
        return 2 * self.interval < self._period

    @property
    def listen_from(self) -> int:
        """The earliest that the next period's sample can be expected."""
        return self.start + self._period + min(self._lags, default=0) - self.interval

    def substep(self, now: int) -> int:
        """Return the substep that `now` lies in. The last one lasts until the next period begins."""
        elapsed = now - self.start - self.lag
        return min(max(((elapsed + 1) * self._substeps - 1) // self._period, 0), self._substeps - 1)

    def substep_time(self, index: int) -> int:
        """Return when substep `index` of the current period begins."""
        return self.start + self.lag + index * self._period // self._substeps
