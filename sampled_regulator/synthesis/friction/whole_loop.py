"""The margins of the law and the inner loop together."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from sampled_regulator.analysis.sampling.operating_point import OperatingPoint
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.analysis.sampling.uncertainty import PlantSet, last_holding
from sampled_regulator.analysis.small_gain import SmallGain
from sampled_regulator.model.designs.compensation import Compensation, WholeLoop
from sampled_regulator.model.designs.design import Design
from sampled_regulator.model.plants.base import Plant
from sampled_regulator.model.values.limits import DELAY_PERIODS
from sampled_regulator.synthesis.friction.lifted_loop import OpenLoop, open_loop

_KEPT = 1 / 3  # of the law's own delay margin, and of its gain margins in dB, that the inner loop must leave
_ENOUGH_GAIN = (0.8, 1.25)  # it never needs to leave more than this gain margin,
_ENOUGH_DELAY = 0.5  # nor more than this many substeps of delay
_HALVINGS = 7


def small_gain(design: Design, compensation: Compensation | None, gaps: Iterable[int]) -> tuple[float, float]:
    """Return the largest small-gain ratio for `uncertainty.response` with these gaps, and its frequency in rad/s."""
    stated = design.problem.uncertainty
    if not (stated and stated.response):
        return 0.0, 0.0
    scaled = ScaledProblem.of(design.problem)
    law, found = scaled.scaling.controller(design.controller), []
    for gap in gaps if compensation else [1]:
        point = OperatingPoint.of(scaled, law.hold, compensation, gap)
        found.append(SmallGain(point, stated).worst(point.close(law)))
    return max(found)


class LoopAnalysis:
    """The loop of `design`'s law with `compensation`, when a reading comes every `gap` substeps."""

    def __init__(self, design: Design, compensation: Compensation, gap: int, most_ratio: float = 1) -> None:
        self._most_ratio = most_ratio
        self._design, self._compensation, self._gap = design, compensation, gap
        self._nominal = self._opened(design.problem.plant, design.problem.delay)

    def is_robust(self) -> bool:
        """Return whether the loop keeps enough of the law's own margins, and all that the problem asks for."""
        margins, asked = self._design.certificate.margins, self._design.problem.stabilizer
        gains = np.clip(np.power(margins.gain, _KEPT), *_ENOUGH_GAIN).tolist()
        most_sensitivity = asked.peak_sensitivity
        return (
            all(self._nominal.radius(gain) < 1 for gain in (1.0, *gains))
            and self._bears(min(_KEPT * margins.delay, _ENOUGH_DELAY * self._compensation.step))
            and (most_sensitivity is None or self._nominal.peak_sensitivity() <= most_sensitivity)
            and all(radius < 1 for radius in self._corner_radii())
            and small_gain(self._design, self._compensation, [self._gap])[0] < self._most_ratio
        )

    def margins(self) -> WholeLoop:
        """Return the margins of a stable loop, at the plant's input."""
        loop, period = self._nominal, self._design.problem.period
        low, high = (
            last_holding(lambda gain: loop.radius(gain) < 1, np.geomspace(1, end, 25), _HALVINGS) for end in (0.01, 100)
        )
        phase = last_holding(lambda angle: loop.radius(np.exp(1j * angle)) < 1, np.linspace(0, np.pi, 19), _HALVINGS)
        delays = np.append(0, np.geomspace(0.02 * loop.step, DELAY_PERIODS * period, 30))
        delay, worst = last_holding(self._bears, delays, _HALVINGS), max(self._corner_radii(), default=None)
        degrees = float(np.degrees(phase))
        return WholeLoop(self._gap, loop.radius(), (low, high), degrees, delay, loop.peak_sensitivity(), worst)

    def _opened(self, plant: Plant, delay: float) -> OpenLoop:
        problem = self._design.problem
        law, steps = (self._design.controller, problem.plant.outputs()), problem.commands_per_period
        return open_loop(plant.linear(), plant.sensor_rows(), delay, self._compensation, steps, self._gap, law)

    def _bears(self, more_delay: float) -> bool:
        return self._opened(self._design.problem.plant, self._design.problem.delay + more_delay).radius() < 1

    def _corner_radii(self) -> Iterator[float]:
        problem = self._design.problem
        if problem.uncertainty:
            plants = PlantSet(ScaledProblem.of(problem), self._design.controller.hold)
            for values in map(plants.values, plants.corners()):
                delay, gain = values.pop("delay", problem.delay), values.pop("input_gain", 1.0)
                yield self._opened(replace(problem.plant, **values), delay).radius(gain)  # type: ignore[type-var]
