"""The guard's own loop. It sleeps, and publishes nothing until the watched process fails."""

import math
import os
import select
import sys
import time
from pathlib import Path

import rclpy
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from sampled_regulator.ros.commands import CommandPublisher
from sampled_regulator.ros.guard.shared import NODE_PREFIX, REPEAT_FOR, Board, Orders, Slot
from sampled_regulator.ros.priority import ask_for_real_time
from sampled_regulator.ros.transport import without_shared_memory
from sampled_regulator.runtime import SECOND, nanoseconds
from sampled_regulator.runtime.command import STOP_INTERVAL, Command

_POLL_INTERVAL = 0.05  # s between looks at the board
_SHORTEST_SLEEP = 0.001  # s; at real-time priority, a loop that did not sleep would take a whole core


def _has_exited(timeout: float) -> bool:
    """Wait for the end of our standard input, which the system closes however the other process dies."""
    return bool(select.select([sys.stdin], [], [], timeout)[0])


def _is_suspended(process: int) -> bool:
    """Return whether SIGSTOP or a debugger holds a process. Only Linux tells."""
    try:
        return Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[0] in "Tt"
    except (OSError, IndexError):
        return False


class _Watch:
    def __init__(self, node: Node, orders: Orders, board: Board) -> None:
        self._orders, self._board, self._log = orders, board, node.get_logger()
        self._commands = CommandPublisher(
            node, orders.drive, orders.segment_names, (orders.forces_topic, orders.segments_topic)
        )

    def run(self, process: int) -> None:
        slots, timeout, handled = self._board.slots, 0.0, None
        while not _has_exited(timeout):
            slots[Slot.LISTENERS] = float(self._commands.listeners)
            heartbeat, timeout = slots[Slot.HEARTBEAT], _POLL_INTERVAL
            if slots[Slot.DRIVEN_UNTIL] == math.inf:
                silence = time.monotonic() - heartbeat
                if silence >= self._orders.silence_limit or (silence > _POLL_INTERVAL and _is_suspended(process)):
                    self._take_over(heartbeat, "is frozen")
                    handled = heartbeat
                timeout = min(_POLL_INTERVAL, max(self._orders.silence_limit - silence, _SHORTEST_SLEEP))
        # One that has only just let go may have sent a single stop. That is repeated too, but is no news.
        heartbeat = slots[Slot.HEARTBEAT]
        if heartbeat != handled and heartbeat < slots[Slot.DRIVEN_UNTIL] + REPEAT_FOR:
            self._take_over(heartbeat, "has died" if slots[Slot.DRIVEN_UNTIL] == math.inf else "")
        self._commands.flush()

    def _take_over(self, heartbeat: float, reason: str) -> None:
        """Send the drive's stop until the other process beats again, or until it has gone and the stop is delivered.

        While it exists it may get one more command out, as when a debugger steps it. The next stop undoes that.
        """
        drive, slots = self._orders.drive, self._board.slots
        self._board.load(drive, by_guard=False)
        self._board.store(drive, by_guard=True)
        slots[Slot.STOPS] += 1
        # Simulated time may have been paused while the loop ran on.
        since = slots[Slot.SENT_AT] if self._orders.silence_limit < math.inf else heartbeat
        clock, until = int(slots[Slot.CLOCK]), math.inf
        while slots[Slot.HEARTBEAT] == heartbeat and time.monotonic() < until:
            now = clock + nanoseconds(time.monotonic() - since)
            self._commands.send_stop(Command(now, 0, drive.stop(now)))
            self._board.store(drive, by_guard=True)
            if drive.is_at_rest and reason:
                self._log.error(f"the process that commands {self._commands.topic} {reason}: stopped the drive")
                reason = ""
            if drive.is_at_rest and until == math.inf and _has_exited(0.0):
                until = time.monotonic() + REPEAT_FOR
            time.sleep(STOP_INTERVAL / SECOND)


def watch(orders: Orders, descriptor: int, process: int) -> None:
    """Guard `process`, whose board is the open file `descriptor`, until it has gone."""
    board = Board(descriptor, orders.drive)
    if _has_exited(0.0) and board.slots[Slot.DRIVEN_UNTIL] < math.inf:
        return
    with without_shared_memory():
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        node = Node(f"{NODE_PREFIX}{os.getpid()}", start_parameter_services=False)
    try:
        watcher = _Watch(node, orders, board)
        if orders.priority:
            node.get_logger().info(f"guard: {ask_for_real_time(orders.priority + 1)}")
        watcher.run(process)
    finally:
        node.destroy_node()
        rclpy.try_shutdown()
