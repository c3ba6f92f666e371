"""Entry point of the guard. Its arguments are the board's file descriptor and the watched process's id."""

import pickle
import signal
import sys


def main() -> None:
    """Watch until the other process has gone. A signal that is meant for both must not end the guard first."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    from sampled_regulator.ros.guard.watch import watch

    try:
        orders = pickle.load(sys.stdin.buffer)
    except EOFError:  # it died before it had anything to guard
        return
    watch(orders, *map(int, sys.argv[1:]))


if __name__ == "__main__":
    main()
