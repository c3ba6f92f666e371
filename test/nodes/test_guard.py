"""The drive comes to rest when the regulator is killed or frozen. How soon is measured in the benchmark."""

import math
import os
import re
import signal
import time
from itertools import pairwise
from pathlib import Path

import pytest
from rclpy.qos import QoSProfile
from std_msgs.msg import Float64MultiArray
from support.probe import LEANING
from support.problems import problem, shipped

from sampled_regulator import design
from sampled_regulator.ros.waiter import Inbox

PARENT = "import subprocess, sys; subprocess.run([sys.executable, '-m', 'regulator_node', *sys.argv[1:]])"
HANG = """
import os, sys, time
from regulator_node.__main__ import main
from sampled_regulator.ros.commands import CommandPublisher
send = CommandPublisher.send
def send_and_hang(self, command):
    send(self, command)
    while any(command.values) and os.path.exists({flag!r}):
        time.sleep(0.01)
CommandPublisher.send = send_and_hang
sys.exit(main())
"""


# Suspends itself before and after a method that sends a command, as a debugger that steps over it would.
STEPPED = """
import os, signal, sys
from regulator_node.__main__ import main
from sampled_regulator.ros.outlet import CommandPublisher, Outlet
send = {sender}.send
def step(self, command, *more):
    is_stepping = command.lifetime and os.path.exists({flag!r})
    is_stepping and os.kill(os.getpid(), signal.SIGSTOP)
    send(self, command._replace(values=[3.0]) if is_stepping else command, *more)
    is_stepping and os.kill(os.getpid(), signal.SIGSTOP)
{sender}.send = step
sys.exit(main())
"""


def child_of(process):
    (child,) = Path(f"/proc/{process}/task/{process}/children").read_text().split()
    return int(child)


def is_alive(process):
    try:
        return "zombie" not in Path(f"/proc/{process}/status").read_text()
    except OSError:
        return False


def is_let_go(probe, repeats=1):
    return probe.forces[-repeats:] == [[0.0]] * repeats and not any(probe.last_output)


def threads_priorities(process):
    return {os.sched_getparam(int(thread)).sched_priority for thread in os.listdir(f"/proc/{process}/task")}


@pytest.mark.parametrize(
    "mode", ["ctms_cart", *(pytest.param(m, marks=pytest.mark.slow) for m in ("hold", "stepper_cart"))]
)
def test_after_sigkill_of_a_driving_node_the_guard_sends_zero_and_exits(mode, engaged, probe):
    node = engaged(shipped(mode) if mode == "stepper_cart" else mode, guard=True)
    guard = child_of(node.process.pid)
    assert os.getpgid(guard) != os.getpgid(node.process.pid)
    assert "regulator_node" not in Path(f"/proc/{guard}/cmdline").read_text()
    for process in (node.process.pid, guard):  # a kill inside a write there would block the stop
        assert "/dev/shm/fast" not in Path(f"/proc/{process}/maps").read_text()
    os.kill(guard, signal.SIGTERM)  # as a service manager sends to every process
    node.process.kill()
    probe.until(lambda: is_let_go(probe, repeats=3) and not is_alive(guard))
    assert "has died: stopped the drive" in node.output


def test_a_command_that_gets_out_after_the_guards_stop_is_stopped_too(engaged, probe, tmp_path):
    flag = tmp_path / "step"
    node = engaged(module=["-c", STEPPED.format(sender="CommandPublisher", flag=str(flag))], guard=True)
    flag.touch()
    try:
        probe.now += 40_000_000
        probe.repeat(probe.message(LEANING), lambda: is_let_go(probe))
        probe.listen(0.4)
        node.process.send_signal(signal.SIGCONT)
        probe.until(lambda: [3.0] in probe.forces and is_let_go(probe))
    finally:
        node.process.kill()


@pytest.mark.slow
def test_a_command_computed_before_the_guard_has_taken_over_is_not_sent(engaged, probe, tmp_path):
    flag = tmp_path / "step"
    node = engaged(module=["-c", STEPPED.format(sender="Outlet", flag=str(flag))], guard=True)
    flag.touch()
    try:
        probe.now += 40_000_000
        probe.repeat(probe.message(LEANING), lambda: is_let_go(probe))
        probe.until(
            lambda: probe.says("fault: regulator frozen"),
            lambda: (node.process.send_signal(signal.SIGCONT), probe.spin()),
        )
        assert [3.0] not in probe.forces
    finally:
        node.process.kill()


@pytest.mark.parametrize("ending", ["SIGINT", pytest.param("SIGKILL", marks=pytest.mark.slow)])
def test_the_stop_is_repeated_although_the_node_ends_at_once(ending, engaged, probe):
    node = engaged(guard=ending == "SIGKILL")
    if ending == "SIGKILL":  # simulated time stands still, so the node has sent only one
        probe.enable(False)
    node.process.send_signal(getattr(signal, ending))
    probe.until(lambda: is_let_go(probe, repeats=5))


