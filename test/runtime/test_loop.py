"""The one loop, through the public interface: time, stale data and every way of letting go."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support.bench import MS, Bench, stored

from sampled_regulator import Axis, Exosystem, InputError, Problem, design, start_regulator
from sampled_regulator.runtime.faults import Fault
from sampled_regulator.runtime.loop import Loop
from sampled_regulator.runtime.nudge import Nudge
from sampled_regulator.runtime.safety import SafetyLimits, Supervisor


def bench(name="ctms_cart", q=0.0, theta=0.0, **parameters):
    found = stored(name)
    return Bench(start_regulator(found, autostart=True, **parameters), found.problem.plant, q, theta)


def pushed_stepper(**parameters):
    """A stepper's cart that is catching its pole, and so accelerating."""
    rig = bench("stepper_acceleration", theta=0.01, **parameters).run(1.5)
    rig.rate += 0.25
    rig.run(0.1)
    assert rig.task.state == "engaged" and abs(rig.u) > 1
    return rig


@pytest.mark.parametrize("announced", [False, True])
@pytest.mark.parametrize("step", [-3600, -0.5, 0.5, 0.9, 3600])
def test_a_clock_step_does_not_turn_braking_into_a_launch(step, announced):
    rig = pushed_stepper()
    rig.clock += round(1000 * step) * MS
    if announced:
        rig.task.restart()
    rig.run(0.05).task.disarm()
    speed, rig.fastest = abs(rig.speed), 0.0
    assert abs(rig.run(0.15).speed) < 0.05  # before any trim from the readings
    assert abs(rig.run(3).speed) < 1e-3 and rig.fastest <= speed + 0.01


def test_a_clock_step_with_the_sensors_gone_does_not_either():
    rig = pushed_stepper()
    rig.clock, rig.sensing = rig.clock + 3600_000 * MS, False
    assert abs(rig.run(1).speed) < 0.05 and rig.task.state == "fault"


@pytest.mark.parametrize("stall", [0.3, 1.2])
def test_the_speed_that_a_stall_adds_is_braked(stall):
    rig = pushed_stepper(track_limits=[-9, 9]).run(stall, awake=False)
    assert abs(rig.speed) > 0.4
    assert abs(rig.run(0.12 + abs(rig.speed) / 8).speed) < 0.03
    assert rig.task.fault.startswith("stale data") and "the loop itself did not run" in rig.task.fault


def test_silent_sensors_are_not_blamed_on_the_loop():
    rig = bench().run(0.5)
    rig.sensing = False
    assert rig.run(0.13).task.state == "engaged"
    assert rig.run(0.05).task.fault == "stale data: no usable sample for 0.176 s"


@pytest.mark.parametrize("polled", [True, False])
@pytest.mark.parametrize(("wait", "trims"), [(5, True), (10, False)])
def test_ten_seconds_after_letting_go_nothing_moves_it(wait, trims, polled):
    rig = pushed_stepper()
    rig.task.disarm()
    rig.run(1)
    rig.sensing, rig.speed = False, 0.0
    rig.run(wait - 1, awake=polled)
    rig.sensing, rig.speed, rig.commands = True, 0.05, []
    assert any(u for _, u in rig.run(2).commands) == trims


def test_no_braking_outlasts_the_ten_seconds():
    drive = stored("stepper_acceleration").problem.plant.make_drive([1.0])
    drive.engage(0, 50.0)
    assert [drive.stop(step * 10 * MS) for step in range(1001)][-2:] == [[-1.0], [0.0]]


def test_a_stop_is_repeated_at_once_and_then_now_and_again():
    rig = bench(theta=0.02).run(0.5)
    rig.task.disarm()
    rig.sensing, rig.commands, then = False, [], rig.clock
    times = [(time - then) / MS for time, u in rig.run(0.3).commands if u == 0]
    assert times == [*range(0, 100, 10), 170, 250]


@pytest.mark.parametrize(("repeats", "state"), [(True, "fault"), (False, "engaged")])
def test_a_repeated_stamp_is_not_fresh(repeats, state):
    """The stamps are on another clock, so their age says nothing."""
    task = start_regulator(stored("ctms_cart"), autostart=True, model_tolerance=0)
    for step in range(100):
        stamp = 5 + (min(step, 50) if repeats else step)
        task.receive(10**18 + 10 * MS * step, stamp, [0.0, 0.0])
        task.poll(10**18 + 10 * MS * step)
    assert task.state == state


