"""What a simulator does beside the physics: follow what the regulator reports, disarm it, and write the results."""

import json
import time
from collections.abc import Callable, Mapping
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_srvs.srv import SetBool

from plant_sim_node.link import Link
from sampled_regulator.files.replacing import replacing
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.ros.messages import RELIABLE, frequency_names
from sampled_regulator.ros.waiter import Inbox
from sampled_regulator.runtime.safety import State
from sampled_regulator.simulation.trace import Trace

PROGRESS_LINES = 10
_REPLY_TIMEOUT = 2.0  # s
_POLL_INTERVAL = 10_000_000  # ns


class Overseer:
    """Writes the files that the parameters `trace` and `outcome` name."""

    def __init__(self, node: Node, problem: Problem, values: Mapping[str, Any]) -> None:
        self._log, self._trace_path, self._outcome_path = node.get_logger(), values["trace"], values["outcome"]
        # The user remaps this topic to follow a regulator that is renamed.
        self._regulator = node.resolve_topic_name("regulator_node/engaged_at").rpartition("/")[0]
        self._enable = node.create_client(SetBool, f"{self._regulator}/enable")
        self._diagnostics = Inbox(node, DiagnosticArray, "/diagnostics", RELIABLE)
        self._names, self._frequencies = frequency_names(problem), list(problem.exosystem.tracked)
        self._state = Inbox(node, JointState, f"{self._regulator}/state", RELIABLE) if self._names else None
        self._figures: dict[str, str] = {}
        self._fault, self._has_let_go, self._was_engaged = "", False, False

    @property
    def is_regulating(self) -> bool:
        """Whether the control law drives the plant, as opposed to a manoeuvre."""
        return self._figures.get("state") == State.ENGAGED.value

    def frequencies(self) -> list[float]:
        """Return the regulator's latest estimates, in rad/s."""
        return self._frequencies

    def listen(self, link: Link) -> None:
        """Keep those, and notice if the regulator lets go."""
        if self._was_engaged and not link.engaged_at:
            self._log.warning("the regulator has let go")
            self._has_let_go = True
        self._was_engaged = bool(link.engaged_at)
        self._read_reports()

    def conclude(self, link: Link, is_complete: bool, trace: Callable[[], Trace] | None) -> None:
        """End the run, and write its files. `trace` is None if nothing was recorded."""
        fault = self._disarm(link) if is_complete else "the run was interrupted"
        if self._outcome_path:
            with replacing(self._outcome_path) as scratch:
                scratch.write_text(json.dumps({"fault": fault}))
        if self._trace_path and trace:
            trace().save(self._trace_path)
        self._log.info("finished")

    def _read_reports(self) -> None:
        for message, _ in self._state.take() if self._state else ():
            if list(message.name[-len(self._names) :]) == self._names:
                self._frequencies = list(message.position[-len(self._names) :])
        for message, _ in self._diagnostics.take():
            for status in message.status:
                if status.name == self._regulator:
                    self._figures = {pair.key: pair.value for pair in status.values}
                    self._fault = self._fault or self._figures.get("fault", "")

    def _disarm(self, link: Link) -> str:
        """Return the fault that made the regulator let go, if any. Disarm it, or it would fault as we leave."""
        self._read_reports()
        if self._has_let_go and not self._fault:  # its reason may still be on the way
            self._figures = {}
            self._wait(link, lambda: bool(self._figures))
        fault = self._fault if self._has_let_go else ""
        if self._figures.get("state") == State.MANOEUVRING.value:
            fault = "the run ended during homing or swing-up"
        if link.regulator_is_engaged and self._enable.service_is_ready():
            self._enable.call_async(SetBool.Request(data=False))
            self._wait(link, lambda: not link.regulator_is_engaged)
        return fault

    def _wait(self, link: Link, until: Callable[[], bool]) -> None:
        deadline = time.monotonic() + _REPLY_TIMEOUT
        while not until() and time.monotonic() < deadline:
            link.wait(_POLL_INTERVAL)
            self._read_reports()
