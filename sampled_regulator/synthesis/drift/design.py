"""From a problem with `exosystem.drift` to a verified design."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace

from sampled_regulator.analysis.requests import check_met
from sampled_regulator.analysis.sampling.scaled_problem import SETTLED, ScaledProblem
from sampled_regulator.errors import DesignError
from sampled_regulator.model.designs.certificate import Assumption
from sampled_regulator.model.designs.design import Design
from sampled_regulator.progress import task
from sampled_regulator.synthesis.add_on import add_on_tables
from sampled_regulator.synthesis.drift.certificate import certify
from sampled_regulator.synthesis.drift.family import choose_tracking
from sampled_regulator.synthesis.drift.ranges import check_ranges


def design_tracking(
    scaled: ScaledProblem, assumptions: tuple[Assumption, ...], explaining: Callable[[], AbstractContextManager[None]]
) -> Design:
    """Return a regulator that follows the drifting frequencies, or raise `DesignError`.

    `assumptions` are those at the listed frequencies. `explaining()` turns a numerical failure into a refusal.
    """
    problem = scaled.problem
    if problem.output.mode == "emulation":
        raise DesignError("exosystem.drift: emulation has no hold to retune. Use `mode: multirate` or `mode: hold`.")
    if problem.stabilizer.method not in (None, "lqg"):
        raise DesignError("stabilizer.method: with `exosystem.drift` the stabilizer is LQG. Leave `method` out.")
    lowest = min(order * each.low for each in problem.exosystem.fundamentals for order in each.harmonics.values())
    if scaled.required_rate > lowest * problem.period:  # a resonator that is made faster becomes overdamped
        raise DesignError(
            f"stabilizer.settling_time: a tone of {lowest:.6g} rad/s, which `exosystem.drift` allows, cannot be "
            f"learned in under {SETTLED / lowest:.3g} s. Ask for twice that, or lower the drift."
        )
    check_ranges(scaled)
    remarks: list[str] = []
    with explaining(), task("designing for drift", 3) as work:
        with work.part(2):
            tracking = (add_on_tables if problem.plant.follows_target else choose_tracking)(scaled, remarks)
        with work.part(1):
            controller, certificate, worst = certify(scaled, tracking, assumptions)
    if certificate.drift and (radius := certificate.drift.uncertain_radius or 0) >= 1:
        raise DesignError(
            f"uncertainty: no regulator was found that is stable over it and over `exosystem.drift`. The best has a "
            f"spectral radius of {radius:.4g}. Narrow either, or shorten `period`."
        )
    check_met(problem, worst)
    certificate = replace(certificate, warnings=(*certificate.warnings, *remarks))
    return Design(problem, controller, certificate, tracking=tracking)
