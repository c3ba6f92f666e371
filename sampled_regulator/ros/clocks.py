"""The node's time in nanoseconds: the system's, or a simulator's from `/clock`."""

import time

from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from sampled_regulator.ros.messages import best_effort, from_stamp
from sampled_regulator.ros.waiter import Inbox

_STEP = 5_000_000  # ns; the system clock has been set if it moves this far against the monotonic one


class SystemTime:
    """The clock that ROS stamps messages with."""

    inbox = None
    started = True

    def __init__(self) -> None:
        self._offset = time.time_ns() - time.monotonic_ns()

    def now(self) -> int:
        """Return the time."""
        return time.time_ns()

    def arrival(self, stamp: int) -> int:
        """Return the time at which a sample with this stamp is being read."""
        return time.time_ns()

    def update(self) -> bool:
        """Return whether the clock has jumped since the last call."""
        before, now, after = time.monotonic_ns(), time.time_ns(), time.monotonic_ns()
        if after - before > _STEP // 10:  # interrupted between the readings
            return False
        offset, self._offset = self._offset, now - before
        return abs(self._offset - offset) > _STEP


class SimulatedTime:
    """Follows `/clock`. It stands still while the simulator is paused."""

    def __init__(self, node: Node, lead: int) -> None:
        self.inbox = Inbox(node, Clock, "/clock", best_effort(1))
        self._lead = lead  # how far a stamp may be ahead of the last `/clock` message
        self._told = self._now = 0
        self.started = self.repeated = False

    def now(self) -> int:
        """Return the time."""
        return self._now

    def arrival(self, stamp: int) -> int:
        """Return the same, but let a sample that has overtaken its `/clock` message tell the time."""
        if self._now < stamp <= self._told + self._lead:
            self._now = stamp
        return self._now

    def update(self) -> bool:
        """Read `/clock`, and return whether it has gone back, as when a simulator is reset."""
        went_back = self.repeated = False
        for message, _ in self.inbox.take():
            told = from_stamp(message.clock)
            went_back, self.repeated = told < self._told, told == self._told
            self._told, self._now, self.started = told, told if went_back else max(told, self._now), True
        return went_back
