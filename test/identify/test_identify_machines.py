"""Axes and carts are recovered from simulated recordings, and poor recordings are named as such."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from benchmarks.identify_rigs import Rig, balancing, outside, random_run, random_steps, recording
from sampled_regulator.errors import InputError
from sampled_regulator.identify import identify_axis, identify_cart
from sampled_regulator.identify.data import pool
from sampled_regulator.identify.joint.model import Joint, SwingingMass, WindowSimulator
from sampled_regulator.identify.joint.windows import moving_windows
from sampled_regulator.model.plants.axis import Axis
from sampled_regulator.model.plants.cart import CartPendulum

AXIS = Axis(2.0, 6.0, 1.0, 10.0)
CART = CartPendulum(0.9, 0.2, 0.3, 0, 3.0, 2e-3, 9.81, 5.0, regulate="position", coulomb_friction=0.4)
HANGING = (0, 0, math.pi, 0)
STEPS = random_steps(1.0, 0.23, seed=1)


def stepped(rig, start=(0, 0), duration=12):
    return rig.run(lambda t, _: STEPS(t), duration, start)


def warned(found, words):
    return any(words in warning for warning in found.warnings)


@pytest.fixture(scope="module")
def hanging():
    return stepped(Rig(CART, delay_fifths=7), HANGING)


def test_the_window_simulator_agrees_with_an_ode_solver_between_input_steps():
    data = pool([recording(stepped(Rig(AXIS), duration=10))], 1)
    windows = moving_windows(data, data.y[:, 0], 1e-5, 1.2).only([3])
    assert windows.stride == 2
    nothing, joint = np.zeros(len(data.u)), Joint(5.0, viscous=3.0, offset=0.4, delay=0.013)
    travel = WindowSimulator(data, windows, SwingingMass(nothing, nothing)).travel([joint], np.array([[0.2]]))
    times = windows.take(np.arange(len(data.u)))[:, 0] * data.dt
    exact = solve_ivp(
        lambda t, x: [x[1], 5 * STEPS(t - 0.013) - 3 * x[1] + 0.4], times[[0, -1]], [0, 0.2], t_eval=times, rtol=1e-9
    )
    assert travel[:, 0, 0] == pytest.approx(exact.y[0], abs=6e-5)


def test_an_axis_is_recovered_with_its_dead_zone_delay_and_encoder():
    rig = Rig(replace(AXIS, dead_zone=(-0.08, 0.04)), delay_fifths=12, static_ratio=1.3)
    found = identify_axis([recording(stepped(rig))], motor_gain=10)
    assert outside(found, rig) == []
    assert found.uncertainty["mass"] < 0.03
    assert found.plant.dead_zone == pytest.approx((-0.08, 0.04), abs=0.005)
    assert found.simulation["encoder_steps"] == pytest.approx([5e-5])
    assert found.validation.fits[0] > 95
    assert (found.frequencies, found.warnings) == ((0,), ())


def test_what_the_rig_lacks_is_not_invented():
    found = identify_axis([recording(stepped(Rig(Axis(2.0, 6.0, motor_gain=-10))))], total_mass=2)
    assert (found.plant.coulomb_friction, found.plant.dead_zone, found.plant.mass) == (0, 0, 2)
    assert found.plant.motor_gain == pytest.approx(-10, rel=0.01)


@pytest.mark.parametrize("drive, lag", [("velocity", 0.03), ("acceleration", 0)])
def test_drives_that_impose_the_motion(drive, lag):
    rig = Rig(replace(CART, drive=drive, drive_lag=lag, motor_gain=0.5, coulomb_friction=0), delay_fifths=3)
    found = identify_cart([recording(stepped(rig, HANGING))], drive)
    assert not {"motor_gain", "drive_lag", "pole_length", "delay"} & set(outside(found, rig))
    assert found.uncertainty["motor_gain"] < 0.03
    assert f"drive: {drive}" in found.problem_text()


@pytest.mark.slow
def test_files_may_differ_in_rate_and_in_the_angles_zero_and_the_angle_may_be_reversed(hanging):
    rig = Rig(CART, delay_fifths=7)
    tables = [hanging.copy(), stepped(replace(rig, dt=0.005, delay_fifths=14), HANGING, 6)]
    for table, zero in zip(tables, (math.pi, 1.0), strict=True):
        table[:, 3] = zero - table[:, 3]
    found = identify_cart([recording(table) for table in tables], total_mass=1.1)
    assert outside(found, rig) == []
    assert found.angle_sign == -1
    assert math.cos(found.angle_zero) == pytest.approx(-1, abs=1e-4)
    assert min(found.validation.fits) > 90


@pytest.mark.slow
def test_a_balancing_cart_and_the_loads_on_it_and_on_its_pole():
    rig = Rig(CART, load=lambda t: (0.3 * math.sin(3 * t), 0.1 * math.sin(7 * t)))
    found = identify_cart([recording(rig.run(balancing(rig, STEPS), 20, (0, 0, 0.02, 0)))], motor_gain=5)
    assert found.frequencies == pytest.approx((0, 3, 7), rel=0.01)
    assert not {"cart_mass", "pole_length", "cart_friction"} & set(outside(found, rig))


@pytest.mark.slow
def test_the_held_out_rows_are_kept_from_the_fit_that_is_validated():
    table = stepped(Rig(AXIS))
    clean = identify_axis([recording(table)], motor_gain=10)
    for times in clean.validation.times:
        table[np.round(times[4:-4] / 0.01).astype(int), 1] *= 0.5  # there, the axis seems half as heavy
    spoilt = identify_axis([recording(table)], motor_gain=10)
    assert clean.validation.fits[0] > 95 > 60 > spoilt.validation.fits[0]


@pytest.mark.slow
def test_stretches_that_disagree_widen_the_uncertainty():
    found = identify_axis([recording(stepped(Rig(replace(AXIS, mass=mass)))) for mass in (1.8, 2.2)], motor_gain=10)
    assert 1.8 < found.plant.mass < 2.2
    assert found.uncertainty["mass"] > 0.1


def test_one_sine_is_refused_but_two_are_not():
    runs = [recording(Rig(AXIS).run(lambda t, _, w=w: math.sin(w * t), 8, (0, 0))) for w in (3, 11)]
    with pytest.raises(InputError, match=r"one sine, of 3 rad/s.*Coulomb friction apart. Record a chirp"):
        identify_axis(runs[:1])
    assert identify_axis(runs, motor_gain=10).plant.mass == pytest.approx(2, rel=0.03)


@pytest.mark.parametrize(
    "column, values, words",
    [
        (1, lambda table: 0.5, "u never changes"),
        (1, lambda table: np.random.RandomState(0).randn(len(table)), "do not show how u moves q"),
        (2, lambda table: 1e-4 * np.random.RandomState(0).randn(len(table)), "q hardly moves"),
        (2, lambda table: 1000 * table[:, 2], "position in m"),
        (3, lambda table: 3.0, "theta hardly moves, so pole_length"),
        (3, lambda table: np.degrees(table[:, 3]), "angle in rad"),
    ],
)
def test_a_useless_signal_is_refused(hanging, column, values, words):
    table = hanging.copy()
    table[:, column] = values(table)
    with pytest.raises(InputError, match=words):
        identify_cart([recording(table)])


def test_a_drive_that_clips_is_found_and_allowed_for():
    found = identify_axis([recording(stepped(Rig(AXIS, limit=0.6)))], motor_gain=10)
    assert warned(found, "seems to clip u at +-0.6")
    assert (found.plant.mass, found.input_limit) == pytest.approx((2, 0.6), rel=0.02)


@pytest.mark.slow
def test_a_clipped_recording_and_a_single_size_are_warned_of():
    table = Rig(AXIS).run(lambda t, _: math.sin(t * t / 2), 10, (0, 0))
    assert not warned(identify_axis([recording(table)]), "clipped")
    table[:, 1] = table[:, 1].clip(-0.7, 0.7)
    assert warned(identify_axis([recording(table)]), "u is clipped")
    table = Rig(AXIS).run(lambda t, _: np.sign(STEPS(t)), 10, (0, 0))
    assert warned(identify_axis([recording(table)]), "one size only")


def test_motion_one_way_is_warned_of():
    table = Rig(AXIS).run(lambda t, _: 1.5 + STEPS(t), 10, (0, 0))
    assert warned(identify_axis([recording(table)]), "Coulomb friction includes any constant load")


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["servo", "hanging", "upright"])
def test_the_truth_lies_inside_the_stated_uncertainty(kind):
    fit, runs = identify_axis if kind == "servo" else identify_cart, [random_run(kind, seed) for seed in range(5)]
    missed = [outside(fit([run], motor_gain=abs(rig.plant.motor_gain)), rig) for rig, run in runs]
    assert sum(map(bool, missed)) <= 1, missed
