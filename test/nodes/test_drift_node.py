"""Frequencies that drift, as the nodes show and take them."""

from functools import cache

import numpy as np
import pytest
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from support.probe import LEANING
from support.problems import problem
from support.processes import read_trace

from sampled_regulator import design, simulate


@cache
def drifting(mode):
    load = {"disturbances": [{"frequency": 3.6, "input": 0.5}]}
    exosystem = {"frequencies": [0, 3], "drift": 0.4}
    return design(problem("ctms_cart", exosystem=exosystem, output={"mode": mode, "substeps": 4}, simulation=load))


@pytest.mark.slow
def test_a_measured_frequency_shows_in_the_hold_the_state_and_the_diagnostics(engaged, probe):
    states = []
    probe.node.create_subscription(JointState, "regulator_node/state", states.append, 10)
    tachometer = probe.node.create_publisher(Float64MultiArray, "regulator_node/frequencies", 1)
    node = engaged(drifting("hold"))

    def measure(*values):
        tachometer.publish(Float64MultiArray(data=values))
        probe.tick(LEANING)

    probe.until(lambda: "found 3 values" in node.output, lambda: measure(1.0, 2.0, 3.0))
    probe.until(lambda: float(probe.figure("frequency")) == pytest.approx(3.5), lambda: measure(3.5))
    probe.until(lambda: states and states[-1].position[-1] == pytest.approx(3.5), lambda: measure(3.5))
    assert (probe.figure("tracking"), states[-1].name[-1]) == ("measured", "frequency")
    assert list(probe.segments[-1].name[-2:]) == ["frequency", "lifetime"]
    assert probe.segments[-1].position[-2] == pytest.approx(3.5)


@pytest.mark.slow
def test_in_lockstep_the_simulator_plays_the_estimated_frequency(start, design_file, tmp_path):
    shared = {"design": design_file(drifting("hold")), "use_sim_time": True}
    plant = start("plant_sim_node", duration=12, trace=tmp_path / "trace.csv", **shared)
    start("regulator_node", autostart=True, **shared)
    assert plant.wait() == 0
    trace = read_trace(tmp_path / "trace.csv")
    np.testing.assert_allclose(trace["e"], simulate(drifting("hold"), 12).e[:, 0], rtol=0, atol=1e-9)
    assert trace["frequency"][-1] == pytest.approx(3.6, rel=0.03)
