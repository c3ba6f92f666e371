"""How fast the frequency estimator can be, and how fast the internal model must be to keep up with it."""

import numpy as np

from sampled_regulator.analysis.drift.model import Point, points_in
from sampled_regulator.analysis.sampling.hold import modal_copies
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.model.arrays import Array, spectral_radius
from sampled_regulator.model.designs.controller import Hold
from sampled_regulator.synthesis.weights import natural_rate

_FASTEST = 0.125  # per period, for one resonator: beyond it, noise cannot be told from a tone
_OF_SPACING = 0.6  # a resonator's bandwidth over the distance to the next mode, which it would otherwise pick up
_CROWDING = 0.7  # the share of its own decay that a resonator must keep beside the others
_NARROWER = 0.9
_LEAD = 3.0  # how much faster than the internal model the estimator may be. More would only add jitter.


def _bank_decay(scaled: ScaledProblem, point: Point, bandwidths: Array) -> float:
    """Return the decay, in 1/s, of the slowest mode of all the resonators together, when tuned to `point`."""
    exosystem, period = scaled.problem.exosystem, scaled.timing.period
    owners = [(number, order) for number, f in enumerate(exosystem.fundamentals) for order in f.harmonics.values()]
    generator, row = modal_copies(tuple(order * point[number] for number, order in owners), 1)
    gains = row.T * np.repeat([2 * period * bandwidths[number] for number, _ in owners], 2)[:, None]
    bank = Hold(generator, row).advance(period) @ (np.eye(len(generator)) - gains @ row)
    return float(-np.log(spectral_radius(bank)) / period)


def _widest(scaled: ScaledProblem) -> Array:
    """Return each fundamental's largest bandwidth, in 1/s, at which the resonators still tell their tones apart."""
    modes, period, exosystem = np.array(scaled.modes), scaled.timing.period, scaled.problem.exosystem
    gaps = np.abs(np.angle(np.exp(1j * period * (modes[:, None] - np.concatenate([modes, -modes, [0]]))))) / period
    np.fill_diagonal(gaps, np.inf)
    spacings = np.array([gaps[list(fundamental.harmonics)].min() for fundamental in exosystem.fundamentals])
    tones = sum(len(fundamental.harmonics) for fundamental in exosystem.fundamentals)
    bandwidths, points = np.minimum(_OF_SPACING * spacings, _FASTEST / np.sqrt(tones) / period), points_in(exosystem, 2)
    # Resonators that overlap have a slow mode between them. Narrow ones do not, so this ends.
    while min(_bank_decay(scaled, point, bandwidths) for point in points) < _CROWDING * bandwidths.min():
        bandwidths = _NARROWER * bandwidths
    return bandwidths


def estimator_bandwidths(scaled: ScaledProblem, rate: float) -> list[float]:
    """Return each fundamental's bandwidth, in 1/s, beside an internal model that decays by `rate` a period."""
    bandwidths: list[float] = np.minimum(_widest(scaled), _LEAD * rate / scaled.timing.period).tolist()
    return bandwidths


def wanted_rate(scaled: ScaledProblem) -> float:
    """Return the decay per period that the internal model needs, so as not to hold up a lock."""
    widths = [fundamental.high - fundamental.low for fundamental in scaled.problem.exosystem.fundamentals]
    rate = min(*(_widest(scaled) / _LEAD), *widths) * scaled.timing.period
    return float(max(rate, natural_rate(scaled)))
