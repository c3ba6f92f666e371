"""The choice of coordinates for the controller's state z.

When the period is short beside the disturbance's, the modes of the internal model look alike, and u is a small
difference of large states. Float loses that difference. In coordinates in which the closed loop drives the states
equally and independently, nothing large cancels.
"""

from dataclasses import replace

import numpy as np

from sampled_regulator.analysis.sampling.discretize import sample
from sampled_regulator.analysis.sampling.loop import close
from sampled_regulator.analysis.sampling.norms import gramian, squarings
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.export.rounding import TARGET, Rounding, verify_rounding
from sampled_regulator.model.designs.controller import Controller
from sampled_regulator.model.designs.design import Design

_GOOD_ENOUGH = TARGET / 10  # below this, z keeps the design's own coordinates, in which each entry has a meaning
_WEAKEST = 1e-4  # of the strongest direction: a covariance in double says little about weaker ones
_PASSES = 2  # the second resolves what the first could not


def whitened(design: Design) -> Controller:
    """Return the same controller, with a state whose covariance is the identity under noise on y and u."""
    controller, scaled = design.controller, ScaledProblem.of(design.problem)
    in_units, order = scaled.scaling.controller(controller), len(controller.Az)
    loop = close(sample(scaled.plant, in_units.hold, scaled.timing), in_units)
    powers, sources = squarings(loop.A), np.hstack([loop.from_sensors, loop.from_input])
    if powers is None:
        return controller
    covariance = gramian(powers, sources @ sources.T)[-order:, -order:]
    sizes = np.sqrt(np.abs(np.diag(covariance)))
    if not sizes.max() > 0:
        return controller
    sizes[sizes < np.finfo(float).eps * sizes.max()] = sizes.max()  # a state that nothing drives
    variances, directions = np.linalg.eigh(covariance / np.outer(sizes, sizes))
    spread = np.sqrt(np.maximum(variances, _WEAKEST**2 * variances.max()))
    to_new, to_old, identity = (directions / spread).T / sizes, sizes[:, None] * directions * spread, np.eye(order)
    return replace(
        controller,
        Az=identity + to_new @ (controller.Az - identity) @ to_old,
        Bz=to_new @ controller.Bz,
        Kz=controller.Kz @ to_old,
        prediction=controller.prediction @ to_old,
        anti_windup=to_new @ controller.anti_windup,
        start=to_new @ controller.start,
    )


def best_for_float(design: Design) -> tuple[Design, Rounding]:
    """Return `design` in the coordinates that suit float, and what float then does to it."""
    best = design, verify_rounding(design)
    for _ in range(0 if design.tracking else _PASSES):  # modes that are retuned must keep their own coordinates
        if best[1].error < _GOOD_ENOUGH:
            break
        design = replace(design, controller=whitened(design))
        best = min(best, (design, verify_rounding(design)), key=lambda candidate: candidate[1].error)
    return best
