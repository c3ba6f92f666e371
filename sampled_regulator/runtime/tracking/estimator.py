"""The frequency estimator: a bank of resonators on the residual, and a frequency-locked loop for each fundamental.

A resonator's phasor turns at the frequency of the tone that drives it, however far off it is tuned. The loop moves
the estimate by the angle that each sample adds to the phasor, so its speed depends on neither amplitude nor units.
"""

import cmath
import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from sampled_regulator.model.designs.tracking import Tracking
from sampled_regulator.model.problem.exosystem import Exosystem
from sampled_regulator.runtime.tracking.loops import (
    APART,
    PATIENCE,
    PULL_TEST,
    UPSET_TEST,
    Loop,
    admissible,
    loops_for,
    offset_gain,
)


class Lock(NamedTuple):
    """The state of one loop.

    Attributes:
        phasors: For each harmonic, one for each channel.
        tone: Their power, summed.
        power: The running mean of the error's square, summed over the channels.
        pull: The running mean of the part of the error that turns the phasors.
        waiting: The periods left for which a push holds the estimate still.
        weight: From 0 to 1: how sure it is that the last sample showed a tone.
    """

    phasors: list[list[complex]]
    tone: float = 0.0
    power: float = 0.0
    pull: float = 0.0
    waiting: int = 0
    weight: float = 0.0


class Estimate(NamedTuple):
    """The whole state. A step makes a new one, so keeping the old one is enough to undo it.

    Attributes:
        fundamentals: The estimates, in rad/s.
        tunings: Where the resonators are tuned. In a chirp they trail the true frequencies.
        lags: By how much they have lately trailed. The estimates are the tunings plus these.
        offsets: What the high-pass filter takes off each channel.
        pressed: For how many periods each loop and the next have lately pressed on each other.
    """

    fundamentals: list[float]
    tunings: list[float]
    lags: list[float]
    offsets: list[float]
    locks: list[Lock]
    pressed: list[int]

    def moved_to(self, fundamentals: list[float]) -> "Estimate":
        """Return this state with the frequencies known."""
        return self._replace(fundamentals=fundamentals, tunings=fundamentals, lags=[0.0] * len(fundamentals))


