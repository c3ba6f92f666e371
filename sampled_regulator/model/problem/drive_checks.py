"""The rules that tie a machine's drive, friction and joint limits to the rest of its problem."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from sampled_regulator.model.plants.base import Plant
from sampled_regulator.model.plants.kinds import kinds_with
from sampled_regulator.model.values.refusal import BadValue, expected, shown, under

if TYPE_CHECKING:
    from sampled_regulator.model.problem.problem import Problem


def _why_substeps(plant: Plant) -> str:
    """Return why the regulator must send each value of u itself, or nothing if a drive may play the hold."""
    if plant.follows_target:
        return "a servo takes one value at a time"
    if getattr(plant, "max_acceleration", 0):
        return "`max_acceleration` is enforced at each substep"
    if plant.lost_input:
        return "dry friction and a dead zone are compensated at each substep"
    return "" if plant.make_drive([1.0]).ZERO_STOPS else "an acceleration drive coasts on when a segment expires"


def drive_defaults(plant: Plant) -> dict[str, dict[str, str]]:
    """Return, by section, the defaults that `plant` needs in place of the usual ones."""
    return {
        "output": {"mode": "multirate"} if _why_substeps(plant) else {},
        "simulation": {"model": "nonlinear"} if plant.lost_input else {},
    }


def check_drive(problem: "Problem") -> None:
    """Raise `BadValue` unless the drive can move the machine to its reference, and the simulation can show it."""
    plant, simulation = problem.plant, problem.simulation
    for key in ("coulomb_friction", "dead_zone", "track"):
        if getattr(simulation, key) and simulation.model != "nonlinear":
            reason = f"needs a {kinds_with('coulomb_friction')} plant and `model: nonlinear`, but the model is linear."
            raise BadValue(reason, f"simulation.{key}")
    if simulation.parameters.get("coulomb_friction") and simulation.model != "nonlinear":
        raise BadValue("needs `model: nonlinear`, but the model is linear.", "simulation.parameters.coulomb_friction")
    if simulation.dead_zone:
        with under("simulation"):
            replace(plant, dead_zone=simulation.dead_zone)  # type: ignore[type-var]
    if plant.lost_input and simulation.model != "nonlinear":
        reason = "the linear model has no dry friction or dead zone. Write `nonlinear`, or remove them from the plant."
        raise BadValue(reason, "simulation.model")
    if problem.sends_segments and (cause := _why_substeps(plant)):
        raise BadValue(f"`hold` does not suit this plant: {cause}. Write `mode: multirate`.", "output.mode")
    if problem.input_limit and plant.lost_input:
        _check_losses(problem, problem.input_limit[0])
    _check_servo(problem)
    if plant.position_limits:
        _check_targets(problem, *plant.position_limits)


def _check_servo(problem: "Problem") -> None:
    """Refuse a servo's keys on another plant, and other plants' keys on a servo."""
    plant, simulation = problem.plant, problem.simulation
    if not plant.follows_target:
        if problem.exosystem.orders:
            raise BadValue("needs a servo plant. For this one, give `frequencies` and `drift`.", "exosystem.orders")
        if simulation.motion or any(load.order for load in simulation.disturbances or ()):
            raise BadValue("`motion` and a disturbance's `order` need a servo plant. Remove them.", "simulation")
        return
    if problem.output.mode != "multirate":
        raise expected("multirate for a servo", problem.output.mode, "Leave it out.", "output.mode")
    moves = np.any(problem.reference.position) or np.any(problem.reference.amplitude)
    for key, used in {"reference": moves, "simulation.set_points": simulation.set_points}.items():
        if used:
            raise BadValue("a servo follows `target`, and has no reference. Remove it.", key)
    for name in problem.uncertainty.parameters if problem.uncertainty else ():
        if getattr(plant, name) is None:
            raise BadValue("this servo is given by num and den. Give `response` instead.", f"uncertainty.{name}")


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
