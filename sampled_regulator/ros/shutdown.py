"""When a process must stop. It owns its signals, so that it can still publish while it stops."""

import os
import signal
from types import FrameType

_ENDING = ("INT", "TERM", "HUP", "QUIT", "USR1", "USR2", "ALRM", "XCPU")
_SUSPENDING = ("TSTP", "TTIN", "TTOU")  # Ctrl-Z would freeze the node with its last force on


class Shutdown:
    """Turns the signals that end or suspend a process into a request. Make it before any slow import.

    Attributes:
        interrupts: Whether the first signal also raises `KeyboardInterrupt`, to end a long start-up.
        follows_parent: Whether the death of the parent process is a request too.
    """

    def __init__(self) -> None:
        self.interrupts = self.follows_parent = self._signalled = False
        self._parent = os.getppid()
        for name in _ENDING + _SUSPENDING:
            signal.signal(signal.Signals[f"SIG{name}"], self._handle)

    @property
    def requested(self) -> bool:
        """Whether to stop."""
        return self._signalled or (self.follows_parent and os.getppid() != self._parent)

    def _handle(self, number: int, frame: FrameType | None) -> None:
        is_first, self._signalled = not self._signalled, True
        if self.interrupts and is_first:
            raise KeyboardInterrupt
