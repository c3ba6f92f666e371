"""The regulator node's loop. It converts messages; `Regulator` decides."""

import math

from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, Float64MultiArray
from std_srvs.srv import SetBool

from regulator_node.clocks import SimulatedTime, SystemTime
from regulator_node.commands import CommandPublisher
from regulator_node.joints import JointReader
from regulator_node.parameters import PARAMETERS, design_from, limits_from
from regulator_node.reporter import Reporter
from sampled_regulator.ros.messages import FORCE, RELIABLE, Receipt, best_effort, from_stamp
from sampled_regulator.ros.parameters import declare, joint_names
from sampled_regulator.ros.process import Shutdown
from sampled_regulator.ros.waiter import Inbox, Waiter
from sampled_regulator.runtime import SECOND, nanoseconds
from sampled_regulator.runtime.faults import Fault
from sampled_regulator.runtime.regulator import Regulator
from sampled_regulator.runtime.safety import State

HIGHEST_RATE = 500.0  # Hz; see docs/performance.md
_QUEUE = 8  # samples that may wait while the loop sleeps
_WAKE_EARLY = 500_000  # ns


class RegulatorNode:
    """Owns the node's topics and its service."""

    def __init__(self, node: Node) -> None:
        values, self._log = declare(node, PARAMETERS), node.get_logger()
        limits, design = limits_from(values), design_from(node, values)
        self._problem = problem = design.problem
        self._period = nanoseconds(problem.period)
        self._regulator = Regulator(design, limits)
        self._joints = JointReader(joint_names(problem, values), values, problem.plant.sensors)
        self._time = SimulatedTime(node, self._regulator.timeout) if values["use_sim_time"] else SystemTime()
        self._output = CommandPublisher(node, design)
        self._reporter = Reporter(node, design, self._regulator, self._joints)
        self._receipts = node.create_publisher(Float64MultiArray, "lockstep", RELIABLE) if self._time.inbox else None
        self._samples = Inbox(node, JointState, "joint_states", best_effort(_QUEUE))
        self._reference = Inbox(node, Float64, "~/reference", RELIABLE)
        self._waiter = Waiter(node, 3, urgent=[node.create_service(SetBool, "~/enable", self._enable)])
        self._stamp = 0
        for warning in design.certificate.warnings:
            self._log.warning(warning)
        rate = problem.commands_per_period / problem.period
        if rate > HIGHEST_RATE and not values["use_sim_time"]:
            self._log.warning(
                f"T/N asks for a control rate of {rate:.0f} Hz, but this node is known to sustain only "
                f"{HIGHEST_RATE:.0f} Hz. Expect overruns; lower `substeps` or lengthen `period`."
            )
        if values["autostart"]:
            self._regulator.supervisor.arm()

    def run(self, shutdown: Shutdown) -> None:
        """Regulate until shutdown. However this ends, the last command is zero."""
        try:
            while not shutdown.requested:
                self._cycle()
        except Exception as error:
            self._regulator.supervisor.trip(Fault.INTERNAL_ERROR, repr(error))
            raise
        finally:
            self._output.finish(self._regulator.stop_command(self._time.now()))
            if self._regulator.supervisor.state is not State.FAULT:
                self._regulator.supervisor.disarm()
            self._reporter.update(self._time.now())

    def _cycle(self) -> None:
        regulator, ready = self._regulator, self._wait()
        if self._time.update():
            regulator.restart()
        if not regulator.engaged:
            regulator.can_engage = self._output.is_heard
            self._reporter.obstacle = self._obstacle()
        if self._reference in ready:
            self._read_reference()
        if self._samples in ready or (regulator.clock.running and self._time.now() >= regulator.clock.deadline):
            self._read_samples()
        self._poll()
        regulator.review()
        if self._receipts is not None and ready and self._receipts.get_subscription_count():
            self._acknowledge()
        self._reporter.update(self._time.now())

    def _wait(self) -> list[Inbox]:
        """Sleep through samples that will not be used, so that the cost follows the control rate."""
        if self._time.inbox:
            return self._waiter.wait([self._samples, self._reference, self._time.inbox], SECOND)
        regulator, clock, now = self._regulator, self._regulator.clock, self._time.now()
        listen_from = clock.listen_from - _WAKE_EARLY
        if regulator.time_base.uses_stamps and 2 * clock.interval < self._period and now < listen_from:
            return self._waiter.wait([self._reference], min(regulator.next_wake, listen_from) - now)
        return self._waiter.wait([self._samples, self._reference], regulator.next_wake - now)

    def _obstacle(self) -> str:
        if not self._time.started:
            return "waiting for /clock, since use_sim_time is set"
        return "" if self._regulator.can_engage else f"waiting for a subscriber on {self._output.topic}"

    def _read_samples(self) -> None:
        samples = []
        for message, info in self._samples.take():
            stamp = from_stamp(message.header.stamp)
            reading = self._joints.read(message, stamp, info.get("publication_sequence_number") or 0)
            if reading is not None and self._time.started:
                samples.append((stamp, reading))
                if self._time.inbox is None and 0 <= 2 * (self._time.now() - stamp) < self._regulator.clock.interval:
                    break  # the next cannot have been taken yet, and looking for it would delay the force
        for stamp, reading in self._regulator.time_base.datable(samples):
            self._stamp = stamp
            self._regulator.receive(self._time.arrival(stamp), stamp, reading)

    def _poll(self) -> None:
        if command := self._regulator.poll(self._time.now()):
            self._output.send(command)

    def _read_reference(self) -> None:
        for message, _ in self._reference.take():
            low, high = self._regulator.supervisor.track
            if not (self._problem.plant.tracks_reference and self._problem.holds_set_points):
                self._log.warning(
                    "a reference needs `regulate: position`, or frequency 0; ignored", throttle_duration_sec=5
                )
            elif not (math.isfinite(message.data) and low < message.data < high):
                self._log.warning(f"reference {message.data} is off the track; ignored", throttle_duration_sec=5)
            else:
                self._regulator.feedback.set_point = message.data

    def _enable(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        supervisor = self._regulator.supervisor
        if request.data:
            supervisor.arm()
        else:
            supervisor.disarm()
            self._output.send(self._regulator.stop_command(self._time.now()))
        response.success, response.message = True, supervisor.state.value
        return response

    def _acknowledge(self) -> None:
        """Tell a lock-step simulator that it may go on. If it has had to ask again, repeat the command."""
        assert isinstance(self._time, SimulatedTime) and self._receipts is not None
        regulator, last = self._regulator, self._output.last
        if self._time.repeated:
            self._output.send(last)
        start = last.start if regulator.sends_segments else FORCE
        receipt = Receipt(self._time.now(), self._stamp, regulator.next_wake, regulator.engaged_at, start, last.values)
        self._receipts.publish(receipt.to_message())
