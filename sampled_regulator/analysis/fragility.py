"""Warnings about a design that is correct but fragile, each with what to change."""

from collections.abc import Iterator

import numpy as np

from sampled_regulator.analysis.assumptions import PERIOD, SAFE_PERIOD_MARGIN, good_period
from sampled_regulator.analysis.model_error import CLEAR_OF_THE_BAND
from sampled_regulator.analysis.sampling.delta_form import poles
from sampled_regulator.analysis.sampling.scaled_problem import SETTLED, ScaledProblem
from sampled_regulator.model.designs.certificate import RESONANCE, Certificate, Margins, ModelError
from sampled_regulator.model.designs.text import hertz, percent
from sampled_regulator.model.problem.options import DEFAULT_PEAK_SENSITIVITY
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.model.values.limits import SUBSTEPS

_FRAGILE_PEAK = 8.0
_FRAGILE_GAINS = (0.9, 1.1)
_WEAK_ASSUMPTION = 1e-5  # of its margin
_LARGE_GROWTH = 2  # time constants of an unstable mode in a period and the delay
_SLOW = 2e4  # periods
_LINGERING = 2  # times `settling_time`
_LOUD = 0.2  # of the input's limit, rms
_SHORT_DELAY = 0.03  # periods
_ROLLED_OFF = 15  # times an unstable pole: a loop that holds it can rarely tolerate a resonance below this
_USUAL_ERROR = 0.15  # of a fair model, within its band


def _about_the_problem(scaled: ScaledProblem, certificate: Certificate) -> Iterator[str]:
    for assumption in certificate.assumptions:
        if assumption.name == PERIOD and assumption.margin < SAFE_PERIOD_MARGIN:
            yield f"The period is close to pathological ({assumption.where}). Try `period: {good_period(scaled)}`."
        elif assumption.margin < _WEAK_ASSUMPTION:
            yield (
                f"The assumption '{assumption.name}' barely holds, at {assumption.where}. "
                "Check the model there, or change the inputs, outputs or frequencies."
            )
    fastest = poles(scaled.plant).real.max()
    blind = scaled.timing.period + scaled.timing.delay
    if fastest * blind > _LARGE_GROWTH:
        yield (
            f"The plant's unstable mode grows {np.exp(fastest * blind):.3g} times between a disturbance and the "
            f"answer to it, so transients are large. Shorten period plus delay to about {1 / fastest:.2g} s."
        )


def _about_the_margins(problem: Problem, margins: Margins) -> Iterator[str]:
    """Yield a warning if the margins are thin, unless the problem accepts as much. Fragile ones always get one."""
    peak, (low, high) = margins.peak_sensitivity, margins.gain
    asked = [f"`{key}`" for key in ("settling_time", "input_noise", "error_noise") if getattr(problem.stabilizer, key)]
    asked += ["`uncertainty`"] if problem.uncertainty else []
    remedy = "Shorten `period` or `delay`" + (f", or ask less of {' or '.join(asked)}." if asked else ".")
    figures = (
        f"the peak sensitivity is {peak:.3g}, the phase margin {margins.phase:.3g} degrees, and the input's gain may "
        f"be {low:.3g} to {high:.3g} times the model's"
    )
    if peak > _FRAGILE_PEAK or low > _FRAGILE_GAINS[0] or high < _FRAGILE_GAINS[1]:
        yield f"The loop is fragile: {figures}. {remedy}"
    elif peak > (problem.stabilizer.peak_sensitivity or DEFAULT_PEAK_SENSITIVITY):
        yield f"The margins are thin: {figures}. {remedy} To accept this, state `stabilizer.peak_sensitivity`."


