"""Multi-rate analysis by lifting the N substeps: exact where the paper's Theorem 3 gives a loose bound."""

from bisect import bisect_left
from collections.abc import Callable
from functools import cache

from sampled_regulator.analysis.response import Phasors, Response
from sampled_regulator.analysis.sampling.compact import sample_compactly
from sampled_regulator.analysis.sampling.loop import loop_matrix
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.model.arrays import spectral_radius
from sampled_regulator.model.designs.certificate import SCANNED_SUBSTEPS, Multirate
from sampled_regulator.model.designs.controller import Controller
from sampled_regulator.model.values.limits import SUBSTEPS


def _possible_substeps(scaled: ScaledProblem) -> list[int]:
    """Return each N that the plant allows. A discrete plant's substeps last whole steps."""
    steps = round(scaled.timing.period / scaled.plant.dt) if scaled.plant.dt else 0
    return [substeps for substeps in range(1, SUBSTEPS + 1) if steps % substeps == 0]


def _smallest(holds: Callable[[int], bool], possible: list[int]) -> int | None:
    """Return the smallest N that `holds`. Small ones are tried in turn, as they need not be monotonic."""
    for substeps in possible[:SCANNED_SUBSTEPS]:
        if holds(substeps):
            return substeps
    rest = possible[SCANNED_SUBSTEPS:]
    return rest[bisect_left(rest, True, key=holds)] if rest and holds(rest[-1]) else None


def multirate(scaled: ScaledProblem, controller: Controller, tones: list[Phasors], steady_error: float) -> Multirate:
    """Return how a scaled controller does with N forces a period, for the problem's N and for others.

    `steady_error` is the one with the problem's own output, which is known already.
    """
    errors, output = len(scaled.plant.Ce), scaled.problem.output

    @cache
    def radius(substeps: int) -> float:
        sampled = sample_compactly(scaled.plant, controller.hold, scaled.timing.with_substeps(substeps))
        return spectral_radius(loop_matrix(sampled, controller))

    @cache
    def ripple(substeps: int) -> float | None:
        if radius(substeps) >= 1:
            return None
        if substeps == scaled.timing.substeps:
            return steady_error
        response = Response(scaled.plant, controller, scaled.timing.with_substeps(substeps))
        return float((response.steady_amplitudes(tones)[:errors] * scaled.scaling.outputs[:errors]).max())

    def meets_target(substeps: int) -> bool:
        left = ripple(substeps)
        return left is not None and left <= (output.ripple_target or 0)

    possible = _possible_substeps(scaled)
    shown = max(substeps for substeps in possible if substeps <= output.substeps)
    return Multirate(
        substeps=shown,
        spectral_radius=radius(shown),
        ripple=ripple(shown),
        smallest_stable_substeps=_smallest(lambda substeps: radius(substeps) < 1, possible),
        substeps_for_target=_smallest(meets_target, possible) if output.ripple_target else None,
    )
