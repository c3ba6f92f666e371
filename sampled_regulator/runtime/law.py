"""The control law: one matrix-vector product a period, and the input limit with its anti-windup."""

import numpy as np

from sampled_regulator.arrays import Array
from sampled_regulator.designs.controller import Controller


class _Buffer:
    """[y; z; next zeta; segment; u / limit on a grid] in one array, so that a step copies only y."""

    def __init__(self, sizes: list[int]) -> None:
        whole = np.zeros(sum(sizes))
        self.y, self.z, self.zeta, self.segment, self.load = np.split(whole, np.cumsum(sizes)[:-1])
        self.operand, self.result = whole[: sum(sizes[:3])], whole[sizes[0] :]


class ControlLaw:
    """Turns each sample y into the segment [v_u; zeta] that fixes u for one period.

    `substeps` is N, or None for the true hold. With `input_limit`, no segment takes |u| beyond it.
    """

    def __init__(
        self,
        controller: Controller,
        period: float,
        substeps: int | None,
        input_limit: tuple[float, ...] | None,
    ) -> None:
        self._controller, hold = controller, controller.hold
        (m, size), (order, q) = hold.L.shape, controller.Bz.shape
        y, z, zeta = np.split(np.eye(q + order + size), [q, q + order])
        v_u, v_zeta = np.split(controller.Kz @ z + controller.Lz @ y, [m])
        segment = np.vstack([v_u, zeta])
        load = np.zeros((0, len(y.T)))
        self._limit = None if input_limit is None else np.broadcast_to(input_limit, m)
        if self._limit is not None:
            points = substeps or int(np.clip(hold.frequencies.max(initial=0) * period / 0.05, 8, 400))
            times = np.arange(points if substeps else points + 1) * period / points
            self._on_grid = np.array([hold.output(time) for time in times])
            # How far a true hold can bulge between two points of the grid, per unit of |zeta|.
            bend = 0 * hold.frequencies if substeps else (hold.frequencies * period / points) ** 2 / 8
            self._bulge = np.abs(hold.L) @ (np.eye(size) + np.abs(np.sign(hold.F))) * bend
            load = np.vstack(self._on_grid @ segment / self._limit[:, None])
        self._matrix = np.vstack([controller.Az @ z + controller.Bz @ y, v_zeta, segment, load])
        self._now, self._before = (_Buffer([q, order, size, m + size, len(load)]) for _ in range(2))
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

    def expected(self) -> Array:
        """Return the next sample as the controller predicts it."""
        return self._controller.prediction @ self._now.z

    def shift(self, change: Array) -> None:
        """Tell the estimator that the plant's state has changed by a known amount."""
        self._now.z += self._controller.start @ change

    def undo(self) -> None:
        """Take back the last step, so that a late sample can replace a predicted one."""
        self._now, self._before = self._before, self._now

    def _enforce(self, limit: Array) -> None:
        """Shift v_u, and shrink zeta if its swing alone is too wide. Then tell the estimator.

        The estimator so goes on tracking the true plant, and the internal model, which only its
        surprises drive, does not wind up.
        """
        segment, m = self._now.segment, len(limit)
        v_u, zeta = segment[:m], segment[m:]
        wave, bulge = self._on_grid[:, :, m:] @ zeta, self._bulge @ np.abs(zeta)
        top, bottom = wave.max(axis=0) + bulge, wave.min(axis=0) - bulge
        if (v_u + top <= limit).all() and (v_u + bottom >= -limit).all():
            return
        share = 1 / max(1.0, ((top - bottom) / (2 * limit)).max())
        limited = np.concatenate([np.clip(v_u, -limit - share * bottom, limit - share * top), share * zeta])
        self._now.z += self._controller.anti_windup @ (limited - segment)
        self.cut = limited[:m] - v_u
        segment[:] = limited
        self.saturated = True
