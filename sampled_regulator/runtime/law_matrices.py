"""The constant matrices of the control law, built once before it runs."""

from dataclasses import dataclass

import numpy as np

from sampled_regulator.model.arrays import Array
from sampled_regulator.model.designs.controller import Controller, Hold

_GRID_ANGLE = 0.05  # rad that the hold's fastest sinusoid turns between two points at which |u| is checked
_GRID_POINTS = (8, 400)  # the fewest and the most such points in a period


@dataclass(frozen=True, eq=False)
class InputLimit:
    """|u| <= `bounds` (m,), checked at a grid of `times` within a period, in seconds.

    `on_grid` (points, m, segment) maps a segment to u at each. Between two of them a true hold can exceed
    both by at most `bulge` (m, zeta) times |zeta|.
    """

    bounds: Array
    on_grid: Array
    bulge: Array
    times: Array

    def limited(self, segment: Array) -> Array | None:
        """Return `segment` with v_u shifted, and zeta shrunk if its swing alone is too wide. None if it fits."""
        limit, m = self.bounds, len(self.bounds)
        v_u, zeta = segment[:m], segment[m:]
        wave, bulge = self.on_grid[:, :, m:] @ zeta, self.bulge @ np.abs(zeta)
        top, bottom = wave.max(axis=0) + bulge, wave.min(axis=0) - bulge
        if (v_u + top <= limit).all() and (v_u + bottom >= -limit).all():
            return None
        share = 1 / max(1.0, ((top - bottom) / (2 * limit)).max())
        return np.concatenate([np.clip(v_u, -limit - share * bottom, limit - share * top), share * zeta])


@dataclass(frozen=True, eq=False)
class LawMatrices:
    """One period as a single product: [next z; next zeta; segment; load] = `step` @ [y; z; zeta].

    `load` is u over its bound at each point of the `limit`'s grid, and is empty if there is no limit.
    """

    controller: Controller
    step: Array
    limit: InputLimit | None


def limit_for(hold: Hold, period: float, substeps: int | None, bounds: tuple[float, ...]) -> InputLimit:
    """Return the limit |u| <= `bounds`, with a grid that is fine enough for the hold's fastest sinusoid."""
    points = substeps or int(np.clip(hold.frequencies.max(initial=0) * period / _GRID_ANGLE, *_GRID_POINTS))
    times = np.arange(points if substeps else points + 1) * period / points
    bend = 0 * hold.frequencies if substeps else (hold.frequencies * period / points) ** 2 / 8
    bulge = np.abs(hold.L) @ (np.eye(len(hold.F)) + np.abs(np.sign(hold.F))) * bend
    on_grid = np.array([hold.output(time) for time in times])
    return InputLimit(np.broadcast_to(bounds, len(hold.L)), on_grid, bulge, times)


def law_matrices(
    controller: Controller, period: float, substeps: int | None, input_limit: tuple[float, ...] | None
) -> LawMatrices:
    """Return the law for a `period` in seconds. `substeps` is N, or None for the true hold."""
    (m, size), (order, q) = controller.hold.L.shape, controller.Bz.shape
    y, z, zeta = np.split(np.eye(q + order + size), [q, q + order])
    v_u, v_zeta = np.split(controller.Kz @ z + controller.Lz @ y, [m])
    segment = np.vstack([v_u, zeta])
    rows, limit = [controller.Az @ z + controller.Bz @ y, v_zeta, segment], None
    if input_limit is not None:
        limit = limit_for(controller.hold, period, substeps, input_limit)
        rows.extend(limit.on_grid @ segment / limit.bounds[:, None])
    return LawMatrices(controller, np.vstack(rows), limit)
