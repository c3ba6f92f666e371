"""Plants that are wrong by as much as a decent model is. The search favours designs that cope with them."""

import itertools
from dataclasses import replace

import numpy as np

from sampled_regulator.analysis.sampling.compact import sample_compactly
from sampled_regulator.analysis.sampling.discretize import with_motion
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.designs.controller import Controller, Hold
from sampled_regulator.model.plants.matrix import LinearPlant
from sampled_regulator.synthesis.tuning.gradients import stack

_MATRIX_ERROR = 0.04  # of each entry of A and B
_MACHINE_MATRIX_ERROR = 0.025  # the same for a plant whose physical parameters are varied too
_PARAMETER_ERROR = 0.08
_SPARE_DELAY = 0.07  # of the design's time step; no real loop is free of latency
_MOST_SPARE_DELAY = 2  # periods
_LATE_SHARE = 1 / 6  # the weight of the plant with spare delay among all
_PAIRS = {"machine": 8, "small": 20, "large": 6}  # of random sign patterns and their opposites
_SMALL_PLANT = 12  # states
_AFFORDABLE_ORDER = 45  # of the augmented system. Beyond it there are fewer neighbours, as each costs order^3.
_SHORTEST_HORIZON = 64  # periods


def _warped(plant: LinearPlant) -> list[LinearPlant]:
    """Return a discrete plant with all its modes faster or slower, by a map that keeps stable ones stable.

    Such a model is often in companion form, where a small error in one entry would move the poles far.
    """
    identity, shifts = np.eye(len(plant.A)), (_MATRIX_ERROR / 2, -_MATRIX_ERROR / 2)
    warped = [np.linalg.solve(identity + shift * plant.A, plant.A + shift * identity) for shift in shifts]
    return [with_motion(plant, A, plant.B * (1 + error)) for A in warped for error in (_MATRIX_ERROR, -_MATRIX_ERROR)]


def _wrong_plants(scaled: ScaledProblem) -> list[LinearPlant]:
    plant, machine = scaled.plant, scaled.problem.plant
    if plant.dt:
        return _warped(plant)
    random = np.random.RandomState(0)  # this generator's stream is frozen
    kind = "machine" if machine.DOUBTFUL else "small" if len(plant.A) <= _SMALL_PLANT else "large"
    error = _MACHINE_MATRIX_ERROR if machine.DOUBTFUL else _MATRIX_ERROR
    pairs = max(round(_PAIRS[kind] * min(_AFFORDABLE_ORDER / scaled.order, 1) ** 3), 1)
    signs = [(random.choice([-1, 1], plant.A.shape), random.choice([-1, 1], plant.B.shape)) for _ in range(pairs)]
    plants = [
        with_motion(plant, plant.A * (1 + e * a), plant.B * (1 + e * b)) for a, b in signs for e in (error, -error)
    ]
    if names := machine.DOUBTFUL:
        for factors in itertools.product((1 - _PARAMETER_ERROR, 1 + _PARAMETER_ERROR), repeat=len(names)):
            values = {name: getattr(machine, name) * factor for name, factor in zip(names, factors, strict=True)}
            plants.append(scaled.scaling.plant(replace(machine, **values).linear()))  # type: ignore[type-var]
    return plants


def _decay_rates(loops: Array, periods: float) -> Array:
    """Estimate each matrix's decay per period from the norms of its powers, which is cheaper than eig."""
    doublings = int(np.ceil(np.log2(max(periods, _SHORTEST_HORIZON))))
    growth = earlier = np.zeros(len(loops))
    for left in reversed(range(doublings)):
        loops = loops @ loops
        earlier, growth = growth, 2 * growth
        if left < 2 or left % 3 == 0:  # the last two norms are needed; the others only prevent an overflow
            norms = np.sqrt(np.einsum("kij,kij->k", loops, loops)) + 1e-300
            loops *= 1 / norms[:, None, None]
            growth += np.log(norms)
    return (earlier - growth) / 2 ** (doublings - 1)


class NearbyPlants:
    """Plants with errors in A and B or in their parameters, and the plant itself with a little more delay.

    Attributes:
        shares: The weight of each neighbour. They sum to one.
    """

    def __init__(self, scaled: ScaledProblem, hold: Hold) -> None:
        timing, wrong = scaled.timing, _wrong_plants(scaled)
        keys = [plant.A.tobytes() + plant.B.tobytes() for plant in wrong]
        distinct = dict(zip(keys, wrong, strict=True))  # a sparse plant has few sign patterns
        spare = min(_SPARE_DELAY * scaled.stride, _MOST_SPARE_DELAY) * timing.period
        plants = [sample_compactly(plant, hold, timing) for plant in distinct.values()]
        plants.append(sample_compactly(scaled.plant, hold, timing.with_delay(timing.delay + spare)))
        self._A, self._B, self._C = (stack([getattr(plant, name) for plant in plants]) for name in "ABC")
        self.shares = np.array([(1 - _LATE_SHARE) * keys.count(key) / len(keys) for key in distinct] + [_LATE_SHARE])

    def decay_rates(self, controller: Controller, periods: float) -> Array:
        """Return each loop's decay per period, judged over at least `periods`. It is negative if the loop grows."""
        count, order, _ = self._A.shape
        loops = np.empty((count, *(order + len(controller.Az),) * 2))
        loops[:, :order, :order] = self._A + self._B @ controller.Lz @ self._C
        loops[:, :order, order:] = self._B @ controller.Kz
        loops[:, order:, :order] = controller.Bz @ self._C
        loops[:, order:, order:] = controller.Az
        return _decay_rates(loops, periods)
