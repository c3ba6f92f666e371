"""One number that says how good a controller is, for the search over weights to lower."""

import itertools
from dataclasses import replace

import numpy as np
from scipy.special import expit

from sampled_regulator.arrays import Array, oscillators
from sampled_regulator.designs.controller import Controller, Hold
from sampled_regulator.plants.matrix import LinearPlant
from sampled_regulator.sampling.discretize import sample
from sampled_regulator.sampling.loop import close, input_waveform, loop_matrix, mean_input
from sampled_regulator.sampling.scaled_problem import SETTLED, ScaledProblem

UNSTABLE = 1e4  # every stable loop scores less
_MATRIX_ERROR = 0.04
_MACHINE_MATRIX_ERROR = 0.025
_PARAMETER_ERROR = 0.08
_SPARE_DELAY = 0.07  # strides; no real loop is free of latency
_INPUT_NOISE_SHARE = 0.05  # of the input's range
_CART_POSITION_NOISE = 0.76e-3  # m rms
_CART_SETTLING = 11.0  # s
_CART_SENSITIVITY = 5.0


def _neighbours(scaled: ScaledProblem) -> list[LinearPlant]:
    """Return scaled plants that are wrong by as much as a decent model is."""
    plant, machine = scaled.plant, scaled.problem.plant
    if plant.dt:
        # A discrete model is often in companion form, where a small error in one entry moves the poles far.
        # So all modes are made faster or slower together, by a map that keeps stable ones stable.
        shifts = np.eye(len(plant.A)) * _MATRIX_ERROR / 2
        warped = [np.linalg.solve(np.eye(len(plant.A)) + s @ plant.A, plant.A + s) for s in (shifts, -shifts)]
        return [replace(plant, A=A, B=plant.B * (1 + e)) for A in warped for e in (_MATRIX_ERROR, -_MATRIX_ERROR)]
    random = np.random.RandomState(0)  # this generator's stream is frozen
    pairs, error = (8, _MACHINE_MATRIX_ERROR) if machine.DOUBTFUL else (20 if len(plant.A) <= 12 else 6, _MATRIX_ERROR)
    signs = [(random.choice([-1, 1], plant.A.shape), random.choice([-1, 1], plant.B.shape)) for _ in range(pairs)]
    plants = [
        replace(plant, A=plant.A * (1 + e * a), B=plant.B * (1 + e * b)) for a, b in signs for e in (error, -error)
    ]
    if names := machine.DOUBTFUL:
        for factors in itertools.product((1 - _PARAMETER_ERROR, 1 + _PARAMETER_ERROR), repeat=len(names)):
            values = {name: getattr(machine, name) * factor for name, factor in zip(names, factors, strict=True)}
            plants.append(scaled.scaling.plant(replace(machine, **values).linear()))  # type: ignore[type-var]
    return plants


def _decay_rates(loops: Array, periods: float) -> Array:
    """Estimate each matrix's decay per period from the norms of its powers, which is cheaper than eig."""
    doublings = int(np.ceil(np.log2(max(periods, 64))))
    growth = earlier = np.zeros(len(loops))
    for _ in range(doublings):
        loops = loops @ loops
        norms = np.linalg.norm(loops, axis=(1, 2)) + 1e-300
        loops /= norms[:, None, None]
        earlier, growth = growth, 2 * growth + np.log(norms)
    return (earlier - growth) / 2 ** (doublings - 1)


def natural_rate(scaled: ScaledProblem) -> float:
    """Return a decay per period that is easy to reach. Modes that lie close take long to tell apart."""
    poles = np.unique(np.outer([-1, 1], scaled.modes)) * scaled.timing.period
    return float(min(np.diff(poles).min(initial=np.inf) / 30, 0.01 / scaled.stride))


def _excess(ratio: float) -> float:
    """Return about zero below one and log(ratio) above it."""
    return float(np.logaddexp(0, 8 * np.log(ratio + 1e-300))) / 8


