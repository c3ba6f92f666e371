"""How a launch ends: with the drive at rest, and with a failure if one of our processes failed."""

import os
import signal
import time
from typing import Any

from launch.actions import EmitEvent, OpaqueFunction, TimerAction
from launch.events import Shutdown

from sampled_regulator.errors import RegulatorError

_GRACE = 5.0  # s; `docker stop` allows 10
_POLL_INTERVAL = 0.01  # s


def ends_the_launch(event: Any, context: Any) -> Any:
    """Shut everything down. For a process's `on_exit`."""
    if context.is_shutdown:
        return None
    if not event.returncode:
        return EmitEvent(event=Shutdown())

    def fail(context: Any) -> None:
        raise RegulatorError(f"{event.action.name} failed with status {event.returncode}; its reason is above")

    # Only an exception makes `launch` exit non-zero. It waits for an event of its own, so that no handler is skipped.
    return TimerAction(period=0.0, actions=[OpaqueFunction(function=fail)], cancel_on_shutdown=False)


def stop_first_on_sigterm(process: Any) -> Any:
    """Make SIGTERM to the launch end this process in order, before it does anything else. Return the process.

    `launch` dies of SIGTERM at once, and as PID 1 ignores it (ros2/launch#666). In a container, SIGKILL then takes the
    node and its guard together, and the last command stays on.
    """

    def handle(number: int, frame: Any) -> None:
        if _is_running(identity := (process.process_details or {}).get("pid", 0)):
            os.kill(identity, signal.SIGTERM)
        deadline = time.monotonic() + _GRACE
        while _is_running(identity) and time.monotonic() < deadline:
            time.sleep(_POLL_INTERVAL)
        signal.signal(number, previous)
        signal.raise_signal(number)

    if hasattr(os, "waitid"):
        previous = signal.signal(signal.SIGTERM, handle)
    return process


def _is_running(child: int) -> bool:
    try:
        return bool(child) and os.waitid(os.P_PID, child, os.WEXITED | os.WNOHANG | os.WNOWAIT) is None
    except ChildProcessError:
        return False
