"""Homing finds the simulated mounting, whatever it is, and refuses a pole that does not hang free."""

import math
from dataclasses import replace

import numpy as np
import pytest
import yaml
from scipy.integrate import solve_ivp
from support.problems import problem, released

from benchmarks.swing_rigs import armed, random_rig
from benchmarks.swing_up import mounting_errors
from sampled_regulator import InputError, start_regulator
from sampled_regulator.runtime.calibration import Calibration
from sampled_regulator.runtime.cart.hanging_pole import fit_hanging_pole
from sampled_regulator.runtime.cart.probe import DriveFacts
from sampled_regulator.runtime.cart.servo import CartServo
from sampled_regulator.runtime.manoeuvre import Tick
from sampled_regulator.runtime.regulator import Regulator
from sampled_regulator.runtime.safety import SafetyLimits, State

SHORT = {"track": (-0.12, 0.12), "disturbances": (), "initial_state": (0.03, 0, math.pi, 0)}


def on(name):
    """Homing uses no gain of the design, so a stored one serves any preset."""
    return replace(released("ctms_cart"), problem=problem(name))


def homing(name="ctms_cart", seed=0, **changes):
    rig = random_rig(problem(name), seed, unhomed=True, **{**SHORT, **changes})
    return rig, armed(on(name), rig, home=True)


def finish(flight, **tampering):
    return flight.fly(90, lambda: not flight.regulator.pilot.is_waiting, **tampering)


def until(flight, status):
    flight.fly(60, lambda: status in flight.regulator.supervisor.cause)
    assert status in flight.regulator.supervisor.cause
    return flight


@pytest.mark.parametrize(
    ("name", "signs"),
    [("pwm_cart", (1, 1)), ("ctms_cart", (-1, 1)), ("quanser_ip02", (1, -1)), ("gazebo_demo", (-1, -1))],
)
def test_it_finds_the_zeros_the_signs_and_the_ends_and_touches_gently(name, signs):
    rig, flight = homing(name, sensor_sign=signs)
    regulator = finish(flight).regulator
    middle, zero, signs_agree = mounting_errors(regulator.pilot.calibration, rig)
    assert signs_agree and middle < 1e-3 and zero < 2e-3
    assert regulator.supervisor.known_track == pytest.approx((-0.108, 0.108), abs=1e-3)
    assert 0.03 < flight.touch_speed < 0.15
    assert abs(flight.rows[-1][1]) < 0.01 and flight.rows[-1][4] == 0
    assert regulator.supervisor.state is State.ARMED


FLAWED = {"belt": {"frequency": "18 Hz", "backlash": 5e-4}, "motor_lag": 0.01, "pivot_friction_angle": 0.02}


def shaking(flight):
    """Return the largest mean change of u from one tick to the next, over any half second after the probe."""
    time, u = np.array(flight.rows)[:, [0, 4]].T
    changes = np.abs(np.diff(u[time > flight.events["homing: nudging the pole"]]))
    return np.convolve(changes, np.ones(50) / 50).max()


@pytest.mark.parametrize("rate", [50, 100])
def test_it_does_not_ring_on_a_belt_and_finds_the_zero_of_a_pivot_that_rubs(rate):
    rig, flight = homing("pwm_cart", **FLAWED, sensor_rate=rate)
    middle, zero, signs_agree = mounting_errors(finish(flight).regulator.pilot.calibration, rig)
    assert signs_agree and middle < 1e-3 and zero < 3e-3
    assert shaking(flight) < 0.05 and flight.touch_speed < 0.15


@pytest.mark.parametrize(("factor", "fault"), [(5, ""), (20, "oscillation")])
def test_a_speed_loop_that_rings_slows_down_and_gives_up_if_that_is_not_enough(factor, fault):
    flight = until(homing("pwm_cart", **FLAWED)[1], "nudging")
    servo = flight.regulator.pilot._manoeuvres[0].servo
    servo.gain, bandwidth = servo.gain / factor, servo.bandwidth
    assert finish(flight).fault.split(":")[0] == fault and servo.bandwidth < 0.7 * bandwidth


def test_a_cart_that_runs_the_wrong_way_is_let_go_before_it_is_fast():
    flight = until(homing("pwm_cart")[1], "nudging")
    finish(flight, commands=lambda time, values: [-values[0]])
    assert "runs the wrong way" in flight.fault and max(abs(row[2]) for row in flight.fly(1).rows) < 0.5


def test_a_nine_centimetre_track_is_homed():
    rig, flight = homing("pwm_cart", track=(-0.045, 0.045), initial_state=(0.01, 0, math.pi, 0))
    assert finish(flight).regulator.supervisor.known_track == pytest.approx((-0.0405, 0.0405), abs=1e-3)
    assert mounting_errors(flight.regulator.pilot.calibration, rig)[0] < 1e-3


