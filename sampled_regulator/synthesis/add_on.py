"""The regulator that is added to a servo: a resonator for each tone, and no stabilizer.

The servo is stable already, and any broadband feedback would change how it follows its target. So this is the tracking
observer with no Kalman gain and no state feedback. Each resonator's gain inverts the plant at its own tone.
"""

import math
from collections.abc import Iterable

import numpy as np
from numpy.linalg import solve

from sampled_regulator.analysis.drift.model import TrackingModel
from sampled_regulator.analysis.sampling.delta_form import poles
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.errors import DesignError
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.plants.servo import Servo
from sampled_regulator.model.problem.exosystem import Fundamental
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.model.problem.response_bound import Row, Table
from sampled_regulator.synthesis.drift.observer import TrackingObserver
from sampled_regulator.synthesis.weights import Weights

_OF_SPACING = 0.2  # a tone's decay rate over the distance to the next tone, or to zero. More makes them interact.
_TOTAL_RATE = 0.4  # per period, of all tones together. At 1 the resonators would be unstable.
_WEAK = 0.5  # of the plant's peak gain: a tone at which it has less is learned more slowly, in proportion
_HIGHEST_ANGLE = 0.9 * math.pi  # per period, for an order. At pi, sampling cannot tell its sine from zero.
_MODEL_ERROR = 0.3  # by default, up to the servo's bandwidth and the highest tone
_FLEXIBLE = 4.0, 10.0  # by default: from so many times that frequency on, a mode may raise the response so much


def quiet_rates(scaled: ScaledProblem, model: TrackingModel) -> Array:
    """Return the decay per period that each mode can have while the loop's gain stays low away from the tones."""
    angles = np.array(model.modes) * scaled.timing.period
    gaps = np.abs(np.angle(np.exp(1j * (angles[:, None] - np.concatenate([angles, -angles, [0]])))))
    spacings = np.where(gaps > 1e-12, gaps, np.pi).min(axis=1)
    spacings[angles == 0] = np.minimum(spacings, np.abs(poles(scaled.plant)).min() * scaled.timing.period)[angles == 0]
    turns = np.exp(1j * np.append(angles, np.geomspace(spacings.min() / 2, np.pi, 30)))[:, None, None]
    states = solve(turns * np.eye(len(model.transition)) - model.transition, model.from_input[None])
    gains = np.abs(states[:, :, 0] @ model.prediction[0, model.plant_part])
    rates = _OF_SPACING * spacings * np.minimum(gains[: len(angles)] / gains.max() / _WEAK, 1)
    return np.minimum(rates, _TOTAL_RATE / len(rates))


class AddOn(TrackingObserver):
    """Its one weight, `tone_rate`, is the slowest tone's decay at the listed frequencies. The others keep in step.

    No tone is faster than its quiet rate, unless `settling_time` asks for that.
    """

    def __init__(self, scaled: ScaledProblem, model: TrackingModel, weights: Weights) -> None:
        self._scaled, self._fundamentals = scaled, scaled.problem.exosystem.fundamentals
        self._factor = min(weights.tone_rate / quiet_rates(scaled, model).min(), 1.0)
        self._least = min(weights.tone_rate, 2 * scaled.required_rate)
        drifting = {index for fundamental in self._fundamentals for index in fundamental.harmonics}
        self.gain = self._resonators(model, set(range(len(model.modes))) - drifting)
        self.feedback = np.zeros((1, len(model.transition)))

    @staticmethod
    def free(scaled: ScaledProblem) -> tuple[str, ...]:
        return ("tone_rate",)

    def share(self, model: TrackingModel, fundamental: Fundamental) -> Array:
        return self._resonators(model, fundamental.harmonics)

    def _resonators(self, model: TrackingModel, modes: Iterable[int]) -> Array:
        """Return the (z, 1) gain that makes the error in each of these modes decay at its rate."""
        gain, X, period = np.zeros((len(model.turning), 1)), model.plant_part, self._scaled.timing.period
        rates = np.maximum(self._factor * quiet_rates(self._scaled, model), self._least)
        for index in modes:
            entries = np.flatnonzero(model.mode_of == index)  # a cosine and a sine, or one constant
            phasor = np.array([1, 1j])[: len(entries)]
            turn, load = np.exp(1j * model.modes[index] * period), -model.from_hold[:, entries] @ phasor
            state = solve(turn * np.eye(len(load)) - model.transition, load)
            correction = len(entries) * rates[index] * turn / (model.prediction[0, X] @ state)
            gain[entries, 0] = (phasor * correction).real
            gain[X, 0] += (state * correction).real
        return gain


def default_response(problem: Problem) -> Table:
    """Return the bound on the model's error that a servo is designed for unless the problem states one."""
    assert isinstance(problem.plant, Servo)
    known = max(problem.exosystem.highest, np.abs(np.roots(problem.plant.response()[1])).min())
    return Row(known, _MODEL_ERROR), Row(_FLEXIBLE[0] * known, _FLEXIBLE[1])


def check_add_on(problem: Problem) -> None:
    """Raise `DesignError` for what a servo's regulator cannot do."""
    exosystem = problem.exosystem
    if problem.input_limit is None:
        raise DesignError("input_limit: a servo needs the largest correction. Allow two or three times the ripple.")
    if problem.stabilizer.method:
        raise DesignError("stabilizer.method: a servo's regulator has no stabilizer. Leave `method` out.")
    if exosystem.orders and exosystem.speeds and exosystem.highest * problem.period >= _HIGHEST_ANGLE:
        raise DesignError(
            f"exosystem.orders: order {max(exosystem.orders):g} at a speed of {exosystem.speeds[1]:g} is "
            f"{exosystem.highest:.4g} rad/s, too fast for a period of {problem.period:g} s. "
            f"Try `period: {math.pi / 2 / exosystem.highest:.2g}`, lower `speeds`, or drop the order."
        )
