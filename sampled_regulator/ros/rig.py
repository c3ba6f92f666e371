"""A live machine over ROS: the loop that feeds a task with samples and sends its commands safely."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

from rclpy.node import Node
from std_msgs.msg import Float64MultiArray

from sampled_regulator.ros.clocks import SimulatedTime, SystemTime
from sampled_regulator.ros.commands import STOP_INTERVAL, CommandPublisher
from sampled_regulator.ros.joints import JointReader
from sampled_regulator.ros.messages import FORCE, RELIABLE, Receipt
from sampled_regulator.ros.outlet import Outlet
from sampled_regulator.ros.samples import SampleSource
from sampled_regulator.ros.shutdown import Shutdown
from sampled_regulator.ros.waiter import Inbox, Waiter
from sampled_regulator.runtime import SECOND
from sampled_regulator.runtime.clock import SampleClock
from sampled_regulator.runtime.command import Command
from sampled_regulator.runtime.faults import Fault
from sampled_regulator.runtime.stamps import TimeBase

_MOST_INBOXES = 8
_WAKE_EARLY = 500_000  # ns
_FROZEN_AFTER = 0.15  # s; a healthy loop runs every 0.05 s, and the drive must be stopped within 0.2 s


class Task(Protocol):
    """What moves the machine, free of ROS: a `Regulator`, or anything with this much of its interface."""

    can_engage: bool
    time_base: TimeBase
    timeout: int

    @property
    def next_wake(self) -> int: ...

    @property
    def engaged_at(self) -> int: ...

    def receive(self, now: int, stamp: int, reading: Sequence[float]) -> None: ...

    def poll(self, now: int) -> Command | None: ...

    def review(self) -> None:
        """Do the work that can wait until the command has gone out."""

    def stop_command(self, now: int) -> Command: ...

    def restart(self) -> None: ...


class Pace(Protocol):
    """When a task needs its samples."""

    clock: SampleClock

    @property
    def listen_from(self) -> int: ...


class Rig:
    """Call `cycle` over and over inside `with rig:`, which leaves the drive at rest however it ends.

    Args:
        node: With all its services made, since they are served during `cycle`.
        values: The parameters `use_sim_time`, `guard` and `stale_timeout`.
        task: It may start to move the machine only while its `can_engage` is true.
        trip: Makes the task let go, with a fault and its detail.
        urgent: Services that are answered at once.

    Attributes:
        obstacle: Why `can_engage` is false, or nothing.
    """

    def __init__(
        self,
        node: Node,
        values: Mapping[str, Any],
        joints: JointReader,
        commands: CommandPublisher,
        task: Task,
        trip: Callable[[Fault, str], None],
        urgent: Sequence[Any] = (),
    ) -> None:
        self._task, self._trip, is_simulated = task, trip, values["use_sim_time"]
        self.time = SimulatedTime(node, task.timeout) if is_simulated else SystemTime()
        self.samples = SampleSource(node, joints, self.time)
        self._receipts = node.create_publisher(Float64MultiArray, "lockstep", RELIABLE) if is_simulated else None
        self._waiter, self._stamp, self._has_slept = Waiter(node, _MOST_INBOXES, urgent), 0, False
        # A busy computer is not frozen if its time is simulated, or its user has allowed for long stalls.
        patience = math.inf if is_simulated else max(_FROZEN_AFTER, values.get("stale_timeout", 0.0))
        self.outlet = Outlet(node, commands, patience if values["guard"] else None)
        self.obstacle = ""

    def __enter__(self) -> "Rig":
        return self

    def __exit__(self, *error: object) -> None:
        try:
            self.outlet.beat()
            began, clock_then = time.monotonic_ns(), self.time.now()
            self.outlet.stop(self._task.stop_command(clock_then))
            while self.outlet.is_driving:  # braking goes on in real time, since a simulator may have exited
                time.sleep(STOP_INTERVAL)
                self.outlet.beat()
                self.outlet.stop(self._task.stop_command(clock_then + time.monotonic_ns() - began))
        finally:
            self.outlet.close()

    def run(self, shutdown: Shutdown, until: Callable[[], bool]) -> None:
        """Cycle until the task is done or shutdown is requested, and leave the drive at rest."""
        with self:
            while not (shutdown.requested or until()):
                self.cycle()

    def cycle(self, inboxes: Sequence[Inbox] = (), pace: Pace | None = None) -> list[Inbox]:
        """Wait for the next event and act on it. Return the inboxes that have mail, among them any of `inboxes`.

        Given the task's `pace`, it sleeps through samples that will not be used, so that the cost follows the
        control rate.
        """
        task, samples, ready = self._task, self.samples, self._wait(inboxes, pace)
        self._notice_guard()
        if self.time.update():
            task.restart()
        if not self.outlet.commands.last.lifetime:
            self._check_start()
        is_due = pace is not None and pace.clock.running and self.time.now() >= pace.clock.deadline
        if samples.inbox in ready or is_due or samples.bursts.due is not None:
            self._read_samples(pace.clock.interval if pace else 0)
        if command := task.poll(self.time.now()):
            self.outlet.send(command, self.time.now())
        task.review()
        if hazard := self.outlet.hazard():
            self._let_go(*hazard)
        if self._receipts is not None and ready:
            self._acknowledge()
        return ready

    def send_stop(self) -> None:
        """Send the task's stop command at once."""
        self._notice_guard()
        now = self.time.now()
        self.outlet.send(self._task.stop_command(now), now)

    def _notice_guard(self) -> None:
        if self.outlet.beat():
            self._trip(Fault.FROZEN, "the loop stood still, and the guard has stopped the drive")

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
        no_clock = "" if self.time.started else "waiting for /clock, since use_sim_time is set"
        of_samples, of_outlet = self.samples.doubt(), self.outlet.obstacle()  # both must look, whichever is told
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
            self._trip(fault, detail)
            self.send_stop()

    def _acknowledge(self) -> None:
        """Tell a lock-step simulator that it may go on. If it has had to ask again, repeat the command."""
        assert isinstance(self.time, SimulatedTime) and self._receipts is not None
        self.samples.waits_for_bursts = not self._receipts.get_subscription_count()
        # Time stands still while the guard starts, so that a run does not depend on how long that takes.
        if self.samples.waits_for_bursts or self.outlet.awaits_guard:
            return
        task, commands = self._task, self.outlet.commands
        if self.time.repeated:
            self.outlet.send(commands.last, self.time.now())
        start = commands.last.start if commands.segment_names else FORCE
        receipt = Receipt(self.time.now(), self._stamp, task.next_wake, task.engaged_at, start, commands.last.values)
        self._receipts.publish(receipt.to_message())
