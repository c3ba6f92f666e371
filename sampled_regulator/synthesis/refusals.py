"""When a request cannot be met: what is to blame, how much of it can, and which period would do."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.linalg import LinAlgError

from sampled_regulator.analysis.assumptions import spelled
from sampled_regulator.analysis.emulation import emulated_radius
from sampled_regulator.analysis.robustness import robustness
from sampled_regulator.analysis.sampling.delta_form import poles
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.analysis.sampling.uncertainty import Axis, PlantSet
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.designs.certificate import Robustness
from sampled_regulator.model.designs.controller import Controller
from sampled_regulator.progress import steps, task
from sampled_regulator.synthesis.emulation import design_emulation
from sampled_regulator.synthesis.nominal import Nominal, design_nominal
from sampled_regulator.synthesis.tuning.descent import Budget
from sampled_regulator.synthesis.tuning.rounds import PATIENCE, tune

Progress = Callable[[str], None]
REQUESTS = ("settling_time", "peak_sensitivity", "input_noise", "error_noise")
_MARGINAL = 1e-6  # per period: a pole that neither grows nor decays by more is undamped
_AT_TONE = 0.05  # of a tone's frequency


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
    start: Nominal,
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
        controller, is_stable = tune(start, budget, lambda line: None, scale)
        known = max(known, min(robustness(scaled, controller).scale, 0.99 * between[1]))
        failed = failed if is_stable else scale
    return known


def _period_that_does(scaled: ScaledProblem, budget: Budget, progress: Progress) -> float | None:
    """Return a shorter period at which tuning meets the uncertainty, if one is found within the `budget`."""
    period = scaled.timing.period
    for shorter in dict.fromkeys(map(scaled.period_near, (period / 2, period / 5))):
        if shorter < period and not budget.ran_out:
            progress(f"trying a period of {shorter} s")
            with suppress(LinAlgError, ValueError):
                start = design_nominal(ScaledProblem.of(replace(scaled.problem, period=shorter)), "lqg")
                if tune(start, budget, lambda line: None)[1]:
                    return shorter
    return None


def _to_blame(scaled: ScaledProblem, controller: Controller, found: Robustness) -> str:
    """Name the model, or the entry of the box, that does most to make the loop unstable at the worst point."""
    plants = PlantSet(scaled, controller.hold)
    worst = [float(np.interp(found.worst_point[a.name], *_positions(a))) for a in plants.axes]
    radii = {
        f"`{axis.name}`": plants.radius(controller, (found.worst_model, (*worst[:index], 0.0, *worst[index + 1 :])))
        for index, axis in enumerate(plants.axes)
    }
    if found.worst_model:
        radii[f"model {found.worst_model} of `models`"] = plants.radius(controller, (0, tuple(worst)))
    name = min(radii, key=radii.__getitem__)
    return f"Most to blame is {name}: without it, that plant has a spectral radius of {radii[name]:.4g}."


def _positions(axis: Axis) -> tuple[Array, Array]:
    """Return an axis's distinct values in ascending order, and their positions."""
    values, first = np.unique([axis.nominal, axis.low, axis.high], return_index=True)
    return values, np.array([0, -1, 1])[first]


def unmet_box(
    scaled: ScaledProblem, controller: Controller, found: Robustness, budget: Budget | None, progress: Progress
) -> str:
    """Return the refusal for a scaled `controller` that is unstable somewhere in the stated box and models.

    What is left of tuning's `budget`, up to a few seconds in all, goes into looking for a period that would do.
    """
    where = [f"{name} = {value:.4g}" for name, value in found.worst_point.items()]
    where += [f"model {found.worst_model}"] if found.worst_model else []
    sentences = [
        f"uncertainty: cannot be met at a period of {scaled.timing.period:.6g} s. The best design found is unstable "
        f"at {', '.join(where)} (spectral radius {found.worst_spectral_radius:.4g}).",
        _to_blame(scaled, controller, found),
    ]
    if found.largest_box and found.scale:
        box = ", ".join(f"{name} {low:.4g} to {high:.4g}" for name, (low, high) in found.largest_box.items())
        sentences.append(f"{found.scale:.0%} of the stated box can be met ({box}).")
    if not budget:
        return " ".join([*sentences, "Narrow `uncertainty`, or shorten `period`."])
    spent = scaled.problem.stabilizer.time_budget - budget.left
    with task("looking for a period that meets the uncertainty") as work, work.part(1):
        period = _period_that_does(scaled, Budget(min(budget.left, PATIENCE - spent)), progress)
    sentences.append(f"`period: {period}` meets all of it." if period else "Narrow it, or shorten `period`.")
    if budget.ran_out or spent > PATIENCE:
        sentences.append(f"`stabilizer.time_budget: {10 * scaled.problem.stabilizer.time_budget:g}` tries for longer.")
    return " ".join(sentences)


def _hertz(frequency: float) -> str:
    return f"{frequency:.4g} rad/s ({frequency / (2 * np.pi):.4g} Hz)"


def unmet_response(scaled: ScaledProblem, ratio: float, frequency: float, is_requested: bool) -> str:
    """Return the refusal for a loop whose small-gain `ratio` peaks at `frequency`, in rad/s, and say what needs that.

    A stable plant can be regulated as slowly as one likes, so only a tone can need gain there. An unstable one needs
    gain around its poles, whatever the tones. `is_requested` says that the bound was met before `stabilizer`'s limits.
    """
    exosystem, period = scaled.problem.exosystem, scaled.timing.period
    ends = [exosystem.modes_at([getattr(each, end) for each in exosystem.fundamentals]) for end in ("low", "high")]
    folded = abs(np.angle(np.exp(1j * frequency * period))) / period
    seen = np.array([[frequency], [folded]])
    nearest = np.clip(seen, *ends)  # in the range of each tone
    tone, distance = float(nearest.flat[np.abs(nearest - seen).argmin()]), np.abs(nearest - seen).min()
    own = poles(scaled.plant)
    pole = own[own.real.argmax()]
    if pole.real * period > -_MARGINAL and distance > _AT_TONE * tone:
        kind = "unstable" if pole.real * period > _MARGINAL else "undamped"
        cause = f"The {kind} pole at {spelled(pole, scaled.plant.dt)}"
        remedy = "Measure the plant better there, or shorten `period` and `delay`."
    else:
        cause, remedy = f"The tone at {_hertz(tone)}", "Measure the plant better there, or drop that tone."
    if is_requested:
        keys = [key for key in REQUESTS if getattr(scaled.problem.stabilizer, key)]
        remedy = f"The bound can be met without the limits under `stabilizer` ({', '.join(keys)}): ask for less."
    return (
        f"uncertainty.response: cannot be met at {_hertz(frequency)}, where the best design found tolerates "
        f"{1 / ratio:.0%} of the stated error. {cause} needs the gain there. {remedy}"
    )
