"""A node's life as a process: it owns its signals, so that it can still publish while it stops."""

import signal
import sys
from collections.abc import Callable
from types import FrameType

import rclpy
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from sampled_regulator.errors import RegulatorError

_ENDING = ("INT", "TERM", "HUP", "QUIT", "USR1", "USR2", "ALRM", "XCPU")
_SUSPENDING = ("TSTP", "TTIN", "TTOU")  # Ctrl-Z would freeze the node with its last force on
_FILE_RULES = (
    "\nROS reads a parameter file only as UTF-8, indented with plain spaces, with a value for every key. "
    "In a list, give every number a decimal point: [-1.0, 0.35]."
)


class Shutdown:
    """Turns the signals that end or suspend a process into a request. During start-up they interrupt at once."""

    def __init__(self) -> None:
        self.requested = False
        self.starting = True
        for name in _ENDING + _SUSPENDING:
            signal.signal(signal.Signals[f"SIG{name}"], self._handle)

    def _handle(self, number: int, frame: FrameType | None) -> None:
        interrupts, self.requested = self.starting and not self.requested, True
        if interrupts:
            raise KeyboardInterrupt


def run_node(name: str, build: Callable[[Node], Callable[[Shutdown], None]]) -> int:
    """Create the node, let `build` set it up, run the loop that it returns, and return the exit status."""
    shutdown, node = Shutdown(), None
    try:
        try:
            rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
            node = Node(name, automatically_declare_parameters_from_overrides=True)
        except Exception as error:  # rclpy has no one base class for bad arguments and parameter files
            hint = _FILE_RULES if "params file" in str(error) else ""
            print(f"{name}: {error}{hint}", file=sys.stderr)
            return 2
        loop = build(node)
        shutdown.starting = False
        loop(shutdown)
    except KeyboardInterrupt:
        pass
    except RegulatorError as error:
        assert node is not None
        node.get_logger().fatal(str(error))
        return 2
    finally:
        shutdown.starting = False
        if node is not None:
            node.destroy_node()
        rclpy.try_shutdown()
        for number in (signal.SIGINT, signal.SIGTERM):  # Python restores the deadly defaults as it exits
            signal.signal(number, signal.SIG_IGN)
    return 0
