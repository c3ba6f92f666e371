"""Lets only one process on this computer drive a topic, without waiting for discovery, which can take seconds."""

import hashlib
import os
import socket
import sys
from contextlib import suppress


class DriveLock:
    """A name among Linux's abstract sockets, which is freed however its holder ends. Elsewhere it locks nothing."""

    def __init__(self, topic: str) -> None:
        key = f"{os.environ.get('ROS_DOMAIN_ID') or 0}{topic}"
        self._name = f"\0sampled_regulator-{hashlib.sha256(key.encode()).hexdigest()}"  # a name has 107 bytes at most
        self._held: socket.socket | None = None

    def update(self, wanted: bool) -> bool:
        """Take the lock or give it up. Return whether another process holds it."""
        if self._held is not None and not wanted:
            self._held.close()
            self._held = None
        if self._held is not None or sys.platform != "linux":
            return False
        attempt = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        if wanted:
            with suppress(OSError):
                attempt.bind(self._name)
                self._held = attempt
                return False
        with attempt:
            return attempt.connect_ex(self._name) == 0
