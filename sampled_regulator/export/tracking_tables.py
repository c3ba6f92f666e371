"""The constants of frequency tracking, for `c/turns.c`, `c/estimator.c` and `c/tracking_tables.c`."""

import itertools
import math
from dataclasses import replace

import numpy as np
from scipy.interpolate import make_interp_spline

from sampled_regulator.errors import DesignError
from sampled_regulator.export.law_tables import hold_values, limit_values
from sampled_regulator.export.templates import Values
from sampled_regulator.export.tracking_order import TrackingOrder
from sampled_regulator.model.arrays import Array, oscillators
from sampled_regulator.model.designs.design import Design
from sampled_regulator.model.designs.tracking import Tracking
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.runtime.tracking.law import measurement_lifetime, moving_limit
from sampled_regulator.runtime.tracking.loops import (
    DETUNING_THRESHOLD,
    PUSH_THRESHOLD,
    SEPARATION_TOLERANCE,
    SWAP_AFTER,
    loops_for,
    offset_gain,
)


def _estimator_values(problem: Problem, tracking: Tracking) -> Values:
    exosystem = problem.exosystem
    loops = loops_for(exosystem, tracking, problem.period)
    plans = [
        [
            known.nominal,
            known.low,
            known.high,
            loop.gain,
            loop.tuning_gain,
            loop.smoothing,
            loop.max_lag,
            loop.tone_threshold,
            len(loop.orders),
            loop.step_allowance,
        ]
        for known, loop in zip(exosystem.fundamentals, loops, strict=True)
    ]
    return {
        "lock_plans": np.array(plans, float),
        "hold_periods": np.array([loop.hold_periods for loop in loops]),
        "separation": exosystem.separation or 0.0,
        "apart": SEPARATION_TOLERANCE * (exosystem.separation or 0.0),
        "offset_gain": offset_gain(exosystem, problem.period),
        "push_threshold": PUSH_THRESHOLD,
        "swap_after": SWAP_AFTER,
        "detuning_threshold": DETUNING_THRESHOLD,
        "measurement_lifetime": measurement_lifetime(problem.period),
    }


def _turn_values(problem: Problem, order: TrackingOrder) -> Values:
    low, high = np.array([(known.low, known.high) for known in problem.exosystem.fundamentals]).T
    per_frequency = order.harmonic * problem.period
    angles = per_frequency * ((low + high) / 2)[order.fundamental_of]
    widest = float((per_frequency * ((high - low) / 2)[order.fundamental_of]).max())

    def terms(real: type) -> int:
        """Return how many terms leave less than half the last digit of the largest turn, or of one radian."""
        room = float(np.finfo(real).eps) * min(angles.max(), 1.0) / 2
        return next(n for n in itertools.count(1) if widest ** (2 * n + 2) / math.factorial(2 * n + 2) < room)

    powers = range(1, terms(np.float64) + 1)
    return {
        "drifting": len(order.modes),
        "fundamental_of": order.fundamental_of,
        "harmonic": order.harmonic.astype(float),
        "inverse_harmonic": 1 / order.harmonic,
        "middle": (low + high) / 2,
        "middle_cosine_less_1": -2 * np.sin(angles / 2) ** 2,
        "middle_sine": np.sin(angles),
        "cosine_series": np.array([(-1) ** n / math.factorial(2 * n) for n in powers]),
        "sine_series": np.array([(-1) ** n / math.factorial(2 * n + 1) for n in powers]),
        "double_terms": terms(np.float64),
        "float_terms": terms(np.float32),
    }


def _fixed_turn_values(problem: Problem, order: TrackingOrder, states: int) -> Values:
    entries = order.fixed[:-states]
    generator = np.kron(np.eye(order.outputs), oscillators(problem.exosystem.modes))[np.ix_(entries, entries)]
    angles = generator.sum(axis=1) * problem.period  # signed; a constant has none, and is its own partner
    partners = [int(np.flatnonzero(row)[0]) if row.any() else index for index, row in enumerate(generator)]
    return {
        "HAS_FIXED_TONES": bool(len(entries)),
        "fixed_turn": np.column_stack([-2 * np.sin(angles / 2) ** 2, np.sin(angles)]),
        "partner": len(order.drifting) + np.array(partners, int),
    }


