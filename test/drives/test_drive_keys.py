"""The keys for friction, drives and the axis: what they default to, and how bad values are refused."""

import pytest

from sampled_regulator import InputError, design, simulate
from sampled_regulator.files.mapping import problem_from_mapping, problem_to_mapping

PLANTS = {
    "cart_pendulum": {"cart_mass": 0.5, "pole_mass": 0.2, "pole_length": 0.3, "regulate": "position"},
    "axis": {"mass": 2},
}


def read(kind, keys, **sections):
    base = {"exosystem": {"frequencies": [0]}, "period": 0.04, "input_limit": 5}
    return problem_from_mapping({"plant": {kind: {**PLANTS[kind], **keys}}, **base, **sections})


REFUSED = [
    ({"coulomb_friction": 5}, {}, "coulomb_friction: expected a friction that the drive overcomes within input_limit"),
    ({"coulomb_friction": 3, "motor_gain": -0.5}, {}, "coulomb_friction: .* takes u = 6"),
    ({"coulomb_friction": 3, "dead_zone": [-2, 0]}, {}, "coulomb_friction: .* with the dead zone"),
    ({"coulomb_friction": -1}, {}, "coulomb_friction: expected a number of at least 0"),
    ({"coulomb_friction": float("nan")}, {}, "coulomb_friction: expected a finite number"),
    ({"dead_zone": 5}, {}, "dead_zone: expected less than input_limit"),
    ({"dead_zone": -0.1}, {}, "dead_zone: expected a number of at least 0"),
    ({"dead_zone": [0.1, 0.2]}, {}, r"dead_zone: .*\[negative, positive\]"),
    ({"dead_zone": [-0.2, -0.1]}, {}, r"dead_zone: .*\[negative, positive\]"),
    ({"dead_zone": [-0.1, 0.1, 0.2]}, {}, "dead_zone: expected"),
    ({"dead_zone": 0.1, "drive": "acceleration"}, {}, "dead_zone: an acceleration drive has none"),
    ({"drive": "stepper"}, {}, "drive: expected force, acceleration or velocity"),
    ({"drive_lag": 0.02}, {}, "drive_lag: only a velocity drive"),
    ({"drive_lag": 0.02, "drive": "acceleration"}, {}, "drive_lag: only a velocity drive"),
    ({"drive_lag": -0.02, "drive": "velocity"}, {}, "drive_lag: expected a number of at least 0"),
    ({"coulomb_friction": 1}, {"output": {"mode": "hold"}}, "output.mode: .* compensated at each substep"),
    ({"drive": "acceleration"}, {"output": {"mode": "hold"}}, "output.mode: .* coasts"),
    ({"dead_zone": 0.1}, {"simulation": {"model": "linear"}}, "simulation.model: the linear model has no"),
    ({}, {"simulation": {"dead_zone": 0.1}}, "simulation.dead_zone: needs"),
    ({}, {"simulation": {"parameters": {"coulomb_friction": 1}}}, "parameters.coulomb_friction: needs"),
    ({}, {"simulation": {"static_friction_ratio": 0.9}}, "static_friction_ratio: expected a ratio of at least 1"),
]


@pytest.mark.parametrize(("keys", "sections", "message"), REFUSED)
@pytest.mark.parametrize("kind", PLANTS)
def test_a_bad_value_is_named(kind, keys, sections, message):
    with pytest.raises(InputError, match=message):
        read(kind, keys, **sections)


@pytest.mark.parametrize(
    "keys",
    [
        {"coulomb_friction": 4.99},
        {"dead_zone": [-4.99, 0]},
        {"dead_zone": "0.1", "drive": "Velocity", "drive_lag": 0.02},
        {"drive": "acceleration", "coulomb_friction": 50},
    ],
    ids=str,
)
@pytest.mark.parametrize("kind", PLANTS)
def test_good_values_get_defaults_that_suit_them_and_survive_storing(kind, keys):
    found = read(kind, keys)
    assert found.output.mode == "multirate"
    assert found.simulation.model == ("linear" if keys.get("drive") == "acceleration" else "nonlinear")
    assert problem_from_mapping(problem_to_mapping(found)).plant == found.plant


def test_without_the_keys_nothing_is_compensated():
    found = design(read("axis", {}, simulation={"model": "nonlinear", "coulomb_friction": 1}))
    assert (found.compensation, found.certificate.compensation, found.problem.output.mode) == (None, None, "hold")


def test_friction_on_a_stepper_is_said_to_have_no_effect():
    found = design(read("axis", {"drive": "velocity", "coulomb_friction": 1}))
    assert found.compensation is None
    assert any("`coulomb_friction` has no effect" in warning for warning in found.certificate.warnings)


@pytest.mark.parametrize(
    ("limits", "sections", "message"),
    [
        ([1, 1], {}, "joint_limits: expected two different"),
        ([1, -1], {}, "joint_limits: expected"),
        ([0.1, 1], {}, "reference.position: expected a place within joint_limits"),
        ([-1, 1], {"simulation": {"set_points": [{"time": 1, "position": 1.01}]}}, r"set_points\[0\].position"),
        (
            [-1, 1],
            {"reference": {"position": 0.6, "amplitude": 0.5, "frequency": 2}, "exosystem": {"frequencies": [0, 2]}},
            r"found 0.6 \+- 0.5",
        ),
    ],
)
def test_a_reference_beyond_the_joints_limits_is_refused(limits, sections, message):
    with pytest.raises(InputError, match=message):
        read("axis", {"joint_limits": limits}, **sections)


def test_a_joint_that_is_pushed_past_its_limit_faults():
    found = design(read("axis", {"joint_limits": [-0.1, 2.5]}, reference={"position": 2}))
    assert not simulate(found, 12).fault, "a cart's default travel of 1 m does not apply"
    assert simulate(found, 3, {"pushes": [{"time": 0, "duration": 1, "input": -8}]}).fault.startswith("track limit")
