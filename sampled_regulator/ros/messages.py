"""The messages that pass between the nodes, all of standard types."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from builtin_interfaces.msg import Time
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from sampled_regulator.model.designs.controller import Hold
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.model.signals import numbered
from sampled_regulator.runtime import SECOND, nanoseconds
from sampled_regulator.runtime.command import Command

FORCE = -1  # the `start` of a command that is not a segment
RELIABLE = QoSProfile(depth=10)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def best_effort(depth: int) -> QoSProfile:
    """Return the profile that hears both reliable and best-effort publishers."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


def to_stamp(time: int) -> Time:
    """Return nanoseconds as a message."""
    return Time(sec=time // SECOND, nanosec=time % SECOND)


def from_stamp(stamp: Any) -> int:
    """Return a message's time in nanoseconds."""
    return int(stamp.sec * SECOND + stamp.nanosec)


def named_values(time: int, names: list[str], values: Sequence[float]) -> JointState:
    """Return a time-stamped vector with a name for each entry, which is what a JointState is."""
    message = JointState(name=names, position=list(values))
    message.header.stamp = to_stamp(time)
    return message


def segment_names(hold: Hold, problem: Problem) -> list[str]:
    """Return the names in a `hold` message."""
    return [*numbered("v_u", len(hold.L)), *numbered("zeta", len(hold.F)), *frequency_names(problem), "lifetime"]


def frequency_names(problem: Problem) -> list[str]:
    """Return the names of the frequencies that the regulator follows. There are none without `drift`."""
    return numbered("frequency", len(problem.exosystem.tracked))


def to_segment(command: Command, names: list[str]) -> JointState:
    """Return the `hold` message, stamped with the segment's start."""
    return named_values(command.start, names, [*command.values, command.lifetime / SECOND])


def from_segment(message: JointState) -> Command:
    """Return the segment in a `hold` message."""
    *values, lifetime = message.position
    return Command(from_stamp(message.header.stamp), nanoseconds(lifetime), values)


class Receipt(NamedTuple):
    """The regulator's answer in lock-step: what it has seen, when it must run again, and what it last sent.

    `input_at` is when it last read a topic such as `target`. `start` is that of the segment that it sent, or FORCE.
    A float cannot hold nanoseconds, so each time is sent as two.
    """

    now: int
    stamp: int
    next_wake: int
    engaged_at: int
    input_at: int
    start: int
    values: list[float]

    def to_message(self) -> Float64MultiArray:
        """Return the `lockstep` message."""
        return Float64MultiArray(
            data=[*(float(part) for time in self[:-1] for part in divmod(time, SECOND)), *self.values]
        )

    @classmethod
    def from_message(cls, message: Float64MultiArray) -> "Receipt":
        """Read a `lockstep` message."""
        data, end = list(message.data), 2 * (len(cls._fields) - 1)
        return cls._make([*(int(data[i]) * SECOND + int(data[i + 1]) for i in range(0, end, 2)), data[end:]])
