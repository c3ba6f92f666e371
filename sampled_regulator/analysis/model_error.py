"""What error of the plant's frequency response a design tolerates, and whether that takes in the stated bound."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from sampled_regulator.analysis.sampling.delta_form import poles
from sampled_regulator.analysis.sampling.operating_point import Case
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.analysis.sampling.uncertainty import PlantSet, Point
from sampled_regulator.analysis.small_gain import SmallGain, Worst
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.designs.certificate import RESONANCE, ModelError
from sampled_regulator.model.problem.uncertainty import Uncertainty

CLEAR_OF_THE_BAND = 3.0
"""How many times above the modelled band a resonance must lie for a loop to be able to roll off before it."""

_SAME_EVERYWHERE = Uncertainty(response=1.0)  # type: ignore[arg-type]
_LOWEST_RESONANCE = math.tau  # rad/s. Machines ring above 1 Hz, and what is slower, such as a room, does not ring.
_UNSTABLE_BAND = 3.0  # times an unstable pole: the bandwidth that holding it takes
_RESONANT = 0.5  # the damping ratio below which a pole of the model is a resonance
_BETWEEN_ANGLES = 1.03  # by which a ratio may rise between two frequencies of its grid
_MOST_CORNERS = 32  # of a box, for the first case. The others share twice as many of the worst.


def _modelled_band(scaled: ScaledProblem, bandwidth: float) -> float:
    """Return up to where the model must be right: over the tones, what is unstable, and its own resonances."""
    exosystem, own = scaled.problem.exosystem, poles(scaled.plant)
    tone = max(exosystem.modes_at([fundamental.high for fundamental in exosystem.fundamentals]))
    resonances = np.abs(own[np.abs(own.real) < _RESONANT * np.abs(own)]) / 2  # the next one is an octave up at least
    band = max(tone or bandwidth, _UNSTABLE_BAND * own.real.max(), resonances.max(initial=0))
    return float(max(band, _LOWEST_RESONANCE / CLEAR_OF_THE_BAND))


def _tolerance(case: Case) -> tuple[Worst, float, float]:
    """Return the ratio of 100% at every frequency, the loop's bandwidth, and from where it tolerates a resonance."""
    loop, measure = case.close(), SmallGain(case.point, _SAME_EVERYWHERE)
    frequencies, ratios = measure.alone(loop)
    excess = _BETWEEN_ANGLES * RESONANCE * ratios
    safe = frequencies[min(np.flatnonzero(excess > 1).max(initial=-1) + 1, len(frequencies) - 1)]
    if not case.point.plant.dt:  # beyond the listed aliases, the ratio falls as 1 / frequency at least
        last = frequencies > frequencies[-1] - math.pi / case.point.timing.period
        safe = np.max(excess * frequencies, initial=safe, where=last & (excess > 1))
    return measure.worst(loop), float(frequencies[ratios > 0.5].max(initial=0)), float(safe)


def tolerated_error(cases: list[Case]) -> tuple[Array, Array]:
    """Return frequencies in rad/s, and at each the relative error that all of `cases` tolerate there alone."""
    curves = [SmallGain(case.point, _SAME_EVERYWHERE).alone(case.close()) for case in cases]
    frequencies = np.unique(np.concatenate([own for own, _ in curves]))
    return frequencies, 1 / np.max([np.interp(frequencies, *curve) + 1e-300 for curve in curves], axis=0)


def bound_ratio(case: Case, uncertainty: Uncertainty) -> Worst:
    """Return the peak of the small-gain ratio for a stated bound. An unstable loop has none, which others report."""
    loop = case.close()
    return SmallGain(case.point, uncertainty).worst(loop) if loop.form.radius < 1 else Worst(0.0, 0.0)


def model_error(scaled: ScaledProblem, cases: list[Case]) -> ModelError:
    """Return what all of `cases`, which are stable, tolerate on the nominal plant."""
    worst, bandwidth, resonance_from = map(max, zip(*map(_tolerance, cases), strict=True))
    return ModelError(1 / worst.ratio, worst.frequency, resonance_from, _modelled_band(scaled, bandwidth))


def with_bound(error: ModelError, scaled: ScaledProblem, cases: list[Case], is_covered: bool) -> ModelError:
    """Return `error` with the ratio of the stated bound: for all `cases`, on each model and the corners of the box.

    `is_covered` says that no loop which the design may run has a higher ratio on a model than these.
    """
    stated = scaled.problem.uncertainty
    if not (stated and stated.response):
        return error
    plants = PlantSet(scaled, cases[0].law.hold)

    @cache
    def rated(index: int, point: Point) -> tuple[Worst, tuple[float, ...]]:
        return bound_ratio(cases[index].on(*plants.plant_at(point)), stated), cases[index].at

    found = [rated(i, point) for i in range(len(cases)) for point in plants.centres()]
    if plants.axes:
        corners = sorted(plants.corners(_MOST_CORNERS), key=lambda corner: rated(0, corner), reverse=True)
        found += [
            rated(i, corner) for i in range(len(cases)) for corner in corners[: 1 + 2 * _MOST_CORNERS // len(cases)]
        ]
    worst, at = max(found)
    basis = "proved" if is_covered and not plants.axes else "searched"
    return replace(error, ratio=worst.ratio, frequency=worst.frequency, at=at, basis=basis)
