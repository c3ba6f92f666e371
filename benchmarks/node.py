"""The regulator node's CPU, latency, start-up time and memory beside a bare relay's, and its guard's. Linux only."""

import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import rclpy
from builtin_interfaces.msg import Time
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from benchmarks import PROBLEMS, table
from sampled_regulator import Exosystem, design, load_problem
from sampled_regulator.cli.isolation import isolated_environment
from sampled_regulator.model.problem.options import Output
from sampled_regulator.ros.messages import LATCHED, RELIABLE, best_effort, from_stamp, named_values
from sampled_regulator.ros.priority import ask_for_real_time
from sampled_regulator.ros.waiter import Inbox, Waiter
from sampled_regulator.runtime import SECOND

_SECONDS, _ROUNDS = 2.0, 7
_REPLY_TIMEOUT = 60.0  # s
_PRIORITY = 40  # the node's default


class Measured(NamedTuple):
    """One run of one process."""

    start_up: float
    memory: float
    cpu: float
    median_latency: float
    slow_latency: float
    rate: float
    until_engaged: float
    guard_cpu: float
    guard_memory: float


def _cpu_seconds(pid: int) -> float:
    return (
        sum(int((task / "schedstat").read_text().split()[0]) for task in Path(f"/proc/{pid}/task").iterdir()) / SECOND
    )


