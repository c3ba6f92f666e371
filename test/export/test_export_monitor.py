"""The C code finds a jump, a frozen sensor, oscillation and slip in the very tick in which the Python runtime does."""

import math

import numpy as np
import pytest
from export_cases import PythonTwin, case

from benchmarks.firmware.loop import close_loop, ticks_per_period
from sampled_regulator.runtime.safety import SafetyLimits

ONSET = 60  # periods
slow = pytest.mark.slow


class Both:
    """Python closes the loop, and C gets the same readings. From `ONSET` on, `failure` changes those."""

    def __init__(self, design, regulator, failure, tolerance):
        self._c, self._python = regulator, PythonTwin(design, SafetyLimits(model_tolerance=tolerance))
        self._failure, self._ticks, self._count, self._at_onset = failure, ticks_per_period(design), 0, None
        self._waits = not design.problem.plant.joints  # the node engages at its second sample, and C at its first
        self.c_fault = self.python_fault = None

    def tick(self, index, reading):
        self._count += 1
        if reading is not None and (periods := self._count // self._ticks - ONSET) >= 0:
            self._at_onset = self._at_onset or list(reading)
            reading = self._failure(list(reading), self._at_onset, periods)
        u = self._python.tick(index, reading)
        self._c.tick(index, None if self._waits and self._count == 1 else reading)
        if self._c.fault and not self.c_fault:
            self.c_fault = self._c.fault, self._count
        if (fault := self._python.regulator.fault) and not self.python_fault:
            self.python_fault = fault.split(":")[0], self._count
        return u


def healthy(reading, *_):
    return reading


def shifted(sensor, size, lasting=math.inf):
    return lambda reading, _, periods: [v + size * (i == sensor and periods < lasting) for i, v in enumerate(reading)]


def frozen(*sensors):
    return lambda reading, at_onset, _: [(at_onset if i in sensors else reading)[i] for i in range(len(reading))]


def runs_on(reading, _, periods):
    return [reading[0] + 0.002 * periods**2, reading[1]]


def shaken(size, periods_per_cycle):
    return lambda reading, _, n: [
        reading[0] + size * min(n / 10, 1) * math.sin(math.tau * n / periods_per_cycle),
        *reading[1:],
    ]


def run(compiled, name, failure, tolerance=1.0, double=True, **scenario):
    design = case(name)
    both = Both(design, compiled(design, double, tolerance=tolerance), failure, tolerance)
    close_loop(design, both, ONSET + 70, {"sensor_rate": None, "seed": 5, **scenario})
    return both


@pytest.mark.parametrize(
    ("name", "failure", "fault"),
    [
        ("cart", shifted(0, 0.2), "impossible jump"),
        ("cart", shifted(1, 0.4), "impossible jump"),
        ("cart", frozen(0), "frozen sensor"),
        ("cart", frozen(1), "frozen sensor"),
        ("cart", frozen(0, 1), "frozen sensor"),
        ("cart", shaken(0.01, 4), "oscillation"),
        ("shaft", shifted(0, 5), "impossible jump"),
        ("shaft", frozen(0), "frozen sensor"),
        ("shaft", frozen(0, 1), "frozen sensor"),
        pytest.param("friction", frozen(0), "frozen sensor", marks=slow),
        pytest.param("friction", frozen(1), "frozen sensor", marks=slow),
        pytest.param("slew", frozen(0), "frozen sensor", marks=slow),
        pytest.param("slew", frozen(1), "frozen sensor", marks=slow),
        pytest.param("slew", runs_on, "drive slipped", marks=slow),
        pytest.param("joint", frozen(0), "frozen sensor", marks=slow),
    ],
)
def test_a_failure_is_found_as_in_the_node(compiled, name, failure, fault):
    both = run(compiled, name, failure, **({"noise": 0.02} if name == "shaft" else {}))
    assert both.c_fault == both.python_fault and both.c_fault[0] == fault


@pytest.mark.parametrize("double", [False, True])
@pytest.mark.parametrize("failure", [healthy, shifted(0, 0.2, lasting=1), shifted(0, 0.005), shaken(0.001, 4)])
def test_noise_losses_a_push_an_outlier_and_small_flaws_are_no_fault(compiled, failure, double):
    both = run(compiled, "cart", failure, 1.0, double, loss=0.02, pushes=[{"time": 1.2, "duration": 0.1, "input": 4}])
    assert both.c_fault is None and both.python_fault is None


@pytest.mark.parametrize("failure", [frozen(0, 1), shaken(0.01, 4)])
def test_a_tolerance_delays_the_fault_as_in_the_node(compiled, failure):
    strict, loose = (run(compiled, "cart", failure, tolerance) for tolerance in (1.0, 1.5))
    assert loose.c_fault == loose.python_fault and loose.c_fault[1] > strict.c_fault[1]


def test_a_tolerance_is_zero_or_at_least_one_and_is_not_changed_while_engaged(compiled):
    cart = compiled(case("cart"))
    taken = [cart.call("set_model_tolerance", cart.real(value)) for value in (0.99, -1, math.nan, 0, 1)]
    assert taken == [False, False, False, True, True]
    for _ in range(2):
        cart.sample([0, 0])
    assert not cart.call("set_model_tolerance", cart.real(2))


@slow
def test_a_steppers_speed_changes_no_faster_than_its_slew_as_in_the_node(compiled):
    design = case("slew")
    step, scenario = design.problem.period / ticks_per_period(design), {"sensor_rate": None, "encoder_steps": 0}
    scenario |= {"pushes": [{"time": 1, "duration": 0.1, "input": 0.7}], "stalls": [{"time": 1.1, "duration": 1}]}
    actual, expected = (close_loop(design, each, 60, scenario).u for each in (compiled(design), PythonTwin(design)))
    before = round(1.1 / step)
    np.testing.assert_allclose(actual[:before], expected[:before], atol=1e-9)
    assert np.abs(np.diff(actual, axis=0)).max() == pytest.approx(3.0 * step) and not actual[-1]
