"""The figures by which the search judges a controller. Each is computed when it is first needed."""

from functools import cached_property

import numpy as np

from sampled_regulator.analysis.sampling.loop import Loop, close, input_waveform, mean_input, nominal_plant
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.model.arrays import Array, oscillators
from sampled_regulator.model.designs.controller import Controller, Hold
from sampled_regulator.synthesis.aims import Aims
from sampled_regulator.synthesis.neighbours import Neighbours

_FREQUENCIES = 60
_NEIGHBOUR_HORIZON = 20  # time constants of the nominal loop
_ROOM = 1.003  # kept below a limit, for the certificate's finer grid


class Bench:
    """What all the candidates for one problem are tried on."""

    def __init__(self, scaled: ScaledProblem, hold: Hold) -> None:
        self.scaled, self._hold = scaled, hold
        self.to_u, self.waveform = mean_input(hold, scaled.timing.period), input_waveform(hold, scaled.timing)
        self.plant = nominal_plant(scaled, hold)
        self.model_size = len(scaled.plant.Ce) * len(oscillators(scaled.modes))

    @cached_property
    def neighbours(self) -> Neighbours:
        """The wrong plants."""
        return Neighbours(self.scaled, self._hold)


class Figures:
    """One controller on a bench, in scaled units and per unit of `ScaledProblem.noise`.

    The controller's z must start with the internal model.
    """

    def __init__(self, bench: Bench, controller: Controller) -> None:
        self._bench, self._controller = bench, controller
        self._loop: Loop = close(bench.plant, controller).separated()
        self.rate = -float(np.log(self._loop.form.radius + 1e-300))
        """The slowest mode's decay per period. The other figures exist only if it is positive."""

    @cached_property
    def _sensitivity(self) -> tuple[Array, Array]:
        angles = self._loop.form.angles(_FREQUENCIES)
        return angles, self._loop.input_sensitivity(self._bench.to_u, angles)

    @property
    def rough_peak(self) -> float:
        """The largest gain from a disturbance on the input to the total input, on a coarse grid."""
        return float(self._sensitivity[1].max())

    @cached_property
    def peak_sensitivity(self) -> float:
        """The same with the peaks resolved."""
        return self._loop.peak_near(self._bench.to_u, *self._sensitivity)

    @cached_property
    def variances(self) -> tuple[Array, Array]:
        """The variance that sensor noise causes in each u and in each e."""
        scaled = self._bench.scaled
        on_inputs, on_outputs = self._loop.noise_variances(self._bench.waveform, scaled.noise)
        return on_inputs, on_outputs[: len(scaled.plant.Ce)]

    @cached_property
    def upset(self) -> float:
        """The energy of e after a step in each of the disturbance's amplitudes."""
        loop, first = self._loop, len(self._bench.plant.A)
        jumps = loop.from_states(np.eye(len(loop.A), self._bench.model_size, -first))  # of the internal model
        return float(loop.form.energies(loop.to_outputs[: len(self._bench.scaled.plant.Ce)], jumps).sum())

    @cached_property
    def neighbour_rates(self) -> Array:
        """The decay per period with each of the bench's neighbours."""
        return self._bench.neighbours.decay_rates(self._controller, _NEIGHBOUR_HORIZON / self.rate)

    def noise(self) -> tuple[Array, Array]:
        """Return the rms of noise in each u and each e, in the problem's units."""
        scaled, (on_inputs, on_errors) = self._bench.scaled, self.variances
        units = scaled.scaling.inputs, scaled.scaling.outputs[: len(on_errors)]
        return scaled.noise_level * np.sqrt(on_inputs) * units[0], scaled.noise_level * np.sqrt(on_errors) * units[1]

    def excesses(self, aims: Aims) -> list[float]:
        """Return log(figure / limit) for each limit of `aims`. It is positive where the limit is passed."""
        ratios = [self.peak_sensitivity / aims.peak_sensitivity] if aims.peak_sensitivity else []
        for index, limits in enumerate((aims.input_noise, aims.error_noise)):
            if limits is not None:
                ratios.append(float((self.noise()[index] / limits).max()))
        return [float(np.log(_ROOM * ratio)) for ratio in ratios]

    def miss(self, aims: Aims) -> float:
        """Return the sum of the positive `excesses`. Zero means that all limits hold."""
        return sum(max(excess, 0.0) for excess in self.excesses(aims))
