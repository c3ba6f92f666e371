"""What users may tell the regulator while it runs: a set point, measured frequencies, and their program's target."""

import re
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.node import Node
from std_msgs.msg import Float64, Float64MultiArray

from sampled_regulator.errors import InputError
from sampled_regulator.ros.messages import RELIABLE, best_effort
from sampled_regulator.ros.rig import Rig
from sampled_regulator.ros.waiter import Inbox
from sampled_regulator.runtime.regulator import Regulator

_WARNING_INTERVAL = 5  # s
_QUEUE = 10  # targets that may wait


class Inputs:
    """Has `readers` for `Rig.cycle`. A value that cannot be used gets a warning."""

    def __init__(self, node: Node, regulator: Regulator, rig: Rig, takes_target: bool) -> None:
        self._log, self._regulator, self._rig = node.get_logger(), regulator, rig
        uses = {
            Inbox(node, Float64, "~/reference", RELIABLE): regulator.set_reference,
            Inbox(node, Float64MultiArray, "~/frequencies", best_effort(1)): self._set_frequencies,
        }
        if takes_target:
            uses[target := Inbox(node, Float64MultiArray, "target", best_effort(_QUEUE))] = self._pass_on
            if target.topic == rig.outlet.commands.topic:
                raise InputError(f"`target` and `commands` are both {target.topic}. Give your program another topic.")
        self.readers = {inbox: partial(self._read, use) for inbox, use in uses.items()}
        self._warned: dict[str, float] = {}

    def _read(self, use: Callable[[Any], None], inbox: Inbox) -> None:
        for message, _ in inbox.take():
            try:
                use(message.data)
            except InputError as error:
                self._warn(f"ignoring a message on {inbox.topic}: {error}")

    def _pass_on(self, target: Any) -> None:
        self._regulator.set_target(self._rig.time.now(), target)
        self._rig.send_due()

    def _set_frequencies(self, frequencies: Any) -> None:
        if not self._regulator.set_frequencies(values := list(frequencies)):
            self._warn(f"frequencies {values} rad/s are beyond `exosystem.drift`; using the nearest")

    def _warn(self, text: str) -> None:
        """Log each kind of complaint now and then. Its numbers do not make it another kind."""
        kind, now = re.sub(r"[-+.\d]", "", text), time.monotonic()
        if now >= self._warned.get(kind, 0.0):
            self._warned[kind] = now + _WARNING_INTERVAL
            self._log.warning(text)
