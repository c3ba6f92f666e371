"""The constants of the checks against the model, for `c/monitor.c` and its parts. Each is read off the runtime's."""

import math

import numpy as np

from sampled_regulator.export.templates import Values
from sampled_regulator.model.designs.design import Design
from sampled_regulator.model.plants.base import Quantity
from sampled_regulator.model.plants.pole import Pole
from sampled_regulator.runtime.monitor import jumps, monitor, pole_check, stillness
from sampled_regulator.runtime.monitor.estimator import EstimatorResponse
from sampled_regulator.runtime.monitor.oscillation import OscillationCheck

_QUANTITIES = (Quantity.SIGNAL, Quantity.POSITION, Quantity.TILT)  # as `c/stillness.c` numbers them
_TIE = 1e-5  # settles a comparison of whole periods as the runtime's integer clock does, in spite of rounding


def _jump_values(design: Design, response: EstimatorResponse) -> Values:
    check = jumps.JumpCheck(design.problem, response, 1.0)
    return {
        "push_move": np.array(check.moves, float),
        "noise_move": np.array(check.noise, float),
        "speed_room": jumps.SPEED_ROOM,
        "change_kept": jumps.FORGET,
        "shortest_gap": jumps.SHORTEST_GAP,
        "carries_on": jumps.CARRIES_ON,
        "learning_time": jumps.LEARNING * design.problem.period * (1 + _TIE),
    }


def _stillness_values(design: Design, response: EstimatorResponse) -> Values:
    check, has_scale = stillness.StillnessCheck(design, response, 1.0), response.bounds is not None
    values: Values = {
        "HAS_BLIND_TRAVEL": check.travel is not None,
        "HAS_STATED_FRICTION": check.can_rest,
        "quantity": np.array([_QUANTITIES.index(sensor.quantity) for sensor in design.problem.plant.sensors]),
        "to_sensors": response.to_sensors,
        "sensor_scale": response.sensor_scale,
        "rounding_share": stillness.ROUNDING,
        "turn_share": stillness.LIVELY,
        "contradiction": stillness.CONTRADICTION,
        "moving_share": stillness.MOVING,
        "fewest_still": float(stillness.FEWEST),
        "full_still": float(check.fewest),
        "silence": float(stillness.SILENCE),
        "longest_rest": float(check.fall),
        "noisy_streak": stillness.NOISY_STREAK,
        "noisy_reversals": math.floor(stillness.NOISY_REVERSALS * stillness.NOISY_STREAK),
        "balancing_turns": stillness.TURNS,
        "hard_effort": monitor.HARD * has_scale,
        "wound_up": monitor.WOUND_UP,
        "winding_periods": float(check.fewest if has_scale else response.settling),
    }
    if travel := check.travel:
        values |= {"absorbed": travel.absorbed, "speed_kept": travel.keep, "speed_gain": travel.gain}
    return values | {"most_travel": check.most_travel}


def _oscillation_values(design: Design, response: EstimatorResponse) -> Values:
    check = OscillationCheck(design, None if response.bounds is None else float(response.bounds[0]), response.growth, 1)
    return {
        "swing_size": float(check.size),
        "longest_swing": float(check.longest),
        "fewest_swings": float(check.fewest),
        "shortest_ringing": check.shortest * (1 - _TIE),
    }


def _slip_values(pole: Pole | None) -> Values:
    if pole is None:
        return {"HAS_SLIP": False}
    return {
        "HAS_SLIP": True,
        "pole_stiffness": pole.stiffness,
        "pole_damping": -float(pole.acceleration(0.0, 0.0, 1.0)),
        "pole_coupling": pole.coupling,
        "slip_smoothing": pole_check.SMOOTHING / pole.frequency,
        "slip_time": pole_check.SLIPPING / pole.frequency,
        "frozen_time": pole_check.STILL / pole.frequency,
        "mismatch": pole_check.MISMATCH,
        "followed": pole_check.FOLLOWED,
    }


def monitor_values(design: Design) -> Values:
    """Return the constants at a `model_tolerance` of 1. A servo has only its own check, `c/runaway.c`."""
    plant = design.problem.plant
    if plant.follows_target:
        return {"HAS_MONITOR": False, "HAS_JOINTS": True, "HAS_POWER": False}
    response = EstimatorResponse(design)
    return {
        "HAS_MONITOR": True,
        "HAS_JOINTS": bool(plant.joints),
        "HAS_POWER": not plant.joints,
        "HAS_SCALE": response.bounds is not None,
        "input_range": np.ones(len(design.controller.hold.L)) * (1.0 if response.bounds is None else response.bounds),
        "losses": float(plant.lost_input),
        "full_effort": monitor.FULL,
        **_jump_values(design, response),
        **_stillness_values(design, response),
        **_oscillation_values(design, response),
        **_slip_values(monitor.Monitor(design, 1.0).slipping_pole),
    }
