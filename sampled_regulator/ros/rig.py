"""A live machine over ROS: carries samples to a `Loop`, and its commands safely to the drive."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext, suppress
from typing import Any

from rclpy.node import Node
from std_msgs.msg import Float64MultiArray

from sampled_regulator.ros.clocks import SimulatedTime, SystemTime
from sampled_regulator.ros.commands import CommandPublisher
from sampled_regulator.ros.joints import JointReader
from sampled_regulator.ros.messages import FORCE, RELIABLE, Receipt
from sampled_regulator.ros.outlet import Outlet
from sampled_regulator.ros.priority import ask_for_real_time, ordinary_priority
from sampled_regulator.ros.samples import SampleSource
from sampled_regulator.ros.shared_outlet import SharedOutlet
from sampled_regulator.ros.shutdown import Shutdown
from sampled_regulator.ros.subscribers import Layout
from sampled_regulator.ros.task import Pace, RigTask
from sampled_regulator.ros.waiter import Inbox, Waiter
from sampled_regulator.runtime import SECOND
from sampled_regulator.runtime.command import STOP_INTERVAL
from sampled_regulator.runtime.faults import Fault
from sampled_regulator.runtime.loop import STOP_REPEATS
from sampled_regulator.runtime.servo.shared_array import SharedArray

_MOST_INBOXES = 8
_WAKE_EARLY = 500_000  # ns
_START_CHECK_INTERVAL = 0.02  # s of real time; a check for each target that passes would cost more than the target
_FROZEN_AFTER = 0.15  # s; a healthy loop runs every 0.05 s, and the drive must be stopped within 0.2 s


class Rig:
    """Call `cycle` over and over inside `with rig:`, which leaves the drive at rest however it ends.

    Args:
        node: With all its services made, since they are served during `cycle`.
        values: The parameters `use_sim_time`, `stale_timeout` and those of `PROCESS`.
        task: It may start to move the machine only while its `can_engage` is true.
        layout: What the commands are. By default, the `array`, or one value for the first of the `joints`.
        segment_names: Those of a `hold` message, if the task's commands are segments.
        urgent: Services that are answered at once.
        array: The task's, if it shares one with the user's program.

    Attributes:
        obstacle: Why `can_engage` is false, or nothing.
        has_moved: Whether `run` has driven the machine.
    """

    def __init__(
        self,
        node: Node,
        values: Mapping[str, Any],
        task: RigTask,
        joints: JointReader,
        layout: Layout | None = None,
        segment_names: Sequence[str] = (),
        urgent: Sequence[Any] = (),
        array: SharedArray | None = None,
    ) -> None:
        self._task, is_simulated = task, values["use_sim_time"]
        self.time = SimulatedTime(node, task.timeout) if is_simulated else SystemTime()
        self.samples = SampleSource(node, joints, self.time)
        self._receipts = node.create_publisher(Float64MultiArray, "lockstep", RELIABLE) if is_simulated else None
        self._waiter, self._has_slept = Waiter(node, _MOST_INBOXES, urgent), False
        self._stamp = self._input_at = 0  # for a receipt
        # A busy computer is not frozen if its time is simulated, or its user has allowed for long stalls.
        silence_limit = math.inf if is_simulated else max(_FROZEN_AFTER, values["stale_timeout"])
        priority = 0 if is_simulated else values["realtime_priority"]
        guarding = silence_limit if values["guard"] else None, priority
        layout = layout or Layout.of_joints(array.joints if array else joints.names[:1], task.drive)
        self.outlet = (
            SharedOutlet(node, task.drive, array, layout, *guarding)
            if array
            else Outlet(node, CommandPublisher(node, task.drive, segment_names), layout, *guarding)
        )
        self.obstacle, self.has_moved, self._start_check_due = "", False, 0.0
        if priority:
            node.get_logger().info(ask_for_real_time(priority, headroom=1))  # the guard must be able to pre-empt us

    def __enter__(self) -> "Rig":
        return self

    def __exit__(self, *error: object) -> None:
        try:
            began, clock_then, repeats = time.monotonic_ns(), self.time.now(), STOP_REPEATS
            while repeats:  # braking goes on in real time, since a simulator may have exited
                self.outlet.beat()
                self.outlet.stop(self._task.stop_command(clock_then + time.monotonic_ns() - began))
                repeats -= not self.outlet.is_driving
                time.sleep(STOP_INTERVAL / SECOND)
        finally:
            self.outlet.close()

    def run(self, shutdown: Shutdown, is_over: Callable[[], bool], start_timeout: float) -> str:
        """Cycle until the task is over or shutdown is requested, and leave the drive at rest.

        Give up if nothing has moved in `start_timeout` s. Return what was in the way, if that was not the task.
        With the drive at rest the task may compute for long: it then has no priority, and a signal interrupts it.
        """
        deadline = time.monotonic() + start_timeout
        with self, suppress(KeyboardInterrupt):
            try:
                while not (shutdown.requested or is_over() or (not self.has_moved and time.monotonic() > deadline)):
                    shutdown.interrupts = is_idle = not self.outlet.is_driving
                    with ordinary_priority() if is_idle else nullcontext():
                        self.cycle()
                    self.has_moved |= self.outlet.is_driving
            finally:
                shutdown.interrupts = False
        if self.has_moved:
            return ""
        return self.outlet.subscribers.refusal or (self.obstacle if self.samples.joints.raw else self.samples.absence())

    def cycle(self, readers: Mapping[Inbox, Callable[[Inbox], None]] = {}, pace: Pace | None = None) -> None:
        """Wait for the next event and act on it. Each of the `readers` is called if its inbox has mail.

        Given the task's `pace`, it sleeps through samples that will not be used, so that the cost follows the
        control rate.
        """
        task, samples, ready = self._task, self.samples, self._wait([*readers], pace)
        if self.outlet.beat():
            task.trip(Fault.FROZEN, "the loop stood still, and the guard has stopped the drive")
        if task.drive is not self.outlet.drive:
            self.outlet.use(task.drive)
        if self.time.update():
            task.restart()
        if not self.outlet.commands.last.lifetime and (self.time.inbox or time.monotonic() >= self._start_check_due):
            self._check_start()
        is_due = pace is not None and pace.clock.running and self.time.now() >= pace.clock.deadline
        if samples.inbox in ready or is_due or samples.bursts.due is not None:
            self._read_samples(pace.clock.interval if pace else 0)
        for inbox in ready:
            if inbox in readers:
                readers[inbox](inbox)
                self._input_at = self.time.now()
        self.send_due()
        task.review()
        if hazard := self.outlet.hazard():
            self._let_go(*hazard)
        if self._receipts is not None and ready:
            self._acknowledge()

    def send_due(self) -> None:
        """Poll the task, and send the command that it returns."""
        if command := self._task.poll(now := self.time.now()):
            self.outlet.send(command, now)

    def _wait(self, others: Sequence[Inbox], pace: Pace | None) -> list[Inbox]:
        task, samples, now = self._task, self.samples, self.time.now()
        if self.time.inbox:
            return self._waiter.wait([samples.inbox, self.time.inbox, *others], SECOND)
        wake = min(task.next_wake, samples.bursts.due or task.next_wake)
        may_sleep = pace and pace.clock.skips_samples and task.time_base.uses_stamps and not samples.bursts.detected
        if pace and may_sleep and now < (listen_from := pace.listen_from - _WAKE_EARLY):
            self._has_slept = True
            return self._waiter.wait(others, min(wake, listen_from) - now)
        return self._waiter.wait([samples.inbox, *others], wake - now)

    def _check_start(self) -> None:
        self._start_check_due = time.monotonic() + _START_CHECK_INTERVAL
        no_clock = "" if self.time.started else "waiting for /clock, since use_sim_time is set"
        of_samples, of_outlet = self.samples.obstacle(), self.outlet.obstacle()  # both must look, whichever is told
        self.obstacle = no_clock or of_samples or of_outlet
        self._task.can_engage = not self.obstacle

    def _read_samples(self, interval: int) -> None:
        samples, self._has_slept = self.samples.take(self._task.time_base, self._has_slept, interval), False
        if self.samples.joints.used.disagree:
            self._let_go(Fault.CONFLICT, f"two publishers on {self.samples.inbox.topic} disagree about our joints")
        elif self.samples.joints.heard.disagree and not self.outlet.commands.last.lifetime:
            self._task.can_engage = False
        for stamp, reading in samples:
            self._stamp = stamp
            self._task.receive(self.time.arrival(stamp), stamp, reading)

    def _let_go(self, fault: Fault, detail: str) -> None:
        self._task.can_engage = False
        if self.outlet.commands.last.lifetime:
            self._task.trip(fault, detail)
            self.send_due()

    def _acknowledge(self) -> None:
        """Tell a lock-step simulator that it may go on. If it has had to ask again, repeat the command."""
        assert isinstance(self.time, SimulatedTime) and self._receipts is not None
        self.samples.waits_for_bursts = not self._receipts.get_subscription_count()
        # Time stands still while the guard starts and the subscribers answer, so that every run is the same.
        if self.samples.waits_for_bursts or self.outlet.is_connecting:
            return
        task, commands = self._task, self.outlet.commands
        if self.time.repeated and commands.last.values:
            self.outlet.send(commands.last, self.time.now())
        start = commands.last.start if commands.segment_names else FORCE
        times = self.time.now(), self._stamp, task.next_wake, task.engaged_at, self._input_at, start
        self._receipts.publish(Receipt(*times, commands.last.values).to_message())
