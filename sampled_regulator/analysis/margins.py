"""Stability margins and noise amplification.

A generalized hold has no single loop transfer function, so each margin comes from the eigenvalues of
the loop with that change made. For a zero-order hold they are the classical margins.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sampled_regulator.analysis.nyquist import Nyquist
from sampled_regulator.analysis.sampling.compact import sample_compactly
from sampled_regulator.analysis.sampling.loop import Loop, input_waveform, loop_matrix, mean_input
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem, sensor_noise
from sampled_regulator.analysis.sampling.uncertainty import last_holding
from sampled_regulator.model.arrays import Array, spectral_radius
from sampled_regulator.model.designs.certificate import Margins, Noise
from sampled_regulator.model.designs.controller import Controller

_DECIBELS = np.array([0, 0.01, 0.1, 0.5, 1, 2, 3, 4.5, 6, 8, 10, 13, 16, 20, 25, 30, 40])
_DEGREES = np.array([0, 0.1, 1, 5, 10, 20, 30, 40, 50, 60, 75, 90, 120, 150, 180])
_PERIODS = np.array([0, 1e-3, 0.01, 0.05, 0.1, 0.2, 0.3, 0.5, 0.75, 1, 1.5, 2, 3, 4, 6, 8, 11, 15, 20])
_HALVINGS = 8
_FREQUENCIES = 400
_LARGE_LOOP = 50  # states, beyond which Nyquist's criterion guides the search
_BRACKET = 0.002  # the relative distance below the guide's answer at which eigenvalues check it; thrice that above

Stability = Callable[[complex, float], bool]
"""Says whether the loop is stable with a factor on its input, and so many seconds more delay."""


def _by_eigenvalues(scaled: ScaledProblem, controller: Controller) -> Stability:
    plant, timing, n = scaled.plant, scaled.timing, len(scaled.plant.A)
    on_time = sample_compactly(plant, controller.hold, timing)

    def is_stable(gain: complex, delay: float) -> bool:
        late = timing.with_delay(timing.delay + delay)
        sampled = sample_compactly(plant, controller.hold, late) if delay else on_time
        A, B = sampled.A.astype(type(gain)), sampled.B.astype(type(gain))
        A[:n, n:] *= gain  # all that reaches x from elsewhere is the input
        B[:n] *= gain
        return spectral_radius(loop_matrix(replace(sampled, A=A, B=B), controller)) < 1

    return is_stable


def _limit(holds: Callable[[float], bool], guide: Callable[[float], bool] | None, scan: Array) -> float:
    """Return where `holds` first fails along `scan`. A `guide` that nearly agrees with it saves most of its calls."""
    guess = last_holding(guide, scan, _HALVINGS) if guide else 0.0
    if guess == scan[-1] and holds(guess):
        return guess
    if guess and holds(inside := guess * (1 - _BRACKET)) and not holds(guess * (1 + 3 * _BRACKET)):
        return inside
    return last_holding(holds, scan, _HALVINGS)


def margins(scaled: ScaledProblem, controller: Controller, loop: Loop) -> Margins:
    """Return the margins of a stable loop in scaled units."""
    period, exact = scaled.timing.period, _by_eigenvalues(scaled, controller)
    nyquist = Nyquist(scaled, controller.hold, loop) if len(loop.A) > _LARGE_LOOP else None

    def limit(change: Callable[[float], tuple[complex, float]], scan: Array) -> float:
        guide = (lambda size: nyquist.is_stable(*change(size))) if nyquist else None
        return _limit(lambda size: exact(*change(size)), guide, scan)

    low, high = (10 ** (limit(lambda level: (10 ** (level / 20), 0.0), sign * _DECIBELS) / 20) for sign in (-1, 1))
    return Margins(
        gain=(low, high),
        phase=limit(lambda angle: (np.exp(1j * np.radians(angle)), 0.0), _DEGREES),
        delay=limit(lambda periods: (1.0, periods * period), _PERIODS) * period,
        peak_sensitivity=loop.peak_sensitivity(mean_input(controller.hold, period), _FREQUENCIES),
    )


def noise(scaled: ScaledProblem, controller: Controller, loop: Loop) -> Noise:
    """Return what white noise on the sensors does to u and to the sampled e."""
    units, errors = scaled.scaling, len(scaled.plant.Ce)
    waveform, sensors = input_waveform(controller.hold, scaled.timing), scaled.problem.plant.outputs()
    variances = [loop.noise_variances(waveform, (column / units.outputs)[:, None]) for column in sensors.T]
    on_inputs = np.sqrt([pair[0] for pair in variances]).T * units.inputs[:, None]
    on_errors = (np.sqrt([pair[1] for pair in variances]).T * units.outputs[:, None])[:errors]
    gain, rms = tuple(map(tuple, on_inputs.tolist())), sensor_noise(scaled.problem)
    if rms is None:
        return Noise(gain, None, None)
    input_rms, error_rms = (tuple(np.linalg.norm(rows * rms, axis=1).tolist()) for rows in (on_inputs, on_errors))
    return Noise(gain, input_rms, error_rms)
