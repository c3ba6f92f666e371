"""From the topic `joint_states` to the samples that are worth using."""

import time

from rclpy.node import Node
from sensor_msgs.msg import JointState

from sampled_regulator.ros.clocks import SimulatedTime, SystemTime
from sampled_regulator.ros.joint_states import JointStateDecoder
from sampled_regulator.ros.joints import JointReader
from sampled_regulator.ros.messages import best_effort
from sampled_regulator.ros.waiter import Inbox
from sampled_regulator.runtime.stamps import Bursts, TimeBase

Sample = tuple[int, list[float]]
"""A stamp in nanoseconds, and a reading."""

_QUEUE = 8  # messages that may wait while the loop sleeps
_LISTEN = 1.2  # s; time to hear from a second publisher, even one that sends once a second


class SampleSource:
    """Reads the topic. `waits_for_bursts` is false in lock-step, where every sample must be used as it comes."""

    def __init__(self, node: Node, joints: JointReader, clock: SystemTime | SimulatedTime) -> None:
        self._node, self.joints, self._clock = node, joints, clock
        self.inbox = Inbox(node, JointState, "joint_states", best_effort(_QUEUE), raw=True)
        self._decoder = JointStateDecoder()
        self.bursts: Bursts[Sample] = Bursts()
        self.waits_for_bursts = True
        self._last: Sample | None = None
        self._publishers, self._listen_until = 0, 0.0

    def take(self, time_base: TimeBase, has_slept: bool, interval: int) -> list[Sample]:
        """Return the samples to use now.

        Args:
            time_base: Says whether stamps are believed.
            has_slept: Whether the loop has not listened for a while, so that messages may have been dropped.
            interval: The least time between two samples in nanoseconds, or zero if it is not known.
        """
        clock, samples = self._clock, []
        is_real_time = clock.inbox is None
        if has_slept:
            self.bursts.skip()
        for data, info in self.inbox.take():
            arrival = (is_real_time and info.get("received_timestamp")) or clock.now()
            sample = self.joints.read(*self._decoder.decode(data), info, arrival)
            if sample is None or not clock.started:
                continue
            stamp, is_repeat, self._last = sample[0], sample == self._last and sample[0], sample
            if is_repeat or not self.waits_for_bursts:
                samples.append(sample)
            else:
                samples += self.bursts.offer(sample, stamp if time_base.uses_stamps else arrival, arrival)
            if is_real_time and samples and 0 <= 2 * (clock.now() - stamp) < interval:
                break  # the next cannot have been taken yet, and looking for it would delay the force
        return time_base.datable(samples + self.bursts.release(clock.now()))

    def obstacle(self) -> str:
        """Return why the readings cannot be trusted enough to engage on, or nothing."""
        publishers, now = self._node.count_publishers(self.inbox.topic), time.monotonic()
        if publishers > max(self._publishers, 1):
            self._listen_until = now + _LISTEN
        self._publishers = publishers
        if self.joints.heard.disagree:
            return f"two publishers on {self.inbox.topic} disagree about our joints"
        return f"checking that the publishers on {self.inbox.topic} agree" if now < self._listen_until else ""

    def absence(self) -> str:
        """Describe what has come, for when none of it is usable."""
        joints, text = self.joints, f"no usable sample has come on {self.inbox.topic}"
        if not joints.seen:
            has_publisher = self._node.count_publishers(self.inbox.topic)
            return f"{text}, which has {'carried no positions' if has_publisher else 'no publisher'}"
        if missing := [name for name in joints.names if name not in joints.seen and not joints.raw]:
            return f"waiting for our joints {missing}: {text}, where the joints seen are {joints.seen}"
        if not joints.raw:
            return f"{text}: the joints seen are {joints.seen}, but not at nearly the same time"
        return f"{text} lately: the joints seen are {joints.seen}, and ours last read {joints.raw}"
