"""The way to the drive, and whether it is safe: the right subscriber listens, no one competes, the guard stands by."""

import math
import time
from collections.abc import Iterator

from rclpy.node import Node

from sampled_regulator.model.drives.base import Drive
from sampled_regulator.ros.commands import CommandPublisher
from sampled_regulator.ros.guard.handle import Guard
from sampled_regulator.ros.guard.shared import REPEAT_FOR, Orders
from sampled_regulator.ros.neighbours import Neighbours
from sampled_regulator.ros.subscribers import Layout, Subscribers
from sampled_regulator.ros.transport import uses_shared_memory
from sampled_regulator.runtime.command import Command
from sampled_regulator.runtime.faults import Fault

_CHECK_INTERVAL = 0.04  # s between checks while driving


class Outlet:
    """Sends `commands`. `silence_limit` is the guard's, in seconds, or None to run without one. `priority` is ours.

    Attributes:
        is_driving: Whether the machine would go on moving if no further command came.
        is_connecting: Whether, at the last look for an obstacle, a subscriber or the guard had yet to answer.
        shares_topic: Whether to start beside a regulator that is idle, which then keeps silent.
    """

    def __init__(
        self, node: Node, commands: CommandPublisher, layout: Layout, silence_limit: float | None, priority: int
    ) -> None:
        self.commands, self._neighbours = commands, Neighbours(node, commands.forces_topic)
        self.drive, self.subscribers = commands.drive, Subscribers(node, commands.forces_topic, layout)
        self._guard: Guard | None = None
        if silence_limit is not None:
            topics = commands.forces_topic, commands.topic
            self._guard = Guard(Orders(commands.drive, *topics, commands.segment_names, silence_limit, priority))
        self.is_driving = self.is_connecting = self.shares_topic = False
        self._is_guarded, self._check_due, self._driven_until = True, 0.0, -math.inf
        self._may_lose_stop = self._guard is not None and uses_shared_memory()

    def beat(self) -> bool:
        """Show the guard that the loop runs. Return whether it has stopped the drive since the last call."""
        return self._guard is not None and self._guard.beat()

    def use(self, drive: Drive) -> None:
        """Change the drive's model, while it is at rest. The guard starts anew with it."""
        self.drive = self.commands.drive = drive
        if self._guard is not None:
            self._guard.close()
            self._guard = Guard(self._guard.orders._replace(drive=drive))

    def send(self, command: Command, now: int) -> None:
        """Publish `command`, unless it is an idle zero that could do harm."""
        if self._guard is not None and self._guard.has_taken_over:
            return
        if command.lifetime and not self.is_driving:
            self._note(now, True)  # first, so that no command is ever unguarded
            self._check_due = 0.0
        if self.is_driving or self._may_send_idle(is_zero_force=not self.commands.segment_names):
            self.commands.send(command)
            self._note(now, bool(command.lifetime) or not self.drive.is_at_rest)
        self.commands.last = command

    def stop(self, command: Command) -> None:
        """Publish a command that lets go, on every topic."""
        if self.is_driving or self._may_send_idle(is_zero_force=True):
            self.commands.send_stop(command)
            self._note(command.start, not self.drive.is_at_rest)

    def obstacle(self) -> str:
        """Return why the machine must not start to move now, or nothing."""
        self._check()
        listeners, topic, subscribers = self.commands.listeners, self.commands.topic, self.subscribers
        subscribers.update(self.commands.force_listeners)
        awaits_guard = self._guard is not None and self._guard.listeners < listeners
        self.is_connecting = awaits_guard or subscribers.is_pending
        if subscribers.refusal:
            return subscribers.refusal
        if self._neighbours.rival_drives if self.shares_topic else self._neighbours.has_rival:
            return f"another regulator commands {topic}"
        if not listeners:
            return f"waiting for a subscriber on {topic}"
        if subscribers.is_pending:
            return f"asking the subscribers of {topic} which joints they drive"
        return f"waiting for the guard to reach the subscribers of {topic}" if awaits_guard else ""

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
        if self._may_lose_stop:
            yield "your Fast DDS settings use shared memory, so the guard's stop can be lost: give this node UDP only"

    def close(self) -> None:
        """Wait until the last command has been delivered, and dismiss the guard."""
        try:
            self.commands.flush()
        finally:
            if self._guard is not None:
                self._guard.close()

    def _may_send_idle(self, is_zero_force: bool) -> bool:
        """Return whether a stop may go to a drive that is at rest. It might chop another's run, or be misread."""
        if self._neighbours.has_rival:
            return False
        if time.monotonic() < self._driven_until + REPEAT_FOR:
            return True
        subscribers = self.subscribers
        subscribers.update(self.commands.force_listeners)
        is_understood = subscribers.zero_is_safe or not is_zero_force or self._driven_until > -math.inf
        return is_understood and not (subscribers.is_pending or subscribers.refusal)

    def _note(self, now: int, driving: bool) -> None:
        if self.is_driving and not driving:
            self._driven_until = time.monotonic()
        self.is_driving = driving
        if self._guard is not None:
            self._guard.note(now, driving)

    def _holds_topic(self) -> bool:
        """Return whether other regulators must keep silent."""
        return self.is_driving

    def _check(self) -> None:
        self._check_due = time.monotonic() + _CHECK_INTERVAL
        self._neighbours.update(self._holds_topic())
        self._is_guarded = self._guard is None or self._guard.check()