class SearchCost:
    """A weighted sum of logarithms, so that each weight is an exchange rate between relative changes.

    The terms: settling time, peak sensitivity, the error that a disturbance causes, the noise in u and
    in e, and the decay of neighbouring plants. Noise beyond what the hardware can bear costs much more.
    """

    def __init__(self, scaled: ScaledProblem, hold: Hold) -> None:
        self._scaled = scaled
        self._nominal = sample(scaled.plant, hold, scaled.timing)
        self._neighbours = [sample(plant, hold, scaled.timing) for plant in _neighbours(scaled)]
        spare = min(_SPARE_DELAY * scaled.stride, 2) * scaled.timing.period
        late = scaled.timing.with_delay(scaled.timing.delay + spare)
        self._late = sample(scaled.plant, hold, late)
        self._to_u = mean_input(hold, scaled.timing.period)
        self._waveform = input_waveform(hold, scaled.timing)
        self._model_size = len(scaled.plant.Ce) * len(oscillators(scaled.modes))

    def __call__(self, controller: Controller) -> float:
        """Return the score of a controller in scaled units. Lower is better."""
        scaled, loop = self._scaled, close(self._nominal, controller)
        rate = -float(np.log(loop.form.radius + 1e-300))
        if rate <= scaled.required_rate:
            return UNSTABLE + 100 * (scaled.required_rate - rate)
        errors = len(scaled.plant.Ce)
        input_variance, output_variance = loop.noise_variances(self._waveform, scaled.noise)
        # z starts with the internal model, and a step in the disturbance is the same as a jump of that.
        first = len(self._nominal.A)
        jumps = np.eye(len(loop.A))[:, first : first + self._model_size]
        upset = loop.form.variances(loop.to_outputs[:errors], jumps).sum()
        rates = _decay_rates(np.array([loop_matrix(plant, controller) for plant in self._neighbours]), 20 / rate)
        late_rate = _decay_rates(loop_matrix(self._late, controller)[None], 20 / rate)
        rates = np.concatenate([rates, np.repeat(late_rate, max(len(rates) // 5, 1))])
        useful_rate = min(rate, 2 * scaled.required_rate) if scaled.required_rate else rate
        stride, sensitivity = scaled.stride, loop.input_sensitivity(self._to_u, loop.form.angles(60)).max()
        score = (
            np.log(1 / (useful_rate * stride) + 5)
            + 2.0 * _excess(natural_rate(scaled) / rate)
            + np.log(sensitivity)
            + 0.3 * np.log(upset) / 2
            + 0.4 * np.log(1 + stride * input_variance.sum()) / 2
            + 1.0 * np.log(4 + stride * output_variance[:errors].sum()) / 2
            + 10 * np.mean(expit(-5 * rates / min(rate, 0.05 / stride)))
            + 2.0 * np.mean(np.log1p(np.maximum(-rates, 0) * stride / 0.005))
        )
        return float(score) + self._hardware(np.sqrt(input_variance), np.sqrt(output_variance[0]), rate, sensitivity)

    def _hardware(self, input_noise: Array, first_error_noise: float, rate: float, sensitivity: float) -> float:
        scaled, penalty = self._scaled, 0.0
        if scaled.input_range is not None:
            share = scaled.noise_level * (input_noise / scaled.input_range).max()
            penalty += 3 * _excess(share / _INPUT_NOISE_SHARE)
        if scaled.problem.plant.joints and scaled.problem.plant.tracks_reference:
            rms = scaled.noise_level * first_error_noise * scaled.scaling.outputs[0]
            penalty += 12 * _excess((rms / _CART_POSITION_NOISE) ** 3)
            penalty += 8 * _excess(SETTLED * scaled.timing.period / rate / _CART_SETTLING)
            # Reading theta off the cart's finer encoder lowers the noise too, but only with an exact model.
            penalty += 12 * _excess((sensitivity / _CART_SENSITIVITY) ** 3)
        return penalty
