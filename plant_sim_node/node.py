"""The simulator node's loop. It converts messages; `World` does the physics."""

import math
import time
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import Trigger

from plant_sim_node.link import Link, LockstepLink, Stopped
from plant_sim_node.overseer import PROGRESS_LINES, Overseer
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.designs.controller import Hold
from sampled_regulator.model.plants.base import Quantity
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.ros.messages import RELIABLE, named_values, segment_names
from sampled_regulator.ros.parameters import joint_names
from sampled_regulator.ros.shutdown import Shutdown
from sampled_regulator.ros.waiter import Inbox
from sampled_regulator.runtime import SECOND, nanoseconds
from sampled_regulator.simulation.drive import NEVER
from sampled_regulator.simulation.events import ORIGIN, exchange
from sampled_regulator.simulation.offline import checked_duration
from sampled_regulator.simulation.trace import TraceRecorder, rows_per_period
from sampled_regulator.simulation.world import World

_HOLDING_WINDOW = 5.0  # s


class PlantSimNode:
    """Holds the plant at its initial state until the regulator engages, and then lets it run."""

    def __init__(self, node: Node, values: Mapping[str, Any], problem: Problem, hold: Hold) -> None:
        self._problem, self._hold, self._log = problem, hold, node.get_logger()
        self._joints, self._overseer = joint_names(problem, values), Overseer(node, problem, values)
        self._duration = values["duration"] and checked_duration(problem, values["duration"])
        self._records = bool(values["trace"] or self._duration)
        if self._problem.simulation.set_points:
            self._log.warning("simulation.set_points are for offline runs; publish on the regulator's ~/reference")
        self._truth = node.create_publisher(JointState, "~/truth", RELIABLE)
        self._pushes = Inbox(node, Float64MultiArray, "~/push", RELIABLE)
        node.create_service(Trigger, "~/reset", self._reset)
        kind = LockstepLink if values["use_sim_time"] else Link
        self._link = kind(node, self._joints, len(hold.L), segment_names(hold, problem))
        self._recording, self._released_at, self._reports = TraceRecorder(), 0, 0
        self._wants_reset = False
        self._held_rows: list[list[float]] = []  # the time and the true joints, while the law runs
        self._world = self._held_world(ORIGIN if values["use_sim_time"] else time.time_ns())

    def run(self, shutdown: Shutdown) -> None:
        """Simulate until the duration is over or shutdown, and then write the trace."""
        link, self._link.shutdown = self._link, shutdown
        self._log.info("holding the plant until the regulator engages")
        with suppress(Stopped), np.errstate(over="ignore", invalid="ignore"):
            while not shutdown.requested and self._world.now < self._end:
                if isinstance(link, LockstepLink):
                    self._step_in_lockstep(link)
                else:
                    self._step_in_real_time(link)
                self._attend()
        trace = partial(self._recording.trace, self._problem) if self._recording.rows else None
        self._overseer.conclude(link, self._world.now >= self._end, trace)

    @property
    def _end(self) -> int:
        return self._world.origin + nanoseconds(self._duration) if self._duration and not self._world.held else NEVER

    def _step_in_lockstep(self, link: LockstepLink) -> None:
        exchange(link, self._world)
        self._release()
        self._world.advance(min(self._end, self._world.sensors.next_event, link.next_wake))

    def _step_in_real_time(self, link: Link) -> None:
        world = self._world
        link.wait(min(self._end, world.sensors.next_event) - time.time_ns())
        now = max(min(time.time_ns(), self._end), world.now)
        for arrival, command in link.commands:
            world.advance(min(arrival or now, now))
            world.drive.apply(command)
        link.commands.clear()
        world.advance(now)
        for sample in world.sensors.arrived(now):
            link.receive(now, sample.stamp, sample.reading)
        self._release()

    def _release(self) -> None:
        held, engaged_at = self._world, self._link.engaged_at
        if held.held and engaged_at and engaged_at != self._released_at:
            self._released_at, self._recording, self._reports = engaged_at, TraceRecorder(self._overseer.frequencies), 0
            self._world = held.released(engaged_at, partial(self._record, engaged_at, False))
            self._log.info("the regulator has engaged: releasing the plant")

    def _held_world(self, origin: int) -> World:
        rows = rows_per_period(self._problem, self._duration)
        return World(self._problem, self._hold, origin, partial(self._record, origin, True), rows, held=True)

    def _record(self, origin: int, held: bool, elapsed: float, truth: Array, u: Array) -> None:
        if self._records and not held:
            self._recording(elapsed, truth, u)
        if self._problem.plant.joints and self._overseer.is_regulating:
            self._held_rows.append([elapsed, *truth.tolist()])
        if self._truth.get_subscription_count():
            message = named_values(origin + nanoseconds(elapsed), self._joints, truth.tolist())
            if joints := self._problem.plant.joints:  # the drive acts on the first
                message.effort = [float(u[0])] + [0.0] * (len(joints) - 1)
            self._truth.publish(message)

    def _attend(self) -> None:
        """Do what can wait for the end of a step: a reset, a push, and the progress line."""
        if self._wants_reset:
            self._world, self._wants_reset = self._held_world(self._world.now + 1), False
        self._overseer.listen(self._link)
        world = self._world
        for message, _ in self._pushes.take():
            data = list(message.data)
            if len(data) == 1 + len(self._hold.L) and math.isfinite(sum(data)) and data[0] > 0:
                world.push(world.now, data[0], tuple(data[1:]))
            else:
                self._log.error(f"a push is [seconds, one amount per input]; ignoring {data}")
        self._report_holding()
        elapsed = (world.now - world.origin) / SECOND
        if self._duration and not world.held and elapsed >= (self._reports + 1) * self._duration / PROGRESS_LINES:
            recent = self._recording.trace(self._problem, since=self._reports * self._duration / PROGRESS_LINES)
            self._reports += 1
            self._log.info(f"t = {elapsed:6.1f} s of {self._duration:g}   largest |e| {np.abs(recent.e).max():.2e}")

    def _report_holding(self) -> None:
        """Now and then, say how still the regulator keeps each joint."""
        rows = self._held_rows
        if rows and rows[-1][0] - rows[0][0] >= _HOLDING_WINDOW:
            is_cart = any(sensor.quantity is Quantity.TILT for sensor in self._problem.plant.sensors)
            units = ("mm", "mrad") if is_cart else ("mm or mrad",)
            spreads = zip(self._joints, 1e3 * np.std(rows, axis=0)[1:], units, strict=False)
            text = ", ".join(f"{name} {spread:.3g} {unit}" for name, spread, unit in spreads)
            self._log.info(f"holding: rms motion in the last {_HOLDING_WINDOW:g} s: {text}")
            rows.clear()
        elif not self._overseer.is_regulating:
            rows.clear()

    def _reset(self, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._wants_reset = response.success = True
        response.message = "holding the plant until the regulator next engages"
        return response
