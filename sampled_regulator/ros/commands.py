"""Publishes commands to a drive."""

from array import array
from collections.abc import Sequence

from rclpy.duration import Duration
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from sampled_regulator.model.drives.base import Drive
from sampled_regulator.ros.messages import RELIABLE, to_segment
from sampled_regulator.runtime.command import Command

_DELIVERY_TIMEOUT = 1.0  # s


class CommandPublisher:
    """Sends u on `commands`. Given the `segment_names` of a hold message, it sends segments on `hold` instead."""

    def __init__(
        self, node: Node, drive: Drive, segment_names: Sequence[str] = (), topics: Sequence[str] = ("commands", "hold")
    ) -> None:
        self.drive, self.segment_names, self._force = drive, list(segment_names), Float64MultiArray()
        self._forces = node.create_publisher(Float64MultiArray, topics[0], RELIABLE)
        self._segments = node.create_publisher(JointState, topics[1], RELIABLE) if segment_names else None
        self._main = self._segments or self._forces
        self.topic: str = self._main.topic_name
        self.forces_topic: str = self._forces.topic_name
        self.last = Command(0, 0, [])
        self._has_sent = False

    @property
    def listeners(self) -> int:
        """How many subscribe."""
        return int(self._main.get_subscription_count())

    @property
    def force_listeners(self) -> int:
        """How many subscribe to `commands`, which is the same unless segments are sent."""
        return int(self._forces.get_subscription_count())

    def send(self, command: Command) -> None:
        """Publish `command`."""
        if self._segments is None:
            self._send_force(command.values)
        elif self.last.lifetime and not command.lifetime:
            self.send_stop(command)
        else:
            self._segments.publish(to_segment(command, self.segment_names))
        self.last, self._has_sent = command, True

    def send_stop(self, stop: Command) -> None:
        """Publish a command that lets go, on both topics. Its values may end after u."""
        self._send_force(stop.values[: len(self.drive.bounds)])
        if self._segments is not None:
            no_wave = [0.0] * (len(self.segment_names) - 1 - len(stop.values))
            self._segments.publish(to_segment(stop._replace(values=stop.values + no_wave), self.segment_names))
        self.last, self._has_sent = stop, True

    def flush(self) -> None:
        """Wait until each reliable subscriber has the last command."""
        if self._has_sent:
            for publisher in {self._forces, self._main}:
                publisher.wait_for_all_acked(Duration(seconds=_DELIVERY_TIMEOUT))

    def _send_force(self, u: list[float]) -> None:
        self._force.data = array("d", u)  # a list would be checked entry by entry
        self._forces.publish(self._force)
