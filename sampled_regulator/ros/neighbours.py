"""Who else publishes commands to our drive."""

import math
import random
import time

from rclpy.node import Node
from std_msgs.msg import Float64MultiArray

from sampled_regulator.ros.guard.shared import NODE_PREFIX
from sampled_regulator.ros.lock import DriveLock
from sampled_regulator.ros.messages import RELIABLE
from sampled_regulator.ros.waiter import Inbox

_CLAIM_INTERVAL = 0.2  # s
_CLAIM_LIFETIME = 1.5  # s
_SURVEY_INTERVAL = 0.5  # s


class Neighbours:
    """Finds other regulators by their claims on a hidden topic, and any other publisher in the ROS graph.

    The graph alone would not do: a killed process stays in it for many seconds, and would block its successor.
    A claim is [sender, since when it drives or 0], and is sent only while there is someone to hear it.

    Attributes:
        has_rival: Whether another regulator is alive.
        publishers: The names of the other nodes that publish commands, apart from guards.
    """

    def __init__(self, node: Node, topic: str) -> None:
        self._node, self._topic, self._identity = node, topic, random.SystemRandom().random()
        self._ours = node.create_publisher(Float64MultiArray, f"{topic}/_claims", RELIABLE)
        self._theirs = Inbox(node, Float64MultiArray, f"{topic}/_claims", RELIABLE)
        self._claimants, self._driving_since = 1, 0.0
        self._heard = self._heard_driving = self._heard_senior = -math.inf
        self._claim_due = self._survey_due = 0.0
        self._seen: list[str] = []
        self._lock, self._is_locked_out = DriveLock(topic), False
        self.has_rival = False
        self.publishers: list[str] = []

    @property
    def rival_drives(self) -> bool:
        """Whether another regulator is moving the machine."""
        return self._is_locked_out or (self.has_rival and time.monotonic() < self._heard_driving + _CLAIM_LIFETIME)

    @property
    def must_yield(self) -> bool:
        """Whether we and another regulator both drive, and it began first."""
        return self._is_locked_out or time.monotonic() < self._heard_senior + _CLAIM_INTERVAL

    def update(self, driving: bool) -> None:
        """Look again, and tell any other regulator whether we drive."""
        now, claimants = time.monotonic(), self._ours.get_subscription_count()
        self._driving_since = (self._driving_since or time.time()) if driving else 0.0
        if claimants > max(self._claimants, 1):  # a newcomer counts before its first claim
            self._heard, self._claim_due = now, now
        self._claimants = claimants
        if claimants > 1:
            self._exchange_claims(now)
        self._is_locked_out = self._lock.update(driving)
        self.has_rival = self._is_locked_out or (claimants > 1 and now < self._heard + _CLAIM_LIFETIME)
        if now >= self._survey_due:
            self._survey_due = now + _SURVEY_INTERVAL
            self._survey()

    def _exchange_claims(self, now: float) -> None:
        if now >= self._claim_due:
            self._claim_due = now + _CLAIM_INTERVAL
            self._ours.publish(Float64MultiArray(data=[self._identity, self._driving_since]))
        for message, _ in self._theirs.take():
            if len(message.data) == 2 and message.data[0] != self._identity:
                self._heard, since = now, message.data[1]
                self._heard_driving = now if since else -math.inf
                if 0 < since <= self._driving_since:
                    self._heard_senior = now

    def _survey(self) -> None:
        """List the other publishers. One counts when seen twice, since a node's name is discovered after its topics."""
        found = self._node.get_publishers_info_by_topic(self._topic)
        names = [f"{entry.node_namespace.rstrip('/')}/{entry.node_name}" for entry in found]
        if (own := self._node.get_fully_qualified_name()) in names:
            names.remove(own)
        names = [name for name in names if not name.startswith(f"/{NODE_PREFIX}")]
        self.publishers, self._seen = sorted(set(names) & set(self._seen)), names
