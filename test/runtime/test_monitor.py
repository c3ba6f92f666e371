"""Readings that contradict the model end in a fault that names the cause, and honest ones never do."""

import math
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support.problems import ROOT, matrix_problem, released

from benchmarks.faults import FAILURES, Failure, rough_rig, trial
from sampled_regulator import InputError, design, load_design
from sampled_regulator.runtime.monitor.monitor import Monitor
from sampled_regulator.runtime.regulator import Regulator
from sampled_regulator.runtime.safety import SafetyLimits

CART, SLOW_CART, SHAFT = (released(name) for name in ("ctms_cart", "gazebo_demo", "flexible_drive"))
ENCODERS = CART.problem.simulation
HEALTHY = Failure()


def load(share, frequencies, limit):
    return [{"frequency": frequency, "input": share * limit} for frequency in frequencies]


LOADED_SHAFT = {"disturbances": load(0.15, SHAFT.problem.exosystem.modes, 2), "noise": 1e-3}


@cache
def stage():
    """A plant with no input limit, and so no scale for u."""
    return design(matrix_problem([[0, 1], [-20, -0.5]], [0, 0.5], [1, 0], (0, 9.42)))


@pytest.mark.parametrize("label", FAILURES)
@pytest.mark.parametrize("seed", [1, 2])
def test_a_failure_of_a_cart_is_named_in_time_and_before_the_ends(label, seed, request):
    failure, name = FAILURES[label]
    outcome = trial(CART, rough_rig(CART, seed), failure, 0 if "reversed" in label else 2, 2)
    assert outcome.cause
    assert 0 < outcome.seconds < (0.2 if "jumps" in label else 1)
    assert outcome.peak < 0.35  # the manual's track limits
    if (label, seed) == ("The drive dies", 1):
        reason = "with friction and model error no hypothesis fits, so the angle limit trips with no cause named"
        request.applymarker(pytest.mark.xfail(reason=reason, strict=True))
    assert name in outcome.cause


@pytest.mark.parametrize("frozen", [(0,), (0, 1)])
def test_a_freeze_that_looks_like_perfect_balance_is_found(frozen):
    """With this design the innovation stays near zero, so only the pole's instability gives it away."""
    outcome = trial(SLOW_CART, SLOW_CART.problem.simulation, Failure(frozen=frozen), 8, 2)
    assert outcome.cause.startswith("frozen sensor: q")
    assert 0.5 < outcome.seconds < 1


@pytest.mark.parametrize("frozen", [(0, 1), (1,)])
@pytest.mark.parametrize("seed", [1, 2, 5])
def test_friction_compensation_does_not_drive_a_blind_cart_into_the_end(frozen, seed):
    rig = load_design(ROOT / "test" / "data" / "format2" / "pwm_cart.json")
    outcome = trial(rig, rough_rig(rig, seed), Failure(frozen=frozen), 4 + 0.213 * seed, 2)
    assert outcome.cause.startswith("frozen sensor")
    assert outcome.peak < 0.25


def test_a_cart_that_sticks_for_a_second_under_a_resting_pole_is_not_frozen():
    scenario = {"model": "nonlinear", "coulomb_friction": 0.8, "disturbances": [], "initial_state": [0, 0, 2e-6, 0]}
    outcome = trial(CART, {**scenario, "encoder_steps": [85e-6, 0]}, HEALTHY, 0, 1.1)
    assert (outcome.cause, outcome.peak) == ("", 0)


def test_a_freeze_that_ends_soon_is_no_fault():
    assert trial(SLOW_CART, SLOW_CART.problem.simulation, Failure(frozen=(0,), samples=40), 8, 2).cause == ""


@pytest.mark.parametrize(
    "scenario", [{"disturbances": [], "initial_state": [0] * 4}, {"disturbances": load(0.1, [0], 5)}]
)
def test_a_perfect_simulation_may_come_to_rest(scenario):
    assert trial(released("paper") if not scenario["disturbances"] else CART, scenario, HEALTHY, 0, 60).cause == ""


