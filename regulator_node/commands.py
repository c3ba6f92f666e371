"""Publishes commands, and makes sure that the last one is zero."""

import time
from array import array

from rclpy.duration import Duration
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from sampled_regulator.designs.design import Design
from sampled_regulator.ros.messages import RELIABLE, segment_names, to_segment
from sampled_regulator.runtime.command import Command

_DELIVERY_TIMEOUT = 1.0  # s
_LINGER = 0.05  # s; a best-effort subscriber sends no acknowledgement to wait for


class CommandPublisher:
    """Sends a force on `commands`, or in hold mode a segment on `hold`."""

    def __init__(self, node: Node, design: Design) -> None:
        hold = design.controller.hold
        self._forces = node.create_publisher(Float64MultiArray, "commands", RELIABLE)
        self._segments = node.create_publisher(JointState, "hold", RELIABLE) if design.problem.sends_segments else None
        self._main = self._segments or self._forces
        self._names, self._force, self._no_force = (
            segment_names(hold),
            Float64MultiArray(),
            [0.0] * len(hold.L),
        )
        self.topic: str = self._main.topic_name
        self.last = Command(0, 0, [])

    @property
    def is_heard(self) -> bool:
        """Whether anything subscribes."""
        return bool(self._main.get_subscription_count())

    def send(self, command: Command) -> None:
        """Publish `command`. In hold mode, letting go also sends a zero force."""
        if self._segments is None:
            self._send_force(command.values)
        else:
            self._segments.publish(to_segment(command, self._names))
            if self.last.lifetime and not command.lifetime:
                self._send_force(self._no_force)
        self.last = command

    def finish(self, stop: Command) -> None:
        """Send `stop` as the last command, and wait until it has been delivered."""
        self._send_force(self._no_force)
        self.send(stop)
        for publisher in {self._forces, self._main}:
            publisher.wait_for_all_acked(Duration(seconds=_DELIVERY_TIMEOUT))
        time.sleep(_LINGER)

    def _send_force(self, u: list[float]) -> None:
        self._force.data = array("d", u)  # a list would be checked entry by entry
        self._forces.publish(self._force)
