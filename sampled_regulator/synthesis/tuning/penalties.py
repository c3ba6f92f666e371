"""A smooth price on input sensitivity above a limit, with its exact gradient, for tuning."""

import numpy as np

from sampled_regulator.analysis.sampling.discretize import SampledPlant
from sampled_regulator.analysis.sampling.loop import close
from sampled_regulator.model.arrays import Array, block_diagonal
from sampled_regulator.model.designs.controller import Controller

_FREQUENCIES = 80
_WEIGHT = 500.0  # on the squared logarithm of the excess, at each frequency
_INSIDE = 0.97  # of the limit: where the price starts, since a penalty is always passed a little


class PeakPenalty:
    """The sum over a grid of frequencies of log(sensitivity / limit)^2, where that logarithm is positive."""

    def __init__(self, plant: SampledPlant, to_u: Array, limit: float, controller: Controller) -> None:
        self._plant, self._to_u, self._limit, own = plant, to_u, _INSIDE * limit, np.eye(len(controller.Az))
        self._B, self._C = block_diagonal(plant.B, own), block_diagonal(plant.C, own)
        self.look_at(controller)

    def look_at(self, controller: Controller) -> None:
        """Move the grid to where this controller's loop can have peaks."""
        self._points = np.exp(1j * close(self._plant, controller).form.angles(_FREQUENCIES))

    def __call__(self, controller: Controller) -> tuple[float, Array]:
        """Return the price of a stable loop, and its gradient in the controller's gain matrix."""
        loop, m = close(self._plant, controller), len(self._to_u)
        to_input = self._to_u @ loop.to_segment
        responses = loop.form.response(np.vstack([to_input, self._C]), loop.from_input, self._points)
        left, sizes, right = np.linalg.svd(np.eye(m) + responses[:, :m])
        over = sizes[:, 0] > self._limit
        if not over.any():
            return 0.0, np.zeros((self._B.shape[1], len(self._C)))
        # A change of the gain matrix changes the sensitivity by `onward` @ change @ `measured`.
        onward = loop.form.response(to_input, self._B, self._points[over]) + np.eye(m, self._B.shape[1])
        measured, peaks = responses[over, m:], sizes[over, 0]
        excess = np.log(peaks / self._limit)
        rows = np.einsum("k,ki,kij->kj", 2 * excess / peaks, left[over, :, 0].conj(), onward)
        columns = np.einsum("kij,kj->ki", measured, right[over, 0].conj())
        return _WEIGHT * float(excess @ excess), _WEIGHT * (rows.T @ columns).real
