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
    DETUNING_THRESHOLD,
    PUSH_THRESHOLD,
    SEPARATION_TOLERANCE,
    SWAP_AFTER,
    FrequencyLoop,
    admissible,
    loops_for,
    offset_gain,
)

_Resonators = list[tuple[int, int, float]]  # for each: its place in `Lock.phasors`, its channel and its order


class Lock(NamedTuple):
    """The state of one loop.

    Attributes:
        phasors: One for each harmonic and channel of the residual.
        tone_power: Their power, summed.
        noise_power: The running mean of the error's square, summed over the channels.
        detuning: The running mean of the error's part in quadrature with the phasors.
        holding: The periods left for which a push holds the estimate still.
        confidence: From 0 to 1: how sure it is that the last sample showed a tone.
    """

    phasors: list[complex]
    tone_power: float = 0.0
    noise_power: float = 0.0
    detuning: float = 0.0
    holding: int = 0
    confidence: float = 0.0


class EstimatorState(NamedTuple):
    """The whole state. A step makes a new one, so keeping the old one is enough to undo it.

    Attributes:
        fundamentals: The estimates, in rad/s.
        tunings: Where the resonators are tuned. In a chirp they trail the true frequencies.
        lags: By how much they have lately trailed. The estimates are the tunings plus these.
        offsets: What the high-pass filter takes off each channel.
        collisions: For how many recent periods each estimate and the next have been closer than `separation`.
    """

    fundamentals: list[float]
    tunings: list[float]
    lags: list[float]
    offsets: list[float]
    locks: list[Lock]
    collisions: list[int]

    def moved_to(self, fundamentals: list[float]) -> "EstimatorState":
        """Return this state with the frequencies known."""
        return self._replace(fundamentals=fundamentals, tunings=fundamentals, lags=[0.0] * len(fundamentals))


class FrequencyEstimator:
    """Turns the whitened residual, one sample a period, into an estimate of each fundamental."""

    def __init__(self, exosystem: Exosystem, tracking: Tracking, period: float) -> None:
        self._exosystem, self._period, self._channels = exosystem, period, len(tracking.whitening)
        self._loops, self._offset_gain = loops_for(exosystem, tracking, period), offset_gain(exosystem, period)
        self._resonators: list[_Resonators] = []
        for loop in self._loops:
            pairs = [(channel, order) for order in loop.orders for channel in range(self._channels)]
            self._resonators.append([(place, *pair) for place, pair in enumerate(pairs)])

    def start(self) -> EstimatorState:
        """Return the state that knows only the listed frequencies."""
        locks = [Lock([0j] * len(resonators)) for resonators in self._resonators]
        listed = [known.nominal for known in self._exosystem.fundamentals]
        return EstimatorState(listed, listed, [0.0] * len(listed), [0.0] * self._channels, locks, [0] * len(listed))

    def step(self, state: EstimatorState, residual: Sequence[float], may_move: bool) -> EstimatorState:
        """Return the state after one more sample. The resonators follow it even if the estimates may not move."""
        _, tunings, lags, offsets, locks, collisions = state
        tunings, lags, offsets, locks, errors = [*tunings], [*lags], [*offsets], [*locks], [*residual]
        for channel, offset in enumerate(offsets):
            errors[channel] -= offset
            offsets[channel] += self._offset_gain * errors[channel]
        for index, resonators in enumerate(self._resonators):
            phasors = locks[index].phasors
            for place, channel, _order in resonators:
                errors[channel] -= phasors[place].real
        square = 0.0
        for error in errors:
            square += error * error

        for index, loop in enumerate(self._loops):
            locks[index], angle = _corrected(loop, self._resonators[index], locks[index], errors, square)
            if may_move and (confidence := locks[index].confidence):
                lag = lags[index] + loop.smoothing * confidence * (angle / self._period - lags[index])
                lags[index] = min(max(lag, -loop.max_lag), loop.max_lag)
                tunings[index] += loop.tuning_gain * confidence * angle
        if self._exosystem.separation:
            collisions = self._separate(tunings, lags, locks, [*collisions])
        tunings = admissible(self._exosystem, tunings)

        estimates = []
        for index, resonators in enumerate(self._resonators):
            phasors, tuning = locks[index].phasors, tunings[index]
            for place, _channel, order in resonators:
                phasors[place] *= cmath.rect(1.0, order * tuning * self._period)
            estimates.append(tuning + lags[index])
        return EstimatorState(admissible(self._exosystem, estimates), tunings, lags, offsets, locks, collisions)

    def _separate(self, tunings: list[float], lags: list[float], locks: list[Lock], collisions: list[int]) -> list[int]:
        """Keep neighbours `separation` apart, in place, and count their collisions. The weaker tone's loop gives way.

        If they go on colliding, the weaker one's tone lies beyond its neighbour. It then takes over the neighbour's
        tone, and the neighbour starts again from the far end of its own range.
        """
        ranges, gap = self._exosystem.fundamentals, self._exosystem.separation or 0.0
        for lower, upper in pairwise(range(len(tunings))):
            distance = tunings[upper] + min(lags[upper], 0.0) - tunings[lower] - max(lags[lower], 0.0)
            if distance >= SEPARATION_TOLERANCE * gap:
                collisions[lower] = max(collisions[lower] - 1, 0)
                continue
            is_lower_stronger = locks[lower].tone_power > locks[upper].tone_power
            strong, weak, side = (lower, upper, 1) if is_lower_stronger else (upper, lower, -1)
            tunings[weak], lags[weak] = tunings[strong] + side * (gap + max(side * lags[strong], 0.0)), 0.0
            collisions[lower] += 1
            if collisions[lower] > SWAP_AFTER * self._loops[weak].hold_periods:
                far_end = ranges[strong].low if strong == lower else ranges[strong].high
                tunings[weak], tunings[strong], collisions[lower] = tunings[strong], far_end, 0
        return collisions


