"""Swing-up catches the pole inside the track, gives up by name, and stops as the engaged regulator does."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support.problems import ROOT, problem, released, shipped

from benchmarks.swing_rigs import armed, random_rig
from benchmarks.swing_up import swing
from sampled_regulator import Trace, load_design, simulate
from sampled_regulator.cli.main import main
from sampled_regulator.model.plants.pole import Pole
from sampled_regulator.runtime import SECOND
from sampled_regulator.runtime.monitor.pole_check import PoleCheck
from sampled_regulator.runtime.safety import State

AT_REST = {"initial_state": (0, 0, math.pi, 0), "disturbances": ()}
PWM = load_design(ROOT / "test" / "data" / "format2" / "pwm_cart.json")


def swinging(name="ctms_cart", made=None, limits=None, **changes):
    made = made or released(name)
    return armed(made, random_rig(made.problem, 0, **{**AT_REST, **changes}), swing_up=True, **(limits or {}))


def to_the_end(flight, **tampering):
    return flight.fly(50, lambda: bool(flight.fault) or flight.regulator.engaged, **tampering)


@pytest.mark.parametrize("name", ["ctms_cart", "quanser_ip02", "gazebo_demo"])
def test_it_catches_the_pole_inside_the_track_despite_errors_in_the_model(name):
    for seed in range(2):
        result = swing(released(name), random_rig(released(name).problem, seed))
        assert result.caught_at < 20 and result.reach < 0.9


@pytest.mark.slow
@pytest.mark.parametrize("name", ["pwm_cart", "stepper_cart", "stepper_acceleration"])
def test_each_other_kind_of_drive_homes_swings_up_and_rejects_its_load(name):
    trace = simulate(shipped(name), home=True, swing_up=True)
    most = 0.008 if name == "pwm_cart" else 0.003  # only that one has a belt, play and a rubbing pivot
    assert not trace.fault and abs(trace.e[trace.t > trace.t[-1] - 3]).max() < most


def test_the_hand_over_is_far_gentler_than_the_swing():
    flight = to_the_end(swinging()).fly(0.5)
    time, _, _, theta, u = np.array(flight.rows).T
    near = time > flight.caught_at - 0.1
    assert abs(np.diff(u[near])).max() < 0.15 * abs(u).max() and abs(np.sin(theta[near])).max() < 0.03


@pytest.mark.parametrize(
    "world", [{"sensor_rate": 25}, {"sensor_rate": 1000}, {"delay": 0.01, "jitter": 0.002, "loss": 0.03}], ids=str
)
def test_slow_fast_and_late_sensors_do(world):
    assert to_the_end(swinging(**world)).regulator.engaged


def test_jitter_in_the_stamps_of_a_fast_pole_is_no_frozen_sensor():
    check, random = PoleCheck(Pole(40.0, 40 / 9.81)), np.random.default_rng(0)
    times = np.arange(0, 20, 0.008)
    tumbling = solve_ivp(lambda t, x: [x[1], 40 * np.sin(x[0])], (0, 20), [0, 1], t_eval=times, rtol=1e-8).y[0]
    stamps = times + random.uniform(0, 0.004, len(times))
    assert not any(check.update(stamp, 0.1, theta) for stamp, theta in zip(stamps, tumbling, strict=True))


def test_a_drive_that_plays_the_hold_gets_segments():
    flight = swinging("paper", sensor_rate=100, track=(-0.6, 0.6)).fly(1)
    assert flight.world.drive.at(flight.world.now)[0].shape == (released("paper").controller.hold.segment_size,)
    assert np.ptp(np.array(flight.rows)[:, 3]) > 1


def test_a_weak_drive_is_named_and_leaves_the_cart_at_rest():
    made = released("gazebo_demo")
    flight = to_the_end(swinging(made=replace(made, problem=replace(made.problem, input_limit=8))))
    assert flight.fault.startswith("drive too weak: the pole swings no higher than")
    assert flight.rows[-1][4] == 0 and not flight.fly(5).touch_speed


def test_a_pole_that_the_regulator_will_not_take_is_not_balanced_for_ever():
    flight = swinging(sensor_rate=25)
    flight.regulator.feedback.set_point = 5.0
    assert to_the_end(flight).fault.startswith("not caught")


def frozen(index):
    first = []

    def freeze(time, reading):
        first.append(reading[index])
        return [first[0] if place == index else value for place, value in enumerate(reading)]

    return freeze


@pytest.mark.parametrize(
    ("fault", "within", "tampering"),
    [
        ("stale data", 0.2, lambda: {"readings": lambda time, reading: None}),
        ("non-finite data", 0.02, lambda: {"readings": lambda time, reading: [reading[0], math.nan]}),
        ("track limit", 0.02, lambda: {"readings": lambda time, reading: [0.46, reading[1]]}),
        ("frozen sensor: theta", 0.3, lambda: {"readings": frozen(1)}),
        ("frozen sensor: q", 0.3, lambda: {"readings": frozen(0)}),
        ("dead drive", 0.8, lambda: {"commands": lambda time, values: [0.0]}),
    ],
    ids=["stale", "NaN", "off the track", "frozen pole", "frozen cart", "dead drive"],
)
def test_a_failure_latches_a_named_fault_and_ends_on_zero(fault, within, tampering):
    flight = swinging().fly(0.6)
    assert flight.regulator.supervisor.state is State.MANOEUVRING
    flight.fly(within, lambda: bool(flight.fault), **tampering())
    assert flight.fault.startswith(fault)
    count = len(flight.rows)
    assert not any(row[4] for row in flight.fly(1).rows[count - 1 :])


def test_a_reversed_drive_is_named_before_the_cart_has_gone_far():
    flight = to_the_end(swinging(), commands=lambda time, values: [-values[0]])
    assert flight.fault.startswith("reversed sign") and abs(flight.rows[-1][1]) < 0.1


BELT = {"belt": {"frequency": "18 Hz", "backlash": 5e-4}, "motor_lag": 0.01, "pivot_friction_angle": 0.005}


def test_it_does_not_ring_on_a_belt():
    flight = swinging(made=PWM, **BELT)
    to_the_end(flight)
    u = np.array([row[4] for row in flight.rows if row[0] < flight.caught_at])
    assert flight.caught_at < 15 and np.convolve(np.abs(np.diff(u)), np.ones(50) / 50).max() < 0.1


@pytest.mark.parametrize(("offset", "is_refused"), [(0.08, False), (0.2, True), (-1.2, True), (2.3, True)])
def test_a_saved_zero_that_the_hanging_pole_contradicts_is_told_to_home_before_anything_moves(offset, is_refused):
    flight = swinging(sensor_offset=(0, offset))
    flight.fly(4 if is_refused else 1, lambda: bool(flight.fault))
    assert flight.fault.startswith("not homed") == is_refused == ("`home`" in flight.fault)
    assert any(row[4] for row in flight.rows) != is_refused


def test_a_cart_that_strikes_an_end_inside_its_saved_limits_is_told_to_home():
    flight = to_the_end(swinging(made=PWM, sensor_offset=(-0.22, 0)))
    assert flight.touch_speed and "`home`" in flight.fault


def stepper(pull_out_force, **keys):
    cart = replace(problem("stepper_cart").plant, **keys)
    made = replace(released("ctms_cart"), problem=problem("stepper_cart", plant=cart))
    flight = swinging(made=made, belt={"frequency": "30 Hz", "damping_ratio": 0.2, "pull_out_force": pull_out_force})
    return flight.fly(20, lambda: bool(flight.fault) or flight.regulator.engaged)


def test_the_catch_stops_ringing_on_a_stepper_with_a_soft_belt_and_a_short_pole():
    cart = replace(problem("stepper_cart").plant, pole_length=0.09, pole_inertia=2.7e-4, pivot_friction=5e-5)
    made = replace(released("ctms_cart"), problem=problem("stepper_cart", plant=cart))
    belt = {"frequency": "8 Hz", "damping_ratio": 0.03, "backlash": 1e-3}
    flight = swinging(made=made, belt=belt, sensor_rate=50, parameters={}, coulomb_friction=0.3)
    assert to_the_end(flight).caught_at < 8


def test_a_stepper_that_slips_is_noticed_from_the_pole_before_it_reaches_an_end():
    flight = stepper(1.6)
    assert flight.fault.startswith("drive slipped") and not flight.fly(2).touch_speed


def test_a_stepper_is_never_asked_for_more_than_its_max_acceleration_even_to_stop():
    flight = stepper(1.6, max_acceleration=2.0)
    assert "slipped" not in flight.fault
    flight.regulator.disarm()
    flight.regulator.arm()
    flight.world.motion.state[2:4] = math.pi, 0
    flight.fly(5, lambda: abs(flight.rows[-1][4]) > 0.2).regulator.disarm()
    assert abs(flight.rows[-1][4]) > 0.2
    time, u = np.array(flight.fly(0.5).rows)[:, [0, 4]].T
    assert (np.abs(np.diff(u)) <= 2.0 * np.diff(time) + 1e-9).all() and u[-1] == 0


def test_a_force_is_not_held_while_samples_are_missing():
    flight = swinging().fly(0.5)
    assert flight.rows[-1][4]
    assert flight.fly(0.05, readings=lambda time, reading: None).rows[-1][4] == 0 and not flight.fault
    assert to_the_end(flight).regulator.engaged


def test_disarming_stops_it_at_once_and_a_clock_jump_is_a_fault():
    flight = swinging().fly(0.5)
    flight.regulator.supervisor.disarm()
    assert flight.regulator.poll(flight.world.now)[1:] == (0, [0.0])
    flight = swinging().fly(0.5)
    assert flight.regulator.poll(flight.world.now - SECOND // 4).values == [0.0] and flight.fault.startswith("clock")


def test_a_fall_stays_latched_until_it_is_armed_again():
    made = released("quanser_ip02")
    flight = to_the_end(swinging(made=made))
    flight.world.motion.state[3] += 8.0
    count = len(flight.fly(2, lambda: bool(flight.fault)).rows)
    assert flight.fault and not any(row[4] for row in flight.fly(5).rows[count:])
    flight.world.motion.state[:4] = 0, 0, math.pi, 0
    flight.regulator.supervisor.arm()
    assert to_the_end(flight).regulator.engaged


def test_it_does_not_swing_up_again_by_itself_after_a_clock_jump():
    flight = to_the_end(swinging())
    flight.regulator.restart()
    flight.world.motion.state[:4], count = (0, 0, math.pi, 0), len(flight.rows)
    assert not any(row[4] for row in flight.fly(1).rows[count:])


@pytest.mark.parametrize(("theta", "moves"), [(1.5, False), (1.65, True)])
def test_a_pole_above_the_level_may_be_in_a_hand_and_is_left_alone(theta, moves):
    flight = swinging().fly(0.15, readings=lambda time, reading: [0.0, theta])
    assert (flight.regulator.supervisor.state is State.MANOEUVRING) == moves


def test_nothing_moves_unasked_or_while_it_may_not_engage():
    made = released("ctms_cart")
    blocked, unasked = swinging(), armed(made, random_rig(made.problem, 0, **AT_REST))
    blocked.regulator.can_engage = False
    assert not any(row[4] for flight in (blocked, unasked) for row in flight.fly(1).rows)


@pytest.mark.slow
def test_the_simulate_command_shows_it(tmp_path, capsys):
    released("ctms_cart").save(tmp_path / "design.json")
    assert (
        main(["simulate", str(tmp_path / "design.json"), "--swing-up", "--duration", "9", "--out", str(tmp_path)]) == 0
    )
    theta = Trace.load(tmp_path / "trace.csv", released("ctms_cart").problem).joints[:, 1]
    assert theta[0] == pytest.approx(math.pi) and abs(theta[-1]) < 0.05
    assert "the regulator took over at" in capsys.readouterr().out
    assert simulate(released("ctms_cart"), 1, swing_up=True).fault == "the run ended while swinging up"
