"""The regulator node balances a rig that it has never seen: Gymnasium's inverted pendulum in MuJoCo."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
from support.mujoco_cart import MujocoCart
from support.probe import TICK

from benchmarks.rigs import STEPS, field_problem
from sampled_regulator import design


@pytest.mark.slow
@pytest.mark.parametrize("mass_factors", [(1.05, 0.95), (0.95, 1.05)])
def test_it_balances_mujocos_inverted_pendulum(mass_factors, start, probe, design_file):
    rig, shuffle = MujocoCart(mass_factors=mass_factors), random.Random(0).sample
    rig.set_state(0.2, 0.03)
    mounting = {"cart_joint": "slider", "pole_joint": "hinge", "angle_offset": math.pi, "angle_sign": -1}
    precise = replace(field_problem(rig.cart), stabilizer={"error_noise": 0.8e-3})  # the default trades it for speed
    path = design_file(design(precise))
    node = start("regulator_node", design=path, use_sim_time=True, autostart=True, **mounting)

    def publish(answered):
        """100 Hz joint states on a plain /clock, as any simulator gives them."""
        q, theta = (round(value / step) * step for value, step in zip((rig.q, rig.theta), STEPS, strict=True))
        joints = [("slider", q), ("hinge", math.remainder(math.pi - theta, math.tau)), ("spare", 1.0)]
        probe.now += TICK
        probe.repeat(probe.message(dict(shuffle(joints, 3))), answered)

    probe.until(lambda: probe.says("disarmed") or probe.says("waiting for /clock"))
    while not (probe.forces and any(probe.forces[-1])):  # a hand holds the pole
        publish(lambda: True)
        probe.spin(0.05)
    positions = []
    for _ in range(5500):
        rig.step(probe.forces[-1][0], 0.01, lambda time: 4 + 12 * math.sin(3 * time))
        count = len(probe.forces)
        publish(lambda count=count: len(probe.forces) > count)
        positions.append(rig.q)
    assert probe.says("engaged")
    assert np.sqrt(np.mean(np.square(positions[-4000:]))) < 1e-3  # shorter windows scatter by a sixth
    assert np.abs(positions).max() < 0.35
    assert node.stop() == 0
