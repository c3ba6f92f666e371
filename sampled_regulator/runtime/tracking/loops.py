"""The constants of the frequency estimator, and the bounds on its estimates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from sampled_regulator.model.designs.tracking import Tracking
from sampled_regulator.model.problem.exosystem import Exosystem

UPSET_TEST = 5.0
"""An error this many times its recent rms is a push, unless a step in frequency could cause it."""
PULL_TEST = 16.0
"""The square of the mean pull on a phasor, over its variance in noise alone, that shows a tone which is far off."""
APART = 1 - 1e-5
"""The share of `separation` from which two loops do not press, so that rounding does not judge two that rest there."""
PATIENCE = 3
"""For how many waits a loop may press on its neighbour before it takes that one's place."""
RINGING = 2.0
"""Time constants of a resonator. After a push an estimate waits at least so long for the residual, and then for it."""

_TONE_TEST = 7.0  # standard deviations by which the phasors' power must exceed what noise would give them
_LOOP_SHARE = 0.5  # the loop's gain over the resonator's bandwidth, for a damping ratio of 0.7
_SMOOTHING = (
    0.04  # the most weight that a sample has in the running means. Several tones, each noise to the others, share it.
)
_SLIP = 0.05  # a step lifts the error above the test for a push by this of the tone, per radian slipped in a mean
_MOST_SLIP = 2.0  # the tone and its estimate in antiphase
_MOST_LAG = 0.025  # of the range. A larger lag comes from a step, and making up for it would overshoot.


@dataclass(frozen=True)
class Loop:
    """The constants of one fundamental's frequency-locked loop.

    Attributes:
        orders: Of its harmonics, 1 first.
        gain: Of its resonators, per period.
        speed: By how much the tuning moves, in rad/s, for each radian that is added to the phasors.
        smoothing: The weight of a new sample in the running means.
        most_lag: The most by which the estimate leads the tuning, in rad/s.
        tone_test: The phasors' power, over the error's, above which there is a tone.
        slip: The error, over the tone's amplitude, that a step across the range may add to the test for a push.
        wait: For how many periods the estimate holds still after a push.
    """

    orders: tuple[float, ...]
    gain: float
    speed: float
    smoothing: float
    most_lag: float
    tone_test: float
    slip: float
    wait: int


def loops_for(exosystem: Exosystem, tracking: Tracking, period: float) -> tuple[Loop, ...]:
    """Return the constants of each fundamental's loop."""
    loops, tones = [], sum(len(fundamental.harmonics) for fundamental in exosystem.fundamentals)
    for (_, low, high, harmonics), schedule in zip(exosystem.fundamentals, tracking.schedules, strict=True):
        orders, gain = tuple(harmonics.values()), 2 * schedule.bandwidth * period
        speed = _LOOP_SHARE * schedule.bandwidth
        smoothing = min(speed * period, _SMOOTHING / tones)
        loop = Loop(
            orders=orders,
            gain=gain,
            speed=speed,
            smoothing=smoothing,
            most_lag=_MOST_LAG * (high - low),
            tone_test=gain * (len(orders) + _TONE_TEST * math.sqrt(len(orders))),
            slip=min(_SLIP * (high - low) * max(orders) * period / smoothing, _MOST_SLIP),
            wait=math.ceil(
                (max(RINGING / schedule.bandwidth, tracking.fading_time) + RINGING / schedule.bandwidth) / period
            ),
        )
        loops.append(loop)
    return tuple(loops)


def offset_gain(exosystem: Exosystem, period: float) -> float:
    """Return the gain of the high-pass filter that takes constants off the residual. Its corner is the lowest tone."""
    return 1 - math.exp(-min(known.low for known in exosystem.fundamentals) * period)


def admissible(exosystem: Exosystem, wanted: Sequence[float]) -> list[float]:
    """Return fundamentals near `wanted` that lie in their ranges, in order, and `separation` apart."""
    values, gap, ranges = list(wanted), exosystem.separation or 0.0, exosystem.fundamentals
    for index in range(1, len(values) if gap else 0):  # two that press on each other give way equally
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
