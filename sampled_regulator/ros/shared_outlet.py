"""The way to a controller whose array the user's program shares. Its target goes through in every state."""

import math

from rclpy.node import Node

from sampled_regulator.model.drives.base import Drive
from sampled_regulator.model.drives.force import ForceDrive
from sampled_regulator.ros.commands import CommandPublisher
from sampled_regulator.ros.outlet import Outlet
from sampled_regulator.ros.subscribers import Layout
from sampled_regulator.runtime.command import Command
from sampled_regulator.runtime.servo.shared_array import SharedArray


class SharedOutlet(Outlet):
    """Opens once nothing is in the way, and then stays open while a subscriber that we suit is there.

    The guard stops velocities and efforts by an array of zeros. Positions stay where they are, and need no guard.
    """

    def __init__(
        self, node: Node, drive: Drive, array: SharedArray, layout: Layout, silence_limit: float | None, priority: int
    ) -> None:
        commands = CommandPublisher(node, ForceDrive([math.inf] * len(array.joints)))
        super().__init__(node, commands, layout, silence_limit if array.zero_stops else None, priority)
        self.drive, self._array, self._is_open = drive, array, False
        self._is_owed = False  # whether the newest command has not gone out

    def send(self, command: Command, now: int) -> None:
        """Publish `command`, which has the whole array. While a subscriber is being asked, the newest waits."""
        if self._guard is not None and self._guard.has_taken_over:
            return
        self.commands.last, self._is_owed = command, not self._is_open
        if self._is_open:
            moves = any(command.values) if self._array.zero_stops else not self.drive.is_at_rest
            if moves and not self.is_driving:
                self._note(now, True)
            self.commands.send(command)
            self._note(now, moves or bool(command.lifetime))

    def stop(self, command: Command) -> None:
        """Publish what leaves the joints at rest, given our joint's own stop. Before any target that is nothing."""
        if last := self._array.last_command():
            fading = None if self._array.zero_stops else self._array.merge(command.start, command)
            self.send(fading or Command(command.start, 0, last), command.start)

    def obstacle(self) -> str:
        """Return why the regulator must not engage now, or nothing. Open or close the way for the target too."""
        obstacle, was_open = super().obstacle(), self._is_open
        is_refused = self.subscribers.refusal and not self.is_driving  # what moves must still get its stop
        must_close = is_refused or not self.commands.listeners or self._neighbours.must_yield
        self._is_open = not obstacle or (was_open and not must_close)
        if was_open and not self._is_open:
            self._note(self.commands.last.start, False)
        elif self._is_open and self._is_owed:
            self.send(self.commands.last, self.commands.last.start)
        self._is_owed &= self.is_connecting  # a controller that comes later must not get an old target
        return obstacle

    def _holds_topic(self) -> bool:
        return self._is_open and self._array.has_target
