"""The regulator for frequencies that stay fixed, before any tuning: LQG or H-infinity, with searched weights."""

from dataclasses import dataclass, replace

from numpy.linalg import LinAlgError

from sampled_regulator.analysis.sampling.hold import design_hold
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.model.problem.options import DEFAULT_PEAK_SENSITIVITY
from sampled_regulator.synthesis.choice import Chooser
from sampled_regulator.synthesis.cost import UNSTABLE
from sampled_regulator.synthesis.family import Candidate, Choice, Family
from sampled_regulator.synthesis.figures import Bench
from sampled_regulator.synthesis.internal_model import Augmented, assemble
from sampled_regulator.synthesis.requirements import Limits, miss, with_requests
from sampled_regulator.synthesis.riccati import Observer
from sampled_regulator.synthesis.stabilizer import Stabilizers
from sampled_regulator.synthesis.weights import Weights, lqg_weights

_GAMMA_MARGINS = (1.05, 1.2, 1.5)  # times the smallest gamma
_WIDE_GAMMA_MARGINS = (3.0, 10.0, 100.0)  # nearer and nearer LQG, if the others miss a limit that LQG meets


@dataclass(frozen=True, eq=False)
class Nominal:
    """A stabilizer with its augmented system, in scaled units, and the law that they form."""

    system: Augmented
    stabilizer: Observer
    choice: Choice


def design_nominal(scaled: ScaledProblem, method: str, limits: Limits | None = None) -> Nominal:
    """Return the best regulator found, or raise LinAlgError.

    The weights are searched with LQG for either `method`, since one H-infinity design costs as much as twenty.
    `limits` replace those of the problem's `uncertainty`.
    """
    hold = design_hold(scaled.plant, scaled.modes)
    stabilizers = Stabilizers(scaled, hold, method)
    family = Family([Bench(scaled, hold)], lambda weights: [assemble(*stabilizers.lqg(weights))], lqg_weights(scaled))
    chooser = Chooser(family, limits)
    choice = chooser.choose(method)
    if method == "lqg":
        return Nominal(*stabilizers.lqg(choice.candidate.weights), choice)
    parts = _hinf(stabilizers, chooser, choice.candidate.weights)
    return Nominal(*parts, choice.with_law(assemble(*parts)))


def _hinf(stabilizers: Stabilizers, chooser: Chooser, weights: Weights) -> tuple[Augmented, Observer]:
    """Return the cheapest H-infinity design for `weights`, among those that keep the limits which LQG keeps."""
    asked = with_requests(chooser.limits, stabilizers.scaled)
    default = replace(chooser.limits, peak_sensitivity=DEFAULT_PEAK_SENSITIVITY)
    kept = [limits for limits in (asked, default) if chooser.meets(weights, limits)]
    rated: list[tuple[bool, float, float]] = []
    for margin in _GAMMA_MARGINS + _WIDE_GAMMA_MARGINS:
        if margin in _WIDE_GAMMA_MARGINS and rated and not min(rated)[0]:
            break
        try:
            candidate = Candidate(chooser.family, weights, [assemble(*stabilizers.hinf(weights, margin))])
            cost = chooser.cost(candidate, asked)
            rated.append((cost >= UNSTABLE or any(miss(candidate, limits) for limits in kept), cost, margin))
        except (LinAlgError, ValueError):
            continue
    if not rated:
        raise LinAlgError("no H-infinity controller was found")
    return stabilizers.hinf(weights, min(rated)[2])
