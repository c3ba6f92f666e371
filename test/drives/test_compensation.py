"""Friction compensation: what it achieves, its limits, and whether its certificate is true."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support.mujoco_cart import MujocoCart
from support.problems import problem

from benchmarks.friction import rough, steady_rms
from benchmarks.rigs import RIGS, field_problem
from sampled_regulator import Axis, Exosystem, InputError, Problem, design, load_design, simulate
from sampled_regulator.analysis.sampling.operating_point import OperatingPoint
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.model.drives.base import Drive
from sampled_regulator.runtime import SECOND
from sampled_regulator.runtime.regulator import Regulator
from sampled_regulator.runtime.safety import SafetyLimits
from sampled_regulator.runtime.stages.friction import MOST_FRICTION, FrictionCompensator
from sampled_regulator.simulation.events import ORIGIN, run
from sampled_regulator.simulation.friction_trials import without_compensation
from sampled_regulator.simulation.world import World
from sampled_regulator.synthesis.figures import Bench, Figures
from sampled_regulator.synthesis.friction.compensate import InnerLoopFit, inner_loop_for
from sampled_regulator.synthesis.friction.gains import PEAK_SENSITIVITY, fastest_compensation


def rigid_problem(name, **changes):
    """A shipped problem on a machine with no belt, which says so."""
    plain = {"delay": 0.004, "uncertainty": None, "stabilizer": {}} if name == "pwm_cart" else {}
    stated = problem(name, **plain | changes)
    flawless = replace(stated.simulation, belt=None, delay=None, motor_lag=0, pivot_friction_angle=0)
    return replace(stated, plant=replace(stated.plant, transmission="rigid"), simulation=flawless)


@cache
def rigid(name):
    return design(rigid_problem(name))


def rms(found, seconds=20, **changes):
    return steady_rms(found, seconds, replace(found.problem.simulation, **changes))


@pytest.mark.parametrize("factor", [0.8, 1.25])
def test_the_error_stays_within_one_and_a_half_times_the_frictionless_one_without_chatter(factor):
    found = rigid("rigid_pwm_cart")
    error, u, step = rms(found, coulomb_friction=1.2 * factor)
    assert error < 1.5 * rms(without_compensation(found))[0]
    assert u < 1.3 * (0.1 * factor + 0.04), "it needs little more than the friction and the dead zone take"
    assert step < u, "a command that flipped at every substep would change by twice its size"


def test_it_still_helps_with_one_reading_a_period():
    found = rigid("rigid_pwm_cart")
    ignoring = rms(without_compensation(found), sensor_rate=None, coulomb_friction=1.2, dead_zone=0.04)[0]
    assert rms(found, sensor_rate=None)[0] < ignoring / 10


def test_it_bears_lost_and_jittered_readings_at_a_rate_that_fits_no_substep():
    assert rms(rigid("rigid_pwm_cart"), sensor_rate=130, jitter=0.004, loss=0.1)[0] < 1.5e-3


@pytest.mark.parametrize("factor", [0.0, 0.7, 1.4, 3.0])
def test_the_size_of_the_friction_is_learned_within_bounds(factor):
    found = rigid("rigid_pwm_cart")
    scenario = replace(found.problem.simulation, coulomb_friction=1.2 * factor, static_friction_ratio=1.0)
    regulator = Regulator(found, SafetyLimits(model_tolerance=0))
    regulator.supervisor.arm()
    run(regulator, World(replace(found.problem, simulation=scenario), found.controller.hold, ORIGIN), 12 * SECOND)
    assert regulator.output.compensator.scale == pytest.approx(min(factor, MOST_FRICTION), abs=0.25)


def test_a_push_that_saturates_the_drive_is_survived_within_the_limit():
    found = rigid("rigid_pwm_cart")
    pushes = [{"time": 2, "duration": 0.08, "input": 1.5}]
    trace = simulate(found, 8, replace(found.problem.simulation, pushes=pushes))
    assert (trace.fault, np.abs(trace.u).max()) == ("", 1.0)
    assert np.sqrt(np.mean(trace.e[trace.t > 7] ** 2)) < 0.002


def test_the_model_does_not_run_away_from_a_joint_that_the_limit_holds_back():
    constants = fastest_compensation(Problem(Axis(1.0, coulomb_friction=0.1), Exosystem((0,)), 0.04))
    compensator, h, q, speed = FrictionCompensator(constants, -1.0, 1.0), constants.step, 0.0, 0.0
    for _ in range(300):
        compensator.correct([q], h, 0.0)
        u = compensator.input(3.0)
        compensator.advance()
        q, speed = q + (speed + (u - 0.1) * h / 2) * h, speed + (u - 0.1) * h
    assert u == 1.0
    assert compensator.inner.position == pytest.approx(q, abs=1e-3)


@pytest.mark.parametrize("u", [-0.5, -0.02, 0.0, 0.03, 0.7])
def test_the_drive_inverts_its_dead_zone(u):
    drive = Drive([1.0], (-0.1, 0.2))
    assert drive.delivered(*drive.command(0, [u])) == pytest.approx(u)
    assert drive.command(0, [100 * u + 0.9 * np.sign(u)]) == [np.sign(u)]


def grows(found, rate, **changes):
    """Run the linear part alone, on a frictionless cart with perfect sensors."""
    linear = replace(without_compensation(found), compensation=replace(found.compensation, friction=0.0))
    scenario = {"model": "nonlinear", "disturbances": [], "initial_state": [0, 0, 1e-9, 0], "sensor_rate": rate}
    trace = simulate(linear, 10, {**scenario, **changes})
    return np.abs(trace.e[trace.t > 9]).max() > np.abs(trace.e[trace.t < 3]).max()


@pytest.mark.parametrize(("index", "rate"), [(0, 100), (1, 25)])
def test_the_certified_margins_are_where_the_running_loop_turns_unstable(index, rate):
    found = rigid("rigid_pwm_cart")
    loop, gain = found.certificate.compensation.loops[index], found.problem.plant.motor_gain
    for limit, inward in zip(loop.gain, (1.05, 0.95), strict=True):
        assert not grows(found, rate, parameters={"motor_gain": gain * limit * inward})
        assert grows(found, rate, parameters={"motor_gain": gain * limit / inward})
    assert not grows(found, rate, delay=0.004 + 0.9 * loop.delay)
    assert grows(found, rate, delay=0.004 + 1.1 * loop.delay)


def test_the_certificates_margins_are_the_whole_loops_and_it_says_what_was_only_simulated(tmp_path):
    found = rigid("rigid_pwm_cart")
    margins, loops = found.certificate.margins, found.certificate.compensation.loops
    assert margins.delay == min(loop.delay for loop in loops)
    assert margins.peak_sensitivity == max(loop.peak_sensitivity for loop in loops)
    assert "simulated, not proved" in found.report()
    smooth, ignored, *compensated = (trial.error_rms for trial in found.certificate.compensation.simulated)
    assert ignored > 10 * max(compensated) > 10 * smooth / 2
    found.save(tmp_path / "design.json")
    loaded = load_design(tmp_path / "design.json")
    assert (loaded.compensation, loaded.report()) == (found.compensation, found.report())


def test_the_peak_sensitivity_is_what_a_sinusoid_on_the_input_meets():
    stated = Problem(Axis(2.0, 3.0, 1.0, transmission="rigid"), Exosystem((0,)), 0.04, delay=0.013)
    plant, constants = stated.plant.linear(), fastest_compensation(stated)
    point = OperatingPoint.inner_loop_alone(plant, constants, 1)
    loop, z = point.close(None), np.exp(1j * np.linspace(1e-3, np.pi, 2000))[:, None, None]
    to_command = loop.to_segment @ np.linalg.inv(z * np.eye(len(loop.A)) - loop.A) @ loop.from_input
    assert point.peak_sensitivity(loop) == pytest.approx(np.abs(1 + to_command).max(), rel=0.01)
    assert 0.97 * PEAK_SENSITIVITY < point.peak_sensitivity(loop) <= PEAK_SENSITIVITY


def test_a_noisy_sensor_gets_a_slower_inner_loop():
    quiet, noisy = (fastest_compensation(rigid_problem("rigid_pwm_cart", sensor_noise=noise)) for noise in (1e-5, 1e-3))
    assert noisy.gains[0].bandwidth < quiet.gains[0].bandwidth / 2


def test_an_inner_loop_that_fails_within_the_stated_uncertainty_is_not_accepted():
    found = rigid("rigid_pwm_cart")
    margin = found.certificate.compensation.loops[0].delay
    for share, holds in ((0.9, True), (1.1, False)):
        doubtful = replace(found.problem, uncertainty={"delay": [0.004, 0.004 + share * margin]})
        scaled = ScaledProblem.of(doubtful)
        law = scaled.scaling.controller(found.controller)
        assert InnerLoopFit([Figures(Bench(scaled, law.hold), law)]).is_sound(found.compensation, 1) == holds


@pytest.mark.slow
def test_a_stated_peak_sensitivity_holds_for_the_whole_loop_and_its_cost_is_told():
    usual, modest = rigid("rigid_pwm_cart"), design(rigid_problem("rigid_pwm_cart", stabilizer={"peak_sensitivity": 2}))
    assert modest.certificate.margins.peak_sensitivity <= 2 < usual.certificate.margins.peak_sensitivity
    assert ["of its bandwidth" in " ".join(found.certificate.warnings) for found in (usual, modest)] == [False, True]


@pytest.mark.slow
def test_a_joint_follows_its_reference_a_hundred_times_closer():
    found = rigid("robot_joint")
    assert rms(found, 12)[0] < rms(without_compensation(found), 12, coulomb_friction=3.0)[0] / 100


@pytest.mark.slow
@pytest.mark.parametrize("name", RIGS)
def test_each_rig_meets_the_target_with_a_fifth_too_little_and_too_much(name):
    smooth = design(field_problem(RIGS[name]))
    found = design(rough(smooth.problem))
    frictionless, stated = rms(smooth, 50)[0], found.problem.plant.coulomb_friction
    for factor in (1 / 1.2, 1 / 0.8):
        assert rms(found, 50, coulomb_friction=factor * stated)[0] < 1.5 * frictionless


def mujoco_rms(found, friction):
    """Run at 100 Hz with 4 ms of delay and encoder steps, under a load."""
    rig, regulator = MujocoCart(friction=friction), Regulator(found, SafetyLimits())
    regulator.supervisor.arm()
    rig.set_state(0.0, 0.005)
    force, positions, reading = 0.0, [], []
    for tick in range(15_000):
        now = SECOND + tick * 2_000_000
        if tick % 5 == 0:
            reading = [round(rig.q / 85e-6) * 85e-6, round(rig.theta / 1.5e-3) * 1.5e-3]
        elif tick % 5 == 2:
            regulator.receive(now, now - 4_000_000, reading)
        if command := regulator.poll(now):
            (force,) = command.values
        rig.step(force, 0.002, lambda time: 3 + 10 * np.sin(3 * time))
        positions.append(rig.q)
    assert regulator.engaged, regulator.supervisor.cause
    return np.sqrt(np.mean(np.square(positions[6000:])))


@pytest.mark.slow
def test_it_works_on_mujoco():
    smooth = design(field_problem(MujocoCart().cart))
    found = design(rough(smooth.problem))
    friction = found.problem.plant.coulomb_friction
    errors = [mujoco_rms(found, factor * friction) for factor in (1 / 1.2, 1 / 0.8)]
    frictionless, ignored = mujoco_rms(smooth, 0.0), mujoco_rms(smooth, friction)
    print(f"rms in m: {frictionless=:.2g}, {ignored=:.2g}, compensated {errors[0]:.2g} and {errors[1]:.2g}")
    assert max(errors) < 1.5 * frictionless < ignored / 3


@pytest.mark.parametrize("transmission", ["flexible", "rigid"])
def test_the_inner_loop_rings_on_a_belt_only_if_the_transmission_is_said_to_be_rigid(transmission):
    found = rigid("pwm_cart")
    found = replace(
        found, problem=replace(found.problem, plant=replace(found.problem.plant, transmission=transmission))
    )
    found = replace(found, compensation=inner_loop_for(found))
    u = max(rms(found, 4, belt={"frequency": f"{hertz} Hz", "damping_ratio": 0.05})[1] for hertz in (17, 35))
    assert (u < 0.25) == (transmission == "flexible")


def test_an_unknown_transmission_is_refused():
    with pytest.raises(InputError, match=r"transmission.*rigid"):
        Axis(1.0, transmission="stiff")


@pytest.mark.slow
def test_a_bound_on_the_response_slows_the_inner_loop_until_a_belt_within_it_is_quiet():
    found = design(rigid_problem("pwm_cart", uncertainty={"response": [["2 Hz", 0.05], ["10 Hz", 1], ["25 Hz", 25]]}))
    assert found.certificate.model_error.ratio < 1
    assert rms(found, 8, belt={"frequency": "30 Hz", "damping_ratio": 0.08})[1] < 0.25
