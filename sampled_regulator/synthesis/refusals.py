"""When a request cannot be met: how much of it can, and which period would do."""

from collections.abc import Callable
from dataclasses import replace

from numpy.linalg import LinAlgError

from sampled_regulator.analysis.emulation import emulated_radius
from sampled_regulator.analysis.robustness import robustness
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.analysis.sampling.uncertainty import PlantSet
from sampled_regulator.model.designs.certificate import Robustness
from sampled_regulator.progress import steps, task
from sampled_regulator.synthesis.descent import Budget
from sampled_regulator.synthesis.emulation import design_emulation
from sampled_regulator.synthesis.internal_model import Augmented
from sampled_regulator.synthesis.nominal import design_nominal
from sampled_regulator.synthesis.riccati import Observer
from sampled_regulator.synthesis.tuning import tune

Progress = Callable[[str], None]


def emulable_period(scaled: ScaledProblem) -> float | None:
    """Return the longest of T/2, T/4, ... T/64 at which a stable emulation design is found."""
    for halvings in range(1, 7):
        try:
            faster = ScaledProblem.of(
                replace(scaled.problem, period=float(f"{scaled.timing.period / 2**halvings:.3g}"))
            )
            if emulated_radius(faster.plant, design_emulation(faster).continuous, faster.timing) < 1:
                return faster.timing.period
        except (LinAlgError, ValueError):
            continue
    return None


def largest_scale(
    scaled: ScaledProblem,
    start: tuple[Augmented, Observer],
    between: tuple[float, float],
    attempts: int,
    budget: Budget,
    progress: Progress,
) -> float:
    """Return the largest multiple of the uncertainty that tuning is seen to meet, by bisection."""
    known, failed = between
    for _ in steps("finding how much can be met", range(attempts)):
        scale = (known + failed) / 2
        progress(f"trying {scale:.0%} of the stated uncertainty")
        controller, radius = tune(scaled, start, scale, budget, lambda line: None)
        known = max(known, min(robustness(scaled, controller).scale, 0.99 * between[1]))
        failed = failed if radius < 1 else scale
    return known


def _period_that_does(scaled: ScaledProblem, budget: Budget, progress: Progress) -> str:
    period = scaled.timing.period
    for shorter in dict.fromkeys(map(scaled.period_near, (period / 2, period / 5))):
        if shorter >= period:
            continue
        progress(f"trying a period of {shorter} s")
        try:
            faster = ScaledProblem.of(replace(scaled.problem, period=shorter))
            controller = tune(faster, design_nominal(faster, "lqg"), 1.0, budget, lambda line: None)[0]
        except (LinAlgError, ValueError):
            continue
        if robustness(faster, controller).worst_spectral_radius < 1:
            return f"`period: {shorter}` meets all of it."
    return f"No period down to {shorter} s was found to meet it: narrow `uncertainty`."


def explain_unmet_uncertainty(
    scaled: ScaledProblem, start: tuple[Augmented, Observer], found: Robustness, budget: Budget, progress: Progress
) -> str:
    """Return the refusal for a tuned design that is unstable somewhere in the stated set."""
    where = [f"{name} = {value:.4g}" for name, value in found.worst_point.items()]
    where += [f"model {found.worst_model}"] if found.worst_model else []
    sentences = [
        f"uncertainty: cannot be met at a period of {scaled.timing.period:.6g} s. The best design found is unstable "
        f"at {', '.join(where)} (spectral radius {found.worst_spectral_radius:.4g})."
    ]
    with task("looking for a period that meets the uncertainty") as work, work.part(1):
        period = _period_that_does(scaled, budget, progress)
    if axes := PlantSet(scaled, start[0].hold).axes:
        scale = largest_scale(scaled, start, (found.scale, 1.0), 3, budget, progress)
        box = ", ".join(f"{axis.name} {axis.at(-scale):.4g} to {axis.at(scale):.4g}" for axis in axes)
        sentences.append(f"{scale:.0%} of the stated box can be met ({box})." if scale else "No box can be met.")
    sentences.append(period)
    if budget.ran_out:
        sentences.append("Tuning ran out of time: raise `stabilizer.time_budget`.")
    return " ".join(sentences)
