"""The presets for friction and drives, in the real nodes."""

import numpy as np
import pytest
from support.problems import shipped
from support.processes import NodeProcess, new_namespace, read_trace

from sampled_regulator import simulate


@pytest.mark.slow
@pytest.mark.parametrize("name", ["pwm_cart", "stepper_cart", "stepper_acceleration", "robot_joint"])
def test_in_lockstep_the_nodes_run_a_preset_as_the_offline_simulator_does(name, tmp_path):
    found, path, trace = shipped(name), tmp_path / "design.json", tmp_path / "trace.csv"
    found.save(path)
    duration, namespace, common = 60 * found.problem.period, new_namespace(), {"use_sim_time": True, "design": path}
    plant = NodeProcess("plant_sim_node", namespace, tmp_path / "plant.log", duration=duration, trace=trace, **common)
    regulator = NodeProcess("regulator_node", namespace, tmp_path / "regulator.log", autostart=True, **common)
    assert (plant.wait(), regulator.stop()) == (0, 0), plant.output + regulator.output
    recorded = read_trace(trace)
    for key, column in simulate(found, duration).columns().items():
        np.testing.assert_allclose(recorded[key], column, rtol=0, atol=1e-8)
