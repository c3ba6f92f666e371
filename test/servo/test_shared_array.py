"""The target goes through whatever happens, and only our joint is ever changed."""

import math
import struct
from dataclasses import replace

import numpy as np
import pytest
from support.problems import ROOT, released, shipped

from sampled_regulator import InputError, load_design, start_regulator
from sampled_regulator.model.drives.servo import FADE_TIME
from sampled_regulator.simulation.arm import SimulatedArm

JOINTS, OURS = ["a", "b", "c"], 1
START, MILLISECOND = 10**9, 10**6


def bits(values):
    return struct.pack(f"{len(values)}d", *values)


def task_for(design, **parameters):
    return start_regulator(design, **{"joints": ["b"], "command_joints": JOINTS, "autostart": True, **parameters})


def velocity_design():
    """The law is never engaged for long, so the position servo's will do."""
    found = shipped("servo_joint")
    return replace(found, problem=replace(found.problem, plant=replace(found.problem.plant, command="velocity")))


def axis_design():
    return load_design(ROOT / "test" / "data" / "format2" / "robot_joint.json")


class Run:
    """A simulated arm, with a target and a sample every 5 ms. `sent` has (time, target, command)."""

    def __init__(self, design=None, **parameters):
        design = design or shipped("servo_joint")
        self.task, self.arm = task_for(design, **parameters), SimulatedArm(design.problem, 3, OURS)
        self.now, self.target, self.sent = START, None, []

    def go(self, seconds, targets=True, samples=True):
        first = len(self.sent)
        for _ in range(round(seconds * 200)):
            if targets:
                self.target = self.arm.target(self.arm.time)
                self.task.set_target(self.now, self.target)
            if samples:
                self.task.receive(self.now, self.now, [self.arm.positions[OURS]])
            if command := self.task.poll(self.now):
                self.sent.append((self.now, self.target, command.values))
            self.arm.advance(0.005, command and command.values)
            self.now += 5 * MILLISECOND
        return np.array([values[OURS] - target[OURS] for _, target, values in self.sent[first:]])


def test_nothing_is_sent_and_nothing_engages_before_the_first_target():
    run = Run()
    run.go(0.5, targets=False)
    assert (run.sent, run.task.state, run.task.status) == ([], "armed", "waiting for a target")
    assert run.task.array.last_command() is None
    run.go(0.1)
    assert run.task.state == "engaged"


def test_each_target_goes_through_bit_for_bit_while_disarmed_and_nothing_else_does():
    task = task_for(shipped("servo_joint"), autostart=False)
    for index, target in enumerate([[0.1 + 0.2, -0.0, 5e-324], [1e300, 1 / 3, -math.pi]] * 20):
        now = START + index * 7 * MILLISECOND
        task.set_target(now, target)
        assert task.next_wake <= now
        assert bits(task.poll(now).values) == bits(target)
        task.receive(now + MILLISECOND, now + MILLISECOND, [0.3])
        assert task.poll(now + MILLISECOND) is None


def test_while_engaged_only_our_joint_changes_and_by_no_more_than_the_limit():
    found = shipped("servo_joint")
    run = Run(replace(found, problem=replace(found.problem, input_limit=0.005)))
    corrections = run.go(6)
    assert len(corrections) == 1200
    assert 0.0045 < np.abs(corrections).max() <= 0.005 + 1e-14
    assert all(bits(values[::2]) == bits(target[::2]) for _, target, values in run.sent)


@pytest.mark.parametrize("cause", ["disarm", "stale samples", "a sample that is not finite"])
def test_the_correction_fades_out_and_the_target_goes_on(cause):
    run = Run()
    largest = np.abs(run.go(3.1)[-200:]).max()
    if cause == "disarm":
        run.task.disarm()
    elif cause != "stale samples":
        run.task.receive(run.now, run.now, [math.nan])
    corrections = run.go(0.5, samples=cause != "stale samples")
    assert run.task.state == ("disarmed" if cause == "disarm" else "fault")
    fading = corrections[np.flatnonzero(corrections)[-1] - 30 :]
    assert abs(fading[0]) > 0.1 * largest
    assert np.abs(np.diff(fading)).max() <= 1.01 * largest * 0.01 / FADE_TIME
    assert len(corrections) == 100
    assert bits(run.sent[-1][2]) == bits(run.target)


