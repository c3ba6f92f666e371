"""The simplest continuous response of a servo that agrees with a discrete fit."""

import math

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import ss2tf

from sampled_regulator.identify.linear.bound import Bound
from sampled_regulator.identify.linear.model import KNOWN, FittedModel
from sampled_regulator.identify.linear.structure import best_fit, reductions
from sampled_regulator.identify.response import response_spectra
from sampled_regulator.identify.text import rounded
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.plants.servo import Servo

_CLOSE = 0.1  # relative: a model that is this close, beyond what the data leave open, needs no more states
_DAMPINGS = (0.05, 5.0)
_FOLLOWS = 0.1  # the gain under which a servo no longer follows, and its response is of no use


def servo_model(model: FittedModel, command: str) -> tuple[Servo, float, Bound]:
    """Return the servo, its delay in s, and the bound about them in rad per sample, for a gain near 1.

    The fit includes half a sample for the held command, and another half if the speed is a difference of positions.
    """
    dt, frequencies = model.time_unit, model.bound.frequencies
    scale, lag = (model.y_scale / model.u_scale).item(), 0.5 if command == "position" else 1.0
    hold = (np.sinc(frequencies / math.tau) * np.exp(-0.5j * frequencies)) ** round(2 * lag)
    whole = Bound.of(model.best)
    measured, width = whole.centre[0, 0] * scale / hold, whole.width[0, 0] * scale / np.abs(hold)
    allowed = width + _CLOSE * np.maximum(np.abs(measured), _FOLLOWS)

    def response(servo: Servo, delay: float) -> Array:
        num, den = (np.polyval(each, 1j * frequencies / dt) for each in servo.response())
        return np.asarray(num / den * np.exp(-1j * frequencies / dt * delay))

    def misfit(candidate: tuple[Servo, float]) -> float:
        return max(float(np.max(np.abs(response(*candidate) - measured) / allowed)), 1.0)

    chosen = _second_order(frequencies / dt, measured, allowed, command)
    if misfit(chosen) > 1:
        known = width <= max(KNOWN, np.min(width / np.abs(measured))) * np.abs(measured)
        band = slice(max(int(np.flatnonzero(known)[-1]) + 1, len(frequencies) // 4))
        chosen = min([chosen, *_higher_orders(frequencies[band] / dt, measured[band], command)], key=misfit)
    centre = response(*chosen)
    return *chosen, Bound(frequencies, centre[None, None], (width + np.abs(centre - measured))[None, None])


def _second_order(frequencies: Array, measured: Array, allowed: Array, command: str) -> tuple[Servo, float]:
    """Fit the bandwidth, the damping and the delay. Each octave counts alike."""
    s, weights = 1j * frequencies, np.sqrt(np.gradient(np.log(frequencies))) / allowed
    corner = frequencies[np.argmax((np.unwrap(np.angle(measured)) < -np.pi / 2) | (frequencies == frequencies[-1]))]

    def errors(values: Array) -> Array:
        x, damping, delay = s / (corner * math.exp(values[0])), values[1], values[2] / corner
        return np.asarray((np.exp(-s * delay) / (x * x + 2 * damping * x + 1) - measured) * weights).view(float)

    bounds = [-3, _DAMPINGS[0], 0], [3, _DAMPINGS[1], np.pi]
    ratio, damping, delay = least_squares(errors, [0.1, 0.7, 0.1], bounds=bounds).x
    return Servo(rounded(corner * math.exp(ratio), 4), rounded(damping, 3), command), round(delay / corner, 5)


def _higher_orders(frequencies: Array, measured: Array, command: str) -> list[tuple[Servo, float]]:
    """Return stable models with a steady gain of 1, the smallest first."""
    spectra, unit, u_scale, y_scale = response_spectra(frequencies, measured[None, None])
    best, found = best_fit(spectra), []
    for fit in reversed([best, *reductions(best)]):
        num, den = ss2tf(fit.modes.A / unit, fit.B / unit, fit.modes.C * y_scale / u_scale, 0)
        if np.all(fit.modes.poles.real < 0) and abs(num[0, -1] / den[-1] - 1) < KNOWN:
            num, den = (tuple(rounded(x, 7) for x in each) for each in (num[0, 1:] * den[-1] / num[0, -1], den))
            found.append((Servo(command=command, num=num, den=den), round(fit.delay * unit, 5)))
    return found