@pytest.mark.parametrize("offset", [(0.2, 0), (5, 0), (0, -2)])
def test_one_outlier_is_bridged_even_beyond_a_limit_and_two_are_a_fault(offset):
    clean, once, twice = (trial(CART, ENCODERS, Failure(offset=offset, samples=count), 1.04, 1) for count in range(3))
    assert (once.cause, once.outliers) == ("", 1)
    assert once.peak < clean.peak + 0.002
    assert "impossible jump" in twice.cause


@pytest.mark.parametrize(("size", "tolerance", "trips"), [(0.005, 1, False), (0.03, 1, True), (0.03, 4, False)])
def test_a_jump_is_impossible_only_beyond_what_a_push_could_do(size, tolerance, trips):
    outcome = trial(CART, ENCODERS, Failure(offset=(size, 0)), 2, 0.1, model_tolerance=tolerance)
    assert outcome.cause.startswith("impossible jump") == trips


def test_a_tolerance_of_zero_leaves_only_the_limits():
    outcome = trial(CART, ENCODERS, Failure(gain=0), 1, 2, model_tolerance=0)
    assert outcome.cause.startswith("angle limit")
    assert "cause" not in outcome.cause


def test_a_limit_that_trips_first_still_names_the_likely_cause():
    outcome = trial(CART, ENCODERS, Failure(gain=0), 1, 2, engage_angle=0.04, angle_limit=0.04)
    assert outcome.cause.startswith("angle limit")
    assert "Likely cause, dead drive" in outcome.cause


@pytest.mark.parametrize(("gain", "trips"), [(0.0, True), (0.8, False)])
def test_a_weak_drive_is_not_a_dead_one(gain, trips):
    assert bool(trial(CART, ENCODERS, Failure(gain=gain), 1, 3).cause) == trips


@pytest.mark.parametrize(
    ("failure", "onset", "name"),
    [
        (Failure(gain=0), 2, "dead drive"),
        (Failure(gain=0), 0, "dead drive"),
        (Failure(gain=-1), 0, "reversed sign"),
        (Failure(frozen=(0,)), 2, "frozen sensor: e "),
        (Failure(offset=(5, 0)), 2, "impossible jump: e "),
    ],
)
def test_a_matrix_plant_is_watched_too(failure, onset, name):
    outcome = trial(SHAFT, LOADED_SHAFT, failure, onset, 1)
    assert outcome.cause.startswith(name)
    assert outcome.seconds > 0


@pytest.mark.parametrize(
    "scenario",
    [
        {**LOADED_SHAFT, "loss": 0.05},
        {**LOADED_SHAFT, "noise": 0, "encoder_steps": 0.007},
        {"disturbances": load(0.3, [1.02 * 2 * math.tau], 2)},
        {"disturbances": load(0.9, [0.3], 2)},
        {
            "disturbances": [],
            "pushes": [{"time": 1, "duration": 0.06, "input": 3}, {"time": 3, "duration": 1, "input": 1.4}],
        },
    ],
    ids=["loss", "coarse encoders", "wrong frequency", "slow load", "pushes"],
)
def test_a_healthy_matrix_plant_never_trips(scenario):
    assert trial(SHAFT, scenario, HEALTHY, 0, 10).cause == ""


def test_with_no_input_limit_a_push_is_believed_and_a_windup_is_not():
    pushed = {"disturbances": [], "noise": 1e-4, "pushes": [{"time": 3, "duration": 2, "input": 100}]}
    assert trial(stage(), pushed, HEALTHY, 0, 20).cause == ""
    loaded = {"disturbances": load(1, [0], 1)}
    assert trial(stage(), loaded, Failure(frozen=(0,)), 0.4, 20).cause.startswith("frozen sensor")
    assert trial(stage(), loaded, Failure(gain=-1), 0, 20).cause.startswith("reversed sign")
    assert trial(stage(), loaded, Failure(offset=(50,)), 5, 1).cause.startswith("impossible jump")


@pytest.mark.parametrize(("bounds", "trips"), [((10,), False), ((10, 0.01), True), ((0.01,), True)])
def test_outputs_have_limits(bounds, trips):
    assert trial(SHAFT, LOADED_SHAFT, HEALTHY, 0, 1, outputs=bounds).cause.startswith("output limit") == trips


