"""Stability margins and noise amplification.

A generalized hold has no single loop transfer function, so each margin comes from the eigenvalues of
the loop with that change made. For a zero-order hold they are the classical margins.
"""

from dataclasses import replace

import numpy as np

from sampled_regulator.arrays import spectral_radius
from sampled_regulator.designs.certificate import Margins, Noise
from sampled_regulator.designs.controller import Controller
from sampled_regulator.sampling.discretize import sample
from sampled_regulator.sampling.loop import Loop, input_waveform, loop_matrix, mean_input
from sampled_regulator.sampling.scaled_problem import ScaledProblem, sensor_noise
from sampled_regulator.sampling.uncertainty import last_holding

_DECIBELS = np.array([0, 0.01, 0.1, 0.5, 1, 2, 3, 4.5, 6, 8, 10, 13, 16, 20, 25, 30, 40])
_DEGREES = np.array([0, 0.1, 1, 5, 10, 20, 30, 40, 50, 60, 75, 90, 120, 150, 180])
_PERIODS = np.array([0, 1e-3, 0.01, 0.05, 0.1, 0.2, 0.3, 0.5, 0.75, 1, 1.5, 2, 3, 4, 6, 8, 11, 15, 20])
_HALVINGS = 8


def margins(scaled: ScaledProblem, controller: Controller, loop: Loop) -> Margins:
    """Return the margins of a stable loop in scaled units."""
    plant, timing = scaled.plant, scaled.timing
    open_loop = loop_matrix(sample(replace(plant, B=0 * plant.B), controller.hold, timing), controller)

    def stable_with(gain: complex) -> bool:
        return spectral_radius(open_loop + gain * (loop.A - open_loop)) < 1

    def stable_after(periods: float) -> bool:
        late = timing.with_delay(timing.delay + periods * timing.period)
        return spectral_radius(loop_matrix(sample(plant, controller.hold, late), controller)) < 1

    low, high = (
        10 ** (last_holding(lambda level: stable_with(10 ** (level / 20)), sign * _DECIBELS, _HALVINGS) / 20)
        for sign in (-1, 1)
    )
    to_u = mean_input(controller.hold, timing.period)
    return Margins(
        gain=(low, high),
        phase=last_holding(lambda angle: stable_with(np.exp(1j * np.radians(angle))), _DEGREES, _HALVINGS),
        delay=last_holding(stable_after, _PERIODS, _HALVINGS) * timing.period,
        peak_sensitivity=float(loop.input_sensitivity(to_u, loop.form.angles(400)).max()),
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
