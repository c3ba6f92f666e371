"""The control law: one matrix-vector product a period, and the input limit with its anti-windup."""

import numpy as np

from sampled_regulator.model.arrays import Array
from sampled_regulator.runtime.law_matrices import InputLimit, LawMatrices


class _Buffer:
    """[y; z; next zeta; segment; u / limit on a grid] in one array, so that a step copies only y."""

    def __init__(self, sizes: list[int]) -> None:
        whole = np.zeros(sum(sizes))
        self.y, self.z, self.zeta, self.segment, self.load = np.split(whole, np.cumsum(sizes)[:-1])
        self.operand, self.result = whole[: sum(sizes[:3])], whole[sizes[0] :]


class ControlLaw:
    """Turns each sample y into the segment [v_u; zeta] that fixes u for one period.

    If the matrices have a limit, no segment takes |u| beyond it.
    """

    def __init__(self, matrices: LawMatrices) -> None:
        self._controller, self._matrix, self._limit = matrices.controller, matrices.step, matrices.limit
        (m, size), (order, q) = self._controller.hold.L.shape, self._controller.Bz.shape
        sizes = [q, order, size, m + size]
        self._now, self._before = (_Buffer([*sizes, len(self._matrix) - sum(sizes[1:])]) for _ in range(2))
        self.saturated = False
        self.cut: Array = np.zeros(m)  # what the limit added to v_u, when `saturated`

    def reset(self) -> None:
        """Forget the past."""
        self._now.result[:] = 0
        self.saturated = False

    def step(self, y: Array) -> Array:
        """Return this period's segment, as a view that the step after the next overwrites."""
        before, now = self._now, self._before
        before.y[:] = y
        self._matrix.dot(before.operand, now.result)
        self._now, self._before = now, before
        self.saturated = False
        if self._limit is not None and now.load.dot(now.load) > 1:
            self._enforce(self._limit)
        return now.segment

    def coast(self) -> Array:
        """Return the segment of a period whose sample was lost."""
        return self.step(self.expected())

    def expected(self) -> Array:
        """Return the next sample as the controller predicts it."""
        return self._controller.prediction @ self._now.z

    def innovation(self) -> Array:
        """Return the last sample less its prediction."""
        return self._before.y - self._controller.prediction.dot(self._before.z)

    def shift(self, change: Array) -> None:
        """Tell the estimator that the plant's state has changed by a known amount."""
        self._now.z += self._controller.start @ change

    def undo(self) -> None:
        """Take back the last step, so that a late sample can replace a predicted one."""
        self._now, self._before = self._before, self._now

    def _enforce(self, grid: InputLimit) -> None:
        """Keep the segment within the limit, and tell the estimator what that changed.

        The estimator so goes on tracking the true plant. The internal model is driven by the
        estimator's innovation, which stays small, so it does not wind up.
        """
        segment = self._now.segment
        if (limited := grid.limited(segment)) is not None:
            self._now.z += self._controller.anti_windup @ (limited - segment)
            self.cut = (limited - segment)[: len(self.cut)]
            segment[:] = limited
            self.saturated = True
