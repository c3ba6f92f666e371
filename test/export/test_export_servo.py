"""A servo's controller corrects as the Python runtime does, and passes on only references that are fresh."""

import math
from collections import deque

import numpy as np
import pytest
from export_cases import case

from sampled_regulator import start_regulator
from sampled_regulator.simulation.arm import SimulatedArm

STEP = 0.0025  # s
SAG = 0.01  # rad by which a joint hangs below its command


def side_by_side(controller, design, seconds, lateness=0, knock=0.0):
    """Return both corrections in each cycle, and both regulators. C closes the loop, through an encoder that wraps."""
    cycle = controller(design, 1 / STEP, model_tolerance=1).activate([0.0])
    arm, task, rows = SimulatedArm(design.problem, 1, 0), start_regulator(design), []
    on_the_way = deque([0.0] * lateness)
    for count in range(round(min(arm.duration, seconds) / STEP)):
        if count == 100:
            cycle.enable()
            task.arm()
        target, reading = arm.target(arm.time)[0], math.remainder(arm.positions[0], math.tau)
        command = cycle.update([reading], target)[0]
        task.receive(cycle.now, cycle.now, [reading])
        task.set_target(cycle.now, [target])
        rows.append([command - target, task.poll(cycle.now).values[0] - target])
        if task.fault or cycle.report["fault"]:
            break
        on_the_way.append(command - target)
        arm.advance(STEP, [target + on_the_way.popleft() + knock * (1200 <= count < 1240)])
    return *np.transpose(rows), cycle, task


@pytest.mark.parametrize(
    "name", ["servo tones", *(pytest.param(name, marks=pytest.mark.slow) for name in ("orders", "orders, velocity"))]
)
def test_it_corrects_another_servo_as_the_node_does_through_a_knock_and_a_reversal(controller, name):
    design = case(name)
    limit = design.problem.input_limit[0]
    actual, expected, cycle, _ = side_by_side(controller, design, 14, knock=4 * limit)
    assert np.abs(expected).max() > 0.1 * limit and cycle.report["state"] == "engaged"
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-7 * limit)


def test_a_correction_that_makes_the_error_worse_is_a_fault_in_the_same_cycle_as_in_the_node(controller):
    *_, cycle, task = side_by_side(controller, case("servo tones"), 14, lateness=60)
    assert cycle.report["fault"] == task.fault.split(":")[0] == "oscillation"


@pytest.fixture
def joint(controller):
    return controller(case("servo tones"), autostart=True)


def shake(cycle, target, cycles=1000):
    """Return the corrections while the joint shows a tone of the design's."""
    return [cycle.update([target + 1e-3 * math.sin(8e-9 * cycle.now)], target)[0] - target for _ in range(cycles)]


def test_before_the_first_reference_it_holds_the_joint_where_it_was(joint):
    joint.activate([0.7])
    assert list(joint.references) == [0.7, 0, 0]
    joint.enable(False)
    assert [joint.update([0.7 - SAG * count], math.nan)[0] for count in range(5)] == [0.7] * 5


def test_it_commands_nothing_until_it_knows_a_position(joint):
    assert joint.activate().update([math.nan]) is None and joint.update(None) is None and joint.deactivate() is None
    assert joint.activate().update([0.4])[0] == 0.4


def test_a_reference_that_is_not_finite_is_not_passed_on(joint):
    joint.activate([0.7])
    assert joint.update([0.7], math.inf, -math.inf, math.nan) == [0.7, 0, 0]
    assert joint.report["refused_references"] == 2


@pytest.mark.parametrize("sag", [SAG, 0.2])
def test_a_restart_adds_neither_the_correction_nor_the_sag(joint, sag):
    assert any(shake(joint.activate([0.7]), 0.7))
    for _ in range(5):
        joint.update([0.7 - sag], cycles=500)
        commanded = joint.deactivate()[0]
        assert commanded == 0.7 and np.isnan(joint.references).all()
        assert joint.activate([0.7 - sag], commanded).references[0] == 0.7


@pytest.mark.parametrize(("first", "expected"), [(0.6909, 0.7), (0.6911, 0.6911)])
def test_a_leader_that_starts_from_the_reading_adds_no_sag_either(joint, first, expected):
    joint.activate([0.7 - SAG], 0.7).enable(False)
    commands = [joint.update([0.7 - SAG], reference)[0] for reference in (0.7, first, first, 0.8, first)]
    assert commands == [0.7, expected, expected, 0.8, first]


@pytest.mark.parametrize(("commanded", "expected"), [(0.7, 1.7), (1.749, 1.749), (1.751, 1.7), (math.nan, 1.7)])
def test_after_another_controller_has_moved_the_joint_no_old_command_throws_it_back(joint, commanded, expected):
    shake(joint.activate([0.7]), 0.7, 100)
    joint.deactivate()
    assert joint.activate([1.7], commanded).update([1.7], cycles=2000)[0] == pytest.approx(expected, abs=1e-3)


def test_after_a_fault_the_correction_fades_and_the_references_go_on(joint):
    last = shake(joint.activate([0.7]), 0.7)[-1]
    commands = np.array([joint.update([math.nan], 0.8, 0.3) for _ in range(210)])
    assert joint.report["fault"] == "non-finite data" and (commands[:, 1] == 0.3).all() and last
    np.testing.assert_allclose(commands[:, 0] - 0.8, last * np.maximum(1 - np.arange(1, 211) / 200, 0), atol=1e-12)


@pytest.mark.parametrize(
    ("name", "expected"), [("servo tones", 0.7), pytest.param("orders, velocity", 0, marks=pytest.mark.slow)]
)
def test_a_velocity_that_is_not_renewed_becomes_zero_and_a_position_stays(controller, name, expected):
    cycle = controller(case(name), target_timeout=0.05).activate([0.0])
    cycle.update([0.0], 0.7, 0.3)
    assert [cycle.update([0.0]) for _ in range(49)][-1] == [0.7, 0.3, 0]
    assert cycle.update([0.0], cycles=2) == [expected, 0, 0]
    cycle.update([0.0], 0.7, 0.3)
    assert cycle.deactivate() == [expected, 0, 0]
