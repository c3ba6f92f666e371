"""Tracking on a cart with real encoder steps, and when its estimate may and may not move."""

import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from support.problems import problem, released

from benchmarks.drift import rms, under_load
from benchmarks.faults import Failure, trial
from sampled_regulator import Exosystem, InputError, design, simulate
from sampled_regulator.runtime.feedback import feedback_for
from sampled_regulator.runtime.tracking.law import measurement_lifetime

CONSTANT = {"frequency": 0, "input": 0.3}


def run(found, seconds, *loads, **changes):
    trace = simulate(found, seconds, replace(found.problem.simulation, disturbances=(CONSTANT, *loads), **changes))
    assert not trace.fault
    return trace


def pulled(found, limit=None):
    """Return a law that a steady tone at 3.8 rad/s has begun to pull, and the samples that come next."""
    law = feedback_for(replace(found, problem=replace(found.problem, input_limit=limit))).law
    samples = iter(1e-3 * np.sin(3.8 * found.problem.period * np.arange(1000))[:, None] * [1, 0])
    for _ in range(150):
        law.measure([3])
        law.step(next(samples))
    for _ in range(measurement_lifetime(found.problem.period)):
        law.step(next(samples))
    return law, samples


def test_it_locks_within_six_seconds_of_a_step(light_cart):
    trace = under_load(light_cart, 22, 2.4, ((10, 2.4), (10, 3.6)))
    assert abs(trace.frequencies[trace.t > 16] / 3.6 - 1).max() < 0.02
    assert rms(trace, 16) < 0.15 * rms(trace, 10, 14)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ctms_cart", "rigid_pwm_cart"])
def test_it_is_nearly_as_good_as_knowing_and_follows_a_chirp(name):
    found = design(problem(name, exosystem=Exosystem((0, 3), drift=0.4)))
    assert (found.compensation is not None) == (name == "rigid_pwm_cart")
    for frequency in (1.8, 4.2):
        fixed = design(problem(name, exosystem=Exosystem((0, frequency))))
        ours, knew = (rms(under_load(each, 70, frequency), 15) for each in (found, fixed))
        assert ours < 1.5 * knew
    assert rms(under_load(found, 65, 1.8, ((15, 1.8), (65, 4.2))), 15) < 2


def test_with_no_sinusoid_it_holds_still_through_a_push_and_a_move(light_cart):
    events = {"pushes": [{"time": 6, "duration": 0.1, "input": 3}], "set_points": [{"time": 12, "position": 0.1}]}
    assert abs(run(light_cart, 20, **events).frequencies - 3).max() < 0.03


def test_a_lock_survives_a_push_and_lost_samples(light_cart):
    events = {"pushes": [{"time": 12, "duration": 0.1, "input": 2}], "loss": 0.05, "sensor_rate": None}
    trace = run(light_cart, 20, {"frequency": 3.7, "input": 1}, **events)
    assert abs(trace.frequencies[trace.t > 11] / 3.7 - 1).max() < 0.025


def test_a_lost_sample_moves_nothing_until_it_comes_after_all(light_cart):
    (law, samples), (twin, _) = pulled(light_cart), pulled(light_cart)
    before, y = law.frequencies, next(samples)
    law.coast()
    assert law.frequencies == before
    law.undo()
    assert law.step(y).tolist() == twin.step(y).tolist() and law.frequencies == twin.frequencies != before


def test_a_saturated_period_moves_nothing(light_cart):
    free, samples = pulled(light_cart)
    peak = max(abs(free.to_u[0] @ free.step(next(samples))).item() for _ in range(50))
    law, samples = pulled(light_cart, limit=0.7 * peak)
    moved = {True: [], False: []}
    for _ in range(100):
        saturated, before = law.saturated, law.frequencies
        law.step(next(samples))
        moved[saturated].append(law.frequencies != before)
    assert moved[True] and not any(moved[True]) and any(moved[False])


def test_the_limit_holds_at_the_frequency_that_is_played(light_cart):
    law = feedback_for(light_cart).law
    for index, y in enumerate(0.01 * np.random.RandomState(0).randn(100, 2)):
        law.measure([4.2 if index % 2 else 1.8])
        segment, hold = law.step(y), light_cart.controller.hold.retuned(law.frequencies)
        u = [hold.output(0.01 * substep) @ segment for substep in range(4)]
        np.testing.assert_allclose(law.to_u @ segment, u, atol=1e-12)
        assert np.abs(u).max() <= 5.6 + 1e-12


def test_a_change_of_frequency_does_not_jolt_the_hold(light_cart):
    (law, samples), (twin, _) = pulled(light_cart), pulled(light_cart)
    y = next(samples)
    law.measure([4.2])
    assert law.step(y)[1:].tolist() == twin.step(y)[1:].tolist() and law.frequencies != twin.frequencies


def test_a_measurement_replaces_the_estimate_until_it_is_stale(light_cart):
    law, samples = pulled(light_cart)
    assert law.measure([2.9])
    for _ in range(50):
        law.step(next(samples))
        assert law.frequencies == [2.9]
    for _ in range(200):
        law.step(next(samples))
    assert law.status == "tracking" and law.frequencies[0] > 3.5


@pytest.mark.parametrize(("values", "played", "is_whole"), [([2], 2, True), ([0, 4], 4, True), ([40], 4.2, False)])
def test_a_measurement_is_kept_in_the_range(light_cart, values, played, is_whole):
    feedback = feedback_for(light_cart)
    assert feedback.measure_frequencies(values) is is_whole
    feedback.engage(np.zeros(2), np.zeros(2))
    assert feedback.frequencies == pytest.approx([played]) and feedback.tracking_status == "measured"


@pytest.mark.parametrize("values", [[], [1, 2, 3], [math.nan], [math.inf]])
def test_a_bad_measurement_is_refused_and_changes_nothing(light_cart, values):
    feedback = feedback_for(light_cart)
    with pytest.raises(InputError, match=r"near \[3\]"):
        feedback.measure_frequencies(values)
    feedback.engage(np.zeros(2), np.zeros(2))
    assert (feedback.frequencies, feedback.tracking_status) == ([3], "holding")


def test_a_fixed_design_refuses_a_measurement():
    with pytest.raises(InputError, match="drift"):
        feedback_for(released("paper")).measure_frequencies([5])


def test_the_model_monitor_does_not_trip_while_it_locks(light_cart):
    load = {"frequency": 4.2, "input": 2, "sweep": [[8, 4.2], [8, 1.8]]}
    scenario = replace(light_cart.problem.simulation, disturbances=(CONSTANT, load))
    assert not trial(light_cart, scenario, Failure(), 0, 14).cause


def test_it_runs_on_numpy_alone(light_cart, tmp_path):
    light_cart.save(tmp_path / "design.json")
    code = (
        "import sys, numpy; from sampled_regulator import load_design\n"
        "from sampled_regulator.runtime.feedback import feedback_for\n"
        "feedback_for(load_design(sys.argv[1])).step(numpy.ones(2)); print({'scipy', 'matplotlib'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", code, tmp_path / "design.json"], capture_output=True, timeout=120)
    assert done.stdout.strip() == b"set()"