def test_it_presses_on_an_end_with_only_part_of_the_drive():
    time, q, _, _, u = np.array(finish(homing("pwm_cart")[1]).rows).T
    assert 0.3 < abs(u[abs(q) > 0.119]).max() < 0.7 and abs(u[time > 0]).max() < 0.7


@pytest.mark.parametrize("speed", [0.05, -10.0])
def test_the_servo_never_asks_for_more_than_its_ceiling(speed):
    servo = CartServo(DriveFacts("force", 10.0), Tick(0.0, [0.0, 0.0], 0.01, 0.0))
    servo.gain, servo.ceiling, sent = 2.0, 4.0, []
    for step in range(1, 300):
        servo.update(Tick(step / 100, [0.0, 0.0], 0.01, 0.0))
        sent.append(abs(servo.follow(speed)))
    assert max(sent) == 4.0 and servo.is_blocked


def switches(flight, cuts_both_ways):
    """Return what limit switches 2 cm before each end make of a command."""

    def cut(time, values):
        q = flight.world.truth[0]
        return [0.0] if abs(q) > 0.1 and (cuts_both_ways or q * values[0] > 0) else values

    return cut


def test_a_limit_switch_that_cuts_the_drive_toward_its_end_is_that_end():
    flight = homing("pwm_cart")[1]
    finish(flight, commands=switches(flight, cuts_both_ways=False))
    assert flight.regulator.supervisor.known_track == pytest.approx((-0.092, 0.092), abs=3e-3)


def test_a_limit_switch_that_cuts_both_ways_is_named_and_can_be_avoided():
    rig, flight = homing("pwm_cart")
    finish(flight, commands=switches(flight, cuts_both_ways=True))
    assert "limit switch" in flight.fault and "touch_ends" in flight.fault
    task = start_regulator(on("pwm_cart"), home=True, touch_ends=False, track_limits=[-0.06, 0.06], autostart=True)
    flight = replace(armed(on("pwm_cart"), rig), regulator=task)
    finish(flight, commands=switches(flight, cuts_both_ways=True))
    assert mounting_errors(flight.regulator.pilot.calibration, rig) == pytest.approx((0.03, 0, True), abs=2e-3)


def test_noise_does_not_hide_an_end():
    rig, flight = homing("pwm_cart", noise=(2e-4, 2e-3))
    middle, zero, signs_agree = mounting_errors(finish(flight).regulator.pilot.calibration, rig)
    assert signs_agree and middle < 2e-3 and zero < 2e-3


def test_what_it_logs_is_a_parameter_file_that_gives_the_same_readings():
    rig, flight = homing()
    (notice,) = finish(flight).regulator.notices
    values = yaml.safe_load(notice.split("\n", 1)[1])["/**"]["ros__parameters"]
    raw = np.array(rig.simulation.sensor_sign) * [0.05, 0.2] + rig.simulation.sensor_offset
    assert Calibration.from_parameters(rig.plant.sensors, values).apply(raw) == pytest.approx([0.05, 0.2], abs=2e-3)
    assert all(isinstance(limit, float) for limit in values["track_limits"])


def test_it_sends_nothing_while_the_pole_swings_and_then_finds_the_zero():
    swinging = {"initial_state": (0, 0, math.pi - 0.7, 0), "parameters": {"pivot_friction": 0.004}}
    rig, flight = homing("pwm_cart", **swinging)
    time, _, _, theta, u = np.array(finish(flight).rows).T
    first = time[u != 0][0]
    assert first > 3 and abs(theta[(time > first - 1) & (time <= first)] - math.pi).max() < 0.2
    assert mounting_errors(flight.regulator.pilot.calibration, rig)[1] < 2e-3


def test_a_pole_that_never_calms_is_refused():
    flight = homing("stepper_cart", initial_state=(0, 0, 2, 0), parameters={"pivot_friction": 0}, sensor_rate=25)[1]
    assert finish(flight).fault.startswith("homing failed: the pole still swings")


@pytest.mark.parametrize("end", SHORT["track"])
def test_it_may_start_against_an_end(end):
    rig, flight = homing(initial_state=(end, 0, math.pi, 0))
    middle, _, signs_agree = mounting_errors(finish(flight).regulator.pilot.calibration, rig)
    assert signs_agree and middle < 1e-3


@pytest.mark.parametrize(
    "spoil",
    [lambda angle: 0.3, math.degrees, lambda angle: angle / 4],
    ids=["stuck", "in degrees", "with the wrong count"],
)
def test_a_pole_that_does_not_answer_as_a_hanging_one_is_refused_before_any_end_is_touched(spoil):
    flight = homing()[1]
    finish(flight, readings=lambda time, reading: [reading[0], spoil(reading[1])])
    assert flight.fault.startswith("homing failed") and "hang free" in flight.fault
    assert flight.rows[-1][4] == 0 and not flight.touch_speed and not flight.regulator.notices


