"""The constants of frequency tracking, for `c/tracking_law.c` and `c/estimator.c`."""

import numpy as np

from sampled_regulator.export.law_tables import limit_values
from sampled_regulator.export.templates import Values
from sampled_regulator.model.designs.design import Design
from sampled_regulator.model.designs.tracking import Tracking
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.runtime.tracking.law import measurement_lifetime, moving_limit
from sampled_regulator.runtime.tracking.loops import APART, PATIENCE, PULL_TEST, UPSET_TEST, loops_for, offset_gain


def _estimator_values(problem: Problem, tracking: Tracking) -> Values:
    exosystem = problem.exosystem
    loops = loops_for(exosystem, tracking, problem.period)
    fundamental_of, harmonic = np.full(len(exosystem.modes), -1), np.zeros(len(exosystem.modes))
    for number, known in enumerate(exosystem.fundamentals):
        fundamental_of[list(known.harmonics)], harmonic[list(known.harmonics)] = number, list(known.harmonics.values())
    plans = [
        [
            known.nominal,
            known.low,
            known.high,
            loop.gain,
            loop.speed,
            loop.smoothing,
            loop.most_lag,
            loop.tone_test,
            loop.slip,
        ]
        for known, loop in zip(exosystem.fundamentals, loops, strict=True)
    ]
    return {
        "fundamentals": len(loops),
        "fundamental_of": fundamental_of,
        "harmonic": harmonic,
        "lock_plans": np.array(plans, float),
        "periods_after_push": np.array([loop.wait for loop in loops]),
        "separation": exosystem.separation or 0.0,
        "apart": APART * (exosystem.separation or 0.0),
        "offset_gain": offset_gain(exosystem, problem.period),
        "upset_test": UPSET_TEST,
        "patience": PATIENCE,
        "pull_test": PULL_TEST,
        "measurement_lifetime": measurement_lifetime(problem.period),
    }


def tracking_values(design: Design, tracking: Tracking) -> Values:
    """Return what it takes to turn a sample into a segment, at frequencies that drift."""
    problem, controller, schedules = design.problem, design.controller, tracking.schedules
    first_point = np.cumsum([1, *(len(schedule.gain) for schedule in schedules)])
    return {
        "outputs": len(controller.prediction),
        "order": len(tracking.gain),
        "states": len(tracking.transition),
        "points": int(first_point[-1]),
        "first_point": first_point,
        "prediction": controller.prediction,
        "state_change": tracking.transition - np.eye(len(tracking.transition)),
        "from_input": tracking.from_input,
        "feedback": tracking.feedback,
        "residual_gain": tracking.residual_gain,
        "whitening": tracking.whitening,
        "gain_at": np.concatenate([tracking.gain[None], *(schedule.gain for schedule in schedules)]),
        "from_hold_at": np.concatenate([tracking.from_hold[None], *(schedule.from_hold for schedule in schedules)]),
        **_estimator_values(problem, tracking),
        **limit_values(controller.hold, moving_limit(problem, controller)),
    }
