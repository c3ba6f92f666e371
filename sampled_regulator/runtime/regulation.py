"""The control law as the loop runs it: a step each period, a command each substep, and the checks against the model."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sampled_regulator.errors import InputError
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.designs.design import Design
from sampled_regulator.runtime import SECOND, nanoseconds
from sampled_regulator.runtime.clock import SampleClock
from sampled_regulator.runtime.faults import Fault
from sampled_regulator.runtime.feedback import feedback_for
from sampled_regulator.runtime.monitor.jumps import Verdict
from sampled_regulator.runtime.monitor.monitor import Monitor
from sampled_regulator.runtime.safety import State, Supervisor
from sampled_regulator.runtime.servo.feedback import servo_feedback
from sampled_regulator.runtime.stages.output import OutputStage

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


class Regulation:
    """Keeps the grid of periods at all times, and computes u while the supervisor is ENGAGED. Times are in ns.

    Raises:
        InputError: The period is too short.
    """

    def __init__(self, design: Design, supervisor: Supervisor) -> None:
        problem, tolerance = design.problem, supervisor.limits.model_tolerance
        self._supervisor, self._substeps = supervisor, problem.commands_per_period
        self._period, self._delay = nanoseconds(problem.period), nanoseconds(problem.delay)
        if self._period < 1000 * self._substeps:
            step = problem.period / self._substeps
            raise InputError(f"period: the runtime's shortest step is 1 us, and T/N is {step:g} s.")
        self.output, self.counters = OutputStage(design), Counters()
        self.feedback = servo_feedback(design, self.output.drive) or feedback_for(design)
        self.holds_position = False  # whether the set point becomes the place at which it engages
        if self.feedback.tracker:
            self.output.follow(self.feedback.tracker)
        self.clock = SampleClock(self._period, self._substeps)
        self.segment: Array = np.zeros(design.controller.hold.segment_size)
        self.engaged_at = 0
        self._monitor = Monitor(design, tolerance) if tolerance and not problem.plant.follows_target else None
        self._unreviewed = False  # whether the monitor has yet to see this period
        self._was_late = False  # whether a command since the last review went out late, or not at all
        self._u: float | None = None  # the last command on the first input, unless segments are sent
        self._sample: Sequence[float] = ()  # this period's, as it was read
        self._newest: _Timed = (0, ())
        # While not engaged: the last periods' samples, the first and last of which give the rates.
        self._recent: deque[tuple[int, Array]] = deque(maxlen=math.ceil(RATE_BASELINE / problem.period) + 1)
        self._sent = -1  # the last substep of this period that went out

    @property
    def _engaged(self) -> bool:
        return self._supervisor.state is State.ENGAGED

    def forget(self) -> None:
        """Drop the grid, as the samples have stopped or the clock has jumped."""
        self.clock.reset()
        self._recent.clear()

    def forget_rates(self) -> None:
        """Measure the rates anew, as the calibration has changed."""
        self._recent.clear()

    def believes(self, time: int, reading: Sequence[float]) -> bool:
        """Check a finite reading while engaged, and return whether to use it.

        One outlier is skipped, even if it lies beyond a limit.
        """
        monitor, supervisor = self._monitor, self._supervisor
        if not monitor:
            return supervisor.accepts(reading)
        verdict = monitor.screen(time, reading)
        if verdict is Verdict.SKIP:
            self.counters.outliers += 1
            return False
        supervisor.accepts(reading)
        if self._engaged and verdict is Verdict.JUMP:
            supervisor.trip(*monitor.jump)
        elif not self._engaged and (cause := monitor.jump if verdict is Verdict.JUMP else monitor.likely_cause()):
            supervisor.add_cause(*cause)
        return True

    def take(self, now: int, time: int, reading: Sequence[float], is_stamped: bool) -> bool:
        """Take in a calibrated reading from `time`. Return whether it is a period's sample."""
        before, self._newest = self._newest, (time, reading)
        self.output.observe(time, reading)
        ahead = self.clock.place(time)
        if ahead is None:
            return False
        for _ in range(ahead - 1):
            self._bridge()
        if ahead:
            self._begin_period()
        self.clock.fill(time, now)
        self._sent, self._sample, counters = -1, reading, self.counters
        counters.latency = (now - time) / SECOND
        if not self._engaged:
            self._recent.append((time, np.array(reading)))
            return True
        on_grid = self._on_grid(before, self._newest) if is_stamped else np.array(reading)
        self.segment = self.feedback.step(on_grid) if ahead else self.feedback.revise(on_grid)
        if not ahead:
            counters.lost, counters.late = counters.lost - 1, counters.late + 1
        counters.worst_latency = max(counters.worst_latency, counters.latency)
        self._recent.append((time, on_grid))
        return True

    def engage(self, rates: Sequence[float] | None = None, since: int = 0) -> bool:
        """Engage on the period's sample, if the supervisor allows it. Return whether it did.

        A manoeuvre gives the `rates` that it has estimated, and the time `since` which it has been driving.
        """
        (then, earlier), (time, reading) = self._recent[0], self._recent[-1]
        if rates is None and len(self._recent) != self._recent.maxlen:
            return False  # a second sample gives the rates, and shows that the driver is alive
        speeds = (reading - earlier) / ((time - then) / SECOND) if rates is None else np.array(rates)
        if self.holds_position:
            self.feedback.set_point = float(reading[0])
        if not self._supervisor.engage(reading.tolist(), speeds.tolist(), self.feedback.set_point):
            return False
        self.feedback.track = self._supervisor.track
        self.engaged_at, self.segment = since or time, self.feedback.engage(reading, speeds)
        self.output.engage(time, reading, speeds)
        if self._monitor:
            self._monitor.start(time, reading, speeds)
        return True

    def poll(self, now: int) -> list[float] | None:
        """Bridge any period whose sample has not come, and return the values that are due."""
        clock = self.clock
        while clock.running and now >= clock.deadline:
            self._bridge()
        if not self._engaged:
            return None
        substep = clock.substep(now)
        if substep <= self._sent or now < self._substep_deadline(substep):
            return None
        self.counters.overruns += substep - self._sent - 1 if self._sent >= 0 else 0
        self._was_late |= 2 * (now - clock.substep_time(self._sent + 1)) > self._period
        self._sent = substep
        values = self.output.values(now, clock.start, substep, self.segment)
        if values is None:
            self._supervisor.trip(Fault.NON_FINITE_COMMAND, "the regulator's state has overflowed")
            return None
        if not self.output.sends_segments:
            self._u = values[0]
        if self._monitor and (finding := self._monitor.watch(now, values[0])):
            self._supervisor.trip(*finding)
        return values

    def start(self, now: int, is_stamped: bool) -> int:
        """Return when the values that `poll` gave at `now` begin to act. A segment starts with its period."""
        return self.clock.start + (self._delay if is_stamped else 0) if self.output.sends_segments else now

    def review(self) -> None:
        """Check the period's sample against the model, unless it may yet come."""
        if not self.clock.missed:
            self._review()

    @property
    def next_wake(self) -> int | None:
        """When `poll` next has something to do, or None while there are no samples."""
        if not self.clock.running:
            return None
        if self._engaged and self._sent + 1 < self._substeps:
            return min(self.clock.deadline, self._substep_deadline(self._sent + 1))
        return self.clock.deadline

    @property
    def listen_from(self) -> int:
        """The earliest that a sample can be expected which will be used."""
        if self._engaged and self.output.reads_each_substep and self._sent + 1 < self._substeps:
            return self.clock.substep_time(self._sent + 1) - self.clock.interval
        return self.clock.listen_from

    def _substep_deadline(self, substep: int) -> int:
        """Return when a substep is due, or a little later if the output stage still expects a reading for it."""
        return self.clock.substep_time(substep) + self.output.wait_for_reading(
            self.clock.start, substep, self.clock.interval
        )

    def _on_grid(self, before: _Timed, sample: _Timed) -> Array:
        """Return the reading at the period's start, on the line through the last two samples.

        The law takes a reading from the wrong instant for a jump of the plant, and answers with a kick.
        """
        reading, offset, gap = np.array(sample[1]), sample[0] - self.clock.start, sample[0] - before[0]
        return reading - (reading - before[1]) * (offset / gap) if offset and abs(offset) <= gap else reading

    def _review(self) -> None:
        due, self._unreviewed = self._unreviewed, False
        if due and self._monitor and self._engaged:
            late, self._was_late = self._was_late, False
            sample = None if self.clock.missed else self._sample
            if finding := self._monitor.review(sample, self.feedback, self.segment, self._u, late=late):
                self._supervisor.trip(*finding)

    def _begin_period(self) -> None:
        if self._engaged:
            self.counters.periods += 1
            self.counters.saturated += self.feedback.law.saturated
            if self._sent < 0:
                self.counters.overruns += 1
                self._was_late = True
        self._review()
        self._unreviewed = True
        self.clock.advance()
        self._sent = -1

    def _bridge(self) -> None:
        self._begin_period()
        if self._engaged:
            self.counters.lost += 1
            self.segment = self.feedback.step(None)
