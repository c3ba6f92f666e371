"""The one loop that drives a machine: samples and the time go in, commands come out."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from sampled_regulator.errors import InputError
from sampled_regulator.model.drives.base import Drive
from sampled_regulator.runtime import SECOND, nanoseconds
from sampled_regulator.runtime.calibration import Calibration
from sampled_regulator.runtime.command import STOP_INTERVAL, Command
from sampled_regulator.runtime.faults import Fault
from sampled_regulator.runtime.manoeuvre import Manoeuvre
from sampled_regulator.runtime.pilot import Pilot
from sampled_regulator.runtime.safety import State, Supervisor
from sampled_regulator.runtime.stamps import TimeBase

if TYPE_CHECKING:
    from sampled_regulator.runtime.braking import Brake
    from sampled_regulator.runtime.regulation import Regulation

STOP_REPEATS = 10
"""How many stops follow the last driving command in quick succession, since the link may lose some."""


class Loop:
    """Call `receive` with each sample and then `poll`, and `poll` again at `next_wake`. Times are integer ns.

    The loop owns time, stale data, clock jumps, limits and stopping. Each time that it is armed it runs its
    manoeuvres, and then its control law if it has one. Whenever neither runs, it commands the drive's stop.

    Args:
        supervisor: Has the limits and the sensors.
        period: In s. The default stale timeout and the rate of idle stops follow from it.
        delay: From a sample to its effect, in s, as far as it is known.
        calibration: How the encoders are mounted. By default, readings are in the plant's coordinates.

    Attributes:
        can_engage: Whoever carries the commands sets this to false while nothing may start to move.
        notices: What people should be told. Whoever shows them clears the list.
        timeout: How long the machine may be driven with no sample, in ns.
    """

    def __init__(
        self,
        supervisor: Supervisor,
        drive: Drive,
        period: float,
        delay: float = 0.0,
        manoeuvres: Sequence[Manoeuvre] = (),
        calibration: Calibration | None = None,
        regulation: "Regulation | None" = None,
        brake: "Brake | None" = None,
    ) -> None:
        self.supervisor, self.drive, self._regulation, self._brake = supervisor, drive, regulation, brake
        self._period, self.timeout = nanoseconds(period), nanoseconds(supervisor.limits.timeout(period))
        self.time_base = TimeBase(self._period, nanoseconds(delay), self.timeout)
        self.pilot = Pilot(supervisor, drive, manoeuvres, calibration or Calibration(), nanoseconds(delay))
        self.notices, self.can_engage = self.pilot.notices, True
        self._now: int | None = None
        self._stale_at: int | None = None  # None while no samples are coming
        self._next_stop: int | None = None  # None is at once
        self._stops_owed, self._has_jumped = 0, False
        self._sent: float | None = None  # the last command on the first input, until the loop lets go

    # What a program sees

    @property
    def state(self) -> str:
        """One of "disarmed", "armed", "manoeuvring", "engaged" and "fault"."""
        return self.supervisor.state.value

    @property
    def fault(self) -> str:
        """The text of the latched fault, or nothing."""
        return self.supervisor.cause if self.supervisor.state is State.FAULT else ""

    @property
    def status(self) -> str:
        """What it waits for while armed, what a manoeuvre is doing, or the fault."""
        return self.supervisor.cause

    def arm(self) -> None:
        """Clear any fault, and allow the machine to be driven."""
        self.supervisor.arm()

    def disarm(self) -> None:
        """Clear any fault, and let go. Go on polling, and send the stops that `poll` returns."""
        self.supervisor.disarm()

    def receive(self, now: int, stamp: int, readings: Sequence[float]) -> None:
        """Take in a sample that was taken at `stamp`, or 0 if that is unknown, and has arrived at `now`.

        `readings` has a raw value for each of the plant's sensors, in their order.
        """
        if type(now) is not int or type(stamp) is not int:
            now, stamp = whole_nanoseconds(now), whole_nanoseconds(stamp)
        if len(readings) != len(self.supervisor.sensors):
            names = ", ".join(sensor.name for sensor in self.supervisor.sensors)
            raise InputError(f"readings: expected one for each sensor ({names}), found {len(readings)}.")
        self._keep_time(now)
        time = self.time_base.taken_at(stamp, now)
        if time is None:
            self._reject(now - stamp)
        else:
            self._take(now, time, [*readings])

    def poll(self, now: int) -> Command | None:
        """Return the command that is due, if any. Its `values` go to the drive."""
        if type(now) is not int:
            now = whole_nanoseconds(now)
        self._keep_time(now)
        values = self._regulation.poll(now) if self._regulation else None
        if self.pilot.is_moving:
            values = self.pilot.poll(now)
        if self.supervisor.is_driving:
            self._next_stop, self._stops_owed = None, STOP_REPEATS
            return None if values is None else self._driving_command(now, values)
        if self._brake and (pulse := self._braking_command(self._brake, now)):
            return pulse
        if self._next_stop is not None and now < self._next_stop and not (self._brake and self._brake.until):
            return None
        command = self.stop_command(now)
        self._stops_owed = max(self._stops_owed - 1, 0) if self.drive.is_at_rest else STOP_REPEATS
        self._next_stop = now + (STOP_INTERVAL if self._stops_owed else 2 * self._period)
        return command

    @property
    def next_wake(self) -> int:
        """When `poll` next has something to do, if no sample comes first."""
        wake = self._regulation.next_wake if self._regulation else None
        if self.pilot.is_moving:
            other = self.pilot.next_wake
        elif self.engaged and wake is not None:
            other = wake
        else:
            other = (self._now or 0) if self._next_stop is None else self._next_stop
        return min(other, wake or other, self._stale_at or other)

    # What the carrier of the samples and commands needs besides

    @property
    def engaged(self) -> bool:
        """Whether the control law is driving the machine."""
        return self.supervisor.state is State.ENGAGED

    @property
    def engaged_at(self) -> int:
        """The time of the sample at which it began to drive, by a manoeuvre or the law, or zero if it does not."""
        if self._regulation and self.engaged:
            return self._regulation.engaged_at
        return self.pilot.started_at if self.pilot.is_moving else 0

    @property
    def is_finished(self) -> bool:
        """Whether this arming's manoeuvres have all ended well, and no law has taken over."""
        return self.supervisor.state is State.ARMED and not self.pilot.is_waiting

    def trip(self, fault: Fault, detail: str) -> None:
        """Let go with this fault. If nothing is being driven, it only shows in `status`."""
        self.supervisor.trip(fault, detail)

    def stop_command(self, now: int) -> Command:
        """Return the command that lets the machine go. Send these until the drive `is_at_rest`."""
        self._keep_time(now)
        if self._brake:
            self._brake.until, self._sent = 0, None
        return Command(now, 0, self.drive.stop(now) + self._no_wave())

    def restart(self) -> None:
        """Say that the clock has jumped. A fault stays latched, and a disarmed loop disarmed."""
        self.supervisor.restart()
        self.time_base.reset()
        self._forget()
        self._next_stop, self._has_jumped = None, True

    def review(self) -> None:
        """Check the last sample against the model. Calling this after `poll` keeps the work off the next one's path."""
        if self._regulation:
            self._regulation.review()

    def _keep_time(self, now: int) -> None:
        """Notice a clock that has run back or leapt, and samples that have stopped."""
        before, self._now = now if self._now is None else self._now, now
        if now < before:
            self.restart()
        if self._has_jumped or now - before >= self.timeout:
            self.drive.skip(before, now)
            self._has_jumped = False
        if self._stale_at is not None and now >= self._stale_at:
            silence = now - self._stale_at + self.timeout
            detail = f"no usable sample for {silence / SECOND:.3f} s"
            if now - before > max(silence // 2, 2 * self._period):
                detail += (
                    f", and the loop itself did not run for {(now - before) / SECOND:.3f} s. "
                    "Is the computer too busy, or was its clock set?"
                )
            self.supervisor.trip(Fault.STALE_DATA, detail)
            self._forget()

    def _forget(self) -> None:
        self._stale_at = None
        self.pilot.forget()
        if self._regulation:
            self._regulation.forget()

    def _reject(self, age: int) -> None:
        if -age > self.timeout:
            self.supervisor.trip(Fault.CLOCK, "the stamps have run ahead of this node's clock")
        elif age > self.timeout and not self.engaged:
            self.supervisor.wait_for(f"waiting for a fresh sample: the last was stamped {age / SECOND:.3f} s ago")

    def _take(self, now: int, time: int, raw: Sequence[float]) -> None:
        regulation, pilot, calibration = self._regulation, self.pilot, self.pilot.calibration
        reading = calibration.apply(raw)
        if regulation and self.engaged and all(map(math.isfinite, reading)):
            if not regulation.believes(time, reading):
                return
        elif not self.supervisor.accepts(reading):
            return
        if not self.engaged:
            pilot.take(now, time, raw, self.can_engage)
            if pilot.calibration is not calibration:
                reading = pilot.calibration.apply(raw)
                if regulation:
                    regulation.forget_rates()
        if not (pilot.is_moving and pilot.is_calibrating):
            self.drive.observe(time, reading[0])
            if self._brake:
                self._brake.observe(time, reading[0])
        if regulation and not regulation.take(now, time, reading, self.time_base.uses_stamps is True):
            return
        self._stale_at = now + self.timeout
        if regulation and not self.engaged:
            self._next_stop = None
            self._offer_to_the_law(regulation)

    def _offer_to_the_law(self, regulation: "Regulation") -> None:
        """Let the law take over from a manoeuvre that offers the machine, or from rest."""
        pilot = self.pilot
        if pilot.is_moving:
            has_engaged = pilot.rates is not None and regulation.engage(pilot.rates, pilot.started_at)
        else:
            has_engaged = self.can_engage and not pilot.is_calibrating and regulation.engage()
        if has_engaged:
            pilot.hand_over()

    def _no_wave(self) -> list[float]:
        return self._regulation.output.no_wave() if self._regulation else []

    def _driving_command(self, now: int, values: list[float]) -> Command:
        self._sent = values[0]
        if self._regulation and self.engaged:
            return Command(self._regulation.start(now, self.time_base.uses_stamps is True), self.timeout, values)
        return Command(now, self.timeout, values + self._no_wave())

    def _braking_command(self, brake: "Brake", now: int) -> Command | None:
        """Return the brake's pulse while it lasts. Disarming or arming ends it."""
        has_faulted = self.supervisor.state is State.FAULT
        if self._sent is not None:
            brake.start(now, self.supervisor.fault if has_faulted else None, self._sent)
            self._sent = None
        if not (has_faulted and now < brake.until and self._stale_at):
            return None
        self._next_stop = brake.until
        return Command(now, brake.until - now, [brake.u])


def whole_nanoseconds(time: Any) -> int:
    """Return a time that came as a float or a numpy number. A small one with a fraction is in seconds."""
    if not math.isfinite(time) or (abs(time) < 1e5 and time != round(time)):
        raise InputError(f"times are integer nanoseconds, as `time.monotonic_ns()` gives them, but found {time!r}.")
    return round(float(time)) if isinstance(time, float) else int(time)
