"""What a design must or should keep. A new requirement is a field of `Limits` and a line of `excesses`."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sampled_regulator.analysis.sampling.delta_form import poles
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.problem.options import DEFAULT_PEAK_SENSITIVITY
from sampled_regulator.model.problem.uncertainty import Uncertainty
from sampled_regulator.synthesis.family import Candidate
from sampled_regulator.synthesis.figures import Figures
from sampled_regulator.synthesis.weights import natural_rate

_INPUT_NOISE_SHARE = 0.05  # of the input's range, so that noise alone never saturates the drive
_RESPONSE_ROOM = 1.03  # for the certificate, which bounds what lies between the frequencies of a grid
_DRIFT_GAIN = 2.0  # the most that `drift` may raise the gain
_AWAY = 1.5  # times the highest tone: from here on, gain does nothing for the tones
_GAIN_FREQUENCIES = 12
_CORNER_RATE = 0.1  # of `natural_rate`: the decay that a corner keeps, so that the plants near it are stable too


@dataclass(frozen=True, eq=False)
class Limits:
    """Limits on the loop at every operating point. None is no limit.

    Attributes:
        rate: The decay per period that every mode must exceed.
        peak_sensitivity: At the plant's input.
        input_noise, error_noise: The rms that sensor noise causes in each u and each e, in the problem's units.
        response: Its `response` is an error of the model that the loop must tolerate, with the inner loop in it.
        gains: Frequencies in rad/period, and the most for `Figures.gains` of them, at the listed tones.
        corners: Whether the loop must be stable at the corners of the stated uncertainty.
        is_firm: If not, `response` is only a price in the cost, and the last bit of it is not worth a slow loop.
    """

    rate: float = 0.0
    peak_sensitivity: float | None = None
    input_noise: Array | None = None
    error_noise: Array | None = None
    response: Uncertainty | None = None
    gains: tuple[Array, Array] | None = None
    corners: bool = False
    is_firm: bool = True


def excesses(candidate: Candidate, limits: Limits) -> list[float]:
    """Return log(figure / limit) for each limit but the rate, at each point. It is positive where one is passed."""
    return [float(np.log(candidate.family.room * ratio)) for ratio in _ratios(candidate, limits)]


def miss(candidate: Candidate, limits: Limits) -> float:
    """Return the sum of the positive `excesses`. Zero means that they all hold."""
    return sum(max(excess, 0.0) for excess in excesses(candidate, limits))


def _ratios(candidate: Candidate, limits: Limits) -> Iterator[float]:
    for figures in candidate.points:
        if limits.peak_sensitivity:
            yield figures.peak_sensitivity / limits.peak_sensitivity
        if limits.input_noise is not None:
            yield (figures.noise()[0] / limits.input_noise).max()
        if limits.error_noise is not None:
            yield (figures.noise()[1] / limits.error_noise).max()
        if limits.response:
            yield from _RESPONSE_ROOM * figures.small_gains(limits.response, limits.corners)
        if limits.corners:
            yield np.exp(np.arcsinh(_CORNER_RATE - figures.corner_rate / natural_rate(candidate.family.scaled)))
    if limits.response and "inner_loop" in candidate.family.free:
        yield candidate.weights.inner_loop
    if limits.gains:
        angles, most = limits.gains
        yield (candidate.points[0].gains(angles) / most).max()


def with_requests(limits: Limits, scaled: ScaledProblem) -> Limits:
    """Return `limits` with what the `stabilizer` section asks for. A design that misses any of that is refused."""
    asked = scaled.problem.stabilizer
    limits = replace(limits, rate=scaled.required_rate, peak_sensitivity=asked.peak_sensitivity)
    on_inputs, on_errors = (None if rms is None else np.array(rms) for rms in (asked.input_noise, asked.error_noise))
    return replace(limits, input_noise=on_inputs, error_noise=on_errors)


def uncertainty_limits(scaled: ScaledProblem) -> Limits:
    """Return what the search must do for `uncertainty`. A box or models alone, at fixed tones, are left to tuning."""
    if not (stated := scaled.problem.uncertainty):
        return Limits()
    is_searched = bool(stated.response or scaled.problem.exosystem.fundamentals)
    return Limits(response=stated if stated.response else None, corners=stated.has_plants and is_searched)


def gain_limit(fixed: Figures) -> tuple[Array, Array]:
    """Return the `Limits.gains` that keep a tracking law's gain away from the tones near that of the `fixed` law."""
    scaled = fixed.bench.scaled
    lowest = _AWAY * max(scaled.modes) * scaled.timing.period
    angles = np.geomspace(lowest, np.pi, _GAIN_FREQUENCIES) if lowest < np.pi else np.zeros(0)
    return angles, _DRIFT_GAIN * fixed.gains(angles)


def default_input_noise(scaled: ScaledProblem) -> Array | None:
    """Return the rms of noise in each u that the search tries to keep, if the input's range and the noise are known."""
    if scaled.input_range is None or not scaled.noise_level:
        return None
    return _INPUT_NOISE_SHARE * scaled.input_range * scaled.scaling.inputs


def may_reach_default_peak(scaled: ScaledProblem) -> bool:
    """Return False if an unstable mode grows so much before the answer to it that no loop has the default peak."""
    growth = poles(scaled.plant).real.max() * (scaled.timing.period + scaled.timing.delay)
    return bool(growth < np.log(DEFAULT_PEAK_SENSITIVITY))
