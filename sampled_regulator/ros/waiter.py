"""Waiting for messages without an executor, so that a loop decides which topics may wake it.

An executor wakes for every message, which fills a core on a 1 kHz stream. This uses the wait set as
`rclpy.wait_for_message` does, and hands only services to an executor.
"""

import time
from collections.abc import Iterator, Sequence
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.qos import QoSProfile

_LONGEST_WAIT = 50_000_000  # ns; Python runs signal handlers only between waits


class _NeverExecuted(ReentrantCallbackGroup):
    def can_execute(self, entity: Any) -> bool:
        return False


class Inbox:
    """A subscription whose messages wait until they are taken. `raw` ones are left serialized."""

    def __init__(self, node: Node, kind: Any, topic: str, qos: QoSProfile, raw: bool = False) -> None:
        self._group = _NeverExecuted()  # the node keeps only a weak reference
        self._subscription = node.create_subscription(
            kind, topic, lambda message: None, qos, callback_group=self._group
        )
        self._kind, self._depth, self._raw = kind, qos.depth, raw
        self.handle, self.topic = self._subscription.handle, self._subscription.topic_name

    def take(self) -> Iterator[tuple[Any, dict[str, Any]]]:
        """Yield each waiting message with the middleware's information on it, at most one queue's worth."""
        for _ in range(self._depth):
            taken = self.handle.take_message(self._kind, self._raw)
            if taken is None:
                return
            yield taken


class Caller:
    """A service client whose replies wait until they are taken."""

    def __init__(self, node: Node, kind: Any, service: str) -> None:
        self._node, self._group, self._kind = node, _NeverExecuted(), kind
        self._client = node.create_client(kind, service, callback_group=self._group)

    def ask(self, **fields: Any) -> bool:
        """Send a request if the service can be reached, and return whether it can."""
        if is_ready := bool(self._client.service_is_ready()):
            self._client.handle.send_request(self._kind.Request(**fields))
        return is_ready

    def take(self) -> Any:
        """Return the oldest reply that waits, or None."""
        return self._client.handle.take_response(self._kind.Response)[1]

    def close(self) -> None:
        """Remove the client."""
        self._node.destroy_client(self._client)


class Waiter:
    """Waits on chosen inboxes and on the `urgent` services. The node's other services get a turn now and then."""

    def __init__(self, node: Node, most_inboxes: int, urgent: Sequence[Any] = ()) -> None:
        self._urgent, self._next_turn = [service.handle for service in urgent], 0
        self._services = [service.handle for service in node.services]
        self._set = rclpy_implementation.WaitSet(most_inboxes, 0, 0, 0, len(self._services), 0, node.context.handle)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)

    def wait(self, inboxes: Sequence[Inbox], timeout: int) -> list[Inbox]:
        """Wait at most `timeout` nanoseconds, serve any service call, and return the inboxes with mail."""
        waiting = self._set
        waiting.clear_entities()
        for inbox in inboxes:
            waiting.add_subscription(inbox.handle)
        services = self._urgent
        if (now := time.monotonic_ns()) >= self._next_turn:
            services, self._next_turn = self._services, now + _LONGEST_WAIT
        for service in services:
            waiting.add_service(service)
        waiting.wait(min(max(timeout, 0), _LONGEST_WAIT))
        if waiting.get_ready_entities("service"):
            self._executor.spin_once(timeout_sec=0)
            self._next_turn = 0
        return [inbox for index, inbox in enumerate(inboxes) if waiting.is_ready("subscription", index)]