def _on_one_grid(tables: list[Array]) -> Array:
    """Return each fundamental's table on a grid that has the points of all, so that interpolation is unchanged."""
    grid = np.linspace(0, 1, math.lcm(*(len(table) - 1 for table in tables)) + 1)
    return np.array([make_interp_spline(np.linspace(0, 1, len(table)), table, k=1)(grid) for table in tables])


def _from_washout(order: TrackingOrder, prediction: Array) -> Array:
    """Return the weight with which each output sums the cosines of its own drifting tones."""
    return prediction[:, order.drifting[:: 2 * len(order.modes)]].sum(axis=1)


def _check_structure(tracking: Tracking, order: TrackingOrder, prediction: Array) -> None:
    """Raise `DesignError` unless the entries that the C code leaves out of the tables are what it takes them for."""
    owners = np.tile(order.fundamental_of, 2 * order.outputs)
    washouts = np.diag(_from_washout(order, prediction))[:, order.copies] * (order.copies >= order.errors)
    sums_of_cosines = np.kron(washouts, np.repeat([1, 0], len(order.modes)))
    left_out = [tracking.residual_gain[order.drifting], prediction[:, order.drifting] - sums_of_cosines]
    for number, schedule in enumerate(tracking.schedules):
        others = np.setdiff1d(order.zeta, order.drifting[owners == number])
        left_out += [schedule.gain[:, order.drifting[owners != number]], schedule.from_hold[:, :, others]]
    if any(part.any() for part in left_out):
        raise DesignError("the C code has no counterpart of gains that couple one drifting tone to another.")


def tracking_values(design: Design, tracking: Tracking) -> Values:
    """Return what it takes to turn a sample into a segment, at frequencies that drift."""
    problem, prediction, order = design.problem, design.controller.prediction, TrackingOrder(design)
    _check_structure(tracking, order, prediction)
    gains = _on_one_grid([schedule.gain for schedule in tracking.schedules])
    gains[0] += tracking.gain
    from_hold = tracking.from_hold + _on_one_grid([schedule.from_hold for schedule in tracking.schedules]).sum(axis=0)
    ordered, limit = order.applied_to(design), moving_limit(problem, design.controller)
    if problem.substeps == 1 and not np.allclose(
        from_hold, tracking.from_input @ design.controller.hold.L, 1e-9, 1e-9 * np.abs(from_hold).max()
    ):
        raise DesignError("the C code has no counterpart of tones that act otherwise than the u which they add up to.")
    entries = np.tile(order.fundamental_of, 2 * order.errors)
    return {
        "outputs": order.outputs,
        "fundamentals": len(tracking.schedules),
        "ranges": np.array([(known.low, known.high) for known in problem.exosystem.fundamentals], float),
        "errors": order.errors,
        "order": len(tracking.gain),
        "states": len(tracking.transition),
        "points": len(from_hold),
        "prediction": prediction[:, order.fixed],
        "from_washout": _from_washout(order, prediction),
        "state_change": tracking.transition - np.eye(len(tracking.transition)),
        "from_input": tracking.from_input,
        "feedback": tracking.feedback,
        "residual_gain": tracking.residual_gain[order.fixed],
        "whitening": tracking.whitening,
        "drifting_gain": gains.sum(axis=0)[:, order.drifting].transpose(0, 2, 1),
        "fixed_gain": gains[:, :, order.fixed],
        "from_hold": from_hold[:, :, order.zeta].transpose(0, 2, 1),
        "fundamental_of_entry": np.pad(entries, (0, len(order.zeta) - len(entries))),
        "tone_of_drifting": order.modes,
        **hold_values(ordered),
        **_turn_values(problem, order),
        **_fixed_turn_values(problem, order, len(tracking.transition)),
        **({} if problem.exosystem.orders else _estimator_values(problem, tracking)),
        **limit_values(ordered.controller.hold, limit and replace(limit, bulge=limit.bulge[:, order.zeta])),
    }
