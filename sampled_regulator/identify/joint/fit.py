"""Fits the joint so that its simulation follows the measured position in each window (multiple shooting)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sampled_regulator.identify.covariance import Covariance, solve_normal
from sampled_regulator.identify.joint.first_guess import MOST_SHARE
from sampled_regulator.identify.joint.model import Joint, WindowSimulator
from sampled_regulator.identify.joint.windows import by_block, minimize_robustly, misfit_variance, robust_weights
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.drives.velocity import SHORTEST_LAG

_NUDGE = 1e-5  # of a parameter's scale, for its derivative


@dataclass(frozen=True, eq=False)
class JointFit:
    """A joint, and how it fits.

    Attributes:
        free: The names of the parameters that were fitted. Periodic loads always are.
        speeds: At the start of each window.
        residual: Measured less simulated position, as (readings, windows).
    """

    joint: Joint
    free: tuple[str, ...]
    speeds: Array
    residual: Array


def _centred(columns: Array) -> Array:
    return columns - columns.mean(axis=0)


def evaluate(simulator: WindowSimulator, joint: Joint, free: tuple[str, ...], speeds: Array) -> JointFit:
    """Return how `joint` fits as it is, from the best starting positions."""
    return JointFit(joint, free, speeds, _centred(simulator.measured - simulator.travel([joint], speeds[None])[:, 0]))


class _Linearization:
    """The normal equations of each window, with its starting speed eliminated."""

    def __init__(self, simulator: WindowSimulator, fit: JointFit, weights: Array) -> None:
        joint, windows, waves = fit.joint, simulator.windows, fit.joint.loads.shape[1]
        duration, distance = windows.length * simulator.data.dt, float(np.ptp(simulator.measured, axis=0).mean())
        force, size = distance / duration**2, float(np.abs(simulator.data.u).max())
        scales = {"gain": force / size, "viscous": 1 / duration, "delay": duration, "share": 1.0, "low": -size}
        scales |= {"coulomb": force, "offset": force, "high": size, "limit": -size}
        steps = _NUDGE * np.array([scales[name] for name in fit.free] + [force] * waves + [distance / duration])
        moved = [replace(joint, **{name: getattr(joint, name) + steps[i]}) for i, name in enumerate(fit.free)]
        moved += [replace(joint, loads=joint.loads + _NUDGE * force * unit) for unit in np.eye(waves)]
        speeds = np.tile(fit.speeds, (len(moved) + 2, 1))
        speeds[-1] += steps[-1]
        travel = simulator.travel([joint, *moved, joint], speeds)
        slopes = _centred(travel[:, 1:] - travel[:, :1]) / steps[:, None]
        columns = np.concatenate([slopes, fit.residual[:, None]], axis=1).transpose(2, 0, 1)
        gram = columns.transpose(0, 2, 1) @ columns
        # The ridge holds the speed of a window that starts at rest, where it has next to no effect.
        self._to_speed = gram[:, -2] / (gram[:, -2, -2:-1] + 1e-4 * duration**2)
        gram = (gram - gram[:, :, -2:-1] * self._to_speed[:, None]) * weights[:, None, None]

        # Each stretch has loads of its own, so a window's columns go to the places of its stretch.
        shared, count = len(fit.free), len(fit.free) + joint.loads.size
        own = shared + waves * windows.stretch[:, None] + np.arange(waves)
        self._places = np.hstack([np.tile(np.arange(shared), (len(windows), 1)), own])
        spread = np.eye(count)[self._places]
        self.hessians = by_block(spread.transpose(0, 2, 1) @ gram[:, :-2, :-2] @ spread, windows)
        self.gradients = by_block(np.einsum("wi,wij->wj", gram[:, :-2, -1], spread), windows)

    def speed_change(self, change: Array) -> Array:
        """Return the change of each starting speed that goes with a change of the parameters."""
        return self._to_speed[:, -1] - np.sum(self._to_speed[:, :-2] * change[self._places], axis=1)


def _bounds(simulator: WindowSimulator, fit: JointFit) -> Array:
    """Return the rows of lowest and highest values. A delay below 0 is an input that was sampled, not held."""
    bounds = {
        "viscous": (0, 1 / SHORTEST_LAG),
        "coulomb": (0, math.inf),
        "delay": (-simulator.data.dt, simulator.longest_delay),
        "share": (0, MOST_SHARE),
        "low": (-math.inf, 0),
        "high": (0, math.inf),
        "limit": (0, math.inf),
    }
    names = [*fit.free, *[""] * fit.joint.loads.size]
    return np.array([bounds.get(name, (-math.inf, math.inf)) for name in names]).T


def values_of(fit: JointFit) -> Array:
    """Return the fitted parameters: those in `free`, and then the loads."""
    return np.array([*(getattr(fit.joint, name) for name in fit.free), *fit.joint.loads.ravel()])


def joint_at(fit: JointFit, values: Array) -> Joint:
    """Return the joint with other values, in the order of `values_of`."""
    loads = values[len(fit.free) :].reshape(fit.joint.loads.shape)
    return replace(fit.joint, **dict(zip(fit.free, values.tolist(), strict=False)), loads=loads)


def refine(simulator: WindowSimulator, joint: Joint, free: tuple[str, ...], speeds: Array) -> JointFit:
    """Return the best fit near `joint` and the starting `speeds`."""
    start = evaluate(simulator, joint, free, speeds)
    lowest, highest = _bounds(simulator, start)

    def linearize(fit: JointFit, weights: Array) -> Callable[[float], JointFit]:
        linear, values = _Linearization(simulator, fit, weights), values_of(fit)
        hessian, gradient = linear.hessians.sum(axis=0), linear.gradients.sum(axis=0)

        def step(damping: float) -> JointFit:
            change = _bounded_step(hessian, gradient, damping, lowest - values, highest - values)
            moved = joint_at(fit, np.clip(values + change, lowest, highest))
            return _best_speeds(simulator, moved, fit, linear.speed_change(change))

        return step

    return minimize_robustly(start, linearize)


def _best_speeds(simulator: WindowSimulator, joint: Joint, fit: JointFit, change: Array) -> JointFit:
    """Return the fit of `joint`, with each window's speed changed in full, in part or not at all, or at rest."""
    speeds = np.vstack([fit.speeds + np.outer([1.0, 0.3, 0.0], change), np.zeros_like(change)])
    residuals = _centred(simulator.measured[:, None] - simulator.travel([joint] * len(speeds), speeds))
    best, each = np.sum(residuals**2, axis=0).argmin(axis=0), np.arange(len(change))
    return JointFit(joint, fit.free, speeds[best, each], residuals[:, best, each])


def _bounded_step(hessian: Array, gradient: Array, damping: float, least: Array, most: Array) -> Array:
    """Return the Gauss-Newton step, with each entry that would pass its bound fixed there."""
    change, loose = np.zeros(len(gradient)), np.ones(len(gradient), bool)
    while loose.any():
        rest = gradient[loose] - hessian[np.ix_(loose, ~loose)] @ change[~loose]
        change[loose] = solve_normal(hessian[np.ix_(loose, loose)], rest, damping)
        if not (outside := (change < least) | (change > most)).any():
            break
        change, loose = np.clip(change, least, most), loose & ~outside
    return change


def covariance_of(simulator: WindowSimulator, fit: JointFit) -> Covariance:
    """Return the covariance of the parameters, in the order of `values_of`."""
    weights = robust_weights(fit.residual)
    linear = _Linearization(simulator, fit, weights)
    return Covariance.of(linear.hessians, linear.gradients, misfit_variance(fit.residual, weights))
