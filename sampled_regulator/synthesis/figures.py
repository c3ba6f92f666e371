"""The figures by which the search judges a law at one operating point. Each is computed when it is first needed."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from sampled_regulator.analysis.sampling.loop import ClosedLoop, input_waveform, mean_input
from sampled_regulator.analysis.sampling.operating_point import OperatingPoint
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.analysis.sampling.uncertainty import PlantSet
from sampled_regulator.analysis.small_gain import SmallGain
from sampled_regulator.model.arrays import Array, oscillators
from sampled_regulator.model.designs.compensation import Compensation
from sampled_regulator.model.designs.controller import Controller, Hold
from sampled_regulator.model.plants.matrix import LinearPlant
from sampled_regulator.model.problem.uncertainty import Uncertainty
from sampled_regulator.synthesis.friction.gains import fastest_compensation, needs_inner_loop, slowed
from sampled_regulator.synthesis.neighbours import NearbyPlants

_FREQUENCIES = 60
_NEIGHBOUR_HORIZON = 20  # time constants of the nominal loop
_CORNERS = 16  # the most corners of the uncertainty that are looked at
_BANDS = 0.05 * 2.0 ** np.arange(6)  # their edges, in rad per time step of the design
_SMALL_RATIO = 0.01  # a lower small-gain ratio is no better
_UNSTABLE_RATIO = 1e3  # stands for the small-gain ratio of a loop that is not stable


class Bench:
    """What all the candidates are tried on at one operating point: the plant, with the tones at `scaled.modes`."""

    def __init__(self, scaled: ScaledProblem, hold: Hold) -> None:
        self.scaled, self.hold = scaled, hold
        self.to_u, self.waveform = mean_input(hold, scaled.timing.period), input_waveform(hold, scaled.timing)
        self.point = OperatingPoint.of(scaled, hold)
        self.plant = self.point.sampled
        self._small_gains: dict[object, list[tuple[OperatingPoint, SmallGain]]] = {}
        self.model_size = len(scaled.plant.Ce) * len(oscillators(scaled.modes))

    @cached_property
    def neighbours(self) -> NearbyPlants:
        """The plants that are a little wrong."""
        return NearbyPlants(self.scaled, self.hold)

    @cached_property
    def uncertain(self) -> PlantSet:
        """The plants that `uncertainty` states."""
        return PlantSet(self.scaled, self.hold)

    @cached_property
    def corners(self) -> list[tuple[LinearPlant, float]]:
        """The scaled plant and the delay at each corner of the stated uncertainty, or at some if there are many."""
        return [self.uncertain.plant_at(corner) for corner in self.uncertain.corners(_CORNERS)]

    @cached_property
    def fastest_inner_loop(self) -> Compensation:
        """The friction inner loop at its highest bandwidth, for a plant that needs one."""
        return fastest_compensation(self.scaled.problem)

    def small_gains(self, bound: Uncertainty, corners: bool) -> list[tuple[OperatingPoint, SmallGain]]:
        """Return the loops that must tolerate the `response` of `bound`, each with its measure.

        An inner loop is in them with one reading a period, which has the most lag. With `corners`, the plants at the
        corners of the stated uncertainty take the model's place.
        """
        if (key := (bound.response, corners)) not in self._small_gains:
            problem, point = self.scaled.problem, self.point
            if needs_inner_loop(problem):
                point = OperatingPoint.of(self.scaled, self.hold, self.fastest_inner_loop, problem.commands_per_period)
            points = [point.with_plant(*plant) for plant in self.corners] if corners else [point]
            self._small_gains[key] = [(point, SmallGain(point, bound)) for point in points]
        return self._small_gains[key]


class Figures:
    """One law on a bench, in scaled units and per unit of `ScaledProblem.noise`.

    The controller's z must start with the internal model. Only `small_gains` has the friction inner loop in it, at
    the share `inner_loop` of its highest bandwidth: on the model itself, that loop hardly changes what the law sees.
    """

    def __init__(self, bench: Bench, controller: Controller, inner_loop: float = 1.0) -> None:
        self.bench, self.controller, self.inner_loop = bench, controller, inner_loop
        self._small_gains: dict[object, Array] = {}
        self._loop: ClosedLoop = bench.point.close(controller).separated()
        self.rate = -float(np.log(self._loop.form.radius + 1e-300))
        """The slowest mode's decay per period. The other figures exist only if it is positive."""

    @cached_property
    def _sensitivity(self) -> tuple[Array, Array]:
        angles = self._loop.form.angles(_FREQUENCIES)
        return angles, self._loop.input_sensitivity(self.bench.to_u, angles)

    @property
    def rough_peak(self) -> float:
        """The largest gain from a disturbance on the input to the total input, on a coarse grid."""
        return float(self._sensitivity[1].max())

    @cached_property
    def peak_sensitivity(self) -> float:
        """The same with the peaks resolved."""
        return self._loop.peak_near(self.bench.to_u, *self._sensitivity)

    @cached_property
    def variances(self) -> tuple[Array, Array]:
        """The variance that sensor noise causes in each u and in each e."""
        scaled = self.bench.scaled
        on_inputs, on_outputs = self._loop.noise_variances(self.bench.waveform, scaled.noise)
        return on_inputs, on_outputs[: len(scaled.plant.Ce)]

    def noise(self) -> tuple[Array, Array]:
        """Return the rms of noise in each u and each e, in the problem's units."""
        scaled, (on_inputs, on_errors) = self.bench.scaled, self.variances
        units = scaled.scaling.inputs, scaled.scaling.outputs[: len(on_errors)]
        return scaled.noise_level * np.sqrt(on_inputs) * units[0], scaled.noise_level * np.sqrt(on_errors) * units[1]

    def gains(self, angles: Array) -> Array:
        """Return the gain from the sensors' noise to u at `angles`, in rad/period, and last the rms gain of all."""
        loop, to_u, noise = self._loop, self.bench.to_u, self.bench.scaled.noise
        responses = loop.form.response(to_u @ loop.to_segment, loop.from_sensors @ noise, np.exp(1j * angles))
        sizes = np.linalg.norm(responses + to_u @ loop.sensors_to_segment @ noise, axis=(1, 2))
        return np.append(sizes, np.sqrt(self.variances[0].sum()))

    def small_gains(self, bound: Uncertainty, corners: bool) -> Array:
        """Return the largest small-gain ratio in each of a few bands. Below one, the loops tolerate the bound.

        A search follows the peaks of several bands far better than it follows the highest of them.
        """

        def ratios(point: OperatingPoint, measure: SmallGain) -> Array:
            if point.compensation:
                point = replace(point, compensation=slowed(point.compensation, point.gap, self.inner_loop))
            loop, found = point.close(self.controller), np.full(len(_BANDS) + 1, _SMALL_RATIO)
            if loop.form.radius >= 1:
                return found + _UNSTABLE_RATIO * loop.form.radius
            frequencies, values = measure.sampled(loop)
            bands = np.searchsorted(_BANDS, frequencies * point.timing.period * self.bench.scaled.stride)
            np.maximum.at(found, bands, values)
            return found

        if (key := (bound.response, corners)) not in self._small_gains:
            self._small_gains[key] = np.max([ratios(*each) for each in self.bench.small_gains(bound, corners)], axis=0)
        return self._small_gains[key]

    @cached_property
    def step_energy(self) -> float:
        """The energy of e after a step in each of the disturbance's amplitudes."""
        loop, first = self._loop, len(self.bench.plant.A)
        jumps = loop.from_states(np.eye(len(loop.A), self.bench.model_size, -first))  # of the internal model
        return float(loop.form.energies(loop.to_outputs[: len(self.bench.scaled.plant.Ce)], jumps).sum())

    @cached_property
    def neighbour_rates(self) -> Array:
        """The decay per period with each of the bench's neighbours."""
        return self.bench.neighbours.decay_rates(self.controller, _NEIGHBOUR_HORIZON / self.rate)

    @cached_property
    def corner_rate(self) -> float:
        """The slowest decay per period at the corners of the stated uncertainty. It is negative if a loop grows."""
        plants = self.bench.uncertain
        return -float(np.log(max(plants.radius(self.controller, corner) for corner in plants.corners(_CORNERS))))
