"""The watched process's side of the guard."""

import math
import os
import pickle
import subprocess
import sys
import tempfile
import time
from contextlib import suppress

from sampled_regulator.ros.guard.shared import Board, Orders, Slot

_EXIT_TIMEOUT = 3.0  # s
_RESTART_INTERVAL = 5.0  # s; a guard that cannot start is not tried more often


class Guard:
    """Starts the guard, and keeps it informed through shared memory."""

    def __init__(self, orders: Orders) -> None:
        self.orders, self._stops = orders, 0.0
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 (it lives until `close`)
        self._file.truncate(Board.bytes_for(orders.drive))
        self._board = Board(self._file.fileno(), orders.drive)
        self._slots = self._board.slots
        self._start()

    @property
    def listeners(self) -> int:
        """How many subscribers the guard could stop now."""
        return int(self._slots[Slot.LISTENERS])

    @property
    def has_taken_over(self) -> bool:
        """Whether the guard has stopped the drive since the last `beat`. Nothing may be sent until the next."""
        return bool(self._slots[Slot.STOPS] != self._stops)

    def beat(self) -> bool:
        """Show that the loop runs. Return whether the guard has taken over since the last call."""
        if has_taken_over := self.has_taken_over:
            self._stops = self._slots[Slot.STOPS]
            self._board.load(self.orders.drive, by_guard=True)  # it may have braked, which must not be done twice
            self._board.store(self.orders.drive, by_guard=False)
        self._slots[Slot.HEARTBEAT] = time.monotonic()
        return has_taken_over

    def note(self, now: int, driving: bool) -> None:
        """Record the drive's state, as of a command at `now` in nanoseconds."""
        slots = self._slots
        if driving or slots[Slot.DRIVEN_UNTIL] == math.inf:
            self._board.store(self.orders.drive, by_guard=False)
            slots[Slot.SENT_AT], slots[Slot.CLOCK] = time.monotonic(), float(now)
            slots[Slot.DRIVEN_UNTIL] = math.inf if driving else slots[Slot.SENT_AT]

    def check(self) -> bool:
        """Return whether the guard is running, and replace it if it is not."""
        if self._process.poll() is None:
            return True
        self._slots[Slot.LISTENERS] = 0.0
        if time.monotonic() > self._started + _RESTART_INTERVAL:
            self._hang_up()
            self._start()
        return False

    def close(self) -> None:
        """Let the guard go. If the last note was of driving, it stops the drive first."""
        self._hang_up()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_EXIT_TIMEOUT)
        self._file.close()

    def _start(self) -> None:
        # With a session and a command line of its own, it escapes what is aimed at our process group or our name.
        self._started, descriptor = time.monotonic(), self._file.fileno()
        self._process = subprocess.Popen(
            [sys.executable, "-m", __package__, str(descriptor), str(os.getpid())],
            stdin=subprocess.PIPE,
            bufsize=0,
            pass_fds=[descriptor],
            start_new_session=True,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
        )
        assert self._process.stdin is not None
        with suppress(BrokenPipeError):
            self._process.stdin.write(pickle.dumps(self.orders))

    def _hang_up(self) -> None:
        assert self._process.stdin is not None
        self._process.stdin.close()
