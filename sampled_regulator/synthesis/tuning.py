"""Tuning for the worst case, by scenario refinement.

Each round adds the worst plants to the scenarios and runs a fixed number of quasi-Newton steps on them.
The horizon grows from round to round, so the cost nears the worst spectral radius.
"""

import time
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from sampled_regulator.arrays import Array
from sampled_regulator.designs.controller import Controller
from sampled_regulator.sampling.scaled_problem import ScaledProblem
from sampled_regulator.sampling.uncertainty import PlantSet, Point, stretched
from sampled_regulator.synthesis.gains import Gains
from sampled_regulator.synthesis.internal_model import Augmented
from sampled_regulator.synthesis.riccati import Observer
from sampled_regulator.synthesis.tuning_cost import TuningCost

_HORIZONS = (0, 0, 1, 1, 2, 2, 3, 3, 3, 3, 3, 3)  # doublings of the first horizon, one entry a round
_FIRST_HORIZON = 6.0  # time constants of the untuned loop
_SCENARIOS = 32
_ROOM = 1.05
_FIRST_STEP = 0.02
_DENSE_HESSIAN = 400  # the most gains for which full BFGS is cheaper than the cost itself


class Budget:
    """The seconds that tuning may take. Rounds have a fixed length, so only running out depends on time."""

    def __init__(self, seconds: float) -> None:
        self._deadline = time.monotonic() + seconds
        self.ran_out = False

    def check(self) -> bool:
        """Return whether time is left."""
        self.ran_out = self.ran_out or time.monotonic() > self._deadline
        return not self.ran_out


class _Descent:
    """Lowers an objective that changes between calls, and keeps what BFGS has learnt of its curvature."""

    def __init__(self, gains: Gains, objective: TuningCost, budget: Budget) -> None:
        self._gains, self._objective, self._budget = gains, objective, budget
        self._metric = np.array(_FIRST_STEP)
        self._lowest = np.inf
        self.vector = np.zeros(gains.size)

    def _cost(self, step: Array, origin: Array) -> tuple[float, Array]:
        vector = origin + self._metric.dot(step)
        result = self._objective(self._gains.controller(vector)) if self._budget.check() else None
        if result is None:  # a finite rise makes the line search step back
            return min(self._lowest, 1e6) + 10, np.zeros_like(step)
        if result[0] < self._lowest:
            self._lowest, self.vector = result[0], vector
        return result[0], self._metric.T.dot(self._gains.pull_back(result[1]))

    def run(self, steps: int) -> None:
        method = "BFGS" if self._gains.size <= _DENSE_HESSIAN else "L-BFGS-B"
        self._lowest = np.inf
        while steps > 0:
            before, options = self._lowest, {"maxiter": steps}
            found = minimize(self._cost, 0 * self.vector, (self.vector,), method, True, options=options)
            steps -= max(found.nit, 15)
            if method == "BFGS" and found.nit > 2 and np.isfinite(found.hess_inv).all():
                curvatures, directions = np.linalg.eigh(found.hess_inv)
                self._metric = self._metric.dot(directions * np.sqrt(np.clip(curvatures, 1e-6, 1e4)))
            elif not self._lowest < before - 1e-3:
                if np.abs(found.jac).max() < 0.1:
                    return
                self._metric = self._metric / 10  # the first step was too long for the line search


def tune(
    scaled: ScaledProblem,
    start: tuple[Augmented, Observer],
    scale: float,
    budget: Budget,
    report: Callable[[str], None],
) -> tuple[Controller, float]:
    """Tune `start` for `scale` times the uncertainty. Return the scaled controller and its worst radius."""
    gains = Gains(*start)
    controller = gains.controller(np.zeros(gains.size))
    objective, plants = TuningCost(scaled, controller), PlantSet(scaled, controller.hold)
    descent = _Descent(gains, objective, budget)
    candidates = list(dict.fromkeys(plants.corners() + plants.interior(5)))
    first_horizon = max(round(np.log2(_FIRST_HORIZON / objective.nominal_rate)), 3)
    steps = int(np.clip(300 * (30 / len(controller.Az)) ** 2, 30, 300))
    enough = np.exp(-objective.target_rate)

    def worst_of(points: list[Point], count: int) -> list[Point]:
        return sorted(points, key=lambda point: -plants.radius(controller, stretched(point, scale)))[:count]

    scenarios = worst_of(plants.corners(), 12)
    radius, point = plants.worst(controller, candidates, scale)
    best = (controller, radius)
    for number, doublings in enumerate(_HORIZONS, start=1):
        if not budget.check():
            break
        scenarios = list(dict.fromkeys([point, *scenarios]))[:_SCENARIOS]
        objective.aim([plants.sampled(stretched(point, scale)) for point in scenarios], first_horizon + doublings)
        with np.errstate(all="ignore"):
            descent.run(steps)
        controller = gains.controller(descent.vector)
        scenarios = worst_of(candidates, 2) + scenarios
        radius, point = plants.worst(controller, scenarios, scale)
        if radius < min(best[1], 1):  # a new best must survive the certificate's much finer check
            radius, point = plants.worst(controller, [point, *plants.checked_points()], scale)
        report(f"round {number} of {len(_HORIZONS)}: the worst plant's spectral radius is {radius:.4f}")
        if radius <= max(best[1], enough):
            best = (controller, radius)
        if radius <= enough:
            break
    return best


def tune_with_room(
    scaled: ScaledProblem, start: tuple[Augmented, Observer], budget: Budget, report: Callable[[str], None]
) -> Controller:
    """Tune for a box a little larger than the stated one, or if that fails, for the stated one.

    Poles that are tuned for a corner coalesce there, and would leave the unit circle just beyond it.
    """
    for scale in (_ROOM, 1.0):
        controller, _ = tune(scaled, start, scale, budget, lambda line: report(f"tuning, {line}"))
        plants = PlantSet(scaled, controller.hold)
        if not budget.check() or plants.worst(controller, plants.checked_points(), 1.0)[0] < 1:
            break
    return controller