def test_positions_are_held_when_the_target_stops():
    run = Run()
    run.go(3)
    run.go(1, targets=False)
    assert not run.go(1, targets=False).size  # with nothing to correct, the old target is not repeated
    assert run.task.state == "engaged"
    assert bits(run.sent[-1][2]) == bits(run.target) == bits(run.task.array.last_command())
    assert run.arm.positions == pytest.approx(run.target, abs=0.01)


@pytest.mark.parametrize("autostart", [False, True])
def test_velocities_stand_until_the_timeout_and_then_end_at_rest(autostart):
    run = Run(velocity_design(), autostart=autostart, target_timeout=0.3)
    run.go(1)
    run.go(0.29, targets=False)
    assert bits(run.sent[-1][2][::2]) == bits(run.target[::2])
    assert run.task.next_wake <= run.now + 5 * MILLISECOND
    run.go(0.02, targets=False)
    assert run.sent[-1][2][::2] == [0, 0]
    run.go(0.5, targets=False)
    assert run.sent[-1][2] == run.task.array.last_command() == [0, 0, 0]


def test_a_velocity_does_not_outlive_a_clock_that_is_set_back():
    task = task_for(velocity_design())
    task.set_target(100 * START, [1, 2, 3])
    assert task.poll(100 * START).values == [1, 2, 3]
    assert task.poll(START).values == [0, 0, 0]


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ([1, 2], r"a length of 3, for command_joints \['a', 'b', 'c'\], found 2"),
        ([], "found 0"),
        ([1, 2, math.nan], "'c' is nan"),
        ([-math.inf, 2, 3], "'a' is -inf"),
        (None, "a list of numbers"),
    ],
)
def test_a_bad_target_is_named_and_never_passed_on(target, message):
    run = Run()
    run.go(1.5)
    with pytest.raises(InputError, match=message):
        run.task.set_target(run.now, target)
    assert np.abs(run.go(0.2, targets=False)).max() < 0.05
    assert bits(run.sent[-1][2][::2]) == bits(run.target[::2])


def test_an_absurd_target_leaves_no_trace_once_armed_again():
    run = Run()
    run.go(0.2)
    run.task.set_target(run.now, [0, 1e308, 0])
    run.task.set_target(run.now, [0, -1e308, 0])
    run.go(0.2)
    run.task.arm()
    assert np.isfinite(run.go(3)).all()
    assert run.task.state == "engaged"


@pytest.mark.parametrize(
    ("design", "parameters", "message"),
    [
        (velocity_design, {"joints": ["d"]}, "expected 'd'"),
        (velocity_design, {"command_joints": ["b", "a", "a"]}, "'a' is listed more than once"),
        (velocity_design, {"target_timeout": 0}, "target_timeout"),
        (velocity_design, {"hold_position": True}, "hold_position"),
        (lambda: released("ctms_cart"), {}, "only a servo or an axis"),
    ],
)
def test_bad_parameters_are_refused(design, parameters, message):
    with pytest.raises(InputError, match=message):
        task_for(design(), **parameters)


def test_only_a_shared_array_takes_a_target():
    with pytest.raises(InputError, match="command_joints"):
        start_regulator(axis_design()).set_target(START, [0.0])


@pytest.mark.parametrize(("parameters", "end"), [({}, 0.7), ({"hold_position": False}, 0.0)])
def test_an_axis_shares_efforts_and_holds_the_place_where_it_is_armed(parameters, end):
    found = axis_design()
    found = replace(found, problem=replace(found.problem, reference={}))
    task, axis = task_for(found, **parameters), found.problem.plant
    position, speed, sent = 0.7, 0.0, [0.0] * 3
    for step in range(7000):
        now = START + step * MILLISECOND
        if step % 10 == 0 and step < 5000:
            task.set_target(now, [1.5, 0.2, -0.1])
        if step % 5 == 0:
            task.receive(now, now, [position])
        if command := task.poll(now):
            sent = command.values
            assert sent[::2] == ([1.5, -0.1] if step < 5490 else [0, 0])
        friction = axis.viscous_friction * speed + axis.coulomb_friction * math.tanh(speed / 0.01)
        speed += 0.001 * (axis.motor_gain * sent[OURS] - friction - 2) / axis.mass
        position += 0.001 * speed
    assert (task.state, position) == ("engaged", pytest.approx(end, abs=0.003))
    task.disarm()
    assert task.poll(now + MILLISECOND).values == [0, 0, 0]