def _corrected(
    loop: FrequencyLoop, resonators: _Resonators, lock: Lock, errors: list[float], square: float
) -> tuple[Lock, float]:
    """Correct a loop's phasors. Return its state, and its phase error in radians of the fundamental."""
    before, _, noise, detuning, holding, _ = lock
    phasors, gain, smoothing = [], loop.gain, loop.smoothing
    power = quadrature = phase_error = 0.0  # the phasors' power is taken midway through the correction
    for place, channel, order in resonators:
        phasor, error = before[place], errors[channel]
        real, imaginary = phasor.real, phasor.imag
        moved = real + gain * error
        phasors.append(phasor + gain * error)
        power += (real * real + moved * moved) / 2 + imaginary * imaginary
        quadrature -= error * imaginary
        phase_error -= error * imaginary / order
    if not 0 < power < math.inf:  # an overflow shows in the segment, where the regulator faults on it
        return Lock(phasors), 0.0
    amplitude, angle = math.sqrt(power), gain * phase_error / power
    is_push = math.sqrt(square) > PUSH_THRESHOLD * math.sqrt(noise) + loop.step_allowance * amplitude
    if is_push or holding > 1:
        # The phasors count as noise meanwhile, so that a tone must outlast the ringing of the push to be believed.
        noise += smoothing * (square + power / (2 * loop.tone_threshold) - noise)
        return Lock(phasors, power, noise, 0.0, loop.hold_periods if is_push else holding - 1), angle
    noise += smoothing * (square - noise)
    detuning += smoothing * (quadrature / amplitude - detuning)
    confidence = _ramp(power, loop.tone_threshold * noise)
    if confidence < 1:
        confidence = max(confidence, _ramp(4 * detuning * detuning, DETUNING_THRESHOLD * smoothing * noise))
    return Lock(phasors, power, noise, detuning, 0, confidence), angle


def _ramp(value: float, threshold: float) -> float:
    """Return 0 up to `threshold`, rising to 1 at twice that."""
    if not value > threshold:
        return 0.0
    return 1.0 if value >= 2 * threshold else value / threshold - 1
