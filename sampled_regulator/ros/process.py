"""A node's life as a process: start ROS, run a loop, and turn the outcome into an exit status."""

import signal
import sys
from collections.abc import Callable, Sequence

import rclpy
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from sampled_regulator.errors import RegulatorError
from sampled_regulator.ros.shutdown import Shutdown
from sampled_regulator.ros.transport import without_shared_memory

Main = Callable[[Shutdown], int | None]
"""Runs until it is done or shutdown is requested, and may return an exit status."""

_FILE_RULES = (
    "\nROS reads a parameter file only as UTF-8, indented with plain spaces, with a value for every key. "
    "In a list, give every number a decimal point: [-1.0, 0.35]."
)


def run_node(
    name: str, build: Callable[[Node], Main], shutdown: Shutdown, ros_arguments: Sequence[str] | None = None
) -> int:
    """Create the node, let `build` set it up, run the loop that it returns, and return the exit status.

    `ros_arguments` starts with `--ros-args`, and is the process's own command line by default.
    """
    node = None
    try:
        try:
            arguments = None if ros_arguments is None else [name, *ros_arguments]
            with without_shared_memory():
                rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
                node = Node(name, automatically_declare_parameters_from_overrides=True)
        except Exception as error:  # rclpy has no one base class for bad arguments and parameter files
            hint = _FILE_RULES if "params file" in str(error) else ""
            print(f"{name}: {error}{hint}", file=sys.stderr)
            return 2
        shutdown.interrupts = True
        if shutdown.requested:
            return 0
        loop = build(node)
        shutdown.interrupts = False
        return loop(shutdown) or 0
    except KeyboardInterrupt:
        return 0
    except RegulatorError as error:
        assert node is not None
        node.get_logger().fatal(str(error))
        return 2
    except ImportError:
        if shutdown.requested:  # an extension module turns an interrupt during its import into this
            return 0
        raise
    finally:
        shutdown.interrupts = False
        if node is not None:
            node.destroy_node()
        rclpy.try_shutdown()
        for number in (signal.SIGINT, signal.SIGTERM):  # Python restores the deadly defaults as it exits
            signal.signal(number, signal.SIG_IGN)