def test_a_swing_up_hands_over_to_the_law_on_the_same_loop():
    rig = bench(theta=math.pi - 0.01, swing_up=True, track_limits=[-0.5, 0.5])
    assert rig.run(0.5).task.state == "manoeuvring" and not rig.task.is_finished
    began = rig.task.engaged_at
    assert 10**18 < began < 10**18 + 100 * MS
    assert rig.run(20, until=lambda: rig.task.state != "manoeuvring").task.state == "engaged"
    assert rig.task.engaged_at == began and not rig.task.pilot.is_waiting
    assert abs(math.remainder(rig.run(4).theta, math.tau)) < 0.01


def test_a_manoeuvre_stops_the_drive_when_three_samples_are_missing():
    rig, _ = nudged(Axis(1.0), duration=1, travel=0.15)
    assert rig.run(0.601).u == 1 and not rig.task.is_finished
    rig.sensing = False
    assert rig.run(0.028).u == 1 and rig.run(0.003).u == 0


def test_a_clock_that_was_set_leaves_a_later_glide_and_stop_exact():
    rig = bench("stepper_acceleration").run(0.203)
    rig.clock += 5000 * MS
    rig.task.restart()
    rig.run(0.5).task.set_reference(0.3)
    rig.run(1.003)
    twin = rig.plant.make_drive([8.0])
    twin.recall(rig.task.drive.memory())
    twin.stop(rig.clock)
    assert rig.speed > 0.1 and twin.speed == pytest.approx(rig.speed, abs=1e-3)


@pytest.mark.parametrize("side", [1, -1])
def test_the_reference_starts_and_yields_inside_the_track(side):
    rig, places = bench(q=0.27 * side, theta=0.05 * side, track_limits=[-0.4, 0.4]), []
    rig.run(4, until=lambda: places.append(rig.task.feedback.references[0].position))
    assert rig.task.state == "engaged" and abs(rig.q) < 0.01
    assert np.abs(places).max() == pytest.approx(0.32, abs=0.002)
    rig.rate, places[:] = 3.0 * side, []
    rig.run(1, until=lambda: places.append(rig.task.feedback.references[0].position))
    assert np.abs(places).max() == pytest.approx(0.32)


@cache
def joint():
    options = {"reference": {"position": 1.5}, "output": {"mode": "multirate"}}
    return design(Problem(Axis(0.05, 0.1), Exosystem([0]), 0.02, input_limit=5, **options))


def test_a_rotary_joint_follows_set_points_of_any_size():
    rig = Bench(start_regulator(joint(), autostart=True), joint().problem.plant).run(12)
    assert rig.q == pytest.approx(1.5, abs=1e-3)
    rig.task.set_reference(3.0)
    assert rig.run(12).q == pytest.approx(3.0, abs=1e-3)
    rig.task.supervisor.accepts([4.1])
    assert rig.task.fault.endswith(
        "q = 4.100 is outside -1.000 to 4.000. That is the default range: give `joint_limits`"
    )


@pytest.mark.parametrize("position", [0.41, -0.41, math.nan])
def test_a_set_point_off_the_track_is_refused(position):
    task = start_regulator(joint(), track_limits=[-0.4, 0.4])
    task.set_reference(0.39)
    with pytest.raises(InputError, match="off the track"):
        task.set_reference(position)
    assert task.feedback.set_point == 0.39


def faulted(fault, **parameters):
    """A cart that is running after its pole, at the moment of a fault."""
    rig = bench(track_limits=[-5, 5], model_tolerance=0, **parameters).run(0.5)
    rig.rate = 2.0
    rig.run(1, until=lambda: rig.speed > 1)
    rig.task.trip(fault, "for the test")
    return rig


@pytest.mark.parametrize(
    ("fault", "asked", "brakes"),
    [(Fault.ANGLE_LIMIT, True, True), (Fault.ANGLE_LIMIT, False, False), (Fault.REVERSED_SIGN, True, False)],
)
def test_a_cart_is_braked_only_if_asked_and_its_position_holds(fault, asked, brakes):
    rig = faulted(fault, brake_on_fault=asked)
    rig.commands = []
    assert (abs(rig.run(0.15).speed) < 0.4) == brakes
    assert any(u for _, u in rig.commands) == brakes and rig.u == 0


@pytest.mark.parametrize("end", [lambda task: task.disarm(), lambda task: task.restart()])
def test_disarming_or_a_clock_jump_ends_the_braking(end):
    rig = faulted(Fault.ANGLE_LIMIT, brake_on_fault=True).run(0.002)
    assert rig.u < 0
    end(rig.task)
    assert rig.run(0.011).u == 0


