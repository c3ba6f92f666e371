"""How large a resonance could be at each frequency, beside a model, without the data ruling it out."""

import math

import numpy as np

from sampled_regulator.identify.covariance import solve_normal
from sampled_regulator.identify.linear.fit import Fit, products
from sampled_regulator.model.arrays import Array

_LEAST_WIDTH = 8.0  # in bins: the half-width under which the data cannot show a resonance
_MOST_DAMPING = 0.7
_SPACING = 1.5  # half-widths between two trial resonances
_BEYOND = 10.0  # times the last frequency of a measured response
_AT_ONCE = 8  # trial resonances


class Resonances:
    """A regression of a fit's errors on one trial resonance at a time, from each input to each output.

    Attributes:
        frequencies, widths: Of the trial resonances.
        change, variance: (outputs, inputs, frequencies): how far the response at that frequency moves when the
            resonance is added and the model is fitted again, and the variance of that.
        evidence: The gain in log-likelihood, summed over inputs and outputs.
    """

    def __init__(self, fit: Fit, damping: float) -> None:
        spectra, outputs, inputs = fit.spectra, len(fit.errors), len(fit.spectra.u)
        self.frequencies, self.widths = _grid(fit, damping)
        delayed, scale = spectra.inputs(fit.delay), 1 / np.sqrt(fit.noise)
        slopes = fit.slopes(spectra.frequencies, delayed) * scale[:, None]
        inverse = solve_normal(np.sum([products(each, each) for each in slopes], axis=0), np.eye(slopes.shape[1]))
        x, poles = spectra.variable(1j * spectra.frequencies), spectra.variable(1j * self.frequencies - self.widths)
        peaks = _pair(poles, spectra.variable(1j * self.frequencies)) * np.exp(-1j * fit.delay * self.frequencies)
        by_model = response_slopes(fit, self.frequencies)
        self.change, self.variance = np.zeros((2, outputs, inputs, len(poles)))
        self.evidence = np.zeros(len(poles))
        for start in range(0, len(poles), _AT_ONCE):
            some = slice(start, start + _AT_ONCE)
            shapes = np.ascontiguousarray(_pair(poles[some, None], x).transpose(1, 0, 2))
            for i, j in np.ndindex(outputs, inputs):
                # The resonance has end states of its own, so an input's abrupt end says nothing about it.
                drives = np.array([delayed[j], spectra.stretches.sum(axis=0)]) * scale[i]
                columns = (shapes[:, None] * drives[:, None]).reshape(len(shapes), 4, -1).view(float)
                shared = columns @ slopes[i].view(float).T
                taken = shared @ inverse  # what the model's own parameters explain of each column
                own = columns @ columns.transpose(0, 2, 1)
                ridge = 1e-9 * np.trace(own, axis1=1, axis2=2)[:, None, None] * np.eye(4)
                covariance = np.linalg.pinv(own - taken @ shared.transpose(0, 2, 1) + ridge)
                pull = columns @ (fit.errors[i] * scale[i]).view(float)
                size = np.einsum("kab,kb->ka", covariance, pull)
                effect = np.pad(peaks[:, some].T, ((0, 0), (0, 2))) - np.einsum(
                    "kap,pk->ka", taken, by_model[i, j][:, some]
                )
                self.change[i, j, some] = np.abs(np.sum(effect * size, axis=1))
                self.variance[i, j, some] = np.abs(np.einsum("ka,kab,kb->k", effect, covariance, effect.conj())) / 2
                self.evidence[some] += np.sum(size * pull, axis=1)


def response_slopes(fit: Fit, frequencies: Array) -> Array:
    """Return the derivatives of `fit.response`, as (outputs, inputs, parameters, frequencies)."""
    units = np.eye(fit.B.shape[1])[: len(fit.spectra.u), :, None] * np.exp(-1j * fit.delay * frequencies)
    return np.stack([fit.slopes(frequencies, unit) for unit in units], axis=1)


def _pair(poles: Array, x: Array) -> Array:
    """Return the two functions of x whose real combinations are the responses with a pair of poles."""
    shifted = x - poles.real
    inverse = 1 / (shifted * shifted + poles.imag**2)
    return np.array([shifted * inverse, poles.imag * inverse])


def _grid(fit: Fit, damping: float) -> tuple[Array, Array]:
    """Return the frequencies and half-widths of resonances that cover all frequencies, and the model's peaks."""
    spectra = fit.spectra
    frequency, last = spectra.frequencies.min(), math.pi * (1 if spectra.is_discrete else _BEYOND)
    rows = []
    while frequency < last:
        width = max(damping * frequency, min(_MOST_DAMPING * frequency, _LEAST_WIDTH * spectra.resolution))
        rows.append((frequency, width))
        frequency += min(_SPACING * width, frequency / 4)
    frequencies, widths = np.array(rows).T
    rates = spectra.rates(fit.modes.poles[fit.modes.driven])
    # The height of a peak that does not decay within the record is unknown, and matters little: its flank is taken.
    peaks = np.abs(rates.imag) + spectra.resolution * (np.abs(rates.real) < spectra.resolution / (2 * np.pi))
    with_peaks = np.union1d(frequencies, peaks[(peaks > frequencies[0]) & (peaks < frequencies[-1])])
    return with_peaks, np.interp(with_peaks, frequencies, widths)
