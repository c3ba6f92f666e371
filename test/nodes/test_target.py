"""One joint of an array that the user's program commands: the target goes through, whatever becomes of the node."""

import math
import re
import signal
from dataclasses import replace

import numpy as np
import pytest
from std_msgs.msg import Float64MultiArray
from support.problems import ROOT, problem, shipped
from support.processes import read_trace

from sampled_regulator import design, load_design, simulate

JOINTS = ["shoulder", "elbow", "wrist"]
SHARING = {"joints": ["elbow"], "command_joints": JOINTS}
TARGET = [0.1 + 0.2, 1.2, -0.0]


@pytest.fixture
def send(probe):
    """Publish a target, once the node listens."""
    publisher = probe.node.create_publisher(Float64MultiArray, "target", 10)

    def publish(values):
        probe.until(publisher.get_subscription_count)
        publisher.publish(Float64MultiArray(data=values))
        probe.listen(0.005)

    return publish


@pytest.fixture
def passing(start, probe, design_file, send):
    """Start the node on a controller with this interface, and wait until the target reaches that."""

    def start_passing(found, interface, **parameters):
        probe.declare(joints=JOINTS, interface_name=interface)
        node = start("regulator_node", design=design_file(found), use_sim_time=True, **SHARING, **parameters)
        for _ in range(10):
            probe.tick({"elbow": 1.2})
        assert probe.forces == []  # with no target yet, nothing is sent
        probe.until(lambda: probe.forces, lambda: send(TARGET))
        return node

    return start_passing


def test_positions_pass_bit_for_bit_once_each_and_bad_ones_are_named(passing, probe, send):
    node = passing(shipped("servo_joint"), "position")
    probe.listen(0.1)
    count, targets = len(probe.forces), [[math.pi * k, 1.2 + 1e-9 * k, -0.0] for k in range(20)]
    for target in [*targets[:10], [1.0], [0.0, 0.0, math.nan], *targets[10:]]:
        send(target)
    probe.until(lambda: probe.forces[-1] == targets[-1])
    assert repr(probe.forces[count:]) == repr(targets)
    assert node.stop() == 0
    probe.listen(0.05)
    assert repr(probe.forces[-1]) == repr(targets[-1])
    assert ("found 1" in node.output, "'wrist' is nan" in node.output) == (True, True)


@pytest.mark.parametrize(
    "ending", ["SIGKILL", *(pytest.param(name, marks=pytest.mark.slow) for name in ("SIGINT", ""))]
)
def test_shared_efforts_end_on_zero_even_while_disarmed(ending, passing, probe):
    node = passing(load_design(ROOT / "test/data/format2/robot_joint.json"), "effort")
    assert probe.forces[-1] == TARGET
    if ending:
        node.process.send_signal(getattr(signal, ending))
    probe.until(lambda: probe.forces[-3:] == [[0.0] * 3] * 3, None if ending else lambda: probe.tick({"elbow": 1.2}))


@pytest.mark.slow
def test_a_velocity_servo_ends_at_rest_when_the_node_is_killed(passing, probe):
    stated = problem("servo_joint")
    node = passing(design(replace(stated, plant=replace(stated.plant, command="velocity"))), "velocity")
    node.process.kill()
    probe.until(lambda: probe.forces[-1] == [0.0] * 3)


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["SIGINT", "SIGKILL"])
def test_a_position_is_left_within_the_limit_of_its_target_and_never_at_zero(ending, passing, probe, send):
    found = shipped("servo_joint")
    node, place = passing(found, "position", autostart=True), 1.2

    def turn():
        nonlocal place
        place += 0.04
        send([0.3, place, 0.5])
        probe.tick({"elbow": place + 0.005 * math.sin(2 * place)})

    probe.until(lambda: place > 5 and abs(probe.forces[-1][1] - place) > 1e-3, turn)
    node.process.send_signal(getattr(signal, ending))
    node.wait()
    probe.listen(0.5)
    shoulder, elbow, wrist = probe.forces[-1]
    assert (shoulder, wrist) == (0.3, 0.5)
    assert elbow == place if ending == "SIGINT" else 0 < abs(elbow - place) <= found.problem.input_limit[0]


def test_a_controller_with_other_joints_gets_no_target(start, probe, design_file, send):
    probe.declare(joints=JOINTS[::-1], interface_name="position")
    node = start("regulator_node", design=design_file(shipped("servo_joint")), **SHARING)
    probe.until(lambda: probe.says("refusing to command"), lambda: send(TARGET))
    send(TARGET)
    assert node.stop() == 0
    probe.listen(0.05)
    assert probe.forces == []


@pytest.mark.slow
def test_a_controller_that_starts_later_gets_no_old_target(start, probe, design_file, send):
    probe.node.destroy_subscription(probe.drive)
    start("regulator_node", design=design_file(shipped("servo_joint")), **SHARING)
    probe.until(lambda: probe.status)
    send([9.0] * 3)
    probe.listen(0.5)
    probe.node.create_subscription(Float64MultiArray, "commands", lambda m: probe.forces.append(list(m.data)), 10)
    probe.listen(1.0)
    probe.until(lambda: probe.forces, lambda: send(TARGET))
    assert probe.forces[0] == TARGET


@pytest.mark.slow
def test_the_six_joint_arm_shows_its_ripple_shrink_as_the_offline_simulator_does(start, design_file, tmp_path):
    found, arm = shipped("servo_joint"), [f"joint{number}" for number in range(1, 7)]
    both = {"design": design_file(found), "use_sim_time": True, "joints": ["joint3"], "command_joints": arm}
    plant = start("plant_sim_node", duration=8, trace=tmp_path / "trace.csv", **both)
    regulator = start("regulator_node", autostart=True, **both)
    assert (plant.wait(), regulator.stop(), "fault" in regulator.output) == (0, 0, False)
    *_, (before, after), _ = re.findall(r"joint3 is (\S+) mrad rms without the regulator, and (\S+)", plant.output)
    assert float(after) < float(before) / 5
    trace, offline = read_trace(tmp_path / "trace.csv"), simulate(found, 8)
    assert np.std(trace["e"][trace["t"] > 4]) == pytest.approx(np.std(offline.e[offline.t > 4]), rel=0.2)
