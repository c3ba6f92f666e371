"""The quick linear run gives what the run event by event does, and a discrete plant follows its recursion."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import dlsim
from support.problems import released

from sampled_regulator import LinearPlant, simulate
from sampled_regulator.simulation.lifted import has_like_periods
from sampled_regulator.simulation.offline import event_by_event

NOISY = {"noise": 1e-4, "sensor_offset": [1e-3, 0], "seed": 3}


def assert_alike(found, periods=40):
    duration = periods * found.problem.period
    quick, slow = simulate(found, duration), event_by_event(found, found.problem, duration)
    assert has_like_periods(found.problem)
    for name, column in slow.columns().items():
        np.testing.assert_allclose(
            quick.columns()[name], column, rtol=0, atol=1e-9 * np.abs(column).max(), err_msg=name
        )
    return quick


@pytest.mark.parametrize(
    ("name", "delay", "scenario"),
    [
        ("paper", 0, {}),
        ("paper", 0.013, NOISY),
        ("paper_emulation", 0.001, {"encoder_steps": [1e-5, 0]}),
        ("ctms_cart", 0.004, {**NOISY, "sensor_rate": 100, "encoder_steps": [85e-6, 1.5e-3]}),
        ("ctms_cart", 0.004, {"delay": 0.011, "initial_state": [0.1, 0, 0.15, 0]}),
        ("flexible_drive", 0.02, NOISY),
        ("flexible_drive", 0.047, {"encoder_steps": 1e-3}),
        ("two_rooms", 4000, NOISY),
    ],
)
def test_the_quick_run_equals_the_one_event_by_event(name, delay, scenario):
    found = released(name)
    assert_alike(replace(found, problem=replace(found.problem, delay=delay, simulation=scenario)))


@pytest.mark.parametrize("scenario", [{"loss": 0.1}, {"jitter": 1e-3}, {"sensor_rate": 25}, {"delay": 0.01}])
def test_uneven_periods_go_event_by_event(scenario):
    assert not has_like_periods(replace(released("paper").problem, simulation=scenario))


@pytest.mark.parametrize(("mode", "delay"), [("hold", 0), ("hold", 0.025), ("multirate", 0.005)])
def test_a_discrete_plant_follows_its_recursion(mode, delay):
    """The controller is another plant's, so the loop only serves to make an input."""
    found, dt = released("flexible_drive"), 0.005
    plant = LinearPlant([[-0.5, 0.2], [0, 0.8]], [1e-3, 2e-3], [1, 0], [0, 1], dt=dt)
    scenario = {"disturbances": [{"frequency": 7, "input": 1, "phase": 0.3}]}
    output = {"mode": mode, "substeps": 2}
    problem = replace(found.problem, plant=plant, delay=delay, output=output, simulation=scenario)
    trace = assert_alike(replace(found, problem=problem))
    np.testing.assert_allclose(np.diff(trace.t), dt)
    _, y, _ = dlsim((plant.A, plant.B, plant.C, np.zeros((2, 1)), dt), trace.u[:, 0] + np.sin(7 * trace.t + 0.3))
    np.testing.assert_allclose(np.hstack([trace.e, trace.y_m]), y, atol=1e-13)
    assert np.abs(trace.u).max() > 1e-3
