"""What the simulator does with the regulator beside the physics: follow what it reports, and disarm it at the end."""

import time
from collections.abc import Callable

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_srvs.srv import SetBool

from plant_sim_node.link import Link
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.ros.messages import RELIABLE, frequency_names
from sampled_regulator.ros.waiter import Inbox
from sampled_regulator.runtime.safety import State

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
        self._figures: dict[str, str] = {}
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
                if status.name == self._regulator:
                    self._figures = {pair.key: pair.value for pair in status.values}
                    self._fault = self._fault or self._figures.get("fault", "")

    def conclude(self, link: Link) -> str:
        """Return the fault that made the regulator let go, if any. Disarm it, or it would fault as we leave."""
        self.listen()
        if self._diagnostics and self.has_let_go and not self._fault:  # its reason may still be on the way
            self._figures = {}
            self._wait(link, lambda: bool(self._figures))
        fault = self._fault if self.has_let_go else ""
        if self._figures.get("state") == State.MANOEUVRING.value:
            fault = "the run ended during homing or swing-up"
        if link.regulator_is_engaged and self._enable.service_is_ready():
            self._enable.call_async(SetBool.Request(data=False))
            self._wait(link, lambda: not link.regulator_is_engaged)
        return fault

    def _wait(self, link: Link, until: Callable[[], bool]) -> None:
        deadline = time.monotonic() + _PATIENCE
        while not until() and time.monotonic() < deadline:
            link.wait(_GLANCE)
            self.listen()
