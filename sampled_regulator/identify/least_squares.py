"""The Levenberg-Marquardt iteration that the fits share.

scipy's `least_squares` does not serve: these fits change their weights at every step, and eliminate most of their
unknowns from the normal equations before they solve them.
"""

from collections.abc import Callable
from typing import TypeVar

_FIRST_DAMPING = 1e-4
_DAMPING_FACTOR = 30.0
_LEAST_DAMPING, _MOST_DAMPING = 1e-10, 30.0

Fit = TypeVar("Fit")


def minimize(
    start: Fit,
    cost: Callable[[Fit], float],
    linearize: Callable[[Fit], Callable[[float], Fit]],
    tolerance: float,
    iterations: int,
) -> Fit:
    """Return the fit of least cost near `start`.

    Args:
        start: The first fit, of any type.
        cost: What to minimize. A trial whose cost is NaN is rejected.
        linearize: Forms the normal equations at a fit, and returns the function from a damping (as `solve_normal`
            takes it) to the fit after that step.
        tolerance: The search ends once a step lowers the cost by less.
        iterations: The most steps.
    """
    fit, lowest, damping = start, cost(start), _FIRST_DAMPING
    for _ in range(iterations):
        step = linearize(fit)
        while not (reached := cost(trial := step(damping))) < lowest:
            damping = max(damping * _DAMPING_FACTOR, _FIRST_DAMPING)
            if damping > _MOST_DAMPING:
                return fit
        if lowest - reached < tolerance:
            return trial
        fit, lowest, damping = trial, reached, max(damping / _DAMPING_FACTOR, _LEAST_DAMPING)
    return fit
