"""The C code follows drifting frequencies as the Python runtime does."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from export_cases import PythonTwin, assert_same, case

from benchmarks.export import float_errors
from benchmarks.firmware.host import HostPlayer
from benchmarks.firmware.loop import close_loop
from sampled_regulator.errors import DesignError
from sampled_regulator.export.c_code import c_code
from sampled_regulator.export.rounding import TARGET
from sampled_regulator.runtime import SECOND
from sampled_regulator.runtime.feedback import feedback_for


@pytest.mark.parametrize(
    ("name", "tones", "measured", "last"),
    [
        ("harmonics", [2.3, 4.6], [2.9], [2.3]),
        pytest.param("neighbours", [2.3, 3.25], [3.3, 3.7], [2.3, 3.25], marks=pytest.mark.slow),
    ],
)
def test_locking_through_losses_a_push_saturation_and_a_measurement(compiled, name, tones, measured, last):
    """Each closes its own loop around dx/dt = -x + u + w, stepped coarsely."""
    design, random = case(name), np.random.RandomState(0)
    regulator, feedback, hold = compiled(design), feedback_for(design), design.controller.hold
    x, history, seen = np.zeros(2), [], set()
    for index in range(1500):
        if index == 300:
            feedback.measure_frequencies(measured)
            assert regulator.call("measure_frequencies", measured)
        is_lost, y = index % 4 and random.rand() < 0.1, x + 1e-5 * random.randn()
        regulator.sample(None if is_lost else y[:1])
        segment = feedback.step(None if is_lost else y[1:]) if index else feedback.engage(y[1:], np.zeros(1))
        for elapsed in (0.025, 0.075):
            u = np.concatenate(
                [regulator.output(elapsed), hold.retuned(feedback.frequencies).output(elapsed) @ segment]
            )
            w = 0.3 * np.sin(np.array(tones) * (0.1 * index + elapsed)).sum() + 100 * (index == 200)
            x += -math.expm1(-0.05) * (u + w - x)
            history.append(u)
        seen |= {feedback.tracking_status, feedback.law.saturated}
    assert seen == {"measured", "tracking", "holding", True, False}
    np.testing.assert_allclose(feedback.tracker.fundamentals, last, rtol=0.03)
    assert_same(*np.transpose(history))


@pytest.mark.slow
@pytest.mark.parametrize(("name", "feature"), [("one step", "drifting_gain"), ("many tones", "law_entry")])
def test_the_short_cuts_for_one_value_a_period_and_for_many_tones_change_nothing(compiled, name, feature):
    design, source = case(name), c_code(case(name), double=True).files["regulator.c"]
    assert feature in source and "MATH(sin)" not in source
    scenario = {"loss": 0.05, "noise": 1e-5, "seed": 3, "pushes": [{"time": 10, "duration": 0.3, "input": 40}]}
    scenario["disturbances"] = [{"frequency": design.problem.exosystem.modes[1], "input": 0.5}]
    twin = PythonTwin(design)
    expected = close_loop(design, twin, 300, scenario)
    assert twin.regulator.counters.saturated and twin.regulator.counters.lost
    regulator, skipped = compiled(design), iter([None])  # the node engages at its second sample, and C at its first
    late = SimpleNamespace(tick=lambda index, reading: regulator.tick(index, next(skipped, reading)))
    assert_same(close_loop(design, late, 300, scenario).u, expected.u)


def test_gains_that_the_tables_leave_out_are_refused():
    design = case("harmonics")
    tracking = replace(design.tracking, residual_gain=design.tracking.residual_gain + 1e-3)
    with pytest.raises(DesignError, match="couple"):
        c_code(replace(design, tracking=tracking), double=True)


def test_a_measurement_that_is_not_finite_is_not_taken(compiled):
    assert not compiled(case("harmonics")).call("measure_frequencies", [math.nan])


def test_overflow_is_a_fault(compiled):
    regulator = compiled(case("harmonics"))
    for _ in range(5):
        regulator.sample([1.7e308])
        assert abs(regulator.output(0.0)) <= 3
    assert regulator.fault == "non-finite command"


def test_the_player_plays_the_frequencies_that_a_message_names(compiled):
    design, random = case("harmonics"), np.random.RandomState(0)
    player, hold, frequencies = compiled(design, True, HostPlayer), design.controller.hold, [2.2, 4.4, 9.0]
    segment = 0.01 * random.randn(hold.segment_size)
    assert not player.load(0, 0, [*segment, 0.44]) and player.load(0, 0, [*segment, *frequencies, 0.44])
    assert_same(player.output(SECOND // 4), hold.retuned(frequencies).output(0.25) @ segment)


@pytest.mark.slow
def test_a_cart_follows_a_step_in_frequency_as_in_the_node(compiled):
    design = case("drifting cart")
    scenario = {"loss": 0.03, "noise": 1e-5, "seed": 3, "sensor_rate": None, "encoder_steps": 0}
    scenario["disturbances"] = [{"frequency": 3, "input": 0.5, "sweep": [[2, 3], [2, 3.8]]}]
    scenario["pushes"] = [{"time": 12, "duration": 0.1, "input": 4.5}]
    twin = PythonTwin(design)
    expected = close_loop(design, twin, 400, scenario)
    assert twin.regulator.counters.saturated and twin.regulator.feedback.frequencies == pytest.approx([3.8], rel=0.03)
    assert_same(close_loop(design, compiled(design), 400, scenario).u, expected.u)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["drifting cart", "harmonics"])
def test_tracking_survives_float(compiler, name, tmp_path):
    assert max(c_code(case(name)).rounding.error, float_errors(case(name), tmp_path)[0]) < TARGET