def _about_resonances(scaled: ScaledProblem, error: ModelError) -> Iterator[str]:
    """Yield a warning if a resonance above the modelled band can break the loop, unless the problem states a bound."""
    low, high = CLEAR_OF_THE_BAND * error.modelled_band, error.resonance_from
    if error.ratio is None and low < high:
        usual = percent(min(_USUAL_ERROR, error.tolerated / 2))
        feasible = np.clip(_ROLLED_OFF * poles(scaled.plant).real.max(), low, high)
        rows = f"[[{hertz(error.modelled_band)}, {usual}], [{hertz(feasible)}, {RESONANCE:g}]]"
        yield (
            f"A resonance between {hertz(low)} and {hertz(high)} that the model lacks can make the loop unstable. If "
            f"the machine may have one, write `uncertainty: {{response: {rows}}}`, with the second frequency below "
            f"it. If it has none, write `uncertainty: {{response: {usual}}}`."
        )


def _about_the_loop(scaled: ScaledProblem, certificate: Certificate) -> Iterator[str]:
    margins, period = certificate.margins, scaled.timing.period
    if certificate.model_error:
        yield from _about_resonances(scaled, certificate.model_error)
    if margins.delay < _SHORT_DELAY * period:
        yield f"Only {1e3 * margins.delay:.2g} ms of unplanned delay is tolerated. Measure it and state `delay`."
    if certificate.settling_time > _SLOW * period:
        yield f"The slowest mode takes over {_SLOW:.0f} periods to settle. Try `settling_time`, or a longer `period`."
    robust, wanted = certificate.robustness, scaled.problem.stabilizer.settling_time
    if wanted and (lasts := certificate.transient_time or 0) > _LINGERING * wanted:
        yield (
            f"Every mode settles within `settling_time`, but together they make e take {lasts:.3g} s. "
            "Shorten `settling_time`."
        )
    if robust and wanted and (slowest := -SETTLED * period / np.log(robust.worst_spectral_radius)) > wanted:
        yield (
            f"`settling_time` holds for the nominal plant, but the worst one takes {slowest:.3g} s. "
            "Narrow `uncertainty` or shorten `period`."
        )


def _about_the_hardware(scaled: ScaledProblem, certificate: Certificate) -> Iterator[str]:
    problem, peak, rms = scaled.problem, certificate.transient_peak, certificate.noise.input_rms
    if problem.input_limit is not None:
        limit = np.array(problem.input_limit)
        if (np.sum([demand.u for demand in certificate.demands], axis=0) > limit).any():
            yield "The disturbance demands more than `input_limit`, so it cannot be rejected. Use a stronger drive."
        elif (np.array(peak.u) > limit).any():
            yield "The transient reaches `input_limit`. Simulate it, and lengthen `settling_time` if it fails."
        if problem.output.mode == "emulation":
            yield "Emulation's anti-windup is approximate, and may not recover from deep saturation. Use `multirate`."
        if rms is not None and (np.array(rms) > _LOUD * limit).any():
            yield "Sensor noise will saturate the input. Lengthen `settling_time`, or use finer sensors."
    yield from problem.plant.cautions(np.array(peak.e + peak.y_m))
    lifted = certificate.multirate
    if problem.output.mode == "emulation" and problem.output.ripple_target:
        yield "`ripple_target` has no effect, since emulation has no substeps. Remove it, or use `mode: multirate`."
    if lifted and problem.output.ripple_target:
        if lifted.substeps_for_target is None:
            yield f"No N up to {SUBSTEPS} meets `ripple_target`. Use `mode: hold`, or shorten `period`."
        elif problem.output.mode == "multirate" and (lifted.ripple or 0) > problem.output.ripple_target:
            yield f"The ripple is above `ripple_target`. Use `substeps: {lifted.substeps_for_target}`."


def warnings_for(scaled: ScaledProblem, certificate: Certificate) -> tuple[str, ...]:
    """Return the warnings that `certificate` calls for."""
    checks = (_about_the_problem, _about_the_loop, _about_the_hardware)
    found = [warning for check in checks for warning in check(scaled, certificate)]
    return (*_about_the_margins(scaled.problem, certificate.margins), *found)