class FrequencyEstimator:
    """Turns the whitened residual, one sample a period, into an estimate of each fundamental."""

    def __init__(self, exosystem: Exosystem, tracking: Tracking, period: float) -> None:
        self._exosystem, self._period, self._channels = exosystem, period, len(tracking.whitening)
        self._loops, self._offset_gain = loops_for(exosystem, tracking, period), offset_gain(exosystem, period)

    def start(self) -> Estimate:
        """Return the state that knows only the listed frequencies."""
        locks = [Lock([[0j] * self._channels for _ in loop.orders]) for loop in self._loops]
        listed = [known.nominal for known in self._exosystem.fundamentals]
        return Estimate(listed, listed, [0.0] * len(listed), [0.0] * self._channels, locks, [0] * len(listed))

    def step(self, state: Estimate, residual: Sequence[float], may_move: bool) -> Estimate:
        """Return the state after one more sample. The resonators follow it even if the estimates may not move."""
        errors = [value - offset for value, offset in zip(residual, state.offsets, strict=True)]
        offsets = [offset + self._offset_gain * error for offset, error in zip(state.offsets, errors, strict=True)]
        for lock in state.locks:
            for phasors in lock.phasors:
                errors = [error - phasor.real for error, phasor in zip(errors, phasors, strict=True)]
        square = sum(error * error for error in errors)
        locks, tunings, lags = [], [], []
        for loop, lock, tuning, lag in zip(self._loops, state.locks, state.tunings, state.lags, strict=True):
            lock, angle = _listen(loop, lock, errors, square)
            weight = lock.weight if may_move else 0.0
            lag += loop.smoothing * weight * (angle / self._period - lag)
            locks.append(lock)
            tunings.append(tuning + loop.speed * weight * angle)
            lags.append(min(max(lag, -loop.most_lag), loop.most_lag))
        pressed = list(state.pressed)
        if self._exosystem.separation:
            self._part(tunings, lags, locks, pressed)
        tunings = admissible(self._exosystem, tunings)
        for loop, lock, tuning in zip(self._loops, locks, tunings, strict=True):
            for order, phasors in zip(loop.orders, lock.phasors, strict=True):
                turn = cmath.rect(1.0, order * tuning * self._period)
                phasors[:] = [turn * phasor for phasor in phasors]
        fundamentals = admissible(self._exosystem, [tuning + lag for tuning, lag in zip(tunings, lags, strict=True)])
        return Estimate(fundamentals, tunings, lags, offsets, locks, pressed)

    def _part(self, tunings: list[float], lags: list[float], locks: list[Lock], pressed: list[int]) -> None:
        """Keep neighbours `separation` apart, in place. The loop with the weaker tone gives way.

        If it goes on pressing, the tone that draws it lies beyond its neighbour. It then takes over the neighbour's
        tone, and the neighbour starts again from the far end of its own range.
        """
        ranges, gap = self._exosystem.fundamentals, self._exosystem.separation or 0.0
        for lower, upper in pairwise(range(len(tunings))):
            if tunings[upper] + min(lags[upper], 0.0) - tunings[lower] - max(lags[lower], 0.0) >= APART * gap:
                pressed[lower] = max(pressed[lower] - 1, 0)
                continue
            strong, weak, side = (lower, upper, 1) if locks[lower].tone > locks[upper].tone else (upper, lower, -1)
            tunings[weak], lags[weak] = tunings[strong] + side * (gap + max(side * lags[strong], 0.0)), 0.0
            pressed[lower] += 1
            if pressed[lower] > PATIENCE * self._loops[weak].wait:
                far_end = ranges[strong].low if strong == lower else ranges[strong].high
                tunings[weak], tunings[strong], pressed[lower] = tunings[strong], far_end, 0


def _listen(loop: Loop, lock: Lock, errors: list[float], square: float) -> tuple[Lock, float]:
    """Correct a loop's phasors. Return its state, and the angle that this added to the fundamental."""
    corrected, tone = [], 0.0  # tone is the phasors' power, midway through the correction
    across = turning = 0.0  # the error's part across the phasors, and the same in angles of the fundamental
    for order, phasors in zip(loop.orders, lock.phasors, strict=True):
        corrected.append([phasor + loop.gain * error for phasor, error in zip(phasors, errors, strict=True)])
        for before, after, error in zip(phasors, corrected[-1], errors, strict=True):
            tone += (before.real * before.real + after.real * after.real) / 2 + before.imag * before.imag
            across -= error * before.imag
            turning -= error * before.imag / order
    if not 0 < tone < math.inf:  # an overflow shows in the segment, where the regulator faults on it
        return Lock(corrected), 0.0
    amplitude, angle = math.sqrt(tone), loop.gain * turning / tone
    is_upset = math.sqrt(square) > UPSET_TEST * math.sqrt(lock.power) + loop.slip * amplitude
    if waiting := loop.wait if is_upset else max(lock.waiting - 1, 0):
        # The phasors count as noise meanwhile, so that a tone must outlast the ringing of the push to pass its test.
        power = lock.power + loop.smoothing * (square + tone / (2 * loop.tone_test) - lock.power)
        return Lock(corrected, tone, power, 0.0, waiting), angle
    power = lock.power + loop.smoothing * (square - lock.power)
    pull = lock.pull + loop.smoothing * (across / amplitude - lock.pull)
    weight = max(_ramp(tone, loop.tone_test * power), _ramp(4 * pull * pull, PULL_TEST * loop.smoothing * power))
    return Lock(corrected, tone, power, pull, 0, weight), angle


def _ramp(value: float, threshold: float) -> float:
    """Return 0 up to `threshold`, rising to 1 at twice that."""
    if not value > threshold:
        return 0.0
    return 1.0 if value >= 2 * threshold else value / threshold - 1
