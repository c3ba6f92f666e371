"""The reference: how it glides, where it starts, and how it yields to the input limit."""

from dataclasses import replace

import numpy as np
import pytest
from support.problems import matrix_problem, released

from sampled_regulator import InputError, simulate
from sampled_regulator.model.problem.options import Reference
from sampled_regulator.runtime.feedback import feedback_for
from sampled_regulator.runtime.reference import ReferenceGenerator
from sampled_regulator.runtime.regulator import Regulator
from sampled_regulator.runtime.safety import SafetyLimits

PERIOD = 0.04
CART = released("ctms_cart")


def path(periods, start=0.0, **reference):
    """Return the reference's positions, and the glide that it reported on the way to each."""
    generator = ReferenceGenerator(Reference(**{"speed": 0.3, "acceleration": 0.5, **reference}), PERIOD)
    generator.start(start)
    glides, positions = zip(*((generator.advance(), generator.position) for _ in range(periods)), strict=True)
    return np.array([start, *positions]), np.array(glides)


def with_reference(found, **reference):
    return replace(found, problem=replace(found.problem, reference=reference))


@pytest.mark.parametrize("target", [-2.0, 2.0])
def test_a_glide_uses_its_speed_and_acceleration_and_no_more(target):
    positions, glides = path(250, start=0.5, position=target)
    speeds = np.diff(positions, prepend=0.5) / PERIOD
    assert np.abs(speeds).max() == pytest.approx(0.3)
    assert np.abs(np.diff(speeds)).max() / PERIOD == pytest.approx(0.5)
    assert (positions[-1], np.abs(positions).max(), glides[-1]) == pytest.approx((target, 2, 0))
    np.testing.assert_allclose(glides, np.diff(positions), atol=1e-9)


def test_a_sinusoid_faster_than_the_limits_is_followed_exactly_and_is_no_glide():
    positions, glides = path(200, position=0.1, amplitude=-0.2, frequency=3)
    wanted = 0.1 - 0.2 * np.sin(3 * PERIOD * np.arange(201))
    np.testing.assert_allclose(positions[100:], wanted[100:], atol=1e-12)
    assert not glides[100:].any()
    assert glides.sum() == pytest.approx(0.1)
    assert np.abs(np.diff(positions)).max() / PERIOD <= 0.3 + 0.6 + 1e-9


@pytest.mark.parametrize(("theta", "is_capped"), [(0.02, False), (-0.02, False), (0.5, True), (-0.5, True)])
def test_the_reference_starts_where_the_first_force_is_zero_but_near_the_cart(theta, is_capped):
    feedback = feedback_for(CART)
    first = feedback.engage(np.array([0.3, theta]), np.array([0.05, 0.1]))
    assert (abs(first[0]) > 1e-9) == is_capped
    assert (abs(feedback.references[0].position - 0.3) == pytest.approx(0.15)) == is_capped


@pytest.mark.parametrize("side", [-1, 1])
def test_saturation_moves_the_reference_up_to_half_a_metre_from_the_cart(side):
    feedback, leads = feedback_for(CART), []
    feedback.engage(np.array([1.0, 0.0]), np.zeros(2))
    feedback.set_point = 1.0
    for _ in range(40):
        feedback.step(np.array([1.0, side * 0.5]))
        leads.append(feedback.references[0].position - 1.0)
    assert np.abs(leads).max() == pytest.approx(0.5, abs=0.3 * PERIOD)
    assert leads[2] * side > 0  # toward where the pole falls


@pytest.mark.parametrize(("set_point", "engages"), [(0.4, True), (0.6, False)])
def test_the_regulator_does_not_engage_toward_a_set_point_off_the_track(set_point, engages):
    regulator = Regulator(with_reference(CART, position=set_point), SafetyLimits(track=(-0.5, 0.5)))
    regulator.supervisor.arm()
    for time in range(10**9, 2 * 10**9, 40_000_000)[:3]:
        regulator.receive(time, time, [0.0, 0.0])
    assert regulator.engaged == engages


@pytest.mark.parametrize("limits", [{}, {"speed": 1e-4}])
def test_a_matrix_plant_follows_a_reference_for_each_error(limits):
    rooms = released("two_rooms")
    frequency = rooms.problem.exosystem.modes[1]
    found = with_reference(rooms, position=[1, -2], amplitude=[0, 0.5], frequency=frequency, **limits)
    trace = simulate(found, 200 * 1800, {"disturbances": [], "exostate": [0, 0, 0]})
    assert trace.e[0] == pytest.approx([-1, 2])
    assert np.abs(trace.e[-100:]).max() < 1e-9
    assert (np.abs(trace.u[0]).max() == 0) == bool(limits)  # a limited reference starts at the plant


def test_a_matrix_plant_takes_a_new_set_point():
    scenario = {"set_points": [{"time": 2, "position": 0.1}], "disturbances": []}
    trace = simulate(released("flexible_drive"), 4, scenario)
    assert trace.e[np.searchsorted(trace.t, 2)] == pytest.approx(-0.1, abs=1e-4)
    assert np.abs(trace.e[-100:]).max() < 1e-4


def test_a_set_point_that_would_leave_an_error_is_refused():
    with pytest.raises(InputError, match="needs 0 among the exosystem's frequencies"):
        matrix_problem(-1, 1, 1, (1.0,), reference={"position": 1})


def test_the_reference_yields_just_enough_and_the_estimator_is_told():
    """Fed its own prediction, the feedback then sees the cart where it was."""
    yielding, plain = feedback_for(CART), feedback_for(CART)
    plain.can_yield = False
    for feedback in (yielding, plain):
        feedback.engage(np.zeros(2), np.zeros(2))
        feedback.set_point = 0.01
        feedback.step(np.array([0.0, 0.08]))
    controller, cut = CART.controller, yielding.law.cut[0]
    stiffness = controller.Kz[0] @ controller.start[:, 0] + controller.Lz[0, 0]
    yielding.step(None), plain.step(None)
    moved = yielding.references[0].position - plain.references[0].position
    assert moved == pytest.approx(-cut / stiffness)
    assert abs(moved) > 0.01
    assert yielding.y == pytest.approx(plain.y - [moved, 0])


def test_a_cart_that_regulates_its_angle_keeps_its_reference_where_it_engaged():
    feedback = feedback_for(released("paper"))
    feedback.engage(np.array([0.3, 0.02]), np.zeros(2))
    assert feedback.references[0].position == 0.3
    assert feedback.y == pytest.approx([0.02, 0.3 * 0.02])


@pytest.mark.parametrize("name", ["ctms_cart", "flexible_drive"])
def test_a_late_reading_replaces_the_predicted_one(name):
    late, direct = (feedback_for(released(name)) for _ in range(2))
    for feedback in (late, direct):
        feedback.engage(np.array([0.0, 0.001]), np.zeros(2))
    late.step(None)
    np.testing.assert_array_equal(late.revise(np.array([1e-4, 0.0])), direct.step(np.array([1e-4, 0.0])))
