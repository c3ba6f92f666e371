"""What the simulator does with the regulator beside the physics: follow what it reports, and disarm it at the end."""

import json
import time

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_srvs.srv import SetBool

from plant_sim_node.link import Link
from sampled_regulator.files.replacing import replacing
from sampled_regulator.problem.problem import Problem
from sampled_regulator.ros.messages import RELIABLE, frequency_names
from sampled_regulator.ros.waiter import Inbox

_PATIENCE = 2.0  # s
_GLANCE = 10_000_000  # ns


class Overseer:
    """Reads the regulator's diagnostics if it `keeps_fault`. Set `has_let_go` if it lets go during the run."""

    def __init__(self, node: Node, problem: Problem, keeps_fault: bool) -> None:
        # The user remaps this topic to follow a regulator that is renamed.
        self._regulator = node.resolve_topic_name("regulator_node/engaged_at").rpartition("/")[0]
        self._enable = node.create_client(SetBool, f"{self._regulator}/enable")
        self._diagnostics = Inbox(node, DiagnosticArray, "/diagnostics", RELIABLE) if keeps_fault else None
        self._names, self._frequencies = frequency_names(problem), list(problem.exosystem.tracked)
        self._state = Inbox(node, JointState, f"{self._regulator}/state", RELIABLE) if self._names else None
        self._fault, self.has_let_go = "", False

    def frequencies(self) -> list[float]:
        """Return the regulator's latest estimates, in rad/s."""
        return self._frequencies

    def listen(self) -> None:
        """Keep those, and the first fault that the regulator reports."""
        for message, _ in self._state.take() if self._state else ():
            if list(message.name[-len(self._names) :]) == self._names:
                self._frequencies = list(message.position[-len(self._names) :])
        for message, _ in self._diagnostics.take() if self._diagnostics else ():
            for status in message.status:
                if status.name == self._regulator and not self._fault:
                    self._fault = next((pair.value for pair in status.values if pair.key == "fault"), "")

    def disarm(self, link: Link) -> None:
        """Disarm an engaged regulator, which would otherwise take the end of the run for a fault."""
        if link.regulator_is_engaged and self._enable.service_is_ready():
            self._enable.call_async(SetBool.Request(data=False))
            deadline = time.monotonic() + _PATIENCE
            while link.regulator_is_engaged and time.monotonic() < deadline:
                link.wait(_GLANCE)

    def save(self, path: str) -> None:
        """Write the outcome. Its `fault` is empty unless the regulator let go before the end."""
        self.listen()
        with replacing(path) as scratch:
            fault = (self._fault or "the regulator let go") if self.has_let_go else ""
            scratch.write_text(json.dumps({"fault": fault}))
