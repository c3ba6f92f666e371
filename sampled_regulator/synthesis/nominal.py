"""The regulator that a problem gets with no `uncertainty`: LQG or H-infinity, with searched weights."""

from numpy.linalg import LinAlgError

from sampled_regulator.analysis.sampling.hold import design_hold
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.model.problem.options import DEFAULT_PEAK_SENSITIVITY
from sampled_regulator.progress import task
from sampled_regulator.synthesis.aims import Aims, natural_rate, stated_aims
from sampled_regulator.synthesis.choice import Chooser
from sampled_regulator.synthesis.figures import Figures
from sampled_regulator.synthesis.internal_model import Augmented, assemble
from sampled_regulator.synthesis.riccati import Observer
from sampled_regulator.synthesis.search_cost import UNSTABLE
from sampled_regulator.synthesis.stabilizer import StabilizerFamily, Weights

_GAMMA_MARGINS = (1.05, 1.2, 1.5)  # times the smallest gamma
_WIDE_GAMMA_MARGINS = (3.0, 10.0, 100.0)  # nearer and nearer LQG, if the others miss an aim that LQG meets
_SLOWER_START = 30  # the second pair of first guesses prescribes this much less decay
_DECADES = 9  # by which the first guesses may be slowed


def first_guesses(scaled: ScaledProblem, slower: float = 1.0) -> list[Weights]:
    """Return a gentle and a firm set of weights, which prescribe the natural rate divided by `slower`."""
    share = 1 / scaled.stride  # a random drift accumulates less over a shorter period
    gentle = Weights(
        rate=natural_rate(scaled) / slower,
        input=1.0,
        extra=0.1,
        state=0.01,
        input_noise=1.0,
        extra_noise=1.0,
        state_noise=0.01 * share,
        input_drift=0.03 * share,
        extra_drift=0.03 * share,
    )
    costs = {"input": 0.1, "extra": 0.003, "state": 0.001}
    noises = {"input_noise": 10.0, "state_noise": 0.001 * share, "input_drift": 0.3 * share}
    return [gentle, gentle._replace(**costs, **noises, extra_drift=0.01 * share)]


def _starts(scaled: ScaledProblem, chooser: Chooser) -> list[Weights]:
    # A slow mode that the input cannot move, or no sensor sees, caps the rate that can be asked for.
    for decades in range(_DECADES):
        guesses = first_guesses(scaled, 10.0**decades) + first_guesses(scaled, _SLOWER_START * 10.0**decades)
        if starts := [start for start in guesses if chooser.rated(start, bound=-UNSTABLE) < UNSTABLE]:
            return starts
    raise LinAlgError("the Riccati equations have no usable solution")


def _hinf(family: StabilizerFamily, chooser: Chooser, weights: Weights) -> tuple[Augmented, Observer]:
    """Return the cheapest H-infinity design for `weights`, among those that keep the aims which LQG keeps."""
    scaled = family.scaled
    stated, default = stated_aims(scaled), Aims(DEFAULT_PEAK_SENSITIVITY)
    kept = [aims for aims in (stated, default) if not chooser.figures(weights).miss(aims)]
    rated: list[tuple[bool, float, float]] = []
    for margin in _GAMMA_MARGINS + _WIDE_GAMMA_MARGINS:
        if margin in _WIDE_GAMMA_MARGINS and rated and not min(rated)[0]:
            break
        try:
            figures = Figures(chooser.cost.bench, assemble(*family.hinf(weights, margin)))
            cost = chooser.cost.of(figures, scaled.required_rate, stated)
            rated.append((cost >= UNSTABLE or any(map(figures.miss, kept)), cost, margin))
        except (LinAlgError, ValueError):
            continue
    if not rated:
        raise LinAlgError("no H-infinity controller was found")
    return family.hinf(weights, min(rated)[2])


def design_nominal(scaled: ScaledProblem, method: str, warnings: list[str] | None = None) -> tuple[Augmented, Observer]:
    """Return the augmented system and its stabilizer, in scaled units, or raise LinAlgError.

    The weights are searched with LQG for either `method`, since one H-infinity design costs as much as twenty.
    Remarks on the choice are added to `warnings`.
    """
    hold = design_hold(scaled.plant, scaled.modes)
    family = StabilizerFamily(scaled, hold, method)
    chooser = Chooser(scaled, hold, lambda weights: assemble(*family.lqg(weights)))
    with task("searching", 3) as work:
        with work.part(2):
            starts = _starts(scaled, chooser)
            weights = chooser.best(starts)[0]
        with work.part(1):
            weights = chooser.finish(weights, starts)
    if warnings is not None:
        warnings += chooser.warnings
    return family.lqg(weights) if method == "lqg" else _hinf(family, chooser, weights)
