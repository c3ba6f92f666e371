"""Designs within the measured bound on the rig's response, and changes that bound after a failed trial."""

import math
from dataclasses import replace

from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.analysis.verify import verify
from sampled_regulator.commission.model import RigModel
from sampled_regulator.commission.results import Results
from sampled_regulator.errors import DesignError
from sampled_regulator.identify.text import rounded
from sampled_regulator.model.designs.design import Design
from sampled_regulator.synthesis.pipeline import nearest_design, quietly

_BACK_OFF = 2.0  # the factor on the bound after a failed trial
_ROOM = 0.9  # of what a design tolerates, if the bound has to be narrowed to that
_LEAST_UNTRIED = 0.7  # of the bound. A design that tolerates less is kept only if it has held the rig.
REMEDY = "Tighten the belt, take out its play, free the pivot, or shorten --period."


def design_within(model: RigModel, results: Results, will_balance: bool) -> Design:
    """Return the design for the model's bound. If no good one meets it, the bound is narrowed, with a warning.

    The bound allows the rig's error any phase, so a rig may well hold although its bound is not met.

    Raises:
        DesignError: The design falls far short of the bound, and will not balance on the rig.
    """
    narrowed = 1.0
    try:
        found, share, frequency = nearest_design(model.problem())
    except DesignError:  # no inner loop was found, not even one that comes near
        _scale(model, narrowed := 1 / _BACK_OFF)
        found, share, frequency = nearest_design(model.problem())
    if narrowed == 1 and share > 1:
        return found
    shortfall = (
        f"at {frequency / math.tau:.2g} Hz the rig departs from its rigid model by more than a regulator can allow "
        f"for: the nearest design tolerates {narrowed * min(share, 1):.0%} of `uncertainty.response`. {REMEDY}"
    )
    if narrowed * min(share, 1) < _LEAST_UNTRIED and not will_balance:
        raise DesignError(f"{shortfall} Or give --balance, which tries that design on the rig.")
    results.report("Bound", f"warning: {shortfall} The files state the narrower bound that is met.")
    _scale(model, min(_ROOM * share, 1.0))
    problem, old = model.problem(), found.certificate
    with quietly():
        new = verify(
            ScaledProblem.of(problem), found.controller, old.method, old.assumptions, None, None, found.compensation
        )
    return replace(found, problem=problem, certificate=replace(old, model_error=new.model_error))


def back_off(model: RigModel, ringing: float) -> str:
    """Change the bound after a trial that rang at `ringing` in rad/s, or failed without. Return what was done."""
    if ringing:
        _scale(model, _BACK_OFF, ringing / 2)
        return f"The next design allows for {_BACK_OFF:g} times the error from {ringing / 2 / math.tau:.2g} Hz on."
    _scale(model, 1 / _BACK_OFF)
    return f"It did not ring, so the next design is stiffer, and allows for {1 / _BACK_OFF:.0%} of the error."


def _scale(model: RigModel, factor: float, lowest: float = 0.0) -> None:
    model.bound = [
        [[w, rounded(error * factor, 2) if w >= lowest else error] for w, error in rows] for rows in model.bound
    ]
