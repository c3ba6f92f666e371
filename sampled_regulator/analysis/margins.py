"""Stability margins and noise amplification.

A generalized hold has no single loop transfer function, so each margin is the first change of the plant that puts a
pole of the loop on the unit circle. For a zero-order hold they are the classical margins, over all crossings.
"""

import math
from collections.abc import Sequence

import numpy as np

from sampled_regulator.analysis.crossings import Paths, first_crossings
from sampled_regulator.analysis.sampling.loop import ClosedLoop, input_waveform
from sampled_regulator.analysis.sampling.operating_point import OperatingPoint
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem, sensor_noise
from sampled_regulator.model.designs.certificate import Margins, Noise
from sampled_regulator.model.designs.controller import Controller

_MOST_GAIN, _MOST_PERIODS = 100, 20  # where the margins end
_TOLERANCE = 2e-4
# The five paths: less gain, more gain, phase lead, phase lag and more delay.
_EXPONENTS = np.array([-1, 1, 1j, -1j, 0])
_ENDS = np.array([[math.log(_MOST_GAIN), 0]] * 2 + [[math.pi, 0]] * 2 + [[0, _MOST_PERIODS]])
_GROUPS = np.array([0, 1, 2, 2, 3])


def margins(point: OperatingPoint, loop: ClosedLoop) -> Margins:
    """Return the margins of a stable `loop`, which is closed at `point`."""
    period = point.timing.period
    paths = Paths(lambda path, size: np.exp(_EXPONENTS[path] * size), lambda _, size: period * size, _ENDS, _GROUPS)
    less, more, phase, periods = (crossing.size for crossing in first_crossings(point, loop, paths, _TOLERANCE))
    gain = max(math.exp(-less), 1 / _MOST_GAIN), min(math.exp(more), _MOST_GAIN)
    return Margins(gain, math.degrees(phase), periods * period, point.peak_sensitivity(loop))


def worst_margins(each: Sequence[Margins]) -> Margins:
    """Return the margins that all of `each` have."""
    gain = max(one.gain[0] for one in each), min(one.gain[1] for one in each)
    phase, delay = min(one.phase for one in each), min(one.delay for one in each)
    return Margins(gain, phase, delay, max(one.peak_sensitivity for one in each))


def noise(scaled: ScaledProblem, controller: Controller, loop: ClosedLoop) -> Noise:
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
