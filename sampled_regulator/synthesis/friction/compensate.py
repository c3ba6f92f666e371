"""Adds friction compensation to a verified law, and verifies the two together."""

from collections.abc import Iterator
from dataclasses import replace

from sampled_regulator.analysis.fragility import warnings_for
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.errors import DesignError
from sampled_regulator.model.designs.certificate import Margins
from sampled_regulator.model.designs.compensation import Compensation, CompensationCertificate, InnerGains
from sampled_regulator.model.designs.design import Design
from sampled_regulator.model.plants.mechanism import Mechanism
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.synthesis.friction.gains import fastest_compensation, placed_gains
from sampled_regulator.synthesis.friction.trials import friction_trials, static_ratio, trial_duration
from sampled_regulator.synthesis.friction.whole_loop import LoopAnalysis, small_gain

_SLOWER = 0.8  # each try has this share of the last one's bandwidth
_TRIES = 20
_MUCH_SLOWER = 0.5  # of the fastest inner loop's bandwidth


def inner_loop_for(design: Design) -> Compensation:
    """Return the fastest inner loop that is safe by itself and beside `design`'s law, or raise `DesignError`."""
    fastest = fastest_compensation(design.problem)
    most_ratio = max(1.0, 1.05 * small_gain(design, None, [])[0]) if small_gain(design, None, [])[0] >= 1 else 1.0

    def robust(start: InnerGains) -> InnerGains:
        for index in range(_TRIES):
            gains = placed_gains(fastest, start.gap, start.bandwidth * _SLOWER**index)
            if LoopAnalysis(design, replace(fastest, gains=(gains,)), start.gap, most_ratio).is_robust():
                return gains
        raise DesignError(
            "coulomb_friction, dead_zone: every inner loop that could compensate them leaves this law too little "
            "margin. Shorten `period` or `delay`, ask less of `uncertainty` and `stabilizer`, or drop the two keys."
        )

    return replace(fastest, gains=tuple(map(robust, fastest.gains)))


def compensate(design: Design) -> Design:
    """Return `design` with an inner loop, if a force drive has dry friction or a dead zone to overcome.

    The certificate's margins become those of the whole loop, at the worse of two sensor rates.
    """
    plant, certificate = design.problem.plant, design.certificate
    if isinstance(plant, Mechanism) and plant.imposes_motion and plant.coulomb_friction:
        unused = "`coulomb_friction` has no effect, since this drive imposes the motion whatever the force."
        return replace(design, certificate=replace(certificate, warnings=(*certificate.warnings, unused)))
    if plant.imposes_motion or not plant.lost_input:
        return design
    compensation = inner_loop_for(design)
    gaps = sorted({1, design.problem.commands_per_period})
    loops = tuple(LoopAnalysis(design, compensation, gap).margins() for gap in gaps)
    design = replace(design, compensation=compensation)
    found = CompensationCertificate(
        loops, friction_trials(design), static_ratio(design.problem), trial_duration(design)
    )
    margins = Margins(
        gain=(max(loop.gain[0] for loop in loops), min(loop.gain[1] for loop in loops)),
        phase=min(loop.phase for loop in loops),
        delay=min(loop.delay for loop in loops),
        peak_sensitivity=max(loop.peak_sensitivity for loop in loops),
    )
    whole, scaled = replace(certificate, margins=margins, compensation=found), ScaledProblem.of(design.problem)
    outdated = warnings_for(scaled, certificate)  # they judged the margins of the law alone
    kept = (warning for warning in certificate.warnings if warning not in outdated)
    warnings = (*warnings_for(scaled, whole), *kept, *_warnings(found), *_if_slowed(design.problem, compensation))
    return replace(design, certificate=replace(whole, warnings=warnings))


def _if_slowed(problem: Problem, compensation: Compensation) -> Iterator[str]:
    share = compensation.gains[0].bandwidth / fastest_compensation(problem).gains[0].bandwidth
    if share < _MUCH_SLOWER:
        yield (
            f"To keep the margins, the inner loop has only {share:.0%} of its bandwidth, so friction leaves more "
            "error. Raise `stabilizer.peak_sensitivity`, narrow `uncertainty`, or shorten `period`."
        )


def _warnings(found: CompensationCertificate) -> Iterator[str]:
    remedy = "Shorten `period`, read the sensors at each substep, or use a stronger drive."
    uncompensated = next(trial.error_rms for trial in found.simulated if trial.friction and not trial.compensated)
    errors = [trial.error_rms for trial in found.simulated if trial.compensated]
    if None in errors:
        yield f"A simulated run with friction ended in a fault. {remedy}"
    elif uncompensated and all(error and error > uncompensated for error in errors):
        yield f"In simulation, compensating the friction leaves more error than ignoring it. {remedy}"
