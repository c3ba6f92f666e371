"""The whole running regulator: samples and the time go in, commands come out."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sampled_regulator.errors import InputError
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.designs.design import Design
from sampled_regulator.runtime import SECOND, nanoseconds
from sampled_regulator.runtime.calibration import Calibration
from sampled_regulator.runtime.clock import SampleClock
from sampled_regulator.runtime.command import Command
from sampled_regulator.runtime.faults import Fault
from sampled_regulator.runtime.feedback import feedback_for
from sampled_regulator.runtime.monitor.jumps import Verdict
from sampled_regulator.runtime.monitor.monitor import Monitor
from sampled_regulator.runtime.pilot import Pilot
from sampled_regulator.runtime.safety import SafetyLimits, State, Supervisor
from sampled_regulator.runtime.stages.output import BRAKING_INTERVAL, OutputStage
from sampled_regulator.runtime.stamps import TimeBase

RATE_BASELINE = 0.03  # s; over less, a difference of two readings is mostly encoder steps

_Timed = tuple[int, Sequence[float]]


@dataclass
class Counters:
    """What has happened since start-up. Latencies are in seconds, from a sample's stamp to its use."""

    periods: int = 0
    lost: int = 0
    late: int = 0
    outliers: int = 0
    overruns: int = 0
    saturated: int = 0
    latency: float = 0.0
    worst_latency: float = 0.0


