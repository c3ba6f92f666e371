"""Stability over the problem's uncertainty. Where the loop is stable, it also regulates exactly."""

import numpy as np

from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.analysis.sampling.uncertainty import PlantSet, last_holding
from sampled_regulator.model.designs.certificate import Robustness
from sampled_regulator.model.designs.controller import Controller

_SCALES = np.array([0, 0.1, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 3, 5, 10])


def robustness(scaled: ScaledProblem, controller: Controller) -> Robustness:
    """Check a scaled controller at the corners and on a grid, and climb from the worst of those points."""
    plants = PlantSet(scaled, controller.hold)
    corners = plants.corners()
    points = plants.checked_points()
    radius, worst = plants.worst(controller, points, 1.0)
    suspects = [worst, *corners]

    def holds(scale: float) -> bool:
        return plants.worst(controller, suspects, scale)[0] < 1

    # The corners find the limit cheaply. The full grid then confirms it, or adds a suspect.
    scale = 0.0
    while plants.axes and holds(0.0):
        scale = last_holding(holds, _SCALES, halvings=7)
        at_limit, point = plants.worst(controller, points, scale)
        if at_limit < 1 or point in suspects:
            break
        suspects.append(point)

    def own_limit(index: int, sign: int) -> float:
        direction = sign * np.eye(len(plants.axes))[index]
        size = last_holding(lambda s: plants.radius(controller, (0, tuple(s * direction))) < 1, _SCALES, 7)
        return plants.axes[index].at(sign * size)

    return Robustness(
        basis="sampled" if plants.axes else "proved",
        points=len(points),
        scale=scale if plants.axes else float(radius < 1),
        largest_box={axis.name: (axis.at(-scale), axis.at(scale)) for axis in plants.axes},
        ranges={axis.name: (own_limit(index, -1), own_limit(index, 1)) for index, axis in enumerate(plants.axes)},
        worst_point=plants.values(worst),
        worst_model=worst[0],
        worst_spectral_radius=radius,
    )
