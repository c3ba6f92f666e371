"""Sticking, the drives and the axis, against equations and integrators that share no code with the package."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support.mujoco_cart import MujocoCart

from sampled_regulator import Axis, CartPendulum, Exosystem, Problem
from sampled_regulator.model.designs.controller import Hold
from sampled_regulator.model.plants.base import Contact
from sampled_regulator.simulation.motion import motion_for

M, m, LENGTH, INERTIA, VISCOUS, PIVOT, G = 0.6, 0.3, 0.25, 0.004, 0.8, 0.002, 9.8
CART = CartPendulum(M, m, LENGTH, INERTIA, VISCOUS, PIVOT, G, regulate="position")
SWING = INERTIA + m * LENGTH**2
AXIS = Axis(2.0, 3.0, motor_gain=4.0)


def moved(plant, start, seconds, u=0.0, **scenario):
    scenario = {"model": "nonlinear", "disturbances": [], "initial_state": start, **scenario}
    problem = Problem(plant, Exosystem((0,)), 0.01, simulation=scenario)
    motion = motion_for(problem, Hold(np.zeros((0, 0)), np.zeros((1, 0))))
    for _ in range(round(seconds / 0.01)):
        motion.advance(0.01, np.array([u]), np.zeros(1))
    return motion.state[: len(start)]


def lagrange(x, force):
    _, v, theta, w = x
    coupling = m * LENGTH * np.cos(theta)
    on_cart = force - VISCOUS * v + m * LENGTH * w**2 * np.sin(theta)
    return np.array([[M + m, coupling], [coupling, SWING]]), [on_cart, m * G * LENGTH * np.sin(theta) - PIVOT * w]


def stick_and_slip(x, seconds, force, friction, static):
    """Integrate from event to event. Return the last state, and how often the cart stuck."""

    def holding(t, x):
        inertia, (on_cart, torque) = lagrange(x, force(t))
        return on_cart - inertia[0, 1] * torque / SWING

    def rates(t, x, slip):
        inertia, forces = lagrange(x, force(t) - slip * friction)
        cart, pole = np.linalg.solve(inertia, forces) if slip else (0, forces[1] / SWING)
        return [x[1], cart, x[3], pole]

    def event(t, x, slip):
        return slip * x[1] if slip else static - abs(holding(t, x))

    event.terminal, event.direction = True, -1
    t, slip, sticks = 0.0, np.sign(x[1]), 0
    while t < seconds:
        done = solve_ivp(rates, (t, seconds), x, args=(slip,), events=event, rtol=1e-10, atol=1e-12, max_step=0.005)
        t, x = done.t[-1], done.y[:, -1]
        if done.status:
            x[1] = 0.0
            slip = 0 if slip and abs(holding(t, x)) < static else np.sign(holding(t, x))
            sticks += slip == 0
    return x, sticks


@pytest.mark.parametrize("ratio", [1.0, 1.3])
def test_a_cart_that_sticks_and_slips_matches_an_event_driven_solver(ratio):
    start, load = [0.0, 0.1, 2.6, 0.0], [{"frequency": 4, "input": 1.2}]
    expected, sticks = stick_and_slip(np.array(start), 3, lambda t: 1.2 * np.sin(4 * t), 1.0, ratio)
    found = moved(replace(CART, coulomb_friction=1.0), start, 3, disturbances=load, static_friction_ratio=ratio)
    assert sticks >= 2
    np.testing.assert_allclose(found, expected, atol=2e-5)


def test_dry_friction_matches_mujoco():
    rig = MujocoCart(timestep=2e-4, friction=8.0)
    rig.model.jnt_limited[:] = 0
    rig.set_state(0.0, 2.7)
    rig.step(5.0, 1.5)
    rough, smooth = (moved(replace(rig.cart, coulomb_friction=f), [0, 0, 2.7, 0], 1.5, 5.0) for f in (8.0, 0.0))
    np.testing.assert_allclose(rough[::2], [rig.q, rig.theta], atol=1e-3)
    assert abs(smooth[0] - rig.q) > 0.1


@pytest.mark.parametrize(("u", "slides"), [(0.32, False), (0.33, True), (-0.32, False), (-0.33, True)])
def test_an_axis_breaks_away_at_the_static_friction_and_slides_against_the_coulomb_friction(u, slides):
    q, speed = moved(replace(AXIS, coulomb_friction=1.0), [0, 0], 1, u, static_friction_ratio=1.3)
    final = slides * (4 * u - np.sign(u)) / 3
    assert (q, speed) == pytest.approx((final * (1 + np.expm1(-1.5) / 1.5), -final * np.expm1(-1.5)), rel=1e-9, abs=0)


def test_a_coasting_axis_stops_where_the_closed_form_says_and_stays():
    q, speed = moved(Axis(2.0, coulomb_friction=3.0), [0, 0.7], 2)
    assert (q, speed) == (pytest.approx(0.7**2 / (2 * 1.5), rel=1e-12), 0.0)


@pytest.mark.parametrize(("u", "left"), [(0.19, 0.0), (-0.09, 0.0), (0.5, 0.3), (-0.5, -0.4)])
def test_the_dead_zone_takes_its_share_of_the_command(u, left):
    for dead in (
        moved(replace(AXIS, dead_zone=[-0.1, 0.2]), [0, 0], 0.5, u),
        moved(replace(AXIS, dead_zone=0.01), [0, 0], 0.5, u, dead_zone=[-0.1, 0.2]),
    ):
        np.testing.assert_allclose(dead, moved(AXIS, [0, 0], 0.5, left), atol=1e-12)


def test_the_simulation_may_take_the_plants_friction_away():
    found = moved(replace(AXIS, coulomb_friction=1.0), [0, 0], 0.5, 0.1, coulomb_friction=0)
    np.testing.assert_allclose(found, moved(AXIS, [0, 0], 0.5, 0.1))


DRIVES = {
    "acceleration": ({"drive": "acceleration"}, lambda v: 2 * 0.4),
    "velocity": ({"drive": "velocity", "drive_lag": 0.05}, lambda v: (2 * 0.4 - v) / 0.05),
    "no lag given": ({"drive": "velocity"}, lambda v: (2 * 0.4 - v) / 0.002),
}


@pytest.mark.parametrize("name", DRIVES)
def test_a_stepper_imposes_the_motion_whatever_the_pole_and_the_friction_do(name):
    keys, acceleration = DRIVES[name]

    def rates(t, x):
        inertia, (_, torque) = lagrange(x, 0.0)
        torque += 0.5 * LENGTH * np.cos(x[2])
        return [x[1], acceleration(x[1]), x[3], (torque - inertia[0, 1] * acceleration(x[1])) / SWING]

    cart, start = replace(CART, motor_gain=2, coulomb_friction=5, **keys), [0, 0, 0.5, 0]
    found = moved(cart, start, 0.6, 0.4, disturbances=[{"frequency": 0, "pole_force": 0.5}])
    np.testing.assert_allclose(found, solve_ivp(rates, (0, 0.6), start, rtol=1e-10, atol=1e-12).y[:, -1], atol=1e-4)


@pytest.mark.parametrize("keys", [{}, DRIVES["acceleration"][0], DRIVES["velocity"][0]], ids=str)
@pytest.mark.parametrize("plant", [CART, AXIS], ids=["cart", "axis"])
def test_the_linear_model_and_the_inverse_dynamics_agree_with_the_true_motion(plant, keys):
    plant, size = replace(plant, **keys), 2 * len(plant.sensors)
    small = [1e-6, 2e-6, -1e-6, 3e-6][:size]
    load = [{"frequency": 0, "pole_force": 1e-6}] if size == 4 else []
    linear, true = (moved(plant, small, 0.2, 1e-6, model=model, disturbances=load) for model in ("linear", "nonlinear"))
    np.testing.assert_allclose(true, linear, rtol=1e-6)
    x = [0.1, -0.4, 2.0, 3.0][:size]
    after = plant.true_motion(Contact()).advance(x, 1e-7, [(plant.input_for(1.5, x), 0.0)] * 3)
    assert (after[1] - x[1]) / 1e-7 == pytest.approx(1.5, rel=1e-4)


def test_the_joint_forces_and_the_pole_forces_column_are_lagranges():
    x, load = np.array([0.1, -0.4, 2.0, 3.0]), np.array([1.0, LENGTH * np.cos(2.0)])
    np.testing.assert_allclose(CART.joint_forces(x, 1.5, 0.7), lagrange(x, 1.5)[1] + 0.7 * load)
    upright = np.linalg.solve(lagrange([0, 0, 0, 0], 0)[0], [1.0, LENGTH])
    np.testing.assert_allclose(CART.pole_force_input(), [[0], [upright[0]], [0], [upright[1]]])


def test_a_held_speed_command_gives_the_mean_acceleration_that_was_asked():
    axis = replace(AXIS, drive="velocity", drive_lag=0.02)
    assert moved(axis, [0, 0.3], 0.03, axis.input_for(2.0, [0, 0.3], 0.03))[1] == pytest.approx(0.36, rel=1e-6)
