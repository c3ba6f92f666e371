"""The live part of commissioning. It runs under the regulator's own supervisor and pilot, and records."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from sampled_regulator.commission.excitation import Excitation
from sampled_regulator.errors import InputError
from sampled_regulator.model.plants.cart import CartPendulum
from sampled_regulator.runtime import SECOND, nanoseconds
from sampled_regulator.runtime.calibration import Calibration
from sampled_regulator.runtime.cart.homing import Homing
from sampled_regulator.runtime.cart.servo import DriveFacts
from sampled_regulator.runtime.command import STOP_INTERVAL as BRAKING_INTERVAL
from sampled_regulator.runtime.command import Command
from sampled_regulator.runtime.faults import Fault
from sampled_regulator.runtime.pilot import Pilot
from sampled_regulator.runtime.safety import SafetyLimits, State, Supervisor
from sampled_regulator.runtime.stamps import TimeBase

COLUMNS = ("time", "u", "position", "angle")
"""Of a recording. u is what was sent in answer to that row's sample, so a fitted delay is the whole loop's."""
_LONGEST_PERIOD = 0.5  # s; no pole waits that long, so a larger number is in ms
_RATE_SAMPLES = 10  # that give the sensors' rate
_SLOWEST = 1.1  # periods between samples


@dataclass(frozen=True)
class Request:
    """What the user says of the rig.

    Attributes:
        input_limit: The largest |u|, in the drive's own units.
        period: Of the regulator to be designed, in s.
        frequencies: To reject, in rad/s, or None for those that the recording shows.
        drive: What u is: "force", "velocity" or "acceleration".
        total_mass: Of cart and pole in kg, if it was weighed. It only scales the numbers in the problem file.
    """

    input_limit: float
    period: float
    frequencies: tuple[float, ...] | None = None
    drive: str = "force"
    total_mass: float | None = None

    def __post_init__(self) -> None:
        """Refuse now what the design would refuse only after the rig has moved."""
        if not self.period <= _LONGEST_PERIOD:
            raise InputError(f"--period: expected at most {_LONGEST_PERIOD:g} s, found {self.period:g}. Try 0.04.")
        for frequency in self.frequencies or ():
            if not 0 <= frequency < math.pi / self.period:
                wanted = f"rad/s from 0 to below pi / period ({math.pi / self.period:.4g})"
                raise InputError(f"--frequencies: expected {wanted}, found {frequency:g}.")


class Experiment:
    """Homes and then excites, once. It is driven as a `Regulator` is, and is armed from the start.

    Attributes:
        homing_rows: Rows of `COLUMNS` as the encoders read them.
        rows: Those of the excitation, in the plant's coordinates.

    Raises:
        InputError: A stepper has no track limits.
    """

    def __init__(self, request: Request, limits: SafetyLimits) -> None:
        any_cart = CartPendulum(1.0, 1.0, 1.0, drive=request.drive)  # for its kinds of sensors and drive only
        self.sensors, self.drive = any_cart.sensors, any_cart.make_drive([request.input_limit])
        self._period, self.timeout = nanoseconds(request.period), nanoseconds(limits.timeout(request.period))
        self.supervisor, self.time_base = Supervisor(limits, self.sensors), TimeBase(self._period, 0, self.timeout)
        self.homing = Homing(DriveFacts(request.drive, request.input_limit), limits.track, request.frequencies or ())
        self.pilot = Pilot(self.supervisor, self.drive, [self.homing, Excitation(self.homing)], Calibration())
        self.homing_rows: list[list[float]] = []
        self.rows: list[list[float]] = []
        self.can_engage, self._u = True, 0.0
        self._now = self._last_sample = self._next_stop = 0
        self._times: list[int] = []  # of the last few samples
        self.supervisor.arm()

    @property
    def is_over(self) -> bool:
        """Whether it has finished or failed."""
        return not self.pilot.is_waiting

    @property
    def fault(self) -> str:
        """Why it failed, or nothing."""
        return self.supervisor.cause if self.supervisor.state is State.FAULT else ""

    @property
    def engaged_at(self) -> int:
        """The time of the sample at which it began to drive, or zero if it does not."""
        return self.pilot.started_at if self.pilot.is_moving else 0

    @property
    def next_wake(self) -> int:
        """When `poll` next has something to do, if no sample comes first."""
        return self.pilot.next_wake if self.pilot.is_moving else max(self._next_stop, self._now)

    def receive(self, now: int, stamp: int, reading: Sequence[float]) -> None:
        """Take in the encoders' raw (position, angle)."""
        self._watch(now)
        time = self.time_base.taken_at(stamp, now)
        if time is None or not self.supervisor.accepts(self.pilot.calibration.apply(reading)):
            return
        self._last_sample, self._times = now, [*self._times[-_RATE_SAMPLES:], time]
        self.pilot.take(now, time, reading, self.can_engage and (self.pilot.is_moving or self._is_fast_enough()))
        elapsed = (time - self.pilot.started_at) / SECOND
        if self.pilot.is_moving and self.pilot.is_calibrating:
            self.homing_rows.append([elapsed, self._u, *reading])
            return
        q, theta = self.pilot.calibration.apply(reading)
        self.drive.observe(time, q)
        if self.pilot.is_moving:
            self.rows.append([elapsed, self._u, q, theta % math.tau])

    def poll(self, now: int) -> Command | None:
        """Return the command that is due, if any."""
        self._watch(now)
        if not self.pilot.is_moving:
            if now < self._next_stop:
                return None
            self._next_stop = now + BRAKING_INTERVAL
            return self.stop_command(now)
        if (values := self.pilot.poll(now)) is None:
            return None
        self._u = (self.rows or self.homing_rows)[-1][1] = values[0]
        self._next_stop = 0
        return Command(now, self.timeout, values)

    def review(self) -> None:
        """Do nothing: no work is put off."""

    def stop_command(self, now: int) -> Command:
        """Return the command that brings the drive to rest."""
        return Command(now, 0, self.drive.stop(now))

    def restart(self) -> None:
        """Fault if the clock jumps while the cart is driven."""
        self.supervisor.restart()
        self.time_base.reset()
        self.pilot.forget()
        self._next_stop = 0

    def _watch(self, now: int) -> None:
        if now < self._now:
            self.restart()
        self._now = now
        if self.pilot.is_moving and now - self._last_sample >= self.timeout:
            self.supervisor.trip(Fault.STALE_DATA, f"no usable sample for {(now - self._last_sample) / SECOND:.3f} s")

    def _is_fast_enough(self) -> bool:
        if len(self._times) <= _RATE_SAMPLES:
            return False
        interval = median(later - earlier for earlier, later in zip(self._times, self._times[1:], strict=False))
        if interval > _SLOWEST * self._period:
            self.supervisor.wait_for(f"the sensors come every {interval / SECOND:.3g} s: --period must be no shorter")
        return interval <= _SLOWEST * self._period
