"""How the regulator's estimator answers an input or a reading that it did not expect.

The innovation is a sample less the estimator's prediction of it. It does not depend on what the regulator
does, only on what the model leaves out, so its sizes here give the checks their scale.
"""

import math

import numpy as np

from sampled_regulator.model.arrays import Array
from sampled_regulator.model.designs.design import Design

_LONGEST_RESPONSE = 2000  # periods
# In m and rad. At a short period a step's innovation is so small that a belt's play or a rubbing pivot would match it.
_LEAST_CART_SCALE = (0.012, 0.04)
_RISEN = 0.8  # of its peak


class EstimatorResponse:
    """A change d of the controller's state [z; zeta], when the plant's segment is imposed from outside.

    d <- `transition` d + `from_segment` (change of the segment) + `from_sample` (change of y), and the
    prediction changes by `prediction` d.

    Attributes:
        bounds: (m,) the largest sensible |u|, or None if the problem gives no hint of it.
        scale: (q,) the largest innovation that a step of `bounds` on the inputs causes, or else a step of one.
        sensor_scale: (q,) the same in the sensors' own terms, and zero for one that no input moves.
        first_moves: (2, q) how far that step moves each sensor in its first period, and in its second.
        rise: How many periods that innovation takes to come near its peak.
        settling: How many periods the whole loop takes to settle.
        growth: The rate in 1/s of the plant's fastest unstable mode, or zero if none matters within that time.
    """

    def __init__(self, design: Design) -> None:
        problem, c = design.problem, design.controller
        (m, size), q = c.hold.L.shape, c.Bz.shape[1]
        on_v_u, on_zeta = np.split(c.anti_windup, [m], axis=1)
        self.transition = np.block([[c.Az - on_v_u @ c.Kz[:m], -on_zeta], [c.Kz[m:], np.zeros((size, size))]])
        self.from_segment = np.vstack([c.anti_windup, np.zeros((size, m + size))])
        self.from_sample = np.vstack([c.Bz - on_v_u @ c.Lz[:m], c.Lz[m:]])
        self.prediction = np.hstack([c.prediction, np.zeros((q, size))])
        self.start = np.vstack([c.start, np.zeros((size, c.start.shape[1]))])
        limit = problem.plant.typical_input() if problem.input_limit is None else problem.input_limit
        self.bounds = None if limit is None else np.broadcast_to(limit, m)
        self.settling = math.ceil(design.certificate.settling_time / problem.period)
        plant = problem.plant.linear()
        poles = np.linalg.eigvals(plant.A)
        growth = (math.log(np.abs(poles).max() or 1) / plant.dt) if plant.dt else float(poles.real.max())
        self.growth = growth if growth * problem.period * self.settling > 1 else 0.0

        step = self.from_segment[:, :m] * (1.0 if self.bounds is None else self.bounds)
        delay = problem.delay / problem.period
        impulse = self._impulse(self.transition, step, min(self.settling, _LONGEST_RESPONSE) + math.ceil(delay) + 3)
        sizes = np.abs(impulse.cumsum(axis=0)).sum(axis=2)
        self.scale: Array = np.where(sizes.max(axis=0) > 0, sizes.max(axis=0), np.inf)  # inf if no input moves it
        self.to_sensors = np.linalg.inv(problem.plant.outputs())
        self.sensor_scale: Array = np.abs(self.to_sensors) @ sizes.max(axis=0)
        if hasattr(problem.plant, "pole"):
            self.sensor_scale = np.maximum(self.sensor_scale, _LEAST_CART_SCALE)
        self.rise = int((sizes / self.scale > _RISEN).argmax(axis=0).max()) + 1

        # Fed its own prediction, the estimator runs the plant's model uncorrected.
        free = self._impulse(self.transition + self.from_sample @ self.prediction, step, math.ceil(delay) + 2)
        moved = np.abs(self.to_sensors @ free.cumsum(axis=0)).sum(axis=2)
        after = np.array([np.interp(delay + np.arange(2), np.arange(len(moved)), column) for column in moved.T])
        self.first_moves: Array = np.abs(np.diff(after.T, axis=0, prepend=0))

    def _impulse(self, transition: Array, state: Array, periods: int) -> Array:
        """Return the predictions that follow `state` (states, m), with shape (periods, q, m)."""
        predictions = []
        for _ in range(periods):
            predictions.append(self.prediction @ state)
            state = transition @ state
        return np.array(predictions)
