"""Real-time scheduling, so that other programs cannot keep a node waiting for the processor."""

import os
import resource
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress


def ask_for_real_time(priority: int, headroom: int = 0) -> str:
    """Ask for SCHED_FIFO for every thread, the middleware's too, and return the outcome as a line for the log.

    Where the user's limit is lower than `priority`, it takes that limit less `headroom`. Children do not inherit it.
    """
    if sys.platform != "linux":
        return "real-time priority was not granted: it is asked for on Linux only"
    limit = resource.getrlimit(resource.RLIMIT_RTPRIO)[0]
    for level in (priority, min(priority, limit - headroom)):
        with suppress(OSError):
            for thread in os.listdir("/proc/self/task"):
                with suppress(ProcessLookupError):
                    os.sched_setscheduler(int(thread), os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(level))
            return f"real-time priority {level} was granted"
    return (
        "real-time priority was not granted, so a busy computer may cause a fault. "
        "To allow it, set `rtprio` in /etc/security/limits.conf, or give Docker --ulimit rtprio=99"
    )


@contextmanager
def ordinary_priority() -> Iterator[None]:
    """Give up this thread's real-time priority for a long computation, which would starve other programs."""
    if sys.platform != "linux" or not os.sched_getparam(0).sched_priority:
        yield
        return
    policy, level = os.sched_getscheduler(0), os.sched_getparam(0)
    os.sched_setscheduler(0, os.SCHED_OTHER | os.SCHED_RESET_ON_FORK, os.sched_param(0))
    try:
        yield
    finally:
        with suppress(OSError):
            os.sched_setscheduler(0, policy, level)
