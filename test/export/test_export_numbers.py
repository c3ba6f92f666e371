"""The C code gives the Python runtime's numbers."""

import numpy as np
import pytest
from export_cases import PythonTwin, assert_same, case
from scipy.linalg import expm
from support.problems import released

from benchmarks.firmware.loop import close_loop
from sampled_regulator.runtime.feedback import feedback_for


def test_three_calls_give_the_design_files_equations(compiled):
    design = released("two_rooms")
    c, regulator, random = design.controller, compiled(design), np.random.RandomState(0)
    z, zeta = np.zeros(len(c.Az)), np.zeros(len(c.hold.F))
    for y in random.randn(50, 2):
        v, elapsed = c.Kz @ z + c.Lz @ y, random.uniform(0, design.problem.period)
        regulator.sample(y)
        assert_same(regulator.output(elapsed), v[:3] + c.hold.L @ expm(c.hold.F * elapsed) @ zeta)
        z, zeta = c.Az @ z + c.Bz @ y, v[3:]


@pytest.mark.parametrize(("name", "size"), [("shaft", 0.01), ("rooms", 0.3), ("discrete", 1.0)])
def test_random_samples_with_saturation_loss_and_set_points(compiled, name, size):
    design, random = case(name), np.random.RandomState(1)
    problem, hold, regulator, feedback = design.problem, design.controller.hold, compiled(design), feedback_for(design)
    step, saturated, actual, expected = problem.period / (problem.substeps or 1), [], [], []
    for index, y in enumerate(size * random.randn(400, 2) * random.choice([0.01, 1, 30], (20, 1)).repeat(20, axis=0)):
        if index % 150 == 75:
            feedback.set_point = size * random.randn()
            assert regulator.move_to([feedback.set_point] * 2)
        reading = None if index % 4 and random.rand() < 0.2 else y
        segment = feedback.step(reading) if index else feedback.engage(y, 0 * y)
        regulator.sample(reading)
        elapsed = random.uniform(0, problem.period)
        actual.append(regulator.output(elapsed))
        expected.append(hold.output(elapsed // step * step if problem.substeps else elapsed) @ segment)
        saturated.append(feedback.law.saturated)
    assert 0.1 < np.mean(saturated) < 0.95
    assert_same(actual, expected)


@pytest.mark.parametrize(("name", "push"), [("cart", 4.5), ("whitened", 4.5), ("hold", 2.2), ("emulation", 1.5)])
def test_a_cart_engages_saturates_and_bridges_losses_as_in_the_node(compiled, name, push):
    design = case(name)
    period = design.problem.period
    scenario = {"loss": 0.05, "noise": 1e-5, "seed": 3, "sensor_rate": None, "encoder_steps": 0}
    scenario |= {
        "initial_state": [0.05, 0, 0.002, 0],
        "pushes": [{"time": 30 * period, "duration": 0.1, "input": push}],
    }
    twin, regulator = PythonTwin(case("cart") if name == "whitened" else design), compiled(design)
    expected = close_loop(design, twin, 70, scenario)
    assert twin.regulator.engaged and twin.regulator.counters.saturated and twin.regulator.counters.lost
    assert_same(close_loop(design, regulator, 70, scenario).u, expected.u)


@pytest.mark.parametrize("double", [False, True])
def test_a_substep_starts_at_its_own_time_and_the_last_one_lasts(compiled, double):
    regulator, step = compiled(case("shaft"), double), 0.02 / 4
    for _ in range(3):
        regulator.sample([1e-3, 0])
    u = [regulator.output(index * step)[0] for index in range(4)]
    assert len(set(u)) == 4
    assert [regulator.output((index + 0.999) * step)[0] for index in range(4)] == u
    assert [regulator.output(time)[0] for time in (-1e-6, 0.02, 0.05)] == [u[0], u[3], u[3]]
