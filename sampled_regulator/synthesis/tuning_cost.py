"""What tuning asks of a controller: fast decay on the worst plant, and a nominal loop that stays sound."""

import numpy as np
from scipy.special import logsumexp, softmax

from sampled_regulator.arrays import Array, spectral_radius
from sampled_regulator.designs.controller import Controller
from sampled_regulator.sampling.compact import sample_compactly
from sampled_regulator.sampling.discretize import SampledPlant
from sampled_regulator.sampling.loop import close, input_waveform, loop_matrix, nominal_plant
from sampled_regulator.sampling.scaled_problem import ScaledProblem
from sampled_regulator.synthesis.gradients import Growth, Norms, Term, gain_matrix

_INPUT_NOISE_SHARE = 0.1  # of the input's range, so that ten standard deviations fit
_INPUT_NOISE_GROWTH = 5.0
_ERROR_NOISE_GROWTH = 2.5
_SPARE_DELAY = 0.04  # periods
_SPARE_GROWTH = 5.0  # in the logarithm: a wrong plant's transient may be larger than the nominal one
_NOISE_WEIGHTS = (0.7, 1.5)  # on u and on e, so that an easy request is not met at the caps
_NOISE_PENALTY = 50.0
_SHARPNESS = 0.3  # of the soft maximum over the plants


class TuningCost:
    """The worst plant's growth over a horizon, plus logarithms of the nominal loop's H2 norms.

    The norms are also barriers. They keep the nominal decay rate, and stability with a little more
    delay than stated: tuning would otherwise spend every margin that the uncertainty does not name.
    """

    def __init__(self, scaled: ScaledProblem, untuned: Controller) -> None:
        self._scaled, self._order, self._hold = scaled, len(untuned.Az), untuned.hold
        timing, errors = scaled.timing, len(scaled.plant.Ce)
        nominal = nominal_plant(scaled, self._hold)
        self._waveform = input_waveform(self._hold, timing)
        self._nominal, self._untuned = nominal, gain_matrix(untuned)
        loop = close(nominal, untuned)
        self.nominal_rate = -float(np.log(loop.form.radius))
        self.target_rate = max(1.2 * scaled.required_rate, 0.6 * self.nominal_rate)
        floor = min(1.01 * scaled.required_rate or 0.3 * self.nominal_rate, 0.999 * self.nominal_rate)

        on_inputs, on_outputs = loop.noise_variances(self._waveform, scaled.noise)
        caps = np.full(len(on_inputs), _INPUT_NOISE_GROWTH * np.sqrt(on_inputs.sum()))
        if scaled.input_range is not None and scaled.noise_level:
            bearable = _INPUT_NOISE_SHARE * scaled.input_range / scaled.noise_level
            caps = np.minimum(caps, np.maximum(bearable, np.sqrt(on_inputs)))
        to_u = [rows / np.tile(caps, len(self._waveform))[:, None] for rows in self._inputs(nominal)]
        to_e = loop.to_outputs[:errors] / (_ERROR_NOISE_GROWTH * np.sqrt(on_outputs[:errors].sum()))
        silent = np.zeros((len(loop.A), 0))
        terms = [
            Term(nominal, 1.0, silent, scaled.noise, *to_u),
            Term(nominal, 1.0, silent, scaled.noise, to_e, np.zeros((errors, to_u[1].shape[1]))),
            self._performance(nominal, floor),
        ]
        late = sample_compactly(
            scaled.plant, self._hold, timing.with_delay(timing.delay + _SPARE_DELAY * timing.period)
        )
        if spectral_radius(loop_matrix(late, untuned)) < 1:
            terms.append(self._performance(late, 0.0))
        self._norms = Norms(terms, self._order)
        self.aim([nominal], 1)

    def _inputs(self, plant: SampledPlant) -> tuple[Array, Array]:
        """Return rows on the state and on the controller's outputs, whose norm is u's rms over a period."""
        m, rows = len(self._hold.L), np.concatenate(self._waveform) / np.sqrt(len(self._waveform))
        of_state = rows[:, m:] @ plant.zeta_basis @ np.eye(len(plant.A) + self._order)[plant.zeta]
        return of_state, rows[:, :m] @ np.eye(m, self._hold.segment_size + self._order)

    def _performance(self, plant: SampledPlant, rate: float) -> Term:
        states, first = np.eye(len(plant.A) + self._order), len(plant.A)
        model = states[:, first : first + len(self._hold.F)]
        # The small weights on every state make each mode count, whether or not it shows in y.
        sources = np.hstack([states[:, : plant.zeta.start], model, 0.1 * states])
        of_state, of_output = self._inputs(plant)
        of_state = np.vstack([0.1 * of_state, plant.C @ states[:first], 0.003 * states])
        of_output = 0.1 * np.eye(len(of_state), len(of_output)) @ of_output
        return Term(plant, float(np.exp(-rate)), sources, 0.1 * self._scaled.noise, of_state, of_output)

    def aim(self, plants: list[SampledPlant], doublings: int) -> None:
        """Judge `plants` over a horizon of 2^doublings periods."""
        self._growth = Growth(plants, self._order, doublings)
        nominal_growth = Growth([self._nominal], self._order, doublings)(self._untuned)[0][0]
        self._allowed = nominal_growth + 2 * 2**doublings * (self.nominal_rate - self.target_rate) + _SPARE_GROWTH

    def __call__(self, controller: Controller) -> tuple[float, Array] | None:
        """Return the cost and its gradient in the controller's gain matrix, or None beyond a barrier."""
        gain = gain_matrix(controller)
        result = self._norms(gain)
        if result is None:
            return None
        logs = np.log(result[0])
        weights = np.concatenate([_NOISE_WEIGHTS, np.ones(len(logs) - 2)])
        excess = np.maximum(logs, 0) * (np.arange(len(logs)) < 2)  # of the noise, over its caps
        slopes = weights + 2 * _NOISE_PENALTY * excess
        growth, growth_gradients = self._growth(gain)
        # The extra zero ends the reward once every plant decays at the target rate.
        exponents = np.append(_SHARPNESS * (growth - self._allowed), 0.0)
        cost = weights @ logs + _NOISE_PENALTY * excess @ excess + logsumexp(exponents) / _SHARPNESS
        gradient = np.tensordot(slopes / result[0], result[1], axes=1)
        gradient += np.tensordot(softmax(exponents)[:-1], growth_gradients, axes=1)
        return (float(cost), gradient) if np.isfinite(cost) else None
