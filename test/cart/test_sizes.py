"""One cart at a tenth and at three times its size, from homing to regulation, under the node's default limits."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.problems import problem

from benchmarks.swing_rigs import armed
from benchmarks.swing_up import mounting_errors
from sampled_regulator import design
from sampled_regulator.simulation.cart.start import start_hanging


def scaled(size):
    """Return `pwm_cart` with its lengths times `size`. Gravity stays, so its times go with the root of that."""
    base, time, mass = problem("pwm_cart"), math.sqrt(size), size**3
    factors = {
        **dict.fromkeys(("cart_mass", "pole_mass", "motor_gain", "coulomb_friction"), mass),
        **dict.fromkeys(("cart_friction", "back_emf"), mass / time),
        "pole_length": size,
        "pole_inertia": mass * size**2,
        "pivot_friction": mass * size**2 / time,
    }
    cart, world = replace(base.plant, **{k: getattr(base.plant, k) * f for k, f in factors.items()}), base.simulation
    world = replace(
        world,
        sensor_rate=world.sensor_rate / time,
        encoder_steps=(world.encoder_steps[0] * size, world.encoder_steps[1]),
        track=(-0.4 * size, 0.4 * size),
        belt=replace(world.belt, frequency=world.belt.frequency / time, backlash=world.belt.backlash * size),
        motor_lag=world.motor_lag * time,
        delay=world.delay and world.delay * time,
        disturbances=[{"frequency": 0, "input": 0.02}, {"frequency": 3 / time, "input": 0.05}],
    )
    times = {"period": base.period * time, "delay": base.delay * time, "exosystem": {"frequencies": [0, 3 / time]}}
    bound = [[math.tau * hertz / time, error] for hertz, error in ((2, 0.03), (8, 0.5), (25, 12))]
    noise = base.plant.typical_noise() * (size, 1)  # the default suits the full size
    return replace(base, plant=cart, simulation=world, uncertainty={"response": bound}, sensor_noise=noise, **times)


@pytest.mark.slow
@pytest.mark.parametrize("size", [0.1, 3])
def test_it_homes_swings_up_holds_and_moves(size):
    rig, time = start_hanging(scaled(size), unhomed=True), math.sqrt(size)
    flight = armed(design(rig), rig, home=True, swing_up=True)
    regulator = flight.fly(150, lambda: bool(flight.fault) or flight.regulator.engaged).regulator
    assert regulator.engaged, regulator.status
    middle, zero, signs_agree = mounting_errors(regulator.pilot.calibration, rig)
    assert signs_agree and middle < 2e-3 * size and zero < 3e-3 and flight.touch_speed < 0.15
    regulator.set_reference(0.1 * size)
    t, q = np.array(flight.fly(20 * time).rows)[:, :2].T
    assert regulator.engaged, regulator.status
    assert np.sqrt(np.mean((q[t > t[-1] - 8 * time] - 0.1 * size) ** 2)) < 5e-3 * size
