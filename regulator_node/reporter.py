"""Tells people and tools what the regulator is doing: the log, `/diagnostics` and `~/state`."""

import math
import time
from collections.abc import Iterator
from dataclasses import asdict

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node
from sensor_msgs.msg import JointState

from sampled_regulator.model.designs.design import Design
from sampled_regulator.model.signals import numbered
from sampled_regulator.ros.messages import LATCHED, RELIABLE, frequency_names, named_values, to_stamp
from sampled_regulator.ros.rig import Rig
from sampled_regulator.runtime import SECOND
from sampled_regulator.runtime.regulation import Counters
from sampled_regulator.runtime.regulator import Regulator
from sampled_regulator.runtime.safety import State

_INTERVAL = 0.5  # s


class Reporter:
    """Reports each change of state at once, and everything twice a second of wall time."""

    def __init__(self, node: Node, design: Design, regulator: Regulator, rig: Rig) -> None:
        self._design, self._regulator, self._rig = design, regulator, rig
        self._log, self._name = node.get_logger(), node.get_fully_qualified_name()
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", RELIABLE)
        self._signals = node.create_publisher(JointState, "~/state", RELIABLE)
        self._engagement = node.create_publisher(Time, "~/engaged_at", LATCHED)
        plant = design.problem.plant.linear()
        self._names = numbered("e", len(plant.Ce)) + numbered("y_m", len(plant.Cm)) + numbered("u", plant.B.shape[1])
        self._names += ["reference"] if design.problem.plant.joints else []
        self._frequency_names = frequency_names(design.problem)
        self._first_force = design.controller.hold.output(0.0)
        self._reported: tuple[State, int, str] | None = None
        self._due, self._period, self._is_watched = 0.0, 0, False
        self._logged: dict[str, float] = {}
        self._counted = Counters()
        self._summary, self._is_finished = "", False

    def update(self, now: int) -> None:
        """Publish whatever is due."""
        regulator = self._regulator
        while regulator.notices:
            self._log.info(regulator.notices.pop(0))
        stage = regulator.status if regulator.pilot.is_moving else self._rig.outlet.subscribers.refusal
        current = (regulator.supervisor.state, regulator.engaged_at, stage)
        if current != self._reported:
            self._engagement.publish(to_stamp(regulator.engaged_at))
        if current != self._reported or time.monotonic() >= self._due:
            self._diagnose(now, changed=current != self._reported)
            self._reported, self._due = current, time.monotonic() + _INTERVAL
            self._is_watched = self._signals.get_subscription_count() > 0
        if self._is_watched and regulator.engaged and regulator.clock.start != self._period:
            self._period, feedback = regulator.clock.start, regulator.feedback
            values = [*feedback.y, *self._first_force @ regulator.segment, feedback.references[0].position]
            names, values = self._names + self._frequency_names, values[: len(self._names)] + feedback.frequencies
            self._signals.publish(named_values(self._period, names, values))

    def finish(self, now: int) -> None:
        """Publish the last state."""
        self._is_finished = True
        self.update(now)

    @property
    def _has_failed(self) -> bool:
        return bool(self._regulator.fault or self._rig.outlet.subscribers.refusal)

    def _cause(self) -> str:
        """Return why it has faulted or is not engaged. Missing samples come first, since nothing works without."""
        supervisor, rig = self._regulator.supervisor, self._rig
        if supervisor.state not in (State.ARMED, State.DISARMED) or self._is_finished:
            return supervisor.cause
        if not rig.time.started or rig.outlet.subscribers.refusal:
            return rig.outlet.subscribers.refusal or rig.obstacle
        is_armed, has_samples = supervisor.state is State.ARMED, self._regulator.clock.running
        if is_armed and (has_samples or rig.samples.joints.raw):
            return rig.obstacle or supervisor.cause
        return "" if has_samples else "; ".join(filter(None, [rig.samples.absence(), rig.obstacle if is_armed else ""]))

    def _warnings(self) -> Iterator[str]:
        regulator, before, now = self._regulator, self._counted, self._regulator.counters
        yield from self._rig.outlet.warnings()
        if self._rig.samples.joints.used.conflict:
            yield "conflicting joint states: more than one publisher sends our joints"
        if regulator.time_base.uses_stamps is False:
            yield "stamps are zero or on another clock: using arrival time"
        tolerated = self._design.problem.delay + self._design.certificate.margins.delay
        if regulator.clock.running and regulator.clock.lag / SECOND > tolerated:
            yield f"latency is beyond the {1e3 * tolerated:.3g} ms that the design tolerates: raise `delay`"
        interval = regulator.clock.interval / SECOND
        if abs(math.remainder(self._design.problem.period, interval)) > 0.1 * self._design.problem.period:
            yield "the period is no multiple of the sensor's, so the force comes at uneven times: change `period`"
        periods = now.periods - before.periods
        for name, text in (
            ("lost", "samples are being lost: is the sensor slower than the period?"),
            ("late", "samples are late: make the period a multiple of the sensor's, and check the load"),
            ("overruns", "overruns: the node cannot keep up with T/N"),
            ("saturated", "the input is saturated"),
        ):
            if regulator.engaged and getattr(now, name) - getattr(before, name) > 0.25 * periods + 1:
                yield text

    def _diagnose(self, now: int, changed: bool) -> None:
        regulator, supervisor = self._regulator, self._regulator.supervisor
        state, cause = supervisor.state, self._cause()
        warnings = [] if self._is_finished else list(self._warnings())
        summary = f"{state.value}: {cause}" if cause else state.value
        self._write_log(summary, warnings, changed)
        self._counted = Counters(**asdict(regulator.counters))
        readings = zip(self._rig.samples.joints.names, self._rig.samples.joints.raw, strict=False)
        figures = {
            "state": state.value,
            "fault": cause if state is State.FAULT else "",
            "time_source": "arrival" if regulator.time_base.uses_stamps is False else "stamp",
            **asdict(regulator.counters),
            "readings": ", ".join(f"{name} = {value:.6g}" for name, value in readings),
        }
        if self._frequency_names:
            figures.update(zip(self._frequency_names, regulator.feedback.frequencies, strict=True))
            figures["tracking"] = regulator.feedback.tracking_status
        is_waiting = state is State.ARMED or (state is State.DISARMED and bool(cause))
        level = DiagnosticStatus.WARN if warnings or is_waiting else DiagnosticStatus.OK
        status = DiagnosticStatus(
            level=DiagnosticStatus.ERROR if self._has_failed else level,
            name=self._name,
            message="; ".join([summary, *warnings]),
            hardware_id="sampled_regulator",
            values=[KeyValue(key=key, value=str(value)) for key, value in figures.items()],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = to_stamp(now)
        self._diagnostics.publish(message)

    def _write_log(self, summary: str, warnings: list[str], changed: bool) -> None:
        """Log each change of state, and repeat anything that needs attention every ten seconds."""
        state, now = self._regulator.supervisor.state, time.monotonic()
        is_news = state is State.ARMED or (state is State.DISARMED and summary != self._summary)
        if changed and self._has_failed:
            self._log.error(summary)
        elif changed or (is_news and now > self._logged["summary"] + 10):
            self._log.info(summary)
            self._logged["summary"], self._summary = now, summary
        for warning in warnings:
            if now > self._logged.get(warning, -10.0) + 10:
                self._log.warning(warning)
                self._logged[warning] = now