def _megabytes(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def _children(pid: int) -> list[int]:
    return [int(child) for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]


class Bench:
    """Plays the rig: publishes joint states at a fixed rate, and times the forces that come back."""

    LEAN = 0.02  # rad; a reading that the node answers with a force

    def __init__(self, folder: str) -> None:
        rclpy.init()
        self._folder, node = folder, rclpy.create_node("bench")
        self._driver = node.create_publisher(JointState, "joint_states", best_effort(10))
        self._forces, self._waiter = Inbox(node, Float64MultiArray, "commands", RELIABLE), Waiter(node, 1)
        self._engagement = Inbox(node, Time, "regulator_node/engaged_at", LATCHED)
        self._zero_since: int | None = None
        print(f"\nFor the rig, the node and the relay alike: {ask_for_real_time(_PRIORITY - 1)}")

    def __enter__(self) -> "Bench":
        return self

    def __exit__(self, *error: object) -> None:
        rclpy.shutdown()

    def regulator(self, period: float, substeps: int, drift: float = 0.0) -> list[str]:
        """Return the arguments that start the node from a design file, with default parameters."""
        problem = replace(load_problem(PROBLEMS / "ctms_cart.yaml"), period=period, delay=0.0)
        if drift:
            problem = replace(problem, exosystem=Exosystem(problem.exosystem.frequencies, drift=(drift,)))
        design(replace(problem, output=Output("multirate", substeps))).save(path := f"{self._folder}/design.json")
        return ["-m", "regulator_node", "--ros-args", "-p", f"design:={path}", "-p", "autostart:=true"]

    def until(self, condition: Callable[[], object]) -> None:
        """Call `condition` until it holds."""
        deadline = time.perf_counter() + _REPLY_TIMEOUT
        while not condition():
            if time.perf_counter() > deadline:
                raise TimeoutError(f"the node did not answer within {_REPLY_TIMEOUT:g} s")

    def engages(self, angle: float = 0.0) -> bool:
        """Send a sample, and return whether the node has just engaged."""
        self.stream(100, 0.01, angle)
        return any(from_stamp(message) for message, _ in self._engagement.take())

    def stream(self, rate: float, seconds: float, angle: float = 0.0) -> tuple[list[int], int]:
        """Return the time from each sample to the first force after it, and the number of forces."""
        latencies, count, begin = [], 0, time.time_ns()
        for index in range(1, round(rate * seconds) + 1):
            message = named_values(time.time_ns(), ["cart", "pole"], [0.0, angle])
            sent, due = time.time_ns(), begin + round(index * SECOND / rate)
            self._driver.publish(message)
            answered = False
            while (left := due - time.time_ns()) > 0:
                for published in self._listen(left):
                    count += 1
                    if not answered and published > sent:
                        latencies.append(published - sent)
                        answered = True
        return latencies, count

    def _listen(self, timeout: int) -> list[int]:
        """Wait for forces, and return when each was published."""
        self._waiter.wait([self._forces], timeout)
        forces = list(self._forces.take())
        for force, info in forces:
            self._zero_since = None if force.data[0] else self._zero_since or info["received_timestamp"]
        return [info["source_timestamp"] for _, info in forces]

    @contextmanager
    def running(self, arguments: list[str]) -> Iterator["subprocess.Popen[bytes]"]:
        """Run Python with these arguments."""
        command = [sys.executable, *arguments]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
            try:
                yield process
            finally:
                process.terminate()
                with suppress(subprocess.TimeoutExpired):  # rclpy's own handler can miss the signal
                    process.wait(3)
                process.kill()
        self.stream(100, 0.3)  # drains what is left
        list(self._engagement.take())

    def measure(self, arguments: list[str], rate: float) -> Measured:
        """Start a process, feed it `rate` samples a second, and stop it."""
        started, is_node = time.perf_counter(), "regulator_node" in arguments
        with self.running([*arguments, "-p", "stale_timeout:=5"] if is_node else arguments) as process:
            pid = process.pid
            self.until(lambda: self.stream(100, 0.01)[1])
            start_up = time.perf_counter() - started
            self.until(lambda: not is_node or self.engages())
            until_engaged, guards = time.perf_counter() - started, _children(pid)
            self.stream(rate, 1.0)
            before = np.array([_cpu_seconds(pid), sum(map(_cpu_seconds, guards))])
            latencies, count = self.stream(rate, _SECONDS)
            cpu, guard_cpu = 100 * ([_cpu_seconds(pid), sum(map(_cpu_seconds, guards))] - before) / _SECONDS
            memory, guard_memory = _megabytes(pid), sum(map(_megabytes, guards))
        median, slow = np.percentile(latencies, [50, 99]) / 1e6
        return Measured(start_up, memory, cpu, median, slow, count / _SECONDS, until_engaged, guard_cpu, guard_memory)

    def time_to_zero(self, since: int) -> float:
        """Return the ms from `since` until the force became zero for good, or infinity if it is not after 2 s."""
        while self._zero_since is None and time.time_ns() < since + 2 * SECOND:
            self._listen(SECOND)
        end = time.time_ns() + SECOND // 10  # for a force that arrives after the stop
        while (left := end - time.time_ns()) > 0:
            self._listen(left)
        return (self._zero_since - since) / 1e6 if self._zero_since and self._zero_since > since else math.inf

    def compare(self, arguments: list[str], rate: float) -> tuple[Measured, Measured]:
        """Return the median run of the node and of the relay, which take turns."""
        relay = [str(Path(__file__).with_name("relay.py")), str(_PRIORITY)]
        runs = [[self.measure(command, rate) for command in (arguments, relay)] for _ in range(_ROUNDS)]
        ours, bare = np.median(runs, axis=0).tolist()
        return Measured(*ours), Measured(*bare)


def _costs(bench: Bench) -> Iterator[list[object]]:
    def row(label: str, ours: float, bare: float) -> list[object]:
        return [label, ours, bare, f"{ours / bare:.2f}x"]

    ours, bare = bench.compare(bench.regulator(0.01, 1), 100)
    yield row("CPU at 100 Hz (% of a core)", ours.cpu, bare.cpu)
    yield row("Latency at 100 Hz, median (ms)", ours.median_latency, bare.median_latency)
    yield row("Latency at 100 Hz, 99th percentile (ms)", ours.slow_latency, bare.slow_latency)
    yield row("Start-up to the first force (s)", ours.start_up, bare.start_up)
    yield row("Memory (MB)", ours.memory, bare.memory)
    yield row("Start-up until it engages (s)", ours.until_engaged, bare.start_up)
    yield row("The guard's CPU (% of a core)", ours.guard_cpu, bare.cpu)
    yield row("The guard's memory (MB)", ours.guard_memory, bare.memory)
    ours, bare = bench.compare(bench.regulator(0.01, 1, drift=0.4), 100)
    yield row("CPU at 100 Hz with `drift` (%)", ours.cpu, bare.cpu)
    ours, bare = bench.compare(bench.regulator(0.02, 2), 1000)
    yield row("CPU with 1 kHz joint states, T = 0.02, N = 2 (%)", ours.cpu, bare.cpu)


def _rates(bench: Bench) -> Iterator[list[object]]:
    for substeps in (5, 10, 20, 40):
        measured = bench.measure(bench.regulator(0.01, substeps), 100)
        yield [100 * substeps, f"{measured.rate / substeps:.1f}", measured.cpu]


@contextmanager
def isolated_folder() -> Iterator[str]:
    """Move this process to a ROS domain of its own, and yield a folder for logs and files."""
    with tempfile.TemporaryDirectory() as folder:
        environment = isolated_environment(folder)
        os.environ.clear()
        os.environ.update(environment)
        yield folder


def main() -> None:
    """Print the node's costs, and the control rates that it sustains."""
    with isolated_folder() as folder, Bench(folder) as bench:
        table("The node beside a bare relay", ["What", "Node", "Relay", "Ratio"], _costs(bench))
        table("Control rate, at T = 0.01", ["N/T (Hz)", "Forces delivered (%)", "CPU (%)"], _rates(bench))
