"""The warning for a design that pays dearly for the default peak sensitivity."""

import math

from sampled_regulator.analysis.sampling.scaled_problem import SETTLED, ScaledProblem
from sampled_regulator.model.problem.options import DEFAULT_PEAK_SENSITIVITY
from sampled_regulator.synthesis.figures import Figures

_DEAR = 3.0  # times the settling time, or the noise in an error
_ROOM = 1.01  # of the suggested limit over the peak that it must admit


def price_of_default_peak(scaled: ScaledProblem, free: Figures, kept: Figures) -> str:
    """Return a warning if the design that `kept` the peak is much slower or noisier than the `free` one, or ""."""
    losses = []
    if free.rate > _DEAR * kept.rate:
        after, before = (SETTLED * scaled.timing.period / figures.rate for figures in (kept, free))
        losses.append(f"the loop settles in {after:.3g} s instead of {before:.3g} s")
    for after, before in zip(kept.noise()[1], free.noise()[1], strict=True):
        if after > _DEAR * before:
            losses.append(f"noise leaves an rms error of {after:.2g} instead of {before:.2g}")
    if not losses:
        return ""
    peak = math.ceil(10 * _ROOM * free.peak_sensitivity) / 10
    return (
        f"The default peak sensitivity of {DEFAULT_PEAK_SENSITIVITY:g} is dear here: {', and '.join(losses)}. "
        f"To trade margin for that, state `stabilizer.peak_sensitivity: {peak:g}`. A shorter `period` may give both."
    )