@pytest.mark.parametrize("limits", [{"outputs": (1, 1, 1)}, {"outputs": (0,)}, {"model_tolerance": 0.5}])
def test_bad_settings_are_refused(limits):
    with pytest.raises(InputError, match=r"output_limits|model_tolerance"):
        Regulator(SHAFT, SafetyLimits(**limits))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_rough_rig_never_trips(seed):
    assert trial(CART, rough_rig(CART, seed, 120), HEALTHY, 0, 120).cause == ""


PWM = load_design(ROOT / "test" / "data" / "format2" / "pwm_cart.json")  # its inner loop needs a rigid drive
STEPPER = load_design(ROOT / "test" / "data" / "format2" / "stepper_acceleration.json")


def flawed(found, **flaws):
    return replace(found.problem.simulation, model="nonlinear", **flaws)


@pytest.mark.parametrize("hertz", [15, 30])
def test_a_loop_that_rings_on_a_belt_is_named_early_with_its_frequency(hertz):
    outcome = trial(PWM, flawed(PWM, belt={"frequency": f"{hertz} Hz"}), HEALTHY, 0, 5)
    assert outcome.cause.startswith("oscillation") and "uncertainty" in outcome.cause
    assert hertz < float(re.search(r"rings at (\S+) Hz", outcome.cause)[1]) <= 50
    assert outcome.seconds < 1 and outcome.peak < 0.2


def test_ringing_that_drops_nothing_is_a_fault_too():
    scenario = flawed(PWM, belt={"frequency": "100 Hz", "backlash": 5e-4})
    assert trial(PWM, scenario, HEALTHY, 0, 3).cause.startswith("oscillation")


@pytest.mark.parametrize(
    ("amplitude", "hertz", "seconds", "trips"),
    [(0.63, 7, 1, True), (0.57, 7, 5, False), (0.9, 1, 9, False), (0.9, 25, 0.25, False), (0.9, 25, 0.45, True)],
    ids=["large", "small", "slow", "brief", "lasting"],
)
def test_only_large_fast_and_lasting_swings_of_u_are_an_oscillation(amplitude, hertz, seconds, trips):
    monitor, found = Monitor(PWM, 1.0), None
    monitor.start(0, np.zeros(2), np.zeros(2))
    for step in range(1, round(500 * seconds)):
        found = found or monitor.watch(step * 2_000_000, amplitude * math.sin(math.tau * hertz * step / 500))
    assert bool(found) == trips
    if found:
        assert float(re.search(r"rings at (\S+) Hz", found[1])[1]) == pytest.approx(hertz, rel=0.03)


@pytest.mark.parametrize("found", [PWM, STEPPER], ids=["force", "stepper"])
def test_friction_that_holds_both_cart_and_pole_is_no_frozen_sensor(found):
    scenario = flawed(found, pivot_friction_angle=0.02, disturbances=[], initial_state=[0, 0, 0, 0])
    shaken_once = Failure(offset=(5e-5, 0), samples=4)
    assert trial(found, scenario, shaken_once, 0.5, 5).cause == ""


@pytest.mark.parametrize(("pull_out_force", "slips"), [(0.5, True), (20, False)])
def test_an_engaged_stepper_that_slips_is_noticed_from_the_pole(pull_out_force, slips):
    belt = {"frequency": "40 Hz", "damping_ratio": 0.3, "pull_out_force": pull_out_force}
    outcome = trial(STEPPER, flawed(STEPPER, belt=belt, initial_state=[0, 0, 0.07, 0]), HEALTHY, 0, 3)
    assert outcome.cause.split(":")[0] == ("drive slipped" if slips else "")
    assert outcome.seconds < 0.6 or not slips


@pytest.mark.parametrize("late", [False, True])
def test_commands_that_went_out_late_are_not_reported_as_a_dead_drive(late, monkeypatch):
    review = Monitor.review
    monkeypatch.setattr(Monitor, "review", lambda *arguments, **_: review(*arguments, late=late))
    cause = trial(CART, ENCODERS, Failure(gain=0), 1, 2).cause
    assert ("late commands" in cause, "dead drive" in cause) == (late, not late)
