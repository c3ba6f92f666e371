"""The simulator's belt, backlash, motor lag and pivot friction, against MuJoCo and closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest

from sampled_regulator import Axis, CartPendulum, Exosystem, InputError, Problem
from sampled_regulator.model.designs.controller import Hold
from sampled_regulator.simulation.motion import motion_for

CART = CartPendulum(0.6, 0.1, 0.2, 1.33e-3, 0.5, 2e-4, 9.81, 12, 6, "position", coulomb_friction=1.0)
STEPPER = replace(CART, drive="acceleration", motor_gain=1, back_emf=0)
HANGING = [0, 0, math.pi - 0.3, 0]
TICK = 0.002
BELT = {"frequency": "20 Hz", "damping_ratio": 0.08}


def ours(plant, start, commands, **scenario):
    """Return rows of (the encoder's position, the cart's, the last joint's)."""
    scenario = {"model": "nonlinear", "disturbances": [], "initial_state": start, **scenario}
    motion = motion_for(
        Problem(plant, Exosystem((0,)), 0.01, simulation=scenario), Hold(np.zeros((0, 0)), np.zeros((1, 0)))
    )
    rows = []
    for u in commands:
        motion.advance(TICK, np.array([u]), np.zeros(1))
        rows.append([motion.measured()[0], motion.state[0], motion.measured()[-1]])
    return np.array(rows)


def mujocos(commands, belt, motor_lag=0.0, pivot_friction_angle=0.0):
    """The same rows for `CART`, whose motor of 0.15 kg is a second slider, tied to the cart by a tendon."""
    mujoco = pytest.importorskip("mujoco")
    felt, omega, play = 0.55 - 0.02**2 / 5.33e-3, math.tau * 20, belt.get("backlash", 0) / 2
    reduced, rigid = felt * 0.15 / (felt + 0.15), 'solreffriction="2e-4 1" solimpfriction=".9999 .9999 .001"'
    body = '<inertial pos="0 0 {}" mass="{}" diaginertia="1.33e-3 1.33e-3 1.33e-3"/>'.format
    model = mujoco.MjModel.from_xml_string(f"""<mujoco><option timestep="1e-4" gravity="0 0 -9.81"/><worldbody>
      <body>{body(0, 0.15)}<joint name="motor" type="slide" axis="1 0 0" frictionloss="0.25" {rigid}/></body>
      <body>{body(0, 0.45)}<joint name="cart" type="slide" axis="1 0 0" damping="0.5" frictionloss="0.75" {rigid}/>
        <body>{body(0.2, 0.1)}
          <joint axis="0 1 0" damping="2e-4" frictionloss="{0.02 * 9.81 * math.sin(pivot_friction_angle)}" {rigid}/>
      </body></body></worldbody>
      <tendon><fixed stiffness="{reduced * omega**2}" damping="{2 * belt["damping_ratio"] * reduced * omega}"
        springlength="{-play} {play}"><joint joint="motor" coef="1"/><joint joint="cart" coef="-1"/></fixed></tendon>
      <actuator><general joint="motor" dyntype="{"filterexact" if motor_lag else "none"}" dynprm="{motor_lag}"/>
      </actuator></mujoco>""")
    data, rows = mujoco.MjData(model), []
    data.qpos[2] = HANGING[2]
    for u in commands:
        for _ in range(20):
            data.ctrl[0] = 12 * u - 6 * data.qvel[0]
            mujoco.mj_step(model, data)
        rows.append(data.qpos.copy())
    return np.array(rows)


FLAWS = {
    "belt": {"belt": BELT},
    # A tendon's damping also acts while it is slack, and a belt's does not.
    "backlash": {"belt": {**BELT, "damping_ratio": 0, "backlash": 1e-3}},
    "motor lag": {"belt": BELT, "motor_lag": 0.015},
    "pivot friction": {"belt": BELT, "pivot_friction_angle": 0.03},
}


@pytest.mark.parametrize("name", FLAWS)
def test_each_flaw_changes_the_motion_as_it_does_in_mujoco(name):
    time = np.arange(0, 0.7, TICK)
    commands = 0.3 * np.sin(9 * time) + 0.15 * np.sign(np.sin(50 * time))
    theirs, found = mujocos(commands, **FLAWS[name]), ours(CART, HANGING, commands, **FLAWS[name])
    without = ours(CART, HANGING, commands, **({} if name == "belt" else FLAWS["belt"]))

    def distance(rows):
        """From MuJoCo's run, in the belt's stretch, the cart's position and the pole's angle."""
        motor, cart, pole = (rows - theirs).T
        return np.array([np.abs(each).max() for each in (motor - cart, cart, pole)])

    assert (distance(found) < [1e-4, 2e-4, 2e-3]).all()
    assert (distance(without) / distance(found)).max() > 10


@pytest.mark.parametrize(("lean", "holds"), [(0.0195, True), (0.0205, False)])
def test_the_pivot_holds_a_lean_up_to_its_friction_angle(lean, holds):
    theta = ours(CART, [0, 0, lean, 0], [0.0] * 200, pivot_friction_angle=0.02)[:, 2]
    assert (abs(theta[-1] - lean) < 1e-12) == holds


def test_an_axis_with_a_lagging_motor_follows_the_closed_form():
    lag, time = 0.05, 0.3
    position = ours(Axis(2.0), [0, 0], [3.0] * 150, motor_lag=lag)[-1, 0]
    assert position == pytest.approx(1.5 * (time**2 / 2 - lag * time - lag**2 * math.expm1(-time / lag)), rel=0.01)


def test_an_end_stops_the_cart_and_the_motor_stretches_the_belt_by_its_force():
    axis = Axis(2.0, 3.0)
    motor, load, _ = ours(axis, [0, 0], [6.0] * 1500, belt={"frequency": 100, "backlash": 1e-3}, track=[-1, 0.02])[-1]
    assert load == 0.02 and motor - load == pytest.approx(0.5e-3 + 6 / (0.375 * 100**2), rel=1e-3)


@pytest.mark.parametrize(("acceleration", "slips"), [(3.0, False), (12.0, True)])
def test_a_stepper_that_pulls_out_counts_on_without_its_cart(acceleration, slips):
    commands = acceleration * np.sin(np.linspace(0, math.tau, 150))
    count, cart, _ = ours(STEPPER, HANGING, commands, belt={**BELT, "pull_out_force": 4})[-1]
    assert count == pytest.approx(acceleration * 0.3**2 / math.tau, rel=0.03)
    assert abs(count - cart) > 0.05 if slips else abs(count - cart) < 1e-3


@pytest.mark.parametrize(
    ("plant", "scenario", "key"),
    [
        (CART, {"belt": {"frequency": 0}}, "belt.frequency"),
        (CART, {"belt": {**BELT, "motor_mass_ratio": 1}}, "belt.motor_mass_ratio"),
        (CART, {"belt": {**BELT, "pull_out_force": 5}}, "belt.pull_out_force"),
        (STEPPER, {"motor_lag": 0.01}, "motor_lag"),
        (Axis(1.0), {"pivot_friction_angle": 0.01}, "pivot_friction_angle"),
        (Axis(1.0), {"belt": BELT, "model": "linear"}, "belt"),
    ],
)
def test_a_flaw_that_the_machine_cannot_have_is_refused_by_its_key(plant, scenario, key):
    with pytest.raises(InputError, match=f"simulation.{key}"):
        ours(plant, None, [], **scenario)
