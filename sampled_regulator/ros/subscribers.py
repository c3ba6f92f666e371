"""Asks each subscriber of the commands what it drives, before anything is sent to it.

A ros2_control forward controller says so in its parameters `joints` and `interface_name`. A command of the wrong
length makes the controller manager deactivate it, and a zero that it takes for a position throws the joint.
"""

import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from rcl_interfaces.srv import GetParameters, ListParameters
from rclpy.node import Node
from rclpy.parameter import parameter_value_to_python

from sampled_regulator.model.drives.base import Drive
from sampled_regulator.ros.waiter import Caller
from sampled_regulator.runtime.parameters import listed

ANSWER_TIMEOUT = 3.0
"""Seconds after which a subscriber that has not answered counts as having no parameters. It is still asked."""
_RETRY = 0.05  # s, at first; a server drops its reply to a client that it has not discovered yet
_SURVEY_INTERVAL = 0.5  # s
_ASKED = ("command_joints", "joints", "interface_name")  # the first is of another regulator, next in a chain
_OF_OUR_SIMULATOR = "unhomed"  # a parameter that tells it apart: its `joints` are the sensors
_INTERFACE_NAMES = {"force": "effort"}  # where ros2_control has another name for a kind of drive
_STANDARD_INTERFACES = ("position", "velocity", "acceleration", "effort")


class Layout(NamedTuple):
    """What our commands are: `size` values for these `joints` on this `interface`, each empty if it is not known."""

    size: int
    joints: Sequence[str] = ()
    interface: str = ""

    @classmethod
    def of_joints(cls, joints: Sequence[str], drive: Drive) -> "Layout":
        """Return the layout of one command for each joint."""
        return cls(len(joints), joints, _INTERFACE_NAMES.get(drive.KEY, drive.KEY))

    def mismatch(self, joints: Sequence[str], interface: str) -> str:
        """Return how a subscriber's parameters contradict this, or nothing. A custom interface may be anything."""
        if interface in _STANDARD_INTERFACES and self.interface not in ("", interface):
            return f"its `interface_name` is {interface}, but the design commands {self.interface}"
        if interface == "position" and not self.interface:
            return "its `interface_name` is position, and our stop is zero. Describe the joint as a `servo` plant"
        if joints and self.joints and list(joints) != list(self.joints):
            return (
                f"its `joints` are {list(joints)}, but the commands are for {list(self.joints)}. "
                "Check the joints' names, and `command_joints` if the array is shared"
            )
        if joints and len(joints) != self.size:
            return f"its `joints` are {list(joints)}, but a command has {self.size} values"
        return ""


class _Enquiry:
    """Lists a node's parameters, and then gets those of ours that it has: a missing one would log a warning there."""

    def __init__(self, node: Node) -> None:
        self._node, self._began, self._due = node, time.monotonic(), 0.0
        self._callers: list[Caller] = []
        self._names: list[str] = []
        self.name, self.is_simulator = "", False
        self.answer: dict[str, Any] | None = None

    @property
    def is_pending(self) -> bool:
        return self.answer is None and time.monotonic() < self._began + ANSWER_TIMEOUT

    def advance(self, name: str, namespace: str) -> None:
        if not self._callers:
            self._open(name, namespace)
            return
        listing, getting = self._callers
        if not self._names and (reply := listing.take()):
            self.is_simulator = _OF_OUR_SIMULATOR in reply.result.names
            self._names, self._due = [name for name in _ASKED if name in reply.result.names], 0.0
            if self.is_simulator or not self._names:
                self.close({})
                return
        if reply := getting.take():
            self.close(dict(zip(self._names, map(parameter_value_to_python, reply.values), strict=False)))
        elif (now := time.monotonic()) >= self._due and (
            getting.ask(names=self._names) if self._names else listing.ask()
        ):
            self._due = now + max(_RETRY, (now - self._began) / 4)

    def close(self, answer: dict[str, Any]) -> None:
        self.answer = answer
        while self._callers:
            self._callers.pop().close()

    def _open(self, name: str, namespace: str) -> None:
        if (name, namespace) not in self._node.get_node_names_and_namespaces():
            return  # a node's name is discovered after its topics
        self.name = f"{namespace.rstrip('/')}/{name}"
        services = {ListParameters: f"{self.name}/list_parameters", GetParameters: f"{self.name}/get_parameters"}
        if services[GetParameters] in dict(self._node.get_service_names_and_types()):
            self._callers = [Caller(self._node, kind, service) for kind, service in services.items()]
        else:
            self.close({})


class Subscribers:
    """Call `update` before each command that nothing obliges us to send.

    Attributes:
        is_pending: Whether a subscriber has yet to answer.
        refusal: Names a subscriber that our commands do not suit, or is empty.
        zero_is_safe: Whether zero is known not to be a position, from our layout or from a subscriber.
    """

    def __init__(self, node: Node, topic: str, layout: Layout) -> None:
        self._node, self._topic, self._layout = node, topic, layout
        self._enquiries: dict[bytes, _Enquiry] = {}
        self._matched, self._due = 0, 0.0
        self.is_pending, self.refusal, self.zero_is_safe = False, "", bool(layout.interface)

    def update(self, matched: int) -> None:
        """Look again if need be. `matched` is how many subscribers a command would reach now."""
        if matched == self._matched and not self.is_pending and time.monotonic() < self._due:
            return
        self._matched, self._due = matched, time.monotonic() + _SURVEY_INTERVAL
        found = {bytes(each.endpoint_gid): each for each in self._node.get_subscriptions_info_by_topic(self._topic)}
        for gone in self._enquiries.keys() - found.keys():
            self._enquiries.pop(gone).close({})
        for key, subscriber in found.items():
            if key not in self._enquiries:
                self._enquiries[key] = _Enquiry(self._node)
            if self._enquiries[key].answer is None:
                self._enquiries[key].advance(subscriber.node_name, subscriber.node_namespace)
        enquiries = self._enquiries.values()
        self.is_pending = len(found) < matched or any(enquiry.is_pending for enquiry in enquiries)
        self.refusal = next(filter(None, map(self._refusal, enquiries)), "")
        self.zero_is_safe = bool(self._layout.interface) or any(
            enquiry.is_simulator or (enquiry.answer or {}).get("interface_name") for enquiry in enquiries
        )

    def _refusal(self, enquiry: _Enquiry) -> str:
        shared, own, interface = (((enquiry.answer or {}).get(name) or "") for name in _ASKED)
        joints = shared or own
        names = listed(str)(joints) if isinstance(joints, str | list) else ()
        mismatch = self._layout.mismatch(names, str(interface))
        return mismatch and f"refusing to command {enquiry.name} on {self._topic}: {mismatch}"