class Regulator:
    """Call `receive` with each sample and then `poll`, and `poll` again at `next_wake`.

    Args:
        calibration: How the encoders are mounted. By default, readings are in the plant's coordinates.
        home, swing_up: The manoeuvres that a cart pendulum makes each time that it is armed.

    Raises:
        InputError: The period is too short, or a manoeuvre does not suit the plant.
    """

    def __init__(
        self,
        design: Design,
        limits: SafetyLimits,
        calibration: Calibration | None = None,
        home: bool = False,
        swing_up: bool = False,
    ) -> None:
        problem, hold = design.problem, design.controller.hold
        self.output, substeps = OutputStage(design), problem.commands_per_period
        self.sends_segments, self._substeps = problem.sends_segments, substeps
        self._period, self._delay = nanoseconds(problem.period), nanoseconds(problem.delay)
        if self._period < 1000 * substeps:
            raise InputError(
                f"period: the runtime's shortest step is 1 us, and T/N is {problem.period / substeps:g} s."
            )
        self.timeout = nanoseconds(limits.timeout(problem.period))
        self.supervisor = Supervisor(
            replace(limits, track=limits.track or problem.plant.position_limits), problem.plant.sensors
        )
        manoeuvres = []
        if home or swing_up:  # loaded only then, which shortens a robot's start-up
            from sampled_regulator.runtime.cart.plan import manoeuvres_for

            manoeuvres = manoeuvres_for(problem, limits.track, home, swing_up)
        wrapping = Calibration.from_parameters(problem.plant.sensors if manoeuvres else (), {})
        self.pilot = Pilot(self.supervisor, self.output.drive, manoeuvres, calibration or wrapping, self._delay)
        self.notices = self.pilot.notices
        self._no_wave = self.output.stop(0)[len(hold.L) :] if manoeuvres else []
        self.feedback, self.counters = feedback_for(design), Counters()
        if self.feedback.tracker:
            self.output.follow(self.feedback.tracker)
        self._monitor = Monitor(design, limits.model_tolerance) if limits.model_tolerance else None
        self._unreviewed = False  # whether the monitor has yet to see this period
        self._u: float | None = None  # the last command on the first input, unless segments are sent
        self._sample: Sequence[float] = ()  # this period's, as it was read
        self.time_base = TimeBase(self._period, self._delay, self.timeout)
        self.clock = SampleClock(self._period, substeps)
        self._recent: deque[tuple[int, Array]] = deque(maxlen=math.ceil(RATE_BASELINE / problem.period))
        self.segment: Array = np.zeros(hold.segment_size)
        self.can_engage = True
        self._engaged_at = self._last_sample = self._now = 0
        self._newest: _Timed = (0, ())
        self._sent = -1  # the last substep of this period that went out
        self._next_stop: int | None = None  # when to repeat the stop command; None is at once

    @property
    def engaged(self) -> bool:
        """Whether the control law is driving the machine."""
        return self.supervisor.state is State.ENGAGED

    @property
    def engaged_at(self) -> int:
        """The time of the sample at which it began to drive, by a manoeuvre or the law, or zero if it does not."""
        return self._engaged_at if self.engaged else self.pilot.started_at if self.pilot.is_moving else 0

    def stop_command(self, now: int) -> Command:
        """Return the command that lets the machine go."""
        return Command(now, 0, self.output.stop(now))

    def restart(self) -> None:
        """Start over after the clock has jumped. A fault stays latched, and a disarmed regulator disarmed."""
        self.supervisor.restart()
        self.time_base.reset()
        self._forget()
        self._next_stop = None

    def receive(self, now: int, stamp: int, reading: Sequence[float]) -> None:
        """Take in a sample. `reading` has a value for each of the plant's sensors, before any calibration."""
        self._watch(now)
        time = self.time_base.taken_at(stamp, now)
        if time is None:
            self._reject(now - stamp)
            return
        raw, calibration = reading, self.pilot.calibration
        reading = calibration.apply(raw)
        if not self._is_believable(time, reading):
            return
        if not self.engaged:
            self.pilot.take(now, time, raw, self.can_engage)
            if self.pilot.calibration is not calibration:
                reading = self.pilot.calibration.apply(raw)
                self._recent.clear()
        before, self._newest = self._newest, (time, reading)
        if not (self.pilot.is_moving and self.pilot.is_calibrating):
            self.output.observe(time, reading)
        ahead = self.clock.place(time)
        if ahead is None:
            return
        for _ in range(ahead - 1):
            self._bridge()
        if ahead:
            self._begin_period()
        self.clock.fill(time, now)
        self._last_sample, self._sent, self._sample = now, -1, reading
        self.counters.latency = (now - time) / SECOND
        self._use(time, self._on_grid(before, self._newest), revised=not ahead)

    def poll(self, now: int) -> Command | None:
        """Return the command that is due, if any."""
        self._watch(now)
        while self.clock.running and now >= self.clock.deadline:
            self._bridge()
        if self.engaged:
            substep = self.clock.substep(now)
            if substep <= self._sent or now < self._substep_deadline(substep):
                return None
            self.counters.overruns += substep - self._sent - 1 if self._sent >= 0 else 0
            self._sent, self._next_stop = substep, None
            if command := self._command(now, substep):
                return command
        elif self.pilot.is_moving:
            values, self._next_stop = self.pilot.poll(now), None
            return None if values is None else Command(now, self.timeout, values + self._no_wave)
        if self._next_stop is not None and now < self._next_stop:
            return None
        command = self.stop_command(now)
        self._next_stop = now + (2 * self._period if self.output.drive.is_at_rest else BRAKING_INTERVAL)
        return command

    def review(self) -> None:
        """Check the last sample against the model. Calling this after `poll` keeps the work off the next one's path."""
        if not self.clock.missed:
            self._review()

    @property
    def next_wake(self) -> int:
        """When `poll` next has something to do, if no sample comes first."""
        times = [self.clock.deadline, self._last_sample + self.timeout] if self.clock.running else []
        if self.pilot.is_moving:
            times.append(self.pilot.next_wake)
        elif not self.engaged:
            times.append(self._now if self._next_stop is None else self._next_stop)
        elif self._sent + 1 < self._substeps:
            times.append(self._substep_deadline(self._sent + 1))
        return min(times)

    @property
    def listen_from(self) -> int:
        """The earliest that a sample can be expected which will be used."""
        if self.engaged and self.output.reads_each_substep and self._sent + 1 < self._substeps:
            return self.clock.substep_time(self._sent + 1) - self.clock.interval
        if self.pilot.is_waiting:
            return min(self.pilot.listen_from, self.clock.listen_from)
        return self.clock.listen_from

    def _substep_deadline(self, substep: int) -> int:
        """Return when a substep is due, or a little later if the output stage still expects a reading for it."""
        return self.clock.substep_time(substep) + self.output.patience(self.clock.start, substep, self.clock.interval)

    def _is_believable(self, time: int, reading: Sequence[float]) -> bool:
        """Return whether to use a reading. One outlier is skipped, even if it lies beyond a limit."""
        monitor = self._monitor
        if not (monitor and self.engaged and all(map(math.isfinite, reading))):
            return self.supervisor.accepts(reading)
        verdict = monitor.screen(time, reading)
        if verdict is Verdict.SKIP:
            self.counters.outliers += 1
            return False
        self.supervisor.accepts(reading)
        if self.engaged and verdict is Verdict.JUMP:
            self.supervisor.trip(*monitor.jump)
        elif not self.engaged and (cause := monitor.jump if verdict is Verdict.JUMP else monitor.likely_cause()):
            self.supervisor.cause += f". Likely cause, {cause[0].value}: {cause[1]}"
        return True

    def _review(self) -> None:
        due, self._unreviewed = self._unreviewed, False
        if due and self._monitor and self.engaged:
            sample = None if self.clock.missed else self._sample
            if finding := self._monitor.review(sample, self.feedback, self.segment, self._u):
                self.supervisor.trip(*finding)

    def _reject(self, age: int) -> None:
        if -age > self.timeout:
            self.supervisor.trip(Fault.CLOCK, "the stamps have run ahead of this node's clock")
        elif age > self.timeout and not self.engaged:
            self.supervisor.wait_for(f"waiting for a fresh sample: the last was stamped {age / SECOND:.3f} s ago")

    def _on_grid(self, before: _Timed, sample: _Timed) -> Array:
        """Return the reading at the period's start, on the line through the last two samples.

        The law takes a reading from the wrong instant for a jump of the plant, and answers with a kick.
        """
        reading, offset, gap = np.array(sample[1]), sample[0] - self.clock.start, sample[0] - before[0]
        if offset and self.engaged and self.time_base.uses_stamps and abs(offset) <= gap:
            return reading - (reading - before[1]) * (offset / gap)
        return reading

    def _watch(self, now: int) -> None:
        if now < self._now:
            self.restart()
        self._now = now
        if self.clock.running and now - self._last_sample >= self.timeout:
            self.supervisor.trip(Fault.STALE_DATA, f"no usable sample for {(now - self._last_sample) / SECOND:.3f} s")
            self._forget()

    def _forget(self) -> None:
        self.clock.reset()
        self.pilot.forget()
        self._recent.clear()

    def _begin_period(self) -> None:
        self._review()
        self._unreviewed = True
        self.clock.advance()
        if self.engaged:
            self.counters.periods += 1
            self.counters.saturated += self.feedback.law.saturated
            self.counters.overruns += self._sent < 0
        self._sent = -1

    def _bridge(self) -> None:
        self._begin_period()
        if self.engaged:
            self.counters.lost += 1
            self.segment = self.feedback.step(None)

    def _use(self, time: int, reading: Array, revised: bool) -> None:
        if self.engaged:
            self.segment = self.feedback.revise(reading) if revised else self.feedback.step(reading)
            self.counters.lost -= revised
            self.counters.late += revised
            self.counters.worst_latency = max(self.counters.worst_latency, self.counters.latency)
        else:
            self._next_stop = None
            if self.pilot.is_moving:
                if self.pilot.rates is not None:
                    self._engage(time, reading, np.array(self.pilot.rates), self.pilot.started_at)
            # A second sample gives the rates, and shows that the driver is alive.
            elif self.can_engage and len(self._recent) == self._recent.maxlen and not self.pilot.is_calibrating:
                then, earlier = self._recent[0]
                self._engage(time, reading, (reading - earlier) / ((time - then) / SECOND), time)
        self._recent.append((time, reading))

    def _engage(self, time: int, reading: Array, rates: Array, since: int) -> None:
        if self.supervisor.engage(reading.tolist(), rates.tolist(), self.feedback.set_point):
            self._engaged_at, self.segment = since, self.feedback.engage(reading, rates)
            self.output.engage(time, reading, rates)
            self.pilot.hand_over()
            if self._monitor:
                self._monitor.start(time, reading, rates)

    def _command(self, now: int, substep: int) -> Command | None:
        values = self.output.values(now, self.clock.start, substep, self.segment)
        if values is None:
            self.supervisor.trip(Fault.NON_FINITE_COMMAND, "the regulator's state has overflowed")
            return None
        if self.sends_segments:
            return Command(self.clock.start + (self._delay if self.time_base.uses_stamps else 0), self.timeout, values)
        self._u = values[0]
        return Command(now, self.timeout, values)