def test_a_pole_that_was_stuck_upright_is_not_taken_for_a_hanging_one():
    rig, flight = homing("pwm_cart", initial_state=(0, 0, 0.01, 0), pivot_friction_angle=0.02)
    _, zero, signs_agree = mounting_errors(finish(flight).regulator.pilot.calibration, rig)
    assert signs_agree and zero < 3e-3


@pytest.mark.parametrize("status", ["waiting for the pole", "first end", "second end", "middle"])
def test_a_dead_drive_is_named_and_not_taken_for_an_end(status):
    flight = until(homing("pwm_cart")[1], status)
    finish(flight, commands=lambda time, values: [0.0])
    assert flight.fault.startswith("dead drive") and not flight.regulator.notices


def test_a_cart_encoder_that_freezes_is_not_taken_for_an_end():
    flight, first = until(homing()[1], "second end").fly(1), []

    def freeze(time, reading):
        first.append(reading[0])
        return [first[0], reading[1]]

    finish(flight, readings=freeze)
    assert flight.fault.startswith("frozen sensor: q") and len(first) < 60


def test_a_pole_encoder_that_freezes_late_spoils_no_zero():
    flight, first = until(homing()[1], "second end"), []
    finish(flight, readings=lambda time, reading: [reading[0], (first.append(reading[1]) or first)[0]])
    assert flight.fault.startswith("frozen sensor: theta")


@pytest.mark.parametrize("name", ["stepper_cart", "stepper_acceleration"])
def test_a_stepper_takes_its_start_as_the_middle_of_its_limits_and_touches_nothing(name):
    rig = random_rig(problem(name), 3, unhomed=True, **SHORT)
    flight = finish(armed(on(name), rig, home=True, track=(0.0, 0.16))).fly(1)
    raw = np.array(rig.simulation.sensor_sign) * [0.03, 0.2] + rig.simulation.sensor_offset
    assert flight.regulator.pilot.calibration.apply(raw) == pytest.approx([0.08, 0.2], abs=2e-3)
    assert not flight.touch_speed and abs(flight.rows[-1][2]) < 1e-3


def test_a_stepper_that_is_armed_again_keeps_its_first_middle():
    rig, flight = homing("stepper_cart")
    until(flight, "nudging").fly(9, lambda: abs(flight.rows[-1][1] - 0.03) > 0.012).regulator.supervisor.disarm()
    assert abs(flight.fly(0.2).rows[-1][1] - 0.03) > 0.01
    flight.regulator.supervisor.arm()
    offset = finish(flight).regulator.pilot.calibration.mountings[0].offset
    assert offset == pytest.approx(rig.simulation.sensor_offset[0] + 0.03 * rig.simulation.sensor_sign[0], abs=1e-4)


def test_a_stepper_that_leaves_its_limits_faults():
    rig = random_rig(problem("stepper_cart"), 0, unhomed=True, **SHORT)
    flight = until(armed(on("stepper_cart"), rig, home=True, track=(-0.02, 0.02)), "nudging")
    assert finish(flight, commands=lambda time, values: [0.05]).fault.startswith("track limit")
    assert not finish(armed(on("stepper_cart"), rig, home=True, track=(-0.02, 0.02))).fault


def test_what_cannot_be_homed_is_refused_at_once():
    with pytest.raises(InputError, match=r"cannot feel an end.*track_limits"):
        Regulator(on("stepper_cart"), SafetyLimits(), home=True)
    with pytest.raises(InputError, match="swing_up: needs a cart_pendulum"):
        Regulator(released("two_rooms"), SafetyLimits(), swing_up=True)


def test_the_fit_recovers_a_pole_that_an_ode_solver_moved():
    def slopes(t, x):
        push = np.sin(7 * t) + 0.2 * np.sin(2 * t)  # the cart's acceleration, and a load on the pole
        return [x[1], -30 * np.sin(x[0]) + 30 / 9.81 * push * np.cos(x[0]) - 0.2 * x[1]]

    t = np.arange(0, 6, 0.008)
    phi = solve_ivp(slopes, (0, 6), [0.4, 0], t_eval=t, rtol=1e-9).y[0]
    pole = fit_hanging_pole(np.column_stack([t, -np.sin(7 * t) / 49, 2.5 - phi]), loads=[0, 2])
    assert pole[:4] == pytest.approx((2.5, 30, -30 / 9.81, 0.2), rel=0.03)
    assert pole.zero == pytest.approx(2.5, abs=1e-3)
