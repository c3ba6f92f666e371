"""The rules that tie a machine's drive, friction and joint limits to the rest of its problem."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from sampled_regulator.plants.kinds import kinds_with
from sampled_regulator.values.refusal import BadValue, expected, shown, under

if TYPE_CHECKING:
    from sampled_regulator.problem.problem import Problem


def check_drive(problem: "Problem") -> None:
    """Raise `BadValue` unless the drive can move the machine to its reference, and the simulation can show it."""
    plant, simulation = problem.plant, problem.simulation
    for key in ("coulomb_friction", "dead_zone", "track"):
        if getattr(simulation, key) and simulation.model != "nonlinear":
            reason = f"needs a {kinds_with()} plant and `model: nonlinear`, but the model is linear."
            raise BadValue(reason, f"simulation.{key}")
    if simulation.parameters.get("coulomb_friction") and simulation.model != "nonlinear":
        raise BadValue("needs `model: nonlinear`, but the model is linear.", "simulation.parameters.coulomb_friction")
    if simulation.dead_zone:
        with under("simulation"):
            replace(plant, dead_zone=simulation.dead_zone)  # type: ignore[type-var]
    if problem.uncertainty and "coulomb_friction" in problem.uncertainty.parameters:
        reason = "dry friction is no part of the linear model. Remove it: the certificate simulates it 20% off."
        raise BadValue(reason, "uncertainty.coulomb_friction")
    if problem.input_limit and plant.lost_input:
        _check_losses(problem, problem.input_limit[0])
    if plant.position_limits:
        _check_targets(problem, *plant.position_limits)


def _check_losses(problem: "Problem", limit: float) -> None:
    plant = problem.plant
    width = max(map(abs, plant.dead_zone_edges))
    if width >= limit:
        wanted = f"less than input_limit ({shown(limit)})"
        raise expected(wanted, shown(width), "Give both in the units of u.", f"plant.{plant.KEY}.dead_zone")
    if plant.lost_input >= limit:
        found = f"one that takes u = {plant.lost_input:.4g}" + (" with the dead zone" if width else "")
        remedy = "Give it in N, and check `motor_gain`: this drive could not move the machine."
        wanted = f"a friction that the drive overcomes within input_limit ({shown(limit)})"
        raise expected(wanted, found, remedy, f"plant.{plant.KEY}.coulomb_friction")


def _check_targets(problem: "Problem", low: float, high: float) -> None:
    swing = float(np.abs(problem.reference.amplitude).max())
    targets = {"reference.position": float(np.max(problem.reference.position))}
    for index, change in enumerate(problem.simulation.set_points):
        targets[f"simulation.set_points[{index}].position"] = change.position
    for key, target in targets.items():
        if not low + swing <= target <= high - swing:
            found = shown(target) + (f" +- {shown(swing)}" if swing else "")
            raise expected(f"a place within joint_limits {shown([low, high])}", found, "Move it inside them.", key)
