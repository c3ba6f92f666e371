"""A start for the joint's fit, by linear regression on its twice integrated equation."""

from dataclasses import replace

import numpy as np

from sampled_regulator.identify.joint.model import Joint, WindowSimulator
from sampled_regulator.identify.joint.windows import detrended, robust_weights, twice_summed
from sampled_regulator.model.arrays import Array

MOST_SHARE = 0.97
"""The largest part of the mass that may swing."""
_DELAYS = 41  # that are tried
_GUESSES = 3


def first_guesses(simulator: WindowSimulator, speed: Array, free: tuple[str, ...]) -> list[Joint]:
    """Return rough values of the parameters in `free`, at no delay and at those that fit best, shortest first.

    `speed` is the measured one, at each sample.
    """
    windows, swinging, position = simulator.windows, simulator.swinging, simulator.measured
    h = windows.stride * simulator.data.dt
    terms = {
        "viscous": -(position[2:] - position[:-2]) * h / 2,
        "coulomb": -np.sign(windows.take(speed)[1:-1]) * h**2,
        "offset": np.full_like(position[2:], h**2),
        "share": windows.take(swinging.reaction)[1:-1] * h**2
        + windows.take(swinging.relief)[1:-1] * np.diff(position, 2, axis=0),
    }
    names = [name for name in terms if name in free]
    columns, target = [twice_summed(terms[name]) for name in names], detrended(position)

    def regress(delay: float, weights: Array) -> tuple[Array, Array]:
        drive = (
            simulator.drive_steps(Joint(1.0, delay=delay))[0].reshape(-1, windows.substeps, len(windows)).mean(axis=1)
        )
        table = np.stack([twice_summed((drive[1:] + drive[:-1]) / 2 * h**2), *columns], axis=-1)
        root = np.sqrt(weights)
        weighted = (table * root[:, None]).reshape(-1, table.shape[-1])
        values = np.linalg.lstsq(weighted, (target * root).ravel(), rcond=None)[0]
        return values, target - table @ values

    weights = robust_weights(regress(0.0, np.ones(len(windows)))[1])
    delays = np.linspace(0, simulator.longest_delay, _DELAYS)
    fits = [regress(delay, weights) for delay in delays]
    costs = np.array([np.inf, *(np.sum(residual**2, axis=0) @ weights for _, residual in fits), np.inf])
    dips = np.flatnonzero((costs[1:-1] <= costs[:-2]) & (costs[1:-1] <= costs[2:]))
    guesses = []
    for index in sorted({0, *dips[np.argsort(costs[1 + dips])[:_GUESSES]]}):
        gain, *others = regress(delays[index], robust_weights(fits[index][1]))[0].tolist()
        joint = replace(Joint(gain, delay=float(delays[index])), **dict(zip(names, others, strict=True)))
        share = min(max(joint.share, 0.0), MOST_SHARE)
        guesses.append(replace(joint, viscous=max(joint.viscous, 0.0), coulomb=max(joint.coulomb, 0.0), share=share))
    return guesses
