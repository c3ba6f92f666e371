"""The constants of the frequency estimator, and the bounds on its estimates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from sampled_regulator.model.designs.tracking import Tracking
from sampled_regulator.model.problem.exosystem import Exosystem

PUSH_THRESHOLD = 5.0
"""An error above this many times its recent rms is a push, unless a step in frequency could cause it."""
DETUNING_THRESHOLD = 16.0
"""A tone far from the tuning shows when the mean phase error, squared, is this many times its variance in noise."""
SEPARATION_TOLERANCE = 1 - 1e-5
"""Two estimates collide below this share of `separation`. It is under 1 so that rounding does not decide."""
SWAP_AFTER = 3
"""Two estimates that have collided for this many times `FrequencyLoop.hold_periods` exchange their tones."""
SETTLING = 2.0
"""The time constants that a resonator needs to forget a push."""

_TONE_DEVIATIONS = 7.0  # standard deviations by which the phasors' power must exceed what noise would give them
_TUNING_GAIN = 0.5  # over the resonator's bandwidth, for a damping ratio of 0.7
_MAX_SMOOTHING = 0.04  # of one tone. Several share it, since each is noise to the others.
_STEP_ALLOWANCE = 0.05  # for each radian by which a step in frequency shifts the phase within the running mean
_MAX_STEP_ALLOWANCE = 2.0  # the error when the tone and its estimate are in antiphase
_MAX_LAG = 0.025  # of the range. A larger lag comes from a step, and making up for it would overshoot.


@dataclass(frozen=True)
class FrequencyLoop:
    """The constants of one fundamental's frequency-locked loop.

    Attributes:
        orders: Of its harmonics, 1 first.
        gain: Of its resonators, per period.
        tuning_gain: By how much the tuning moves, in rad/s, for each radian of phase error.
        smoothing: The weight of a new sample in the running means.
        max_lag: The most by which the estimate leads the tuning, in rad/s.
        tone_threshold: The phasors' power, over the error's, above which there is a tone.
        step_allowance: The error, over the tone's amplitude, that a step in frequency may cause and not be a push.
        hold_periods: For how long the estimate holds still after a push: until the residual, and then the
            resonators, have forgotten it.
    """

    orders: tuple[float, ...]
    gain: float
    tuning_gain: float
    smoothing: float
    max_lag: float
    tone_threshold: float
    step_allowance: float
    hold_periods: int


def loops_for(exosystem: Exosystem, tracking: Tracking, period: float) -> tuple[FrequencyLoop, ...]:
    """Return the constants of each fundamental's loop."""
    loops, tones = [], sum(len(fundamental.harmonics) for fundamental in exosystem.fundamentals)
    for (_, low, high, harmonics), schedule in zip(exosystem.fundamentals, tracking.schedules, strict=True):
        orders, gain = tuple(harmonics.values()), 2 * schedule.bandwidth * period
        tuning_gain, settling = _TUNING_GAIN * schedule.bandwidth, SETTLING / schedule.bandwidth
        smoothing = min(tuning_gain * period, _MAX_SMOOTHING / tones)
        loop = FrequencyLoop(
            orders=orders,
            gain=gain,
            tuning_gain=tuning_gain,
            smoothing=smoothing,
            max_lag=_MAX_LAG * (high - low),
            tone_threshold=gain * (len(orders) + _TONE_DEVIATIONS * math.sqrt(len(orders))),
            step_allowance=min(_STEP_ALLOWANCE * (high - low) * max(orders) * period / smoothing, _MAX_STEP_ALLOWANCE),
            hold_periods=math.ceil((max(settling, tracking.fading_time) + settling) / period),
        )
        loops.append(loop)
    return tuple(loops)


def offset_gain(exosystem: Exosystem, period: float) -> float:
    """Return the gain of the high-pass filter that takes constants off the residual. Its corner is the lowest tone."""
    return 1 - math.exp(-min(known.low for known in exosystem.fundamentals) * period)


def admissible(exosystem: Exosystem, wanted: Sequence[float]) -> list[float]:
    """Return fundamentals near `wanted` that lie in their ranges, in order, and `separation` apart."""
    gap, ranges = exosystem.separation, exosystem.fundamentals
    if not gap:  # the ranges then do not overlap
        return [min(max(wanted[index], allowed.low), allowed.high) for index, allowed in enumerate(ranges)]
    values = list(wanted)
    for index in range(1, len(values)):  # two that collide give way equally
        overlap = max(values[index - 1] + gap - values[index], 0.0) / 2
        values[index - 1], values[index] = values[index - 1] - overlap, values[index] + overlap
    least = -math.inf
    for index, allowed in enumerate(ranges):
        values[index] = max(values[index], allowed.low, least)
        least = values[index] + gap
    most = math.inf
    for index in reversed(range(len(ranges))):
        values[index] = min(values[index], ranges[index].high, most)
        most = values[index] - gap
    return values
