"""Runs manoeuvres under the supervisor: once for each arming, and never on old data."""

import math
from collections import deque
from collections.abc import Sequence
from statistics import median_low

from sampled_regulator.model.drives.base import Drive
from sampled_regulator.runtime import SECOND
from sampled_regulator.runtime.calibration import Calibration, parameter_file
from sampled_regulator.runtime.command import STOP_INTERVAL
from sampled_regulator.runtime.faults import Fault
from sampled_regulator.runtime.manoeuvre import Abort, Manoeuvre, Tick
from sampled_regulator.runtime.safety import State, Supervisor

SHORTEST_TICK = 7_500_000
"""Nanoseconds. A sensor at 100 Hz gives a tick with each sample, jitter or not, and a faster one costs no more."""
_HISTORY = 15  # ticks, whose median gives the interval and the latency
_FEWEST_TICKS = 3  # before anything moves: they give the interval, and show that the driver is alive
_MOST_HELD = 3  # intervals for which u is held when no sample comes. After that the drive is stopped.


class Pilot:
    """Call `take` with each finite sample, and then `poll`, and `poll` again at `next_wake`. Times are in ns.

    Args:
        manoeuvres: In their order. When the last has finished, the supervisor is armed and waits.
        delay: From a sample to its effect, if that is known to be more than can be measured here.

    Attributes:
        calibration: As given, until a manoeuvre finds a better one.
        started_at: The time of the sample at which the first manoeuvre began.
        notices: What people should be told. Whoever shows them clears the list.
    """

    def __init__(
        self,
        supervisor: Supervisor,
        drive: Drive,
        manoeuvres: Sequence[Manoeuvre],
        calibration: Calibration,
        delay: int = 0,
    ) -> None:
        self._supervisor, self._drive, self._manoeuvres, self._delay = supervisor, drive, manoeuvres, delay
        self.calibration, self.started_at = calibration, 0
        self.notices: list[str] = []
        self._left: deque[Manoeuvre] = deque()
        self._arming = 0  # the one that `_left` belongs to
        self._intervals: deque[int] = deque(maxlen=_HISTORY)
        self._latencies: deque[int] = deque(maxlen=_HISTORY)
        self._tick = self._origin = 0  # the times of the last tick, and of the current manoeuvre's first
        self._clear_since = 0  # the last tick at which it could not have started
        self._u: float | None = None  # computed, and not yet sent
        self.next_wake = 0

    @property
    def is_moving(self) -> bool:
        """Whether a manoeuvre is driving the machine."""
        return self._supervisor.state is State.MANOEUVRING

    @property
    def is_calibrating(self) -> bool:
        """Whether the calibration is not to be trusted, since a manoeuvre has yet to measure it."""
        return any(manoeuvre.CALIBRATES for manoeuvre in self._pending())

    @property
    def is_waiting(self) -> bool:
        """Whether a manoeuvre is running or due, so that samples are needed from `listen_from` on."""
        return self._supervisor.state in (State.ARMED, State.MANOEUVRING) and bool(self._pending())

    @property
    def listen_from(self) -> int:
        """The earliest that the next tick's sample can arrive."""
        return self._tick + SHORTEST_TICK

    @property
    def rates(self) -> Sequence[float] | None:
        """The rates with which the regulator may take over now, or None."""
        return self._left[0].rates if self.is_moving else None

    def hand_over(self) -> None:
        """Drop what is left for this arming, as the regulator has engaged."""
        self._pending().clear()

    def forget(self) -> None:
        """Forget the samples so far, as they have stopped or the clock has jumped."""
        self._tick = 0
        self._intervals.clear()

    def take(self, now: int, time: int, raw: Sequence[float], may_start: bool) -> None:
        """Take in a sample from `time`, as the encoders gave it."""
        if not self.is_waiting:
            self.forget()
            return
        if time < self.listen_from:
            return
        if self._tick:
            self._intervals.append(time - self._tick)
        self._tick = time
        self._latencies.append(now - time)
        if not self.is_moving:
            if not (may_start and self._intervals):
                self._clear_since = time
            has_waited = time - self._clear_since >= self._left[0].WAIT * SECOND
            if not (may_start and has_waited and len(self._intervals) >= _FEWEST_TICKS and self._begin(raw)):
                return
            self.started_at = time
        try:
            self._step(now, raw)
        except Abort as abort:
            self._supervisor.trip(abort.fault, abort.detail)

    def poll(self, now: int) -> list[float] | None:
        """Return the values that are due, while `is_moving`. If samples are missing, they are the drive's stop."""
        if self._u is not None:
            u, self._u = self._u, None
            return self._drive.command(now, [u])
        if now < self.next_wake:
            return None
        self.next_wake = now + STOP_INTERVAL
        return self._drive.stop(now)

    def _pending(self) -> deque[Manoeuvre]:
        if self._arming != self._supervisor.armings:
            self._arming, self._left = self._supervisor.armings, deque(self._manoeuvres)
        return self._left

    def _reading(self, raw: Sequence[float]) -> Sequence[float]:
        return raw if self._left[0].CALIBRATES else self.calibration.apply(raw)

    def _begin(self, raw: Sequence[float]) -> bool:
        manoeuvre, reading = self._left[0], self._reading(raw)
        if obstacle := manoeuvre.obstacle(reading):
            self._supervisor.wait_for(obstacle)
            return False
        if not self._supervisor.begin_manoeuvre(None if manoeuvre.CALIBRATES else reading):
            return False
        self._origin = self._tick
        manoeuvre.start(self._supervisor.known_track)
        return True

    def _step(self, now: int, raw: Sequence[float]) -> None:
        manoeuvre, interval = self._left[0], median_low(self._intervals)
        latency = max(median_low(self._latencies), self._delay)
        tick = Tick((self._tick - self._origin) / SECOND, self._reading(raw), interval / SECOND, latency / SECOND)
        self._u, self.next_wake = manoeuvre.step(tick), now + _MOST_HELD * interval
        self._supervisor.cause = manoeuvre.status
        if self._u is not None:
            if not math.isfinite(self._u):
                raise Abort(Fault.NON_FINITE_COMMAND, f"the state has overflowed while {manoeuvre.status}")
            return
        self._left.popleft()
        if manoeuvre.found:
            self.calibration = manoeuvre.found
            self._supervisor.known_track = manoeuvre.found.track
            text = parameter_file(manoeuvre.found.parameters())
            self.notices.append(f"homed. As a parameter file, good until the encoders lose power:\n{text}")
        self._supervisor.end_manoeuvre()
        if self._left and self._begin(raw):
            self._step(now, raw)
