"""What `drift`, `separation` and `sweep` mean, and which ranges are refused."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.problems import matrix_problem, problem, released

from sampled_regulator import DesignError, Exosystem, InputError, LinearPlant, Problem, design, simulate
from sampled_regulator.analysis.drift.ranges import check_ranges
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.simulation.world import World

LAG = LinearPlant([[-1]], [[1]], [[1]])


def check(plant, frequencies, drift, period=0.1):
    check_ranges(ScaledProblem.of(Problem(plant, Exosystem(frequencies, drift=drift), period)))


def anti_resonance(damping):
    """(s^2 + 2 damping 4 s + 16) / (s + 2)^3."""
    return LinearPlant([[0, 1, 0], [0, 0, 1], [-8, -12, -6]], [0, 0, 1], [16, 8 * damping, 1])


@pytest.mark.parametrize(
    ("frequencies", "drift", "expected"),
    [
        ((0, 3), 0.4, [(3, {1: 1})]),
        ((9, 0, 3, 6), 0.3, [(3, {1: 1, 2: 2, 3: 3})]),
        ((314.16, 942.5), 0.01, [(314.16, {0: 1, 1: 3})]),
        ((3, 7), 0.1, [(3, {0: 1}), (7, {1: 1})]),
        ((3, 6), (0.1, 0.2), [(3, {0: 1}), (6, {1: 1})]),
        ((6, 3), (0.1, 0), [(6, {1: 1})]),
        ((0, 3), 0, []),
    ],
)
def test_whole_multiples_with_one_drift_move_together(frequencies, drift, expected):
    assert [(f.nominal, f.harmonics) for f in Exosystem(frequencies, drift=drift).fundamentals] == expected


def test_a_matrix_exosystem_drifts_too():
    (fundamental,) = Exosystem(S=[[0, 1], [-25, 0]], drift=0.2).fundamentals
    assert fundamental[:3] == pytest.approx((5, 4, 6))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"frequencies": (3,), "drift": 40}, "drift.*write `drift: 0.4`"),
        ({"frequencies": (3,), "drift": 1}, "drift.*below 1"),
        ({"frequencies": (3,), "drift": -0.1}, "drift.*from 0"),
        ({"frequencies": (0, 3, 7), "drift": (0.1, 0.1)}, "one for each of the 3"),
        ({"frequencies": (0,), "drift": 0.1}, "a constant cannot drift"),
        ({"frequencies": (3, 5), "drift": 0.26}, "3 rad/s reaches up to 3.78.*5 rad/s down to 3.7,.*`separation`"),
        ({"frequencies": (3, 4), "drift": (0.34, 0)}, "up to 4.02.*of 4 rad/s"),
        ({"frequencies": (2, 4, 5), "drift": 0.12, "separation": 0.5}, "4 rad/s reaches up to 4.48"),
        ({"frequencies": (3, 5), "drift": 0.3, "separation": 2.1}, "separation.*with 3 and 5"),
        ({"frequencies": (3, 6), "drift": 0.1, "separation": 1}, "separation.*independently"),
    ],
)
def test_a_bad_drift_is_refused_with_its_cause(keys, message):
    with pytest.raises(InputError, match=message):
        Exosystem(**keys)


def test_ranges_that_only_come_near_or_are_kept_apart_are_accepted():
    for keys in ({"drift": 0.24}, {"drift": 0.3, "separation": 1}):
        assert len(Exosystem((3, 5), **keys).fundamentals) == 2


@pytest.mark.parametrize(
    ("plant", "frequencies", "safe", "unsafe", "message"),
    [
        (anti_resonance(0), (3,), 0.33, 0.34, "crosses a zero of the plant at 4 rad/s"),
        (anti_resonance(0.01), (3,), 0.33, 0.34, "zero of the plant at 3.9998 rad/s"),
        (anti_resonance(0), (2.5, 5), 0.19, 0.21, "range of 5 rad/s.*zero of the plant at 4 rad/s"),
        (LinearPlant([[0, 0, 0], [1, 0, 0], [0, 1, 0]], [1, 0, 0], [1, -1, 1], dt=0.1), (9,), 0.16, 0.17, "10.472"),
        (LAG, (25,), 0.25, 0.26, "crosses 31.4159 rad/s.*pathological"),
        (LAG, (20, 35), (0.39, 0), (0.4, 0), "crosses 27.8319 rad/s.*pathological"),
        (LinearPlant([[0, 40], [-40, 0]], [0, 1], [1, 0]), (20,), 0.14, 0.15, "crosses 22.8319 rad/s.*pathological"),
        (
            LinearPlant([[-1, 0, 0], [0, 0, 4], [0, -4, 0]], [1, 0, 1], [1, 0, 0], [0, 1, 0]),
            (3,),
            0.33,
            0.34,
            "at 4 rad/s",
        ),
    ],
)
def test_a_range_is_refused_once_it_reaches_a_frequency_that_fails(plant, frequencies, safe, unsafe, message):
    check(plant, frequencies, safe)
    with pytest.raises(DesignError, match=message):
        check(plant, frequencies, unsafe)


def test_a_well_damped_zero_may_be_crossed():
    check(anti_resonance(0.06), (3,), 0.5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"output": {"mode": "emulation"}}, "emulation"),
        ({"stabilizer": {"method": "hinf"}}, "stabilizer.method"),
        ({"plant": anti_resonance(0)}, "zero of the plant"),
        ({"stabilizer": {"settling_time": 2}}, "1.8 rad/s.*under 2.17 s"),
    ],
)
def test_design_refuses_what_cannot_track(options, message):
    base = replace(matrix_problem([[-1]], [[1]], [[1]]), exosystem=Exosystem((3,), drift=0.4))
    with pytest.raises(DesignError, match=message):
        design(replace(base, **options))


@pytest.mark.parametrize("sweep", [4, [4], [[1, 2, 3]], [[2, 3], [1, 4]], [[1, 0]], [[-1, 2]], [[1, math.nan]], "up"])
def test_a_bad_sweep_is_refused(sweep):
    with pytest.raises(InputError, match="sweep"):
        problem("paper", simulation={"disturbances": [{"frequency": 3, "sweep": sweep}]})


@pytest.mark.parametrize("model", ["linear", "nonlinear"])
def test_a_swept_load_has_the_phase_of_its_integrated_frequency(model):
    load = {"frequency": 2, "input": 1e-9, "sweep": [[0.2, 2], [0.2, 5], [0.6, 9]]}
    swept = problem("paper", simulation={"model": model, "disturbances": [{"frequency": 0}, load]})
    world = World(swept, released("paper").controller.hold, 0)
    world.advance(10**9)
    phase = 2 * 0.2 + 7 * 0.4 + 9 * 0.4
    np.testing.assert_allclose(world.motion.state[-2:], [math.cos(phase), -math.sin(phase)], atol=1e-12)


def test_a_design_without_drift_has_no_estimates_and_feels_a_sweep():
    load = {"frequency": 5, "input": 0.1, "sweep": [[15, 5], [15, 6]]}
    trace = simulate(released("paper"), 20, {"disturbances": [load]})
    assert trace.frequencies is None and "frequency" not in trace.columns()
    assert abs(trace.e[(trace.t > 13) & (trace.t < 15)]).max() < 1e-6 * abs(trace.e[trace.t > 18]).max()
