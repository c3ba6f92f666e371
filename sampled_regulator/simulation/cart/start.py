"""A simulated cart as it is found at power-on."""

import math
from dataclasses import replace
from typing import Any

from sampled_regulator.errors import InputError
from sampled_regulator.model.plants.cart import CartPendulum
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.model.problem.scenario import Simulation
from sampled_regulator.runtime.cart.homing import END_MARGIN

_TRACK = 1.25  # to each side, in lengths of the equivalent simple pendulum
_UNHOMED = {"sensor_offset": (0.37, 1.9), "sensor_sign": (-1.0, 1.0)}  # arbitrary


def start_hanging(problem: Problem, unhomed: bool = False) -> Problem:
    """Return `problem` with a nonlinear cart between two ends, whose pole hangs.

    If it is `unhomed`, its encoders have arbitrary zeros and signs. What `simulation` states is kept.

    Raises:
        InputError: The plant is no cart pendulum.
    """
    cart, scenario, unstated = problem.plant, problem.simulation, Simulation()
    if not isinstance(cart, CartPendulum):
        raise InputError(f"only a cart_pendulum can home or swing up, but this plant is {cart.KEY or 'matrices'}.")
    reach = _TRACK * cart.pole.length
    track = scenario.track or (-reach, reach)
    defaults: dict[str, Any] = {"track": track, "initial_state": (sum(track) / 2, 0.0, math.pi, 0.0)}
    defaults |= _UNHOMED if unhomed else {}
    changes = {key: value for key, value in defaults.items() if getattr(scenario, key) == getattr(unstated, key)}
    return replace(problem, simulation=replace(scenario, model="nonlinear", **changes))


def track_limits(problem: Problem) -> tuple[float, float] | None:
    """Return limits a little inside the simulated track's ends, as homing would set them, or None without ends."""
    if not problem.simulation.track:
        return None
    low, high = problem.simulation.track
    return low + END_MARGIN * (high - low), high - END_MARGIN * (high - low)
