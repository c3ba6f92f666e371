"""The constants of the reference, the engagement and the safety limits. Each is read off the Python runtime."""

import math
from fractions import Fraction

import numpy as np

from sampled_regulator.export.templates import Values
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.designs.design import Design
from sampled_regulator.model.plants.base import Quantity
from sampled_regulator.runtime.faults import Fault
from sampled_regulator.runtime.feedback import END_MARGIN, FIRST_LEAD, MOST_LEAD, PositionFeedback, feedback_for
from sampled_regulator.runtime.reference import ON_TARGET
from sampled_regulator.runtime.regulation import RATE_BASELINE
from sampled_regulator.runtime.safety import DEFAULT_TRAVEL, SafetyLimits

_WHOLE_TURN = 2**64  # of the reference's phase
FAULTS = (
    Fault.STALE_DATA,
    Fault.NON_FINITE_DATA,
    Fault.ANGLE_LIMIT,
    Fault.TRACK_LIMIT,
    Fault.OUTPUT_LIMIT,
    Fault.CLOCK,
    Fault.NON_FINITE_COMMAND,
    Fault.JUMP,
    Fault.FROZEN_SENSOR,
    Fault.OSCILLATION,
    Fault.SLIP,
)
"""In the order of `regulator_fault`, after its first entry."""


def _reference_values(design: Design) -> Values:
    problem, references = design.problem, feedback_for(design).references
    turns = Fraction(problem.reference.frequency * problem.period / math.tau)
    plans = [[each.amplitude, each.acceleration, each.top_speed, each.speed_change] for each in references]
    return {
        "HAS_SINUSOID": bool(np.any(problem.reference.amplitude)),
        "HAS_GLIDE": references[0].is_limited,
        "HAS_SET_POINT": problem.plant.tracks_reference and problem.holds_set_points,
        "references": len(references),
        "first_set_point": np.array([each.set_point for each in references], float),
        "reference_plans": np.array(plans, float),
        "phase_step": round(turns * _WHOLE_TURN) % _WHOLE_TURN,
        "on_target": ON_TARGET,
    }


def _engagement_values(design: Design, start: Array) -> Values:
    """Return the start from a measured state, which is linear in the readings and their rates."""
    feedback, plant = feedback_for(design), design.problem.plant
    if not isinstance(feedback, PositionFeedback):
        return {"HAS_RATES": False}
    units = np.eye(len(plant.sensors))
    from_reading = np.array([plant.state_from(unit - unit[0] * units[0], 0 * unit) for unit in units])
    from_rate = np.array([plant.state_from(0 * unit, unit) for unit in units])
    ahead = -feedback.gain / feedback.stiffness if feedback.can_yield else 0 * feedback.gain
    return {
        "HAS_RATES": True,
        "HAS_YIELD": feedback.can_yield,
        "recent": math.ceil(RATE_BASELINE / design.problem.period),
        "to_outputs": plant.outputs(),
        "z_from_reading": from_reading @ start.T,
        "z_from_rate": from_rate @ start.T,
        "z_from_travel": start @ feedback.travel,
        "ahead_from_reading": from_reading @ ahead,
        "ahead_from_rate": from_rate @ ahead,
        "stiffness": feedback.stiffness,
        "first_lead": FIRST_LEAD,
        "end_margin": END_MARGIN,
        "most_lead": MOST_LEAD,
    }


def _safety_values(design: Design) -> Values:
    limits, index = SafetyLimits(), {sensor.quantity: at for at, sensor in enumerate(design.problem.plant.sensors)}
    return {
        "HAS_TILT": Quantity.TILT in index,
        "HAS_TRACK": Quantity.POSITION in index,
        "tilt": index.get(Quantity.TILT, ""),
        "position": index.get(Quantity.POSITION, ""),
        "stale_timeout": limits.timeout(design.problem.period),
        "output_limits": np.full(len(design.problem.plant.sensors), math.inf),
        "engage_angle": limits.engage_angle,
        "engage_rate": limits.engage_rate,
        "angle_limit": limits.angle_limit,
        "track": np.array(design.problem.plant.position_limits or (0, 0), float),
        "default_travel": DEFAULT_TRAVEL,
        "travel_text": f"{DEFAULT_TRAVEL:g} m",
    }


def feedback_values(design: Design, start: Array) -> Values:
    """Return what `c/reference.c`, the two kinds of feedback and `c/safety.c` need. `start` is in C's order."""
    return {**_reference_values(design), **_engagement_values(design, start), **_safety_values(design)}
