"""What a real cart needs: set points, offsets, a force limit and coarse encoders."""

from dataclasses import replace

import numpy as np
import pytest
from support.problems import problem, released, shipped

from benchmarks.rigs import RIGS, field_problem, field_runs, precise
from sampled_regulator import CartPendulum, design, simulate

QUIET = {"disturbances": [], "initial_state": [0, 0, 0, 0]}
LIMIT = 5.6


@pytest.mark.slow
@pytest.mark.parametrize("name", RIGS)
def test_each_rig_settles_under_a_millimetre_when_that_is_asked_for(name):
    """Encoder steps make the error random: one run's five seconds scatter by a sixth of the rms, so pool ten."""
    rms, travel = field_runs(design(precise(field_problem(RIGS[name]))))
    assert np.sqrt(np.mean(rms**2)) < 1e-3
    assert travel.max() < 0.35


@pytest.mark.slow
@pytest.mark.parametrize("name", RIGS)
def test_each_rig_catches_a_leaning_pole_with_its_masses_five_percent_off(name):
    found, cart = design(field_problem(RIGS[name])), RIGS[name]
    masses = {"cart_mass": 0.95 * cart.cart_mass, "pole_mass": 1.05 * cart.pole_mass}
    trace = simulate(found, 6, replace(found.problem.simulation, initial_state=[0, 0, 0.09, 0], parameters=masses))
    assert np.abs(trace.joints).max() < 0.2


def test_precision_is_not_bought_with_robustness():
    """A long, heavy pole shows in the cart's encoder, so the least noisy design leans on an exact model."""
    found = design(field_problem(CartPendulum(2, 1.8, 1, 0.6, 0.2, regulate="position")))
    trace = simulate(found, 15, replace(found.problem.simulation, parameters={"cart_mass": 2.2, "pole_mass": 1.62}))
    assert not trace.fault
    assert np.abs(trace.e[-400:]).max() < 0.01


def test_a_mounting_error_of_the_angle_encoder_leaves_no_position_error():
    trace = simulate(shipped("ctms_cart"), 40, {"sensor_offset": [0, 0.03]})
    assert np.abs(trace.e).max() > 0.01
    assert np.abs(trace.e[-400:]).max() < 1e-6


def test_a_new_set_point_is_reached_gently():
    trace = simulate(
        shipped("ctms_cart"), 15, {**QUIET, "model": "nonlinear", "set_points": [{"time": 1, "position": 0.3}]}
    )
    assert trace.joints[-1, 0] == pytest.approx(0.3, abs=1e-5)
    assert trace.joints[:, 0].max() < 0.31
    assert np.abs(trace.u).max() < 0.2 * LIMIT


def test_a_sinusoidal_reference_is_tracked_exactly():
    reference = {"position": 0.1, "amplitude": 0.08, "frequency": 3}
    trace = simulate(design(problem("ctms_cart", reference=reference, output={"mode": "hold"}, simulation={})), 50)
    assert np.abs(trace.joints[-500:, 0] - 0.1 - 0.08 * np.sin(3 * trace.t[-500:])).max() < 1e-9


@pytest.mark.parametrize(("q", "theta"), [(0.0, 0.05), (0.8, 0.0), (-3.0, -0.05)])
def test_it_engages_without_a_kick_wherever_the_cart_stands(q, theta):
    """The reference may start 0.15 m from the cart. That cancels the first force only for a law as stiff as this."""
    scenario = {**QUIET, "model": "nonlinear", "initial_state": [q, 0, theta, 0]}
    assert np.abs(simulate(shipped("ctms_cart"), 3, scenario).u).max() < 0.4 * LIMIT
    trace = simulate(released("ctms_cart"), 20, scenario)
    assert np.abs(trace.u[trace.t < 0.04]).max() < 1e-9
    assert np.abs(trace.u).max() < 0.4 * LIMIT
    assert abs(trace.joints[-1, 0]) < 1e-4


def test_anti_windup_recovers_from_a_push_that_fells_the_pole_without_it():
    found = shipped("ctms_cart")
    push = {"time": 1, "duration": 0.08, "input": 1.5 * LIMIT}
    scenario = {**QUIET, "model": "nonlinear", "pushes": [push], "input_limit": LIMIT}
    protected = simulate(found, 20, scenario)
    # The same gains, with the drive alone clipping the force.
    unprotected = simulate(replace(found, problem=replace(found.problem, input_limit=None)), 20, scenario)
    assert np.abs(protected.u).max() == pytest.approx(LIMIT)
    assert (protected.fault, abs(protected.e[-1, 0]) < 1e-4) == ("", True)
    assert unprotected.fault.startswith("angle limit")


def test_anti_windup_keeps_the_internal_model_of_a_matrix_plant_from_winding_up():
    found = released("flexible_drive")
    scenario = {"pushes": [{"time": 3, "duration": 0.5, "input": 2.5}], "input_limit": 2}
    deaf = replace(found.controller, anti_windup=0 * found.controller.anti_windup)
    protected, unprotected = (simulate(d, 12, scenario) for d in (found, replace(found, controller=deaf)))
    assert np.abs(protected.e[protected.t > 9]).max() < 1e-4
    assert np.abs(unprotected.e[unprotected.t > 4]).max() > 10 * np.abs(protected.e[protected.t > 4]).max()
