"""What users may tell the regulator while it runs: a set point, and measured frequencies."""

import math

from rclpy.node import Node
from std_msgs.msg import Float64, Float64MultiArray

from sampled_regulator.errors import InputError
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.ros.messages import RELIABLE, best_effort
from sampled_regulator.ros.waiter import Inbox
from sampled_regulator.runtime.regulator import Regulator

_WARNING_INTERVAL = 5  # s


class Inputs:
    """Subscribes to `~/reference` and `~/frequencies`. A value that cannot be used gets a warning."""

    def __init__(self, node: Node, problem: Problem, regulator: Regulator) -> None:
        self._log, self._problem, self._regulator = node.get_logger(), problem, regulator
        self._readers = {
            Inbox(node, Float64, "~/reference", RELIABLE): self._set_reference,
            Inbox(node, Float64MultiArray, "~/frequencies", best_effort(1)): self._measure,
        }
        self.inboxes = list(self._readers)

    def read(self, ready: list[Inbox]) -> None:
        """Act on the messages in those of the `ready` inboxes that are ours."""
        for inbox in ready:
            if reader := self._readers.get(inbox):
                for message, _ in inbox.take():
                    if complaint := reader(message):
                        self._log.warning(complaint, throttle_duration_sec=_WARNING_INTERVAL)

    def _set_reference(self, message: Float64) -> str:
        low, high = self._regulator.supervisor.track
        if not (self._problem.plant.tracks_reference and self._problem.holds_set_points):
            return "a reference needs `regulate: position`, or frequency 0; ignored"
        if not (math.isfinite(message.data) and low < message.data < high):
            return f"reference {message.data} is off the track; ignored"
        self._regulator.feedback.set_point = message.data
        return ""

    def _measure(self, message: Float64MultiArray) -> str:
        try:
            is_in_range = self._regulator.feedback.measure_frequencies(values := list(message.data))
        except InputError as error:
            return f"ignoring {error}"
        return "" if is_in_range else f"frequencies {values} rad/s are beyond `exosystem.drift`; using the nearest"
