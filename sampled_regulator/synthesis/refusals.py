"""When a request cannot be met: what is to blame, how much of it can, and which period would do."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.linalg import LinAlgError

from sampled_regulator.analysis.assumptions import PERIOD, SAFE_PERIOD_MARGIN, good_period, spelled
from sampled_regulator.analysis.drift.model import frozen_controller
from sampled_regulator.analysis.robustness import robustness
from sampled_regulator.analysis.sampling.delta_form import poles
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.analysis.sampling.uncertainty import PlantSet
from sampled_regulator.model.designs.certificate import Assumption, ModelError, Robustness
from sampled_regulator.model.designs.controller import Controller
from sampled_regulator.model.designs.design import Design
from sampled_regulator.progress import steps
from sampled_regulator.synthesis.emulation import design_emulation
from sampled_regulator.synthesis.family import Choice
from sampled_regulator.synthesis.nominal import Nominal, design_nominal
from sampled_regulator.synthesis.tuning.descent import Budget
from sampled_regulator.synthesis.tuning.rounds import TRIAL_TIME, tune

Progress = Callable[[str], None]
_REQUESTS = ("settling_time", "peak_sensitivity", "input_noise", "error_noise")
_HOPELESS_GROWTH = 5  # time constants of an unstable mode in a period and the delay
_MARGINAL = 1e-6  # per period: a pole that neither grows nor decays by more is undamped
_AT_TONE = 0.05  # of a tone's frequency


def likeliest_cause(scaled: ScaledProblem, assumptions: tuple[Assumption, ...]) -> str:
    """Return what to try when the numerics gave no regulator."""
    fastest = poles(scaled.plant).real.max()
    if fastest * (scaled.timing.period + scaled.timing.delay) > _HOPELESS_GROWTH:
        return (
            f"The unstable mode at eigenvalue {spelled(fastest, scaled.plant.dt)} grows too far between samples. "
            f"Shorten period plus delay to about {1 / fastest:.2g} s."
        )
    if any(a.name == PERIOD and a.margin < SAFE_PERIOD_MARGIN for a in assumptions):
        return f"The period is close to pathological. Try `period: {good_period(scaled)}`."
    if scaled.required_rate:
        return "Lengthen `stabilizer.settling_time`, or leave it out."
    weakest = min(assumptions, key=lambda assumption: assumption.margin)
    return (
        f"The weakest assumption is '{weakest.name}', with margin {weakest.margin:.2g} at {weakest.where}. "
        "Check the model there, drop frequencies that lie close together, or try `method: lqg`."
    )


def _emulates(scaled: ScaledProblem, period: float) -> bool:
    with suppress(LinAlgError, ValueError):
        return design_emulation(ScaledProblem.of(replace(scaled.problem, period=period))).candidate.rate > 0
    return False


def unstable_emulation(scaled: ScaledProblem, rate: float) -> str:
    """Return the refusal for an emulation with this negative decay `rate`, and the first of T/2 ... T/64 to work."""
    periods = (float(f"{scaled.timing.period / 2**halvings:.3g}") for halvings in range(1, 7))
    period = next((period for period in periods if _emulates(scaled, period)), None)
    shorter = f"Try `period: {period}`" if period else "Shorten `period` and `delay`"
    return (
        f"output.mode: emulation is unstable at a period of {scaled.timing.period:.6g} s: the best design found has "
        f"spectral radius {np.exp(-rate):.4g}. {shorter}, or use `mode: multirate` or `mode: hold`."
    )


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
                if tune(start, budget, lambda line: None, is_trial=True)[1]:
                    return shorter
    return None


def _to_blame(scaled: ScaledProblem, controller: Controller, found: Robustness) -> str:
    """Name the model, or the entry of the box, that does most to make the loop unstable at the worst point."""
    plants = PlantSet(scaled, controller.hold)
    ends = {axis.name: np.array(sorted((axis.at(end), end) for end in (-1, 0, 1))).T for axis in plants.axes}
    worst = [float(np.interp(value, *ends[name])) for name, value in found.worst_point.items()]
    radii = {
        f"`{axis.name}`": plants.radius(controller, (found.worst_model, (*worst[:index], 0.0, *worst[index + 1 :])))
        for index, axis in enumerate(plants.axes)
    }
    if found.worst_model:
        radii[f"model {found.worst_model} of `models`"] = plants.radius(controller, (0, tuple(worst)))
    name = min(radii, key=radii.__getitem__)
    return f"Most to blame is {name}: without it, that plant has a spectral radius of {radii[name]:.4g}."


def unmet_box(scaled: ScaledProblem, found: Design, budget: Budget | None, progress: Progress) -> str:
    """Return the refusal for a design that is unstable somewhere in the stated box and models.

    If it was tuned, and that left some seconds of its `budget`, they go into looking for a period that would do.
    """
    robust, drift, law = (
        found.certificate.robustness,
        found.certificate.drift,
        scaled.scaling.controller(found.controller),
    )
    assert robust
    where = [f"{name} = {value:.4g}" for name, value in robust.worst_point.items()]
    where += [f"model {robust.worst_model}"] if robust.worst_model else []
    remedy = "Narrow it, or shorten `period`."
    if found.continuous:
        remedy = "Emulation is not tuned: use `mode: multirate` or `mode: hold`, or shorten `period`."
    elif drift and found.tracking:
        law = frozen_controller(scaled, found.tracking, drift.uncertain_at)
        where += [f"a fundamental of {_hertz(frequency)}" for frequency in drift.uncertain_at]
        remedy = "Narrow it or the range of the frequencies, or shorten `period`."
    elif budget and budget.spent < TRIAL_TIME and not budget.ran_out:
        if period := _period_that_does(scaled, Budget(TRIAL_TIME - budget.spent), progress):
            remedy = f"`period: {period}` meets all of it."
    elif budget:
        remedy += f" `stabilizer.time_budget: {10 * max(budget.seconds, 100):g}` tries for longer."
    box = ", ".join(f"{name} {low:.4g} to {high:.4g}" for name, (low, high) in robust.largest_box.items())
    return (
        f"uncertainty: cannot be met at a period of {scaled.timing.period:.6g} s. The best design found is unstable at "
        f"{', '.join(where)} (spectral radius {robust.worst_spectral_radius:.6g}). {_to_blame(scaled, law, robust)} "
        + (f"At least {robust.scale:.0%} of the stated box can be met ({box}). " if box and robust.scale else "")
        + remedy
    )


def _hertz(frequency: float) -> str:
    return f"{frequency:.4g} rad/s ({frequency / (2 * np.pi):.4g} Hz)"


def unmet_response(choice: Choice, error: ModelError) -> str:
    """Return the refusal for a design that misses `uncertainty.response`, and say what needs the gain.

    A stable plant can be regulated as slowly as one likes, so only a tone can need gain there. An unstable one needs
    gain around its poles, whatever the tones.
    """
    assert error.ratio and error.frequency is not None
    scaled, frequency = choice.candidate.family.scaled, error.frequency
    exosystem, period = scaled.problem.exosystem, scaled.timing.period
    low, high = [exosystem.modes_at([getattr(each, end) for each in exosystem.fundamentals]) for end in ("low", "high")]
    folded = abs(np.angle(np.exp(1j * frequency * period))) / period
    seen = np.array([[frequency], [folded]])
    nearest = np.clip(seen, low, high)  # in the range of each tone
    tone, distance = float(nearest.flat[np.abs(nearest - seen).argmin()]), np.abs(nearest - seen).min()
    own = poles(scaled.plant)
    pole = own[own.real.argmax()]
    if pole.real * period > -_MARGINAL and distance > _AT_TONE * tone:
        kind = "unstable" if pole.real * period > _MARGINAL else "undamped"
        cause = f"The {kind} pole at eigenvalue {spelled(pole, scaled.plant.dt)}"
        remedy = "Measure the plant better there, or shorten `period` and `delay`."
    else:
        cause, remedy = f"The tone at {_hertz(tone)}", "Measure the plant better there, or drop that tone."
    if choice.meets_uncertainty and (keys := [key for key in _REQUESTS if getattr(scaled.problem.stabilizer, key)]):
        remedy = f"The bound can be met without the limits under `stabilizer` ({', '.join(keys)}): ask for less."
    return (
        f"uncertainty.response: cannot be met at {_hertz(frequency)}, where the best design found tolerates "
        f"{1 / error.ratio:.0%} of the stated error. {cause} needs the gain there. {remedy}"
    )
