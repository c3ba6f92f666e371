"""Homing and swing-up on a simulator that shares no code with the package, and whose ends are soft."""

import math

import numpy as np
import pytest
from support.mujoco_cart import MujocoCart

from sampled_regulator import Problem, design
from sampled_regulator.runtime import SECOND
from sampled_regulator.runtime.regulator import Regulator
from sampled_regulator.runtime.safety import SafetyLimits

TICK = SECOND // 100


@pytest.mark.slow
def test_a_hanging_cart_homes_swings_up_and_rejects_its_load():
    rig = MujocoCart(mass_factors=(1.1, 0.9))
    rig.model.jnt_limited[1] = 0  # Gymnasium's pole stops at the level
    rig.set_state(0.4, math.pi - 0.3)
    output = {"mode": "multirate", "substeps": 4}
    made = design(Problem(rig.cart, {"frequencies": [0, 3]}, 0.04, output, input_limit=300))
    regulator, u, rows = Regulator(made, SafetyLimits(), home=True, swing_up=True), 0.0, []
    regulator.supervisor.arm()
    for now in range(SECOND, 100 * SECOND, TICK):
        regulator.receive(now, now, [round(3 - rig.q, 4), round((rig.theta + 1) / 1.534e-3) * 1.534e-3])
        u = command.values[0] if (command := regulator.poll(now)) else u
        regulator.review()
        rows.append((rig.q, rig.data.qvel[0], bool(regulator.notices), regulator.engaged))
        rig.step(u, TICK / SECOND, lambda time: 2 + 5 * math.sin(3 * time))
        if len(rows) > 1500 and rows[-1500][3]:
            break
    assert regulator.engaged, regulator.supervisor.cause
    q, speed, is_homed, _ = np.array(rows).T
    cart, pole = regulator.pilot.calibration.mountings
    assert (cart.sign, pole.sign) == (-1, 1)
    assert (cart.offset, pole.offset) == pytest.approx((3, 1), abs=3e-3)
    assert 0 < abs(speed[abs(q) > 0.995]).max() < 0.15 and abs(q[is_homed > 0]).max() < 0.9
    assert np.std(q[-300:]) < 1e-3
