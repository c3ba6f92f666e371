"""What tuning asks of a controller: fast decay on the worst plant, and a nominal loop that stays sound."""

from dataclasses import replace
from enum import IntEnum

import numpy as np

from sampled_regulator.analysis.sampling.compact import sample_compactly
from sampled_regulator.analysis.sampling.discretize import SampledPlant
from sampled_regulator.analysis.sampling.loop import loop_matrix
from sampled_regulator.analysis.sampling.uncertainty import last_holding
from sampled_regulator.model.arrays import Array, spectral_radius
from sampled_regulator.model.designs.controller import Controller
from sampled_regulator.model.problem.options import DEFAULT_PEAK_SENSITIVITY
from sampled_regulator.synthesis.family import Candidate
from sampled_regulator.synthesis.figures import Figures
from sampled_regulator.synthesis.requirements import Limits, miss, uncertainty_limits, with_requests
from sampled_regulator.synthesis.tuning.gradients import Growth, Norms, Term, gain_matrix
from sampled_regulator.synthesis.tuning.penalties import PeakPenalty

# Decay, as shares of the required rate and of the untuned loop's:
_TARGET_OVER_REQUIRED, _TARGET_OF_UNTUNED = 1.2, 0.6  # what the worst plant should reach
_FLOOR_OVER_REQUIRED, _FLOOR_OF_UNTUNED = 1.01, 0.3  # what the nominal plant must keep
# Caps on noise, unless the problem states them:
_INPUT_NOISE_SHARE = 0.1  # of the input's range, so that ten standard deviations fit
_INPUT_NOISE_GROWTH, _ERROR_NOISE_GROWTH = 5.0, 2.5  # over the untuned loop's
_INSIDE = 0.9  # of a stated limit on noise: where its price starts, since a penalty is always passed a little
# The delay margin that is kept:
_DELAY_OF_UNTUNED = (0.5, 0.95)  # the least and the most, as shares of the untuned loop's
_WANTED_DELAY = 0.1  # of the design's time step, within those
_LAST_DELAY = 0.04  # periods, if the uncertainty can only be met by spending the margins
_DELAYS = np.array([0, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 4])  # periods, at which the untuned margin is looked for

_NORM_PRODUCTS = 200  # of two loop matrices, for the nominal loop's norms
_SPARE_GROWTH = 5.0  # in the logarithm: a wrong plant's transient may be larger than the nominal one
_NOISE_WEIGHTS = (0.7, 1.5)  # on u and on e, so that an easy request is not met at the caps
_NOISE_PENALTY = 50.0
_SHARPNESS = 0.3  # of the soft maximum over the plants
_MINOR = 0.1  # the weight of u, of sensor noise and of noise on every state, beside y and the disturbance
_HIDDEN = 0.003  # the weight of every state, which makes each mode count whether or not it shows in y


class Spend(IntEnum):
    """Which of the untuned loop's margins tuning may give up. The limits that the problem states are always kept."""

    NOTHING = 0
    DEFAULT_PEAK = 1
    DELAY = 2
    """The default peak, and all but a sliver of the delay margin."""


def keeps_default_peak(untuned: Candidate) -> bool:
    """Return whether the problem leaves the peak sensitivity to its default, and the untuned loop meets that."""
    is_stated = untuned.family.scaled.problem.stabilizer.peak_sensitivity
    return not (is_stated or miss(untuned, Limits(peak_sensitivity=DEFAULT_PEAK_SENSITIVITY)))