@pytest.mark.parametrize("priority", [30, pytest.param(0, marks=pytest.mark.slow)])
def test_every_thread_of_both_has_the_priority_that_the_log_says(priority, start, probe, design_file):
    parameters = {"autostart": True, "model_tolerance": 0, "stale_timeout": 60, "realtime_priority": priority}
    node = start("regulator_node", design=design_file("ctms_cart"), **parameters)
    probe.until(lambda: any(probe.last_output), lambda: probe.stream(LEANING))
    levels = [int(level) for level in re.findall(r"real-time priority (\d+) was granted", node.output)]
    assert len(levels) + node.output.count("was not granted") == (2 if priority else 0)
    found = [threads_priorities(process) for process in (node.process.pid, child_of(node.process.pid))]
    assert found == [{level} for level in levels or (0, 0)]
    assert not levels or levels[0] < levels[1] <= priority + 1


@pytest.mark.slow
def test_a_profile_of_the_users_own_is_kept_and_its_shared_memory_is_warned_of(engaged, probe, tmp_path, monkeypatch):
    (file := tmp_path / "own.xml").write_text('<profiles xmlns="http://www.eprosima.com"/>')
    for name in ("FASTRTPS", "FASTDDS"):
        monkeypatch.setenv(f"{name}_DEFAULT_PROFILES_FILE", str(file))
    engaged(guard=True)
    probe.until(lambda: probe.says("use shared memory"))


def test_a_suspended_node_is_stopped_for_and_faults_when_it_resumes(engaged, probe):
    node = engaged(guard=True)
    probe.listen(0.4)  # a pause of simulated time is no freeze
    assert any(probe.forces[-1])
    node.process.send_signal(signal.SIGSTOP)
    try:
        probe.until(lambda: is_let_go(probe))
        count = len(probe.forces)
    finally:
        node.process.send_signal(signal.SIGCONT)
    probe.until(lambda: probe.says("fault: regulator frozen"), lambda: probe.tick(LEANING))
    assert {u for (u,) in probe.forces[count:]} <= {0.0}


def test_a_node_that_hangs_in_real_time_is_stopped_for(start, probe, design_file, tmp_path):
    (flag := tmp_path / "hang").touch()
    hanging = ["-c", HANG.format(flag=str(flag))]
    node = start(hanging, design=design_file("ctms_cart"), autostart=True, model_tolerance=0)
    probe.until(
        lambda: "is frozen: stopped the drive" in node.output and is_let_go(probe), lambda: probe.stream(LEANING)
    )
    flag.unlink()
    probe.until(lambda: probe.says("fault: regulator frozen"))


@pytest.mark.slow
def test_the_guard_of_an_idle_node_sends_nothing(engaged, probe):
    node = engaged(guard=True)
    probe.enable(False)
    probe.listen(1.0)
    guard, count = child_of(node.process.pid), len(probe.forces)
    node.process.kill()
    probe.until(lambda: not is_alive(guard))
    assert ("stopped the drive" in node.output, len(probe.forces)) == (False, count)


@pytest.mark.slow
def test_a_guard_that_dies_is_reported_and_replaced(engaged, probe):
    node = engaged(guard=True)
    os.kill(child_of(node.process.pid), signal.SIGKILL)
    probe.until(lambda: probe.says("engaged; the guard is not running"))
    probe.until(lambda: not probe.says("guard"))
    probe.enable(False)
    probe.enable(True)  # it engages only once the new guard is ready
    probe.until(lambda: is_let_go(probe))
    probe.until(lambda: any(probe.forces[-1]), lambda: probe.tick(LEANING))
    node.process.kill()
    probe.until(lambda: is_let_go(probe))


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["SIGKILL", "SIGSTOP", "SIGTERM", "a long hang"])
def test_an_acceleration_drive_is_braked_once_however_the_node_ends(ending, start, probe, design_file, tmp_path):
    """The speed is the integral of the commands, by the times at which they were published."""
    commands, sent = Inbox(probe.node, Float64MultiArray, "commands", QoSProfile(depth=10_000)), []
    path = design_file(design(problem("stepper_acceleration")))
    flag, is_signal = tmp_path / "hang", ending.startswith("SIG")
    parameters = {"autostart": True, "model_tolerance": 0, "stale_timeout": 60 if is_signal else 1.5}
    node = start(["-c", HANG.format(flag=str(flag))], design=path, **parameters)

    def speed():
        sent.extend((info["source_timestamp"] / 1e9, message.data[0]) for message, info in commands.take())
        return math.fsum(u * (end - begin) for (begin, u), (end, _) in pairwise(sent))

    probe.until(lambda: abs(speed()) > 0.5, lambda: probe.stream(LEANING))
    node.process.send_signal(getattr(signal, ending)) if is_signal else flag.touch()
    try:
        probe.until(
            lambda: "stopped the drive" in node.output or "disarmed" in node.output, lambda: probe.stream(LEANING)
        )
    finally:
        flag.unlink(missing_ok=True)
        node.process.send_signal(signal.SIGCONT)
    probe.until(lambda: node.process.poll() is not None or probe.says("fault: regulator frozen"))
    time.sleep(0.3)
    assert (abs(speed()) < 0.1, sent[-1][1]) == (True, 0.0)


@pytest.mark.parametrize("follows", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_it_ends_on_zero_when_its_parent_dies_if_asked_to(follows, engaged, probe):
    parent = engaged(module=["-c", PARENT], stop_with_parent=follows)
    node = child_of(parent.process.pid)
    try:
        parent.process.kill()
        parent.wait()
        if follows:
            probe.until(lambda: is_let_go(probe) and not is_alive(node))
        else:
            for _ in range(10):
                probe.tick(LEANING)
            assert any(probe.forces[-1])
    finally:
        if is_alive(node):
            os.kill(node, signal.SIGTERM)
