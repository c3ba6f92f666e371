"""How soon the drive is stopped when the node is killed or frozen, and how often load makes it fault. Linux only."""

import json
import os
import random
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from benchmarks import PROBLEMS, table
from benchmarks.node import Bench, isolated_folder
from sampled_regulator import design, load_problem

_SIGNALLED, _KILLS, _RUNS = 7, 200, 10
_IN_TIME = 200.0  # ms
_HOGS_PER_CORE = 6
# The node dies inside the middleware's send: a timer's signal, which is fatal as SIGKILL is, falls due at a random
# point of it. If the send is over first, it tries the next. Each try's time goes to standard output.
_AIMED = """
import os, random, signal, sys, time
from regulator_node.__main__ import main
from rclpy.publisher import Publisher
publish, durations = Publisher.publish, []
def publish_and_die(self, message):
    if not (self.topic_name.endswith("commands") and any(message.data)):
        return publish(self, message)
    if len(durations) > 10:
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        print(time.time_ns(), flush=True)
        signal.setitimer(signal.ITIMER_REAL, random.uniform(1e-6, min(durations)))
    began = time.perf_counter()
    publish(self, message)
    signal.setitimer(signal.ITIMER_REAL, 0)
    durations.append(time.perf_counter() - began)
Publisher.publish = publish_and_die
sys.exit(main())
"""


def _after_signal(bench: Bench, arguments: list[str], ending: signal.Signals) -> float:
    with bench.running(arguments) as node:
        bench.until(lambda: bench.engages(bench.LEAN))
        bench.stream(100, random.uniform(0.05, 0.1), bench.LEAN)
        since = time.time_ns()
        node.send_signal(ending)
        delay = bench.time_to_zero(since)
        node.send_signal(signal.SIGCONT)
    return delay


def _after_aimed_kill(bench: Bench, arguments: list[str]) -> float:
    with bench.running(["-c", _AIMED, *arguments[2:]]) as node:
        bench.until(lambda: bench.stream(100, 0.01, bench.LEAN) and node.poll() is not None)
        assert node.stdout and node.returncode == -signal.SIGALRM
        return bench.time_to_zero(since=int(os.read(node.stdout.fileno(), 1 << 16).split()[-1]))


def stops(bench: Bench, kills: int = _KILLS) -> Iterator[list[object]]:
    """Yield a row for each way of ending the node."""
    arguments = [*bench.regulator(0.01, 1), "-p", "model_tolerance:=0"]
    cases = {
        ending.name: [_after_signal(bench, arguments, ending) for _ in range(_SIGNALLED)]
        for ending in (signal.SIGINT, signal.SIGKILL, signal.SIGSTOP)
    }
    cases["Killed inside a send"] = [_after_aimed_kill(bench, arguments) for _ in range(kills)]
    for name, times in cases.items():
        yield [name, f"{sum(ms < _IN_TIME for ms in times)} of {len(times)}", float(np.median(times)), max(times)]


def _fault_of_a_run(folder: str, priority: int, hogs: list["subprocess.Popen[bytes]"]) -> str:
    """Run the two nodes for three seconds in real time. The simulator stands for hardware, and so has priority."""
    outcome, shared = Path(folder, "outcome.json"), ["--ros-args", "-p", f"design:={folder}/cart.json"]
    of_regulator = ["-p", "autostart:=true", "-p", f"realtime_priority:={priority}"]
    of_plant = ["-p", "duration:=3", "-p", f"outcome:={outcome}"]
    start = [sys.executable, "-m"]
    with subprocess.Popen([*start, "regulator_node", *shared, *of_regulator], stderr=subprocess.DEVNULL) as regulator:
        try:
            command = ["timeout", "60", *start, "plant_sim_node", *shared, *of_plant]
            with subprocess.Popen(command, stderr=subprocess.PIPE) as plant:
                for line in plant.stderr or ():
                    for hog in hogs if b"releasing the plant" in line else ():  # start-up need not wait for them
                        hog.send_signal(signal.SIGCONT)
        finally:
            for hog in hogs:
                hog.send_signal(signal.SIGSTOP)
            regulator.terminate()
    return str(json.loads(outcome.read_text())["fault"]).partition(":")[0]


def faults_under_load(folder: str, runs: int = _RUNS) -> Iterator[list[object]]:
    """Yield a row without real-time priority and one with it. Their runs take turns."""
    design(load_problem(PROBLEMS / "ctms_cart.yaml")).save(f"{folder}/cart.json")
    with ExitStack() as stack:
        hogs = []
        for _ in range(_HOGS_PER_CORE * (os.cpu_count() or 1)):
            hogs.append(hog := stack.enter_context(subprocess.Popen([sys.executable, "-c", "while True: pass"])))
            stack.callback(hog.kill)
            hog.send_signal(signal.SIGSTOP)
        found = [[_fault_of_a_run(folder, priority, hogs) for priority in (0, 40)] for _ in range(runs)]
    for label, faults in zip(("No", "Yes"), zip(*found, strict=True), strict=True):
        yield [label, f"{sum(map(bool, faults))} of {runs}", ", ".join(sorted(set(faults) - {""}))]


def main() -> None:
    """Print both tables. The second means something only where real-time priority is allowed."""
    with isolated_folder() as folder:
        with Bench(folder) as bench:
            header = ["Ending", f"Within {_IN_TIME:g} ms", "Median (ms)", "Worst (ms)"]
            table("From the node's end to zero at the drive", header, stops(bench))
        title = f"Three-second runs beside {_HOGS_PER_CORE} busy processes a core"
        table(title, ["Real-time priority", "Faults", "Kinds"], faults_under_load(folder))
