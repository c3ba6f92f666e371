"""Warnings about a design that is correct but fragile, each with what to change."""

from collections.abc import Iterator

import numpy as np

from sampled_regulator.analysis.assumptions import PERIOD, SAFE_PERIOD_MARGIN, good_period
from sampled_regulator.designs.certificate import Certificate
from sampled_regulator.sampling.delta_form import poles
from sampled_regulator.sampling.scaled_problem import SETTLED, ScaledProblem
from sampled_regulator.values.limits import SUBSTEPS

_PEAK_SENSITIVITY = 8.0
_SHORT_DELAY = 0.03  # periods


def _about_the_problem(scaled: ScaledProblem, certificate: Certificate) -> Iterator[str]:
    for assumption in certificate.assumptions:
        if assumption.name == PERIOD and assumption.margin < SAFE_PERIOD_MARGIN:
            yield f"The period is close to pathological ({assumption.where}). Try `period: {good_period(scaled)}`."
        elif assumption.margin < 1e-5:
            yield (
                f"The assumption '{assumption.name}' barely holds, at {assumption.where}. "
                "Check the model there, or change the inputs, outputs or frequencies."
            )
    fastest = poles(scaled.plant).real.max()
    blind = scaled.timing.period + scaled.timing.delay
    if fastest * blind > 2:
        yield (
            f"The plant's unstable mode grows {np.exp(fastest * blind):.3g} times between a disturbance and the "
            f"answer to it, so transients are large. Shorten period plus delay to about {1 / fastest:.2g} s."
        )


def _about_the_loop(scaled: ScaledProblem, certificate: Certificate) -> Iterator[str]:
    margins, period = certificate.margins, scaled.timing.period
    if margins.peak_sensitivity > _PEAK_SENSITIVITY or margins.gain[0] > 0.9 or margins.gain[1] < 1.1:
        yield (
            f"The loop is fragile: its peak sensitivity is {margins.peak_sensitivity:.3g}, and it takes input gains "
            f"of only {margins.gain[0]:.3g} to {margins.gain[1]:.3g}. Shorten `period`, or ask less of "
            "`settling_time` or `uncertainty`."
        )
    if margins.delay < _SHORT_DELAY * period:
        yield f"Only {1e3 * margins.delay:.2g} ms of unplanned delay is tolerated. Measure it and state `delay`."
    if certificate.settling_time > 2e4 * period:
        yield "The slowest mode takes over 20000 periods to settle. Try `settling_time`, or a longer `period`."
    robust, wanted = certificate.robustness, scaled.problem.stabilizer.settling_time
    if wanted and (lasts := certificate.transient_time or 0) > 2 * wanted:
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
        if rms is not None and (np.array(rms) > 0.2 * limit).any():
            yield "Sensor noise will saturate the input. Lengthen `settling_time`, or use finer sensors."
    yield from problem.plant.cautions(np.array(peak.e + peak.y_m))
    lifted = certificate.multirate
    if lifted and problem.output.ripple_target:
        if lifted.substeps_for_target is None:
            yield f"No N up to {SUBSTEPS} meets `ripple_target`. Use `mode: hold`, or shorten `period`."
        elif problem.output.mode == "multirate" and (lifted.ripple or 0) > problem.output.ripple_target:
            yield f"The ripple is above `ripple_target`. Use `substeps: {lifted.substeps_for_target}`."


def warnings_for(scaled: ScaledProblem, certificate: Certificate) -> tuple[str, ...]:
    """Return the warnings that `certificate` calls for."""
    checks = (_about_the_problem, _about_the_loop, _about_the_hardware)
    return tuple(warning for check in checks for warning in check(scaled, certificate))
