"""The likeliest linear model of some spectra, with the noise's spectrum unknown.

The cost is the integral of the logarithm of the errors' spectrum up to the Nyquist frequency, which is the logarithm of
the variance of the best one-step prediction's error. So feedback in the recording does not bias the fit.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sampled_regulator.identify.covariance import solve_normal
from sampled_regulator.identify.least_squares import minimize
from sampled_regulator.identify.linear.modes import Modes, Resolvent
from sampled_regulator.identify.linear.spectra import Spectra
from sampled_regulator.model.arrays import Array

_CLOSE_ENOUGH = 1e-3  # of an output at any frequency: a smaller error is not worth a state
_TINY = 1e-16  # a power of scaled signals that is only rounding
_CONVERGED = 0.3  # the gain in log-likelihood at which a search ends
_LONGER_STEPS = (3.0, 9.0)


@dataclass(frozen=True, eq=False)
class Fit:
    """A model of `spectra`.

    Attributes:
        B: (states, inputs + stretches). The last columns stand for the states at the ends of each stretch.
        errors, noise: (outputs, points): y less the model's, and their smoothed power.
        cost: The negative log-likelihood.
    """

    spectra: Spectra
    modes: Modes
    delay: float
    B: Array
    errors: Array
    noise: Array
    cost: float

    @property
    def scale(self) -> Array:
        """The weight of each error."""
        return np.sqrt(self.spectra.weights / self.noise)

    def noise_at(self, frequencies: Array) -> Array:
        """Return `noise` at other frequencies."""
        order = np.argsort(self.spectra.frequencies)
        return np.array([np.interp(frequencies, self.spectra.frequencies[order], each[order]) for each in self.noise])

    def response(self, frequencies: Array) -> Array:
        """Return G with its delay, as (outputs, inputs, frequencies)."""
        through = Resolvent(self.modes, self.spectra.variable(1j * frequencies)).seen_through(self.modes.C)
        return np.asarray(self.B[:, : len(self.spectra.u)].T @ through * np.exp(-1j * self.delay * frequencies))

    def slopes(self, frequencies: Array, inputs: Array) -> Array:
        """Return the derivatives of y for delayed `inputs`, as (outputs, parameters, points).

        The parameters are the poles, C if there are several outputs, a continuous model's delay, and then B.
        """
        modes, outputs = self.modes, len(self.errors)
        resolvent = Resolvent(modes, self.spectra.variable(1j * frequencies))
        states, through = resolvent.times(self.B, inputs), resolvent.seen_through(modes.C)
        by_pole, second = through * states, np.flatnonzero(modes.is_second)
        by_pole[:, second - 1] += by_pole[:, second]
        by_pole[:, second] = through[:, second] * states[second - 1] - through[:, second - 1] * states[second]
        parts = [by_pole]
        if outputs > 1:
            parts.append(np.kron(np.eye(outputs)[:, :, None], states[None]))
        if not self.spectra.is_discrete:
            parts.append((-1j * frequencies * (modes.C @ states))[:, None])
        state, column = np.nonzero(free_entries(self.spectra, modes))
        return np.concatenate([*parts, through[:, state] * inputs[column]], axis=1)


def free_entries(spectra: Spectra, modes: Modes) -> Array:
    """Return the mask of the entries of B that are fitted."""
    free = np.ones((len(modes.owner), len(spectra.u) + len(spectra.stretches)), bool)
    free[~modes.driven[modes.owner], : len(spectra.u)] = False
    return free


def products(left: Array, right: Array) -> Array:
    """Return Re(left right^H) for rows of complex points."""
    return np.asarray(np.ascontiguousarray(left).view(float) @ np.ascontiguousarray(right).view(float).T)


def normal_equations(columns: Array, targets: Array, scale: Array) -> tuple[Array, Array]:
    """Return J'J and J'r for (outputs, parameters, points) columns and (outputs, points) targets."""
    weighted = columns * scale[:, None]
    hessian = sum(products(each, each) for each in weighted)
    gradient = sum(products(each, target) for each, target in zip(weighted, targets * scale, strict=True))
    return np.asarray(hessian), np.asarray(gradient)


def solve(spectra: Spectra, modes: Modes, delay: float, noise: Array) -> Fit:
    """Return the fit with these modes whose B is best in this `noise`."""
    inputs, free = spectra.inputs(delay), free_entries(spectra, modes)
    through = Resolvent(modes, spectra.variable(1j * spectra.frequencies)).seen_through(modes.C)
    (state, column), B = np.nonzero(free), np.zeros(free.shape)
    columns = through[:, state] * inputs[column]
    B[free] = solve_normal(*normal_equations(columns, spectra.y, np.sqrt(spectra.weights / noise)))
    errors = spectra.y - B[free] @ columns
    power = np.abs(errors) ** 2 + np.abs(_CLOSE_ENOUGH * spectra.y) ** 2 + _TINY
    noise = spectra.noise.fit(power)
    cost = np.sum((np.log(noise) + power / noise) @ spectra.weights) + _instability(spectra, modes)[0]
    return Fit(spectra, modes, delay, B, errors, noise, float(cost) if np.isfinite(cost) else math.inf)


def _instability(spectra: Spectra, modes: Modes) -> tuple[float, Array]:
    """Return what unstable poles add to the cost, and its gradient in the poles' real and imaginary parts.

    An unstable pole z raises the prediction error's variance by |z|^2, although the errors' spectrum does not show it.
    """
    z = 1 + modes.poles[modes.owner]
    price = 2.0 * len(spectra.weights) * spectra.is_discrete * (np.abs(z) > 1)
    size = np.maximum(np.abs(z), 1)
    gradient = price * (1 + (z.imag != 0)) * np.where(modes.is_second, z.imag, z.real) / size**2
    return float(price @ np.log(size)), gradient


def refine(fit: Fit, iterations: int) -> Fit:
    """Return the likeliest fit near this one. B is solved for at each step (variable projection)."""
    return minimize(fit, lambda each: each.cost, _linearize, _CONVERGED, iterations) if len(fit.B) else fit


def _linearize(fit: Fit) -> Callable[[float], Fit]:
    spectra, modes = fit.spectra, fit.modes
    hessian, gradient = normal_equations(
        fit.slopes(spectra.frequencies, spectra.inputs(fit.delay)), fit.errors, fit.scale
    )
    gradient[: len(fit.B)] -= _instability(spectra, modes)[1] / 2
    count = len(gradient) - int(free_entries(spectra, modes).sum())
    coupling = solve_normal(hessian[count:, count:], hessian[count:, :count])
    reduced = hessian[:count, :count] * (1 + 1e-10 * np.eye(count)) - hessian[:count, count:] @ coupling
    reduced[np.diag_indices(count)] = np.abs(reduced.diagonal())
    gradient = gradient[:count] - gradient[count:] @ coupling

    def step(damping: float) -> Fit:
        change = solve_normal(reduced, gradient, damping)
        best = _moved(fit, change)
        # Under feedback the noise's spectrum gives way as the model moves, so that the steps fall short.
        for length in _LONGER_STEPS if fit.cost - best.cost > 1.4 * gradient @ change else ():
            if not (longer := _moved(fit, length * change)).cost < best.cost:
                break
            best = longer
        return best

    return step


def _moved(fit: Fit, change: Array) -> Fit:
    modes, (outputs, states) = fit.modes, fit.modes.C.shape
    shapes, delay = modes.shapes, fit.delay
    if outputs > 1:
        shapes = shapes + modes.as_complex(change[states : states * (outputs + 1)].reshape(outputs, -1)).conj()
    if not fit.spectra.is_discrete:
        delay = max(delay + change[-1], 0.0)
    moved = replace(modes, poles=modes.poles + modes.as_complex(change[:states]), shapes=shapes)
    return solve(fit.spectra, moved, delay, fit.noise)
