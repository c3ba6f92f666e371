"""Quasi-Newton descent of the tuning cost, within a budget of work."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from sampled_regulator.model.arrays import Array
from sampled_regulator.synthesis.tuning.cost import TuningCost
from sampled_regulator.synthesis.tuning.gains import Gains

_FIRST_STEP = 0.02  # of each gain's size
_DENSE_HESSIAN = 400  # the most gains for which full BFGS is cheaper than the cost itself
_RESTART = 15  # the steps that a run counts for at least, so that failing runs end
_CURVATURES = (1e-6, 1e4)  # bounds on the inverse Hessian's eigenvalues that one run may hand to the next
_BEYOND_A_BARRIER, _HIGHEST_COST = 10.0, 1e6  # a finite rise makes the line search step back
_PROGRESS = 1e-3  # a smaller fall of the cost is none
_FLAT = 0.1  # a gradient at which there is nothing left to gain
_CALL_TIME, _PRODUCT_TIME, _MULTIPLICATION_TIME = 1e-3, 1e-6, 1.2e-10  # s, for each of these


class Budget:
    """The work that tuning may do, counted so that a loaded machine gets the same result as an idle one.

    It is counted in the `seconds` that it takes on one idle core of a desktop computer.
    """

    def __init__(self, seconds: float) -> None:
        self.seconds, self.spent = seconds, 0.0

    def spend(self, products: float, order: int) -> None:
        """Count one evaluation that takes `products` products of two matrices with `order` rows and columns."""
        self.spent += _CALL_TIME + products * (_PRODUCT_TIME + _MULTIPLICATION_TIME * order**3)

    @property
    def ran_out(self) -> bool:
        """Whether all of it is spent."""
        return self.spent >= self.seconds


class Descent:
    """Lowers a cost that changes between calls, and keeps what BFGS has learnt of its curvature."""

    def __init__(self, gains: Gains, cost: TuningCost, budget: Budget) -> None:
        self._gains, self.cost, self._budget = gains, cost, budget
        self._metric = np.array(_FIRST_STEP)
        self._lowest = np.inf
        self.vector = np.zeros(gains.size)

    def _at(self, step: Array, origin: Array) -> tuple[float, Array]:
        vector = origin + self._metric.dot(step)
        controller = self._gains.controller(vector)
        result = None if self._budget.ran_out else self.cost(controller)
        self._budget.spend(self.cost.products, 2 * len(controller.Az))
        if result is None:
            return min(self._lowest, _HIGHEST_COST) + _BEYOND_A_BARRIER, np.zeros_like(step)
        if result[0] < self._lowest:
            self._lowest, self.vector = result[0], vector
        return result[0], self._metric.T.dot(self._gains.pull_back(result[1]))

    def run(self, steps: int, stepped: Callable[[], None]) -> None:
        """Move `vector` by up to `steps` steps, and call `stepped` after each."""
        method = "BFGS" if self._gains.size <= _DENSE_HESSIAN else "L-BFGS-B"
        self._lowest = np.inf
        while steps > 0:
            before, options, start = self._lowest, {"maxiter": steps}, (0 * self.vector, (self.vector,))
            found = minimize(self._at, *start, method, True, callback=lambda step: stepped(), options=options)
            steps -= max(found.nit, _RESTART)
            if method == "BFGS" and found.nit > 2 and np.isfinite(found.hess_inv).all():
                curvatures, directions = np.linalg.eigh(found.hess_inv)
                self._metric = self._metric.dot(directions * np.sqrt(np.clip(curvatures, *_CURVATURES)))
            elif not self._lowest < before - _PROGRESS:
                if np.abs(found.jac).max() < _FLAT:
                    return
                self._metric = self._metric / 10  # the first step was too long for the line search
