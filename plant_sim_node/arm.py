"""The simulator for a `servo` plant: an arm, and the program that moves it through the regulator's `target`."""

import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from plant_sim_node.link import Link, LockstepLink, Stopped
from plant_sim_node.overseer import PROGRESS_LINES, Overseer
from sampled_regulator.errors import InputError
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.ros.messages import RELIABLE, named_values
from sampled_regulator.ros.parameters import joint_names
from sampled_regulator.ros.shutdown import Shutdown
from sampled_regulator.runtime import SECOND, nanoseconds
from sampled_regulator.simulation.arm import SimulatedArm
from sampled_regulator.simulation.events import ORIGIN
from sampled_regulator.simulation.offline import checked_duration
from sampled_regulator.simulation.sensors import Sensors
from sampled_regulator.simulation.trace import Trace


class ArmSimNode:
    """Runs the problem's motion once the regulator has engaged. A second arm runs it without the regulator."""

    def __init__(self, node: Node, values: Mapping[str, Any], problem: Problem) -> None:
        self._problem, self._log = problem, node.get_logger()
        (self._joint,) = joint_names(problem, values)
        joints = list(values["command_joints"]) or [self._joint]
        if self._joint not in joints:
            raise InputError(f"command_joints: expected '{self._joint}' among them, found {joints}.")
        self._ours = joints.index(self._joint)
        self._arm, self._alone = (SimulatedArm(problem, len(joints), self._ours) for _ in range(2))
        self._duration = checked_duration(problem, values["duration"] or self._arm.duration)
        self._interval = nanoseconds(problem.period) // problem.commands_per_period
        self._is_velocity = problem.plant.make_drive(problem.input_limit or ()).ZERO_STOPS
        self._overseer = Overseer(node, problem, values)
        self._targets = node.create_publisher(Float64MultiArray, "target", RELIABLE)
        self._ripples = node.create_publisher(JointState, "~/ripple", RELIABLE)
        self._link = (LockstepLink if values["use_sim_time"] else Link)(node, joints, len(joints))
        self._now = self._next_target = ORIGIN if values["use_sim_time"] else time.time_ns()
        self._sensors = Sensors(problem, self._now, stalls=False)
        self._target = self._commands = self._alone.target(0.0)
        self._target_time = self._passed = 0.0  # of the newest target; our joint's in the one that has come through
        self._is_released, self._distances, self._reported = False, np.zeros(2), 0
        self._rows: list[list[float]] = []  # time, the ripple without and with the regulator, u, q, the frequencies

    def run(self, shutdown: Shutdown) -> None:
        """Simulate until the motion is over or shutdown, and then say how much ripple was left."""
        self._link.shutdown = shutdown
        self._log.info("holding the arm until the regulator engages")
        with suppress(Stopped):
            while not shutdown.requested and self._arm.time < self._duration:
                self._exchange()
                self._overseer.listen(self._link)
                self._is_released |= self._link.regulator_is_engaged
                self._advance(min(self._next_target, self._sensors.next_event))
        if self._rows:
            self._log.info(f"over the whole motion, {self._comparison(self._rows)}")
        self._overseer.conclude(self._link, self._arm.time >= self._duration, self._trace if self._rows else None)

    def _exchange(self) -> None:
        """Send the target and the samples that are due."""
        link, now = self._link, self._now
        if now >= self._next_target:
            self._record()
            self._target_time, self._next_target = self._alone.time, now + self._interval
            self._target = self._alone.target(self._target_time)
            link.send_input(now, lambda: self._targets.publish(Float64MultiArray(data=self._target)))
        if now >= self._sensors.due:
            self._sensors.take(np.array(self._arm.positions))
        for sample in self._sensors.arrived(now):
            link.receive(now, sample.stamp, sample.reading)

    def _advance(self, until: int) -> None:
        """Move on to `until`, or in real time to the next command if that comes first."""
        link = self._link
        if isinstance(link, LockstepLink):
            if command := link.poll(self._now):
                self._apply(command.values)
            now = max(min(until, link.next_wake), self._now + 1)
        else:
            link.wait(until - time.time_ns())
            now = max(time.time_ns(), self._now)
        if self._is_released:
            self._arm.advance((now - self._now) / SECOND, self._commands)
            self._alone.advance((now - self._now) / SECOND, self._target)
        if link.commands:
            self._apply(link.commands[-1][1].values)
            link.commands.clear()
        self._now = now

    def _apply(self, commands: list[float]) -> None:
        """Take a command. The ripple is measured against the target that has come through, not the newest."""
        if all(sent == self._target[joint] for joint, sent in enumerate(commands) if joint != self._ours):
            self._passed = self._arm.target(self._target_time)[self._ours]
        self._commands = commands

    def _record(self) -> None:
        if not self._is_released:
            return
        arm, distances = self._arm, np.array([self._alone.ripple, self._arm.ripple])
        ripples = (distances - self._distances) * SECOND / self._interval if self._is_velocity else distances
        self._distances, correction = distances, self._commands[self._ours] - self._passed
        self._rows.append([arm.time, *ripples, correction, arm.positions[self._ours], *self._overseer.frequencies()])
        self._ripples.publish(named_values(self._now, ["without", "with"], ripples.tolist()))
        if arm.time - self._rows[self._reported][0] >= self._duration / PROGRESS_LINES:
            self._log.info(
                f"t = {arm.time:5.1f} s of {self._duration:g}: {self._comparison(self._rows[self._reported :])}"
            )
            self._reported = len(self._rows) - 1

    def _comparison(self, rows: list[list[float]]) -> str:
        before, after = 1e3 * np.sqrt(np.mean(np.array(rows)[:, 1:3] ** 2, axis=0))
        unit = "mrad/s" if self._is_velocity else "mrad"
        return f"the ripple of {self._joint} is {before:.3f} {unit} rms without the regulator, and {after:.3f} with it"

    def _trace(self) -> Trace:
        t, _, e, u, q, frequencies = np.hsplit(np.array(self._rows), range(1, 6))
        played = frequencies if frequencies.size else None
        return Trace(t[:, 0], e, e[:, :0], u, q, "", tuple(self._problem.plant.joints), played)
