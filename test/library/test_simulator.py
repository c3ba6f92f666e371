"""The simulated machine: its physics, and each imperfection."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support.mujoco_cart import MujocoCart
from support.problems import paper, problem

from sampled_regulator import Axis, InputError, Problem, simulate
from sampled_regulator.model.designs.controller import Hold
from sampled_regulator.runtime import SECOND
from sampled_regulator.runtime.command import Command
from sampled_regulator.simulation.motion import motion_for
from sampled_regulator.simulation.world import World

HOLD = paper("hold").controller.hold
AT_REST = {"model": "nonlinear", "disturbances": [], "initial_state": [0, 0, np.pi, 0]}


def world(scenario, force=0.0, base=None):
    made = World(replace(base or problem("paper"), simulation=scenario), HOLD, 0)
    made.drive.apply(Command(0, 1, [force]))
    return made


def state_after(seconds, made):
    made.advance(round(seconds * SECOND))
    return made.motion.state[:4]


def test_the_nonlinear_cart_matches_mujoco():
    rig = MujocoCart(timestep=1e-4)
    rig.model.jnt_limited[:] = 0
    rig.set_state(0.1, 0.5)
    rig.step(7.0, 1.0)
    ours = world({**AT_REST, "initial_state": [0.1, 0, 0.5, 0]}, 7.0, problem("paper", plant=rig.cart))
    assert abs(rig.theta) > 2
    np.testing.assert_allclose(state_after(1, ours)[::2], [rig.q, rig.theta], atol=1e-6)


def test_the_linear_cart_is_the_nonlinear_ones_limit():
    scenario = {
        "disturbances": [{"frequency": 2, "input": 1e-5, "pole_force": 2e-5}],
        "initial_state": [0, 1e-5, 1e-6, 0],
    }
    linear, nonlinear = (
        state_after(0.3, world({**scenario, "model": model}, 1e-5, problem("quanser_ip02")))
        for model in ("linear", "nonlinear")
    )
    np.testing.assert_allclose(linear, nonlinear, rtol=1e-6)


def test_a_voltage_drives_the_cart_to_the_speed_that_back_emf_allows():
    speed = state_after(60, world(AT_REST, 2.0, problem("quanser_ip02")))[1]
    assert speed == pytest.approx(2 * 1.724 / (7.724 + 4.3), rel=1e-4)


@pytest.mark.parametrize(("force", "net"), [(0.9, 0.0), (1.5, 0.5), (-1.5, -0.5)])
def test_coulomb_friction_sticks_or_subtracts(force, net):
    rough = state_after(0.5, world({**AT_REST, "coulomb_friction": 1.0}, force))
    np.testing.assert_allclose(rough, state_after(0.5, world(AT_REST, net)), atol=0.02)
    assert (rough[0] == 0) == (net == 0)


def test_the_cart_stops_at_the_track_end_and_can_leave_it():
    made = world({**AT_REST, "track": [-1, 0.1]}, 20.0)
    assert tuple(state_after(2, made)[:2]) == (0.1, 0.0)
    made.drive.apply(Command(0, 1, [-20.0]))
    assert state_after(2.3, made)[0] < 0


def test_the_drive_limits_force_but_not_a_push():
    limited = world({**AT_REST, "input_limit": 2, "pushes": [{"time": 0, "duration": 9, "input": 3}]}, 50.0)
    np.testing.assert_allclose(state_after(0.5, limited), state_after(0.5, world(AT_REST, 5.0)))


@pytest.mark.parametrize("limit", [None, 0.8])
def test_a_segment_is_played_as_a_continuous_wave_in_phase_and_then_expires(limit):
    made = world({"disturbances": [], "initial_state": [0] * 4, "input_limit": limit})
    made.advance(SECOND // 50)
    made.drive.apply(Command(0, SECOND // 5, [0.1, 1 / HOLD.L[0, 0], 0.0]))  # it arrives 20 ms late
    plant, bound = problem("paper").plant.linear(), limit or np.inf

    def rates(t, x):
        return plant.A @ x + plant.B[:, 0] * np.clip(0.1 + np.cos(5 * t), -bound, bound) * (0.02 <= t < 0.2)

    expected = solve_ivp(rates, (0, 0.3), np.zeros(4), rtol=1e-11, atol=1e-13, max_step=1e-3).y[:, -1]
    np.testing.assert_allclose(state_after(0.3, made), expected, rtol=1e-3 if limit else 1e-7)


def samples(**scenario):
    made = world({**AT_REST, "sensor_rate": 100, "initial_state": [0.0123, 0, np.pi, 0], **scenario})
    made.held = True
    made.advance(20 * SECOND)
    return list(made.sensors.in_flight)


def test_sensors_add_offset_steps_and_seeded_noise():
    assert samples(sensor_offset=[0, 0.1], encoder_steps=[0.005, 0])[0].reading == pytest.approx([0.01, np.pi + 0.1])
    noisy = samples(noise=[0.01, 0.02], seed=3)
    assert np.std([sample.reading for sample in noisy], axis=0) == pytest.approx([0.01, 0.02], rel=0.05)
    assert noisy == samples(noise=[0.01, 0.02], seed=3) != samples(noise=[0.01, 0.02], seed=4)


def test_the_link_delays_loses_and_stalls():
    arrived = samples(delay=0.004, jitter=0.002, loss=0.1, stalls=[{"time": 5, "duration": 1}])
    latencies = [(sample.arrival - sample.stamp) / SECOND for sample in arrived]
    assert (min(latencies), max(latencies)) == pytest.approx((0.004, 0.006), abs=2e-5)
    assert len(arrived) == pytest.approx(0.9 * 1900, rel=0.03)
    assert not [sample for sample in arrived if 5 * SECOND <= sample.stamp < 6 * SECOND]


@pytest.mark.parametrize("mode", ["hold", "multirate", "emulation"])
def test_the_fast_path_equals_the_event_loop(mode):
    fast, slow = simulate(paper(mode), 5), simulate(paper(mode), 5, {"delay": 0})
    for name, column in fast.columns().items():
        np.testing.assert_allclose(slow.columns()[name], column, atol=1e-10)


def test_a_run_that_diverges_ends_in_a_fault_with_finite_forces():
    trace = simulate(paper("hold"), 200, {"parameters": {"cart_mass": 0.05}})
    assert "non-finite" in trace.fault
    assert trace.u[-1] == 0


@pytest.mark.parametrize("duration", [0.01, 1e9, float("nan")])
def test_an_impossible_duration_is_refused(duration):
    with pytest.raises(InputError, match="duration"):
        simulate(paper("hold"), duration)


@pytest.mark.parametrize("frequencies", [[0], [0, 3]])
def test_the_default_load_moves_an_axis_that_its_friction_would_hold(frequencies):
    axis = Axis(2.0, 3.0, coulomb_friction=1.5)
    made = Problem(axis, {"frequencies": frequencies}, 0.01, input_limit=10, simulation={"static_friction_ratio": 1.3})
    motion = motion_for(made, Hold(np.zeros((0, 0)), np.zeros((1, 0))))
    motion.advance(2.0, np.zeros(1), np.zeros(1))
    assert motion.state[0] > 0.01
