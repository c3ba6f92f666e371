"""The ripple is cancelled and the motion left alone, on servos that differ from their model."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy import signal
from support.problems import problem, shipped

from benchmarks import servo as trial
from benchmarks.servo_arm import Arm
from sampled_regulator import DesignError, design, load_design, simulate

LOADS = [{"order": 2, "input": 0.006}, {"order": 6, "input": 0.003, "phase": 1}]
WORLD = {"parameters": {"bandwidth": 35, "damping": 0.95}, "sensor_rate": 100, "disturbances": LOADS}
STOPS = [[0, 0], [0.3, 4], [2.5, 4], [2.9, -4], [4.5, -4], [4.7, 0], [5, 0], [5.3, 4], [6.5, 4], [6.8, 8], [7.5, 8]]


def rms(values):
    return np.sqrt(np.mean(values**2))


def with_and_without(found, **world):
    """Return the traces of `found`, and of the servo alone, whose correction is limited to next to nothing."""
    alone = replace(found, problem=replace(found.problem, input_limit=1e-12))
    traces = [simulate(each, scenario={**WORLD, **world}) for each in (found, alone)]
    assert not traces[0].fault
    return traces


def left(found, since, **world):
    ours, alone = with_and_without(found, **world)
    return rms(ours.e[ours.t > since]) / rms(alone.e[alone.t > since])


def test_the_simulated_ripple_is_the_servos_response_to_the_load():
    alone = with_and_without(shipped("servo_joint"), motion=[[0, 5], [3, 5]], disturbances=LOADS[1:])[1]
    gain = abs(signal.freqresp(([35**2], [1, 2 * 0.95 * 35, 35**2]), [30])[1][0])
    assert np.abs(alone.e[alone.t > 1]).max() == pytest.approx(0.003 * gain, rel=0.02)


@pytest.mark.parametrize(
    "motion",
    [[[0, 0], [0.5, 2], [7, 2]], [[0, 0], [0.5, -6], [7, -6]], [[0, 0], [1, 5.2], [3, 2.8], [5, 5.2], [7, 2.8]]],
    ids=["slowest", "fastest, in reverse", "varying"],
)
def test_within_speeds_a_tenth_of_the_ripple_is_left_though_samples_are_late_or_lost(motion):
    assert left(shipped("servo_joint"), 5, motion=motion, jitter=0.008, loss=0.1, noise=2e-5) < 0.1


@pytest.mark.parametrize("speed", [1.7, 6.8])
def test_outside_speeds_nothing_is_added(speed):
    assert not simulate(shipped("servo_joint"), scenario={**WORLD, "motion": [[0, speed], [2, speed]]}).u[-100:].any()


def test_stops_and_reversals_never_make_it_worse_and_what_was_learned_is_kept():
    ours, alone = with_and_without(shipped("servo_joint"), motion=STOPS)
    assert np.abs(ours.e).max() < 1.1 * np.abs(alone.e).max()
    first, again = ((ours.t > start + 0.5) & (ours.t < start + 1) for start in (0, 5))
    assert rms(ours.e[again]) < 0.3 * rms(alone.e[again]) < 0.5 * rms(ours.e[first])


def test_a_move_with_no_ripple_is_left_alone_though_the_servo_lags_half_as_much_again_as_its_model():
    trace = simulate(shipped("servo_joint"), scenario={**WORLD, "motion": STOPS, "disturbances": []})
    assert np.abs(trace.e).max() < 0.002 * (2 * 0.95 / 35 * 4)  # the servo's own lag at 4 rad/s


def test_a_blow_beyond_the_limit_is_not_learned_from_but_a_ripple_of_that_size_is():
    found, steady = shipped("servo_joint"), {**WORLD, "motion": [[0, 0], [0.5, 4], [6, 4]]}
    for size, is_learned in ((0.04, True), (0.2, False)):
        pushes = [{"time": 2.5, "duration": 0.2, "input": size}]
        trace = simulate(found, 4, {**steady, "disturbances": [], "pushes": pushes})
        assert (np.abs(trace.u).max() > 0.1 * size) == is_learned
    assert left(found, 5, **{**steady, "disturbances": [{"order": 2, "input": 0.1}]}) < 0.75


def test_a_servo_whose_phase_is_far_from_its_models_is_let_go():
    world = {**WORLD, "motion": [[0, 0], [0.5, 5], [8, 5]], "sensor_rate": 50}
    near, far = (simulate(shipped("servo_joint"), scenario={**world, "delay": delay}) for delay in (0.03, 0.085))
    assert not near.fault
    assert far.fault.startswith("oscillation: the correction is at `input_limit`")
    assert not far.u[-100:].any()


def test_a_stored_design_runs_the_same(tmp_path):
    shipped("servo_joint").save(tmp_path / "design.json")
    found = load_design(tmp_path / "design.json")
    assert np.array_equal(simulate(found, 2).u, simulate(shipped("servo_joint"), 2).u)
    assert "2 to 6, for the orders 2, 6" in found.report()


@pytest.mark.parametrize(
    ("command", "exosystem"),
    [
        ("position", {"frequencies": [12]}),
        pytest.param("velocity", {"frequencies": [12]}, marks=pytest.mark.slow),
        pytest.param("position", {"frequencies": [11], "drift": 0.2}, marks=pytest.mark.slow),
    ],
)
def test_frequencies_are_rejected_while_the_joint_moves(command, exosystem):
    plant = replace(problem("servo_joint").plant, command=command, high_pass=None)
    found = design(problem("servo_joint", plant=plant, exosystem=exosystem))
    loads = [{"frequency": 12, "input": 0.01}]
    assert left(found, 6, motion=[[0, 0], [1, 2], [4, 2], [8, -2]], disturbances=loads) < 0.1


@pytest.mark.slow
@pytest.mark.parametrize(("frequencies", "sag"), [([12], 0.01), ([0, 12], 0.0)])
def test_a_sag_is_removed_only_if_zero_is_listed(frequencies, sag):
    plant = replace(problem("servo_joint").plant, high_pass=None)
    found = design(problem("servo_joint", plant=plant, exosystem={"frequencies": frequencies}))
    world = {**WORLD, "motion": [[0, 0], [5, 0]], "disturbances": [{"frequency": 0, "input": 0.01}]}
    assert simulate(found, scenario=world).e[-1, 0] == pytest.approx(sag, abs=1e-4)


def test_away_from_its_tones_the_loop_has_little_gain():
    found = shipped("servo_joint")  # its controller is that of 8 and 24 rad/s
    law, plant, period = found.controller, found.problem.plant.linear(), found.problem.period
    for frequency, most in {0.5: 0.05, 2: 0.15, 60: 0.15, 150: 0.01}.items():
        states = np.linalg.solve(np.exp(1j * frequency * period) * np.eye(len(law.Az)) - law.Az, law.Bz)
        gain = law.hold.output(period / 2) @ (law.Kz @ states + law.Lz)
        response = plant.Ce @ np.linalg.solve(1j * frequency * np.eye(len(plant.A)) - plant.A, plant.B)
        assert abs((response @ gain).item()) < most


@pytest.mark.slow
def test_a_stated_bound_slows_the_learning_until_it_holds():
    bound = {"response": [[36, 0.3], [55, 30]]}
    found = design(problem("servo_joint", uncertainty=bound))
    assert found.certificate.settling_time > 1.5 * shipped("servo_joint").certificate.settling_time


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"exosystem": {"orders": [24], "speeds": [2, 6]}}, "order 24 at a speed of 6 is 144 rad/s, too fast"),
        ({"input_limit": None}, "needs the largest correction"),
        ({"stabilizer": {"method": "hinf"}}, "has no stabilizer"),
    ],
)
def test_what_a_servo_cannot_have_is_refused(changes, message):
    with pytest.raises(DesignError, match=message):
        design(problem("servo_joint", **changes))


@pytest.mark.slow
@pytest.mark.parametrize("command", ["position", "velocity"])
def test_on_a_mujoco_arm_with_a_flexible_joint_and_an_encoder_that_wraps(command):
    pytest.importorskip("mujoco")
    arm, regulator = Arm.random(0, command), partial(trial.regulator, command)
    assert trial.ripple_left(arm, trial.STEADY["4 rad/s, +-30%"], regulator)[0] < 0.2
    assert trial.peak_in_stops(arm, regulator)[0] < 1.1
    assert trial.change_of_motion(arm, regulator)[0] < 0.1
