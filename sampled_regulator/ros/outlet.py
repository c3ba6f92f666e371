"""The way to the drive, and whether it is safe: someone listens, no one competes, and the guard stands by."""

import time
from collections.abc import Iterator

from rclpy.node import Node

from sampled_regulator.ros.commands import CommandPublisher
from sampled_regulator.ros.guard.handle import Guard
from sampled_regulator.ros.guard.shared import Orders
from sampled_regulator.ros.neighbours import Neighbours
from sampled_regulator.runtime.command import Command
from sampled_regulator.runtime.faults import Fault

_CHECK_INTERVAL = 0.04  # s between checks while driving


class Outlet:
    """Sends `commands`. `patience` is the guard's, in seconds, or None to run without one.

    Attributes:
        is_driving: Whether the machine would go on moving if no further command came.
        awaits_guard: Whether, at the last look for an obstacle, the guard did not reach every subscriber.
        shares_topic: Whether to start beside a regulator that is idle, which then keeps silent.
    """

    def __init__(self, node: Node, commands: CommandPublisher, patience: float | None) -> None:
        self.commands, self._neighbours = commands, Neighbours(node, commands.forces_topic)
        self._guard: Guard | None = None
        if patience is not None:
            topics = commands.forces_topic, commands.topic
            self._guard = Guard(Orders(commands.drive, *topics, commands.segment_names, patience))
        self.is_driving = self.awaits_guard = self.shares_topic = False
        self._is_guarded, self._check_due = True, 0.0

    def beat(self) -> bool:
        """Show the guard that the loop runs. Return whether it has stopped the drive since the last call."""
        return self._guard is not None and self._guard.beat()

    def send(self, command: Command, now: int) -> None:
        """Publish `command`, unless it would only disturb another regulator with an idle zero."""
        if command.lifetime and not self.is_driving:
            self._note(now, True)  # first, so that no command is ever unguarded
            self._check_due = 0.0
        if self.is_driving or not self._neighbours.has_rival:
            self.commands.send(command)
            self._note(now, bool(command.lifetime) or not self.commands.drive.is_at_rest)

    def stop(self, command: Command) -> None:
        """Publish a command that lets go, on every topic."""
        if self.is_driving or not self._neighbours.has_rival:
            self.commands.send_stop(command)
            self._note(command.start, not self.commands.drive.is_at_rest)

    def obstacle(self) -> str:
        """Return why the machine must not start to move now, or nothing."""
        self._check()
        listeners, topic = self.commands.listeners, self.commands.topic
        self.awaits_guard = self._guard is not None and self._guard.listeners < listeners
        if self._neighbours.rival_drives if self.shares_topic else self._neighbours.has_rival:
            return f"another regulator commands {topic}"
        if not listeners:
            return f"waiting for a subscriber on {topic}"
        if self.awaits_guard:
            return f"waiting for the guard to reach the subscribers of {topic}"
        return ""

    def hazard(self) -> tuple[Fault, str] | None:
        """Return why a machine that is being driven must be let go, or None."""
        if not self.is_driving or time.monotonic() < self._check_due:
            return None
        self._check()
        if not self.commands.listeners:
            return Fault.NO_SUBSCRIBER, f"the last one has left {self.commands.topic}"
        if self._neighbours.must_yield:
            return Fault.CONFLICT, f"another regulator was commanding {self.commands.topic} first"
        return None

    def warnings(self) -> Iterator[str]:
        """Yield what needs attention."""
        topic, others = self.commands.forces_topic, ", ".join(self._neighbours.publishers)
        if self._neighbours.has_rival:
            yield f"another regulator is on {topic}: {others or 'its name is not known yet'}"
        elif others:
            yield f"another publisher is on {topic}: {others}"
        if not self._is_guarded:
            yield "the guard is not running: nothing would stop the drive if this node were killed"

    def close(self) -> None:
        """Wait until the last command has been delivered, and dismiss the guard."""
        try:
            self.commands.flush()
        finally:
            if self._guard is not None:
                self._guard.close()

    def _note(self, now: int, driving: bool) -> None:
        self.is_driving = driving
        if self._guard is not None:
            self._guard.note(now, driving)

    def _check(self) -> None:
        self._check_due = time.monotonic() + _CHECK_INTERVAL
        self._neighbours.update(self.is_driving)
        self._is_guarded = self._guard is None or self._guard.check()
