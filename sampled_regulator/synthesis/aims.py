"""The limits that a design should keep: those of the `stabilizer` section, and their defaults."""

from dataclasses import dataclass

import numpy as np

from sampled_regulator.analysis.sampling.delta_form import poles
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.problem.options import DEFAULT_PEAK_SENSITIVITY

_INPUT_NOISE_SHARE = 0.05  # of the input's range, so that noise alone never saturates the drive
_BEATS_PER_RATE = 30  # the gap between the two closest frequencies, over a decay rate that is easy to reach
_EASY_RATE = 0.01  # per time step of the design


@dataclass(frozen=True, eq=False)
class Aims:
    """Upper limits on a loop's figures. None is no limit.

    Attributes:
        peak_sensitivity: At the plant's input.
        input_noise, error_noise: The rms that sensor noise causes in each u and each e, in the problem's units.
    """

    peak_sensitivity: float | None = None
    input_noise: Array | None = None
    error_noise: Array | None = None


def stated_aims(scaled: ScaledProblem) -> Aims:
    """Return what the problem asks for. A design that misses any of it is refused."""
    asked = scaled.problem.stabilizer
    noises = (None if limits is None else np.array(limits) for limits in (asked.input_noise, asked.error_noise))
    return Aims(asked.peak_sensitivity, *noises)


def default_input_noise(scaled: ScaledProblem) -> Array | None:
    """Return the rms of noise in each u that the search tries to keep, if the input's range and the noise are known."""
    if scaled.input_range is None or not scaled.noise_level:
        return None
    return _INPUT_NOISE_SHARE * scaled.input_range * scaled.scaling.inputs


def natural_rate(scaled: ScaledProblem) -> float:
    """Return a decay per period that is easy to reach. Modes that lie close take long to tell apart."""
    angles = np.unique(np.outer([-1, 1], scaled.modes)) * scaled.timing.period
    return float(min(np.diff(angles).min(initial=np.inf) / _BEATS_PER_RATE, _EASY_RATE / scaled.stride))


def may_reach_default_peak(scaled: ScaledProblem) -> bool:
    """Return False if an unstable mode grows so much before the answer to it that no loop has the default peak."""
    growth = poles(scaled.plant).real.max() * (scaled.timing.period + scaled.timing.delay)
    return bool(growth < np.log(DEFAULT_PEAK_SENSITIVITY))
