"""The constants of the hold, the control law and the input limit, for `c/hold.c`, `c/law.c` and `c/limit.c`."""

import math
from dataclasses import replace

import numpy as np

from sampled_regulator.export.realization import Realization
from sampled_regulator.export.templates import Values
from sampled_regulator.model.designs.controller import Controller, Hold
from sampled_regulator.model.designs.design import Design
from sampled_regulator.runtime import SECOND
from sampled_regulator.runtime.law_matrices import InputLimit, limit_for

_ROWS_AT_ONCE = 4  # floats in a SIMD register
_SPARSE_SHARE = 0.125  # of its entries that are not zero, below which skipping the rest beats a dense product with SIMD


def _with_a_hold(controller: Controller) -> Controller:
    """Give emulation's controller a hold state that stays zero, since C has no empty arrays."""
    if len(controller.hold.F):
        return controller
    Kz, Lz = (np.pad(matrix, ((0, 1), (0, 0))) for matrix in (controller.Kz, controller.Lz))
    hold = Hold(np.zeros((1, 1)), np.zeros((len(controller.hold.L), 1)))
    return replace(controller, hold=hold, Kz=Kz, Lz=Lz, anti_windup=np.pad(controller.anti_windup, ((0, 0), (0, 1))))


def hold_values(design: Design) -> Values:
    """Return what it takes to play a segment."""
    problem, hold = design.problem, _with_a_hold(design.controller).hold
    frequencies, tone_of = np.unique(hold.frequencies, return_inverse=True)
    step = problem.period / (problem.substeps or 1)
    has_wave = problem.sends_segments or problem.substeps != 1
    pairs = np.argwhere((hold.F > 0) | np.diag(hold.frequencies == 0))  # a constant is paired with itself
    played = np.flatnonzero(hold.L.any(axis=0)) if hold.L.any() else np.zeros(1, int)
    return {
        "HAS_WAVE": has_wave,
        "HAS_DRIFT": design.tracking is not None,
        "HAS_ORDERS": bool(problem.exosystem.orders),
        "HAS_ESTIMATOR": design.tracking is not None and not problem.exosystem.orders,
        "HAS_STEPS": problem.substeps is not None and (has_wave or design.compensation is not None),
        "HAS_LAST_STEP": not problem.sends_segments,
        "period": repr(problem.period),
        "substeps": problem.substeps or 0,
        "step": step,
        "clock_tick": 1 / SECOND,
        "inputs": len(hold.L),
        "hold_size": len(hold.F),
        "tones": len(frequencies),
        "tone_frequency": frequencies,
        "tone_of": tone_of,
        "played_count": len(played),
        "played": played,
        "to_input": hold.L[:, played],
        "pair_count": len(pairs),
        "pairs": pairs,
        "to_power": (hold.L[:, pairs] ** 2).sum(axis=2) / np.where(pairs[:, 0] == pairs[:, 1], 4, 1),
        "to_cosine": hold.L,
        "to_sine": hold.L @ np.sign(hold.F),
        "input_limit": np.broadcast_to(problem.input_limit or math.inf, len(hold.L)).astype(float),
    }


def limit_values(hold: Hold, limit: InputLimit | None) -> Values:
    """Return what it takes to keep a segment of `hold` within `limit`."""
    if limit is None:
        return {"HAS_LIMIT": False}
    step = float(limit.times[1]) if len(limit.times) > 1 else 0.0
    angles = np.unique(hold.frequencies) * step
    return {
        "HAS_LIMIT": True,
        "law_limit": limit.bounds.astype(float),
        "grid_points": len(limit.times),
        "grid_step": step,
        "grid_turn": np.column_stack([np.cos(angles), np.sin(angles)]),
        "bulge": limit.bulge,
        "peak_gain": np.hypot(hold.L, hold.L @ np.sign(hold.F)) + limit.bulge,
    }


def law_values(design: Design) -> Values:
    """Return what it takes to turn a sample into a segment."""
    problem, controller = design.problem, _with_a_hold(design.controller)
    form, bounds = Realization.of(controller), problem.usable_input
    limit = limit_for(controller.hold, problem.period, problem.substeps, bounds) if bounds else None
    law = np.pad(form.law, ((0, -len(form.law) % _ROWS_AT_ONCE), (0, 0)))
    predictor = np.flatnonzero(form.prediction.any(axis=0))
    return {
        "outputs": len(form.prediction),
        "order": form.prediction.shape[1],
        "law_rows": len(law),
        "HAS_SPARSE_LAW": bool(np.count_nonzero(law) < _SPARSE_SHARE * law.size),
        "law_by_column": law.T,
        "law_entry": law[law != 0],
        "law_column": np.nonzero(law)[1],
        "entries_in_row": np.count_nonzero(law, axis=1),
        "predictors": len(predictor),
        "predictor": predictor,
        "prediction": form.prediction[:, predictor],
        "anti_windup": controller.anti_windup.T,
        **hold_values(design),
        **limit_values(controller.hold, limit),
    }
