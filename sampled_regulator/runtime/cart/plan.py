"""Which manoeuvres a regulator runs on arming."""

import math

import numpy as np

from sampled_regulator.errors import InputError
from sampled_regulator.model.plants.cart import CartPendulum
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.runtime.cart.homing import Homing
from sampled_regulator.runtime.cart.probe import DriveFacts
from sampled_regulator.runtime.cart.swing_up import SwingUp
from sampled_regulator.runtime.manoeuvre import Manoeuvre

_GENTLE = 0.7  # m/s^2, of homing's first probe
_WHIRL = 3.0  # times the weight of cart and pole, with no `input_limit`: a swinging pole pulls sideways that hard


def manoeuvres_for(
    problem: Problem, track: tuple[float, float] | None, home: bool, swing_up: bool, touch_ends: bool = True
) -> list[Manoeuvre]:
    """Return the manoeuvres that were asked for. `track` has the limits in m that the user gave, if any.

    Raises:
        InputError: The plant is no cart pendulum, or it has a stepper and is to be homed without a `track`.
    """
    cart, name = problem.plant, "home" if home else "swing_up"
    if not isinstance(cart, CartPendulum):
        raise InputError(f"{name}: needs a cart_pendulum, but this plant is {cart.KEY or 'given by matrices'}.")
    if not cart.gravity:
        raise InputError(f"{name}: needs a pole that hangs, but `gravity` is 0.")
    limit = float(np.ravel(problem.input_limit or cart.typical_input())[0]) - max(map(abs, cart.dead_zone_edges))
    is_unlimited = not (problem.input_limit or cart.imposes_motion)
    manoeuvres: list[Manoeuvre] = []
    if home:
        least = abs(cart.friction_input) + abs(cart.input_for(_GENTLE, (0.0, 0.0, math.pi, 0.0)))
        drive = DriveFacts(cart.drive, limit, math.copysign(1.0, cart.motor_gain), min(least, limit / 2))
        manoeuvres.append(Homing(drive, track, problem.exosystem.modes, cart.gravity, touch_ends))
    if swing_up:
        manoeuvres.append(SwingUp(cart, limit * (_WHIRL if is_unlimited else 1.0), problem.exosystem.modes))
    return manoeuvres