def nudged(plant, q=0.0, duration=0.2, travel=0.02):
    drive = plant.make_drive([10.0])
    nudge = Nudge(drive, 1.0, duration, travel)
    loop = Loop(Supervisor(SafetyLimits(track=(-0.4, 0.4)), plant.sensors), drive, 0.05, manoeuvres=[nudge])
    loop.arm()
    return Bench(loop, plant, q), nudge


@pytest.mark.parametrize(("travel", "moved"), [(0.05, 0.02), (0.0045, 0.005)])
def test_a_nudge_waits_pushes_and_pulls_back(travel, moved):
    rig, nudge = nudged(Axis(1.0), 0.1, travel=travel)
    assert rig.run(0.49).fastest == 0
    assert rig.run(1).task.is_finished and nudge.change == pytest.approx([moved])
    assert rig.speed == pytest.approx(0, abs=1e-9)


def test_a_nudge_brakes_a_stepper_and_does_not_pull_it_back():
    rig, _ = nudged(replace(stored("stepper_acceleration").problem.plant, motor_gain=0.5))
    assert abs(rig.run(2).speed) < 2e-4 and rig.q == pytest.approx(0.012, abs=0.002)


@pytest.mark.parametrize(("q", "moves"), [(0.35, True), (0.37, False), (-0.37, False), (0.5, False)])
def test_a_nudge_keeps_within_the_limits(q, moves):
    rig, _ = nudged(Axis(1.0), q)
    assert (rig.run(1.5).fastest > 0) == moves and ("track limit" in rig.task.status) != moves


def test_parameters_come_from_the_file_and_then_from_the_call(tmp_path):
    path = tmp_path / "rig.yaml"
    path.write_text(
        "/**:\n  ros__parameters: {cart_offset: 2, cart_sign: -1, angle_offset: 1, guard: false, of_another_node: 3}\n"
        "/robot/regulator_node:\n  ros__parameters: {autostart: true}\n"
    )
    task = start_regulator(stored("ctms_cart"), path, angle_offset=0.5)
    assert task.state == "armed" and task.pilot.calibration.apply([2.5, 0.75]) == [-0.5, 0.25]


def test_an_axis_has_its_own_names_for_the_mounting():
    assert start_regulator(joint(), position_offset=2, position_sign=-1).pilot.calibration.apply([2.5]) == [-0.5]


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"track_limit": [0, 1]}, "Did you mean `track_limits`"),
        ({"colour": 1}, "unknown parameter `colour`"),
        ({"cart_sign": 2}, "expected 1 or -1"),
        ({"cart_offset": 1, "position_offset": 2}, "two names of one parameter"),
        ({"params_file": "none.yaml"}, "none.yaml: cannot read"),
        ({"mode": "hold"}, "was verified for mode multirate"),
    ],
)
def test_bad_parameters_are_refused(parameters, message):
    with pytest.raises(InputError, match=message):
        start_regulator(stored("ctms_cart"), **parameters)


def test_a_design_that_sends_segments_says_so():
    with pytest.warns(UserWarning, match="segments"):
        assert len(start_regulator(stored("paper")).poll(MS).values) > 1
    assert start_regulator(stored("paper"), mode="multirate").poll(MS).values == [0.0]


def test_a_hold_design_that_was_proved_for_a_bound_does_not_run_in_another_mode():
    bounded = replace(stored("paper"), problem=replace(stored("paper").problem, uncertainty={"response": 0.01}))
    with pytest.raises(InputError, match="was verified for mode hold"):
        start_regulator(bounded, mode="multirate")


def test_a_parameter_file_for_another_node_is_refused(tmp_path):
    (tmp_path / "rig.yaml").write_text("regulator:\n  ros__parameters: {cart_sign: -1}\n")
    with pytest.raises(InputError, match="expected `ros__parameters` under"):
        start_regulator(stored("ctms_cart"), tmp_path / "rig.yaml")


@pytest.mark.parametrize(
    ("sample", "message"), [((0.01, 0.01, [0, 0]), "integer nanoseconds"), ((MS, MS, [0]), r"each sensor \(q, theta\)")]
)
def test_a_malformed_sample_is_refused(sample, message):
    with pytest.raises(InputError, match=message):
        start_regulator(stored("ctms_cart")).receive(*sample)


def test_numpy_values_and_a_reused_buffer_do_no_harm():
    plain, reusing, buffer = bench().task, bench().task, np.zeros(2)
    for step in range(1, 20):
        now, buffer[:] = 7 * MS * step, [1e-4 * step, 0.01]
        plain.receive(now, now, buffer.tolist())
        reusing.receive(np.int64(now), float(now), buffer)
        assert reusing.poll(np.int64(now)) == plain.poll(now)
    assert plain.state == "engaged"
