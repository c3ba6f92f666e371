"""The simulator's topics to and from the regulator."""

import math
import time
from collections.abc import Callable, Sequence

from builtin_interfaces.msg import Time
from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from sampled_regulator.ros.messages import (
    FORCE,
    LATCHED,
    RELIABLE,
    Receipt,
    from_segment,
    from_stamp,
    named_values,
    to_stamp,
)
from sampled_regulator.ros.shutdown import Shutdown
from sampled_regulator.ros.waiter import Inbox, Waiter
from sampled_regulator.runtime.command import Command

_RETRY = 50_000_000  # ns


class Link:
    """Sends samples, and collects commands in `commands`, each with the time at which it arrived.

    A force has a number of `inputs`, and a segment the `segment_names`.
    """

    def __init__(self, node: Node, joints: list[str], inputs: int, segment_names: Sequence[str] = ()) -> None:
        self._node, self._joints, self._inputs, self._names = node, joints, inputs, segment_names
        self._forces = Inbox(node, Float64MultiArray, "commands", RELIABLE)
        self._segments = Inbox(node, JointState, "hold", RELIABLE)
        self._engagement = Inbox(node, Time, "regulator_node/engaged_at", LATCHED)
        self._samples = node.create_publisher(JointState, "joint_states", RELIABLE)
        self._inboxes = [self._forces, self._segments, self._engagement]
        self._waiter = Waiter(node, 4)
        self.commands: list[tuple[int, Command]] = []
        self._heard: dict[bool, Command] = {}  # the last force, and the last segment
        self._announced: int | None = None
        self._first_force = 0
        self.shutdown: Shutdown | None = None

    @property
    def engaged_at(self) -> int:
        """When the regulator engaged, or zero. Any other controller engages with its first force."""
        return self._first_force if self._announced is None else self._announced

    @property
    def regulator_is_engaged(self) -> bool:
        """Whether our own regulator has announced that it is engaged."""
        return bool(self._announced)

    @property
    def is_connecting(self) -> bool:
        """Whether a regulator exists whose topics are not all heard yet. It must not engage before they are."""
        if self._heard and self._announced is not None:
            return False
        return bool(self._node.count_publishers(self._engagement.topic))

    def receive(self, now: int, stamp: int, reading: Sequence[float]) -> None:
        """Deliver a sample."""
        if not self.is_connecting:
            self._samples.publish(named_values(stamp, self._joints, reading))

    def send_input(self, now: int, publish: Callable[[], None]) -> None:
        """Deliver what `publish` sends to one of the regulator's other topics."""
        publish()

    def wait(self, timeout: int) -> None:
        """Wait at most `timeout` nanoseconds for messages, and read them."""
        ready = self._waiter.wait(self._inboxes, timeout)
        for inbox in ready:
            for message, info in inbox.take():
                self._read(inbox, message, info.get("received_timestamp") or 0)

    def _read(self, inbox: Inbox, message: JointState, arrival: int) -> None:
        if inbox is self._engagement:
            self._announced = from_stamp(message)
            return
        is_segment = inbox is self._segments
        values = list(message.position if is_segment else message.data)
        if len(values) != (len(self._names) if is_segment else self._inputs) or not math.isfinite(sum(values)):
            self._node.get_logger().error(f"ignoring {values} on {inbox.topic}", throttle_duration_sec=5)
            return
        self._heard[is_segment] = from_segment(message) if is_segment else Command(FORCE, 1, values)
        if any(values) and not self._first_force and not self.is_connecting:
            self._first_force = time.time_ns()
        self.commands.append((arrival, self._heard[is_segment]))


class Stopped(Exception):
    """Shutdown was requested while waiting for the regulator."""


class LockstepLink(Link):
    """The regulator node as a `Peer`: every call returns only once the node has answered it.

    Messages are repeated until they are answered, so loss and load change nothing but the wall time.
    """

    def __init__(self, node: Node, joints: list[str], inputs: int, segment_names: Sequence[str] = ()) -> None:
        super().__init__(node, joints, inputs, segment_names)
        self._clock = node.create_publisher(Clock, "/clock", RELIABLE)
        self._receipts = Inbox(node, Float64MultiArray, "lockstep", RELIABLE)
        self._inboxes.append(self._receipts)
        self._receipt = Receipt(-1, 0, 0, 0, 0, 0, [])

    @property
    def engaged_at(self) -> int:
        """When the regulator engaged, or zero."""
        return self._receipt.engaged_at

    @property
    def next_wake(self) -> int:
        """When the regulator must next see the time."""
        return self._receipt.next_wake

    def receive(self, now: int, stamp: int, reading: Sequence[float]) -> None:
        """Deliver a sample."""
        message = named_values(stamp, self._joints, reading)
        self._deliver(now, lambda: self._samples.publish(message), lambda: self._receipt.stamp == stamp)

    def send_input(self, now: int, publish: Callable[[], None]) -> None:
        """Deliver what `publish` sends to one of the regulator's other topics."""
        self._deliver(now, publish, lambda: self._receipt.input_at == now)

    def poll(self, now: int) -> Command | None:
        """Publish the time, and return the newest command."""
        while self._receipt.now != now or not self._has_command:
            self._clock.publish(Clock(clock=to_stamp(now)))
            self._answered(now, lambda: True)
        self.commands.clear()
        return self._heard.get(self._receipt.start != FORCE)

    @property
    def _has_command(self) -> bool:
        """Whether the command that the receipt names has come, if it names one."""
        receipt, heard = self._receipt, self._heard.get(self._receipt.start != FORCE)
        return not receipt.values or bool(heard and (heard.start, heard.values) == (receipt.start, receipt.values))

    def _deliver(self, now: int, publish: Callable[[], None], is_seen: Callable[[], bool]) -> None:
        self.poll(now)
        publish()
        while not self._answered(now, is_seen):
            self._clock.publish(Clock(clock=to_stamp(now)))
            publish()

    def _answered(self, now: int, is_seen: Callable[[], bool]) -> bool:
        """Wait for the receipt, and for the command that it names. Give up after a silence."""
        deadline = time.monotonic_ns() + _RETRY
        while time.monotonic_ns() < deadline:
            if self.shutdown and self.shutdown.requested:
                raise Stopped
            self.wait(_RETRY)
            if self._receipt.now == now and is_seen() and self._has_command:
                return True
        return False

    def _read(self, inbox: Inbox, message: JointState, arrival: int) -> None:
        if inbox is self._receipts:
            self._receipt = Receipt.from_message(message)
        else:
            super()._read(inbox, message, arrival)
