"""The guard's own loop. It sleeps, and publishes nothing until the watched process fails."""

import os
import select
import sys
import time
from pathlib import Path

import rclpy
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from sampled_regulator.ros.commands import STOP_INTERVAL, CommandPublisher
from sampled_regulator.ros.guard.shared import NODE_PREFIX, Board, Orders, Slot
from sampled_regulator.runtime.command import Command

_GLANCE = 0.05  # s between looks at the board
_REPEAT_FOR = 0.05  # s; the other's last command may still be on its way, and must not arrive last


def _has_exited(timeout: float) -> bool:
    """Wait for the end of our standard input, which the system closes however the other process dies."""
    return bool(select.select([sys.stdin], [], [], max(timeout, 0.0))[0])


def _is_suspended(process: int) -> bool:
    """Return whether SIGSTOP or a debugger holds a process. Only Linux tells."""
    try:
        return Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[0] in "Tt"
    except (OSError, IndexError):
        return False


class _Watch:
    def __init__(self, node: Node, orders: Orders, descriptor: int) -> None:
        self._orders, self._board, self._log = orders, Board(descriptor, orders.drive), node.get_logger()
        self._commands = CommandPublisher(
            node, orders.drive, orders.segment_names, (orders.forces_topic, orders.segments_topic)
        )
        self._handled = -1.0  # the heartbeat after which we have already stopped the drive

    def run(self, process: int) -> None:
        slots, timeout = self._board.slots, 0.0
        while not _has_exited(timeout):
            slots[Slot.LISTENERS] = float(self._commands.listeners)
            heartbeat, timeout = slots[Slot.HEARTBEAT], _GLANCE
            if slots[Slot.DRIVING] and heartbeat != self._handled:
                silence = time.monotonic() - heartbeat
                if silence >= self._orders.patience or (silence > _GLANCE and _is_suspended(process)):
                    self._stop_drive(heartbeat, "is frozen")
                timeout = min(_GLANCE, self._orders.patience - silence)
        if slots[Slot.DRIVING] and slots[Slot.HEARTBEAT] != self._handled:
            self._stop_drive(slots[Slot.HEARTBEAT], "has died")
        self._commands.flush()

    def _stop_drive(self, heartbeat: float, reason: str) -> None:
        """Bring the drive to rest, unless the other process wakes and does so itself."""
        drive, slots, self._handled = self._orders.drive, self._board.slots, heartbeat
        self._board.load(drive, by_guard=False)
        self._board.store(drive, by_guard=True)
        slots[Slot.STOPS] += 1
        until = time.monotonic() + _REPEAT_FOR
        while slots[Slot.HEARTBEAT] == heartbeat and (time.monotonic() < until or not drive.is_at_rest):
            now = time.monotonic_ns() + int(slots[Slot.CLOCK_OFFSET])
            self._commands.send_stop(Command(now, 0, drive.stop(now)))
            self._board.store(drive, by_guard=True)
            time.sleep(STOP_INTERVAL)
        self._log.error(f"the process that commands {self._commands.topic} {reason}: stopped the drive")


def watch(orders: Orders, descriptor: int, process: int) -> None:
    """Guard `process`, whose board is the open file `descriptor`, until it has gone."""
    if _has_exited(0.0) and not Board(descriptor, orders.drive).slots[Slot.DRIVING]:
        return
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node = Node(f"{NODE_PREFIX}{os.getpid()}", start_parameter_services=False)
    try:
        _Watch(node, orders, descriptor).run(process)
    finally:
        node.destroy_node()
        rclpy.try_shutdown()
