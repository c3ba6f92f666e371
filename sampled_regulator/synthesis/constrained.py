"""A search over the logarithms of the weights under limits, by sequential quadratic programming.

A compass search stalls on a limit, since it must change several weights together to move along it.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cache

import numpy as np
from scipy.optimize import minimize

from sampled_regulator.model.arrays import Array
from sampled_regulator.progress import task
from sampled_regulator.synthesis.stabilizer import Weights

Measure = Callable[[Weights], tuple[float, Array] | None]
"""Gives the cost and each log(figure / limit), or None if the weights give no usable loop."""

_REACH = 3.0  # decades from the start
_DIFFERENCE = 0.05  # decades; wide, so that rounding and the kinks of a maximum do not disturb the slopes
_RATE_SHARE = 0.5  # the rate moves by this share of a step, since all figures are more sensitive to it
_INSIDE = 0.01  # how far within each limit the search aims, as it approaches them from outside
_TOLERANCE = 0.01  # of the cost
_UNUSABLE = 10.0  # added to the start's cost and excesses, which makes the line search step back


class _Spent(Exception):
    """The evaluations are used up."""


def within_limits(measure: Measure, start: Weights, has_extra: bool, evaluations: int) -> Weights:
    """Return the cheapest weights found that keep every limit, or if none do, those that come nearest."""
    names = [name for name in Weights._fields if has_extra or not name.startswith("extra")]
    shares = [_RATE_SHARE if name == "rate" else 1.0 for name in names]
    if (first := measure(start)) is None:
        return start
    unusable = first[0] + _UNUSABLE, first[1] + _UNUSABLE
    tried: dict[Weights, tuple[float, float]] = {}

    @cache
    def at(*offsets: float) -> tuple[float, Array]:
        if len(tried) > evaluations:
            raise _Spent
        work.advance()
        factors = (10 ** np.multiply(shares, offsets)).tolist()
        weights = start._replace(**{name: getattr(start, name) * f for name, f in zip(names, factors, strict=True)})
        cost, excesses = measure(weights) or unusable
        tried[weights] = float(np.maximum(excesses, 0).sum()), cost
        return cost, excesses

    with task("searching", evaluations) as work, suppress(_Spent):
        minimize(
            lambda offsets: at(*offsets)[0],
            np.zeros(len(names)),
            method="SLSQP",
            bounds=[(-_REACH, _REACH)] * len(names),
            constraints={"type": "ineq", "fun": lambda offsets: -at(*offsets)[1] - _INSIDE},
            options={"eps": _DIFFERENCE, "ftol": _TOLERANCE},
        )
    return min(tried, key=tried.__getitem__)
