"""A test's own ROS node: it plays a rig's driver, owns simulated time, and records what the regulator says."""

import math
import time

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import SetBool

from sampled_regulator.ros.messages import Receipt

PATIENCE = 90  # s
TICK = 10_000_000  # ns
LEANING = {"cart": 0.0, "pole": 0.02}


class Probe:
    def __init__(self, namespace, commands="commands", name="probe", **parameters):
        self._context = rclpy.Context()
        rclpy.init(context=self._context)
        self.node = node = rclpy.create_node(name, namespace=namespace, context=self._context)
        self.declare(**parameters)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(node)
        self.forces, self.segments, self.status, self._receipt = [], [], None, [0, 0]
        self.now, self._name = 10**9, f"{namespace.rstrip('/')}/regulator_node"
        self.drive = node.create_subscription(
            Float64MultiArray, commands, lambda m: self.forces.append(list(m.data)), 1000
        )
        node.create_subscription(JointState, "hold", self.segments.append, 1000)
        node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 10)
        self.driver = self.new_driver()
        self._clock = node.create_publisher(Clock, "/clock", 10)
        self._receipts = None

    def declare(self, **parameters):
        for name, value in parameters.items():
            self.node.declare_parameter(name, value)

    def new_driver(self):
        """Best effort, as many drivers are."""
        return self.node.create_publisher(
            JointState, "joint_states", QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
        )

    def close(self):
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.shutdown()

    def _on_diagnostics(self, message):
        self.status = next((status for status in message.status if status.name == self._name), self.status)

    def _on_receipt(self, message):
        self._receipt = Receipt.from_message(message)

    @property
    def last_output(self):
        """The last force, or the last segment without its frequencies."""
        if not self.segments:
            return self.forces[-1] if self.forces else []
        entries = zip(self.segments[-1].name, self.segments[-1].position, strict=True)
        return [value for name, value in entries if not name.startswith("frequency")]

    def says(self, text):
        return self.status is not None and text in self.status.message

    def figure(self, key):
        return next(pair.value for pair in self.status.values if pair.key == key)

    def spin(self, seconds=0.01):
        self._executor.spin_once(timeout_sec=seconds)

    def until(self, condition, action=None):
        """Repeat `action`, or just listen, until `condition` holds."""
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, f"gave up waiting; the last status was {self.status}"
            (action or self.spin)()

    def message(self, positions, stamp=None):
        message = JointState(name=list(positions), position=[float(value) for value in positions.values()])
        message.velocity = [math.nan] * len(positions)
        message.header.stamp = Time(nanoseconds=self.now if stamp is None else stamp).to_msg()
        return message

    def repeat(self, message, answered):
        """Publish the time and `message` until `answered`. Best-effort messages can be lost."""

        def attempt():
            self._clock.publish(Clock(clock=Time(nanoseconds=self.now).to_msg()))
            if message:
                self.driver.publish(message)
            retry = time.monotonic() + 0.1
            while not answered() and time.monotonic() < retry:
                self.spin()

        attempt()
        self.until(answered, attempt)

    def tick(self, positions=None, stamp=None):
        """Advance simulated time by 10 ms, with a sample or none, and wait until the regulator has seen it."""
        if self._receipts is None:
            self._receipts = self.node.create_subscription(Float64MultiArray, "lockstep", self._on_receipt, 10)
        self.now += TICK
        message = positions and self.message(positions, stamp)
        seen = self.now if stamp is None else stamp
        self.repeat(message, lambda: self._receipt[0] == self.now and (not message or self._receipt[1] == seen))

    def stream(self, positions, publisher=None):
        """Publish one sample in real time, and listen for 10 ms."""
        (publisher or self.driver).publish(self.message(positions, time.time_ns()))
        self.listen(0.01)

    def listen(self, seconds):
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            self.spin(left)

    def call(self, kind, name, **fields):
        client = self.node.create_client(kind, name)
        self.until(client.service_is_ready)
        # A server may drop its reply to a client that it has not discovered yet, so ask until it answers.
        futures = []

        def ask():
            futures.append(client.call_async(kind.Request(**fields)))
            self._executor.spin_until_future_complete(futures[-1], timeout_sec=3)

        self.until(lambda: any(future.done() for future in futures), ask)
        return next(future.result() for future in futures if future.done())

    def enable(self, on):
        return self.call(SetBool, "regulator_node/enable", data=on)