class TuningCost:
    """The worst plant's growth over a horizon, plus logarithms of the nominal loop's H2 norms.

    The norms are also barriers. They keep the nominal decay rate, and stability with more delay than stated:
    tuning would otherwise spend every margin that the uncertainty does not name.
    """

    def __init__(self, start: Candidate, spend: Spend = Spend.NOTHING) -> None:
        (figures,) = start.points
        scaled, nominal, untuned = figures.bench.scaled, figures.bench.plant, figures.controller
        self._scaled, self._order, self._hold = scaled, len(untuned.Az), untuned.hold
        self._start, self._bench, self._untuned = start, figures.bench, gain_matrix(untuned)
        self.nominal_rate, required = figures.rate, scaled.required_rate
        self.target_rate = max(_TARGET_OVER_REQUIRED * required, _TARGET_OF_UNTUNED * self.nominal_rate)
        floor = min(_FLOOR_OVER_REQUIRED * required or _FLOOR_OF_UNTUNED * self.nominal_rate, 0.999 * self.nominal_rate)

        self._limits = with_requests(replace(uncertainty_limits(scaled), corners=False), scaled)
        if spend < Spend.DEFAULT_PEAK and keeps_default_peak(start):
            self._limits = replace(self._limits, peak_sensitivity=DEFAULT_PEAK_SENSITIVITY)
        limit = self._limits.peak_sensitivity
        self._peak = PeakPenalty(nominal, self._bench.to_u, limit, untuned) if limit else None

        late = self._late(self._kept_delay(untuned, spend))
        terms = [*self._noise_terms(figures), self._performance(nominal, floor), self._performance(late, 0.0)]
        self._norms = Norms(terms, self._order)
        self.aim([nominal], 1, untuned)

    def _late(self, periods: float) -> SampledPlant:
        timing, bench = self._scaled.timing, self._bench
        late = timing.with_delay(timing.delay + periods * timing.period)
        return sample_compactly(self._scaled.plant, self._hold, late, np.concatenate(bench.waveform))

    def _kept_delay(self, untuned: Controller, spend: Spend) -> float:
        """Return the periods of unstated delay that the nominal loop must go on tolerating."""
        margin = last_holding(lambda late: spectral_radius(loop_matrix(self._late(late), untuned)) < 1, _DELAYS, 6)
        least, most = np.multiply(_DELAY_OF_UNTUNED, margin)
        return float(
            min(_LAST_DELAY if spend == Spend.DELAY else max(_WANTED_DELAY * self._scaled.stride, least), most)
        )

    def _noise_terms(self, untuned: Figures) -> list[Term]:
        """Return the norms of noise in u and in e, each over its cap."""
        scaled, nominal, (on_inputs, on_errors) = self._scaled, self._bench.plant, untuned.variances
        on_u = np.full(len(on_inputs), _INPUT_NOISE_GROWTH * np.sqrt(on_inputs.sum()))
        on_e = np.full(len(on_errors), _ERROR_NOISE_GROWTH * np.sqrt(on_errors.sum()))
        if self._limits.input_noise is not None:
            on_u = _INSIDE * self._limits.input_noise / scaled.scaling.inputs / scaled.noise_level
        elif scaled.input_range is not None and scaled.noise_level:
            bearable = _INPUT_NOISE_SHARE * scaled.input_range / scaled.noise_level
            on_u = np.minimum(on_u, np.maximum(bearable, np.sqrt(on_inputs)))
        if self._limits.error_noise is not None:
            on_e = _INSIDE * self._limits.error_noise / scaled.scaling.outputs[: len(on_e)] / scaled.noise_level
        to_u = [rows / np.tile(on_u, len(self._bench.waveform))[:, None] for rows in self._inputs(nominal)]
        to_e = np.pad(nominal.C[: len(on_e)], ((0, 0), (0, self._order))) / on_e[:, None]
        silent = np.zeros((to_e.shape[1], 0))
        return [
            Term(nominal, 1.0, silent, scaled.noise, *to_u),
            Term(nominal, 1.0, silent, scaled.noise, to_e, np.zeros((len(to_e), to_u[1].shape[1]))),
        ]

    def _inputs(self, plant: SampledPlant) -> tuple[Array, Array]:
        """Return rows on the state and on the controller's outputs, whose norm is u's rms over a period."""
        m, rows = len(self._hold.L), np.concatenate(self._bench.waveform) / np.sqrt(len(self._bench.waveform))
        of_state = rows[:, m:] @ plant.zeta_basis @ np.eye(len(plant.A) + self._order)[plant.zeta]
        return of_state, rows[:, :m] @ np.eye(m, self._hold.segment_size + self._order)

    def _performance(self, plant: SampledPlant, rate: float) -> Term:
        states, first = np.eye(len(plant.A) + self._order), len(plant.A)
        model = states[:, first : first + len(self._hold.F)]
        sources = np.hstack([states[:, : plant.zeta.start], model, _MINOR * states])
        of_state, of_output = self._inputs(plant)
        of_state = np.vstack([_MINOR * of_state, plant.C @ states[:first], _HIDDEN * states])
        of_output = _MINOR * np.eye(len(of_state), len(of_output)) @ of_output
        return Term(plant, float(np.exp(-rate)), sources, _MINOR * self._scaled.noise, of_state, of_output)

    def aim(self, plants: list[SampledPlant], doublings: int, controller: Controller) -> None:
        """Judge `plants` over a horizon of 2^doublings periods, starting from `controller`."""
        self._growth = Growth(plants, self._order, doublings)
        self.products = 3 * len(plants) * doublings + _NORM_PRODUCTS
        """About how many products of two loop matrices one call takes."""
        nominal_growth = Growth([self._bench.plant], self._order, doublings)(self._untuned)[0][0]
        self._allowed = nominal_growth + 2 * 2**doublings * (self.nominal_rate - self.target_rate) + _SPARE_GROWTH
        if self._peak:
            self._peak.look_at(controller)

    def keeps_limits(self, controller: Controller) -> bool:
        """Return whether the nominal loop keeps the limits on its peak sensitivity and its noise."""
        return not miss(Candidate(self._start.family, self._start.weights, [controller]), self._limits)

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
        soft_maximum = np.logaddexp.reduce(exponents)
        cost = weights @ logs + _NOISE_PENALTY * excess @ excess + soft_maximum / _SHARPNESS
        gradient = np.einsum("k,kij->ij", slopes / result[0], result[1])
        gradient += np.einsum("k,kij->ij", np.exp(exponents[:-1] - soft_maximum), growth_gradients)
        if self._peak:
            price, slope = self._peak(controller)
            cost, gradient = cost + price, gradient + slope
        return (float(cost), gradient) if np.isfinite(cost) else None
