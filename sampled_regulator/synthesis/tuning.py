"""Tuning for the worst case, by scenario refinement.

Each round adds the worst plants to the scenarios and runs a fixed number of quasi-Newton steps on them.
The horizon grows from round to round, so the cost nears the worst spectral radius.
"""

from collections.abc import Callable

import numpy as np

from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.analysis.sampling.uncertainty import PlantSet, Point, stretched
from sampled_regulator.model.designs.controller import Controller
from sampled_regulator.progress import steps, task
from sampled_regulator.synthesis.descent import Budget, Descent
from sampled_regulator.synthesis.gains import Gains
from sampled_regulator.synthesis.internal_model import Augmented, assemble
from sampled_regulator.synthesis.riccati import Observer
from sampled_regulator.synthesis.tuning_cost import Spend, TuningCost, keeps_default_peak

_HORIZONS = (0, 0, 1, 1, 2, 2, 3, 3, 3, 3, 3, 3)  # doublings of the first horizon, one entry a round
_FIRST_HORIZON = 6.0  # time constants of the untuned loop
_FIRST_SCENARIOS, _SCENARIOS = 12, 32
_STEPS = (30, 300)  # the fewest and the most in a round
_AFFORDABLE_ORDER = 30  # of the controller. Beyond it a round has fewer steps.
_ENOUGH = 2 / 3  # of the decay that the cost aims at, unless `settling_time` sets that. The rest comes slowly.
_CLEAR_GAIN = 0.05  # of the worst plant's decay. A stable design that gains less in a round is finished.
_PATIENCE = {Spend.NOTHING: 3, Spend.DEFAULT_PEAK: 6}  # rounds without a stable design, before more is spent
_ROOM = 1.05
_SHARE = 0.6  # of the progress that is left, for each attempt


def tune(
    scaled: ScaledProblem,
    start: tuple[Augmented, Observer],
    scale: float,
    budget: Budget,
    report: Callable[[str], None],
    spend: Spend = Spend.DELAY,
) -> tuple[Controller, float]:
    """Tune `start` for `scale` times the uncertainty. Return the scaled controller and its worst radius."""
    gains = Gains(*start)
    controller = gains.controller(np.zeros(gains.size))
    cost, plants = TuningCost(scaled, controller, spend), PlantSet(scaled, controller.hold)
    descent = Descent(gains, cost, budget)
    candidates = list(dict.fromkeys(plants.corners() + plants.interior(5)))
    first_horizon = max(round(np.log2(_FIRST_HORIZON / cost.nominal_rate)), 3)
    length = int(np.clip(_STEPS[1] * (_AFFORDABLE_ORDER / len(controller.Az)) ** 2, *_STEPS))
    enough = np.exp(-(cost.target_rate if scaled.required_rate else _ENOUGH * cost.target_rate))

    def worst_of(points: list[Point], count: int) -> list[Point]:
        return sorted(points, key=lambda point: -plants.radius(controller, stretched(point, scale)))[:count]

    scenarios = worst_of(plants.corners(), _FIRST_SCENARIOS)
    radius, point = plants.worst(controller, candidates, scale)
    best = (controller, radius)
    for number, doublings in enumerate(steps("tuning", _HORIZONS), start=1):
        if not budget.check() or (best[1] >= 1 and number > _PATIENCE.get(spend, number)):
            break
        scenarios = list(dict.fromkeys([point, *scenarios]))[:_SCENARIOS]
        wrong = [plants.sampled(stretched(point, scale)) for point in scenarios]
        cost.aim(wrong, first_horizon + doublings, controller)
        with np.errstate(all="ignore"), task("a round of tuning", length) as work:
            descent.run(length, work.advance)
        controller = gains.controller(descent.vector)
        scenarios = worst_of(candidates, 2) + scenarios
        radius, point = plants.worst(controller, scenarios, scale)
        if radius < min(best[1], 1):  # a new best must survive the certificate's much finer check
            radius, point = plants.worst(controller, [point, *plants.checked_points()], scale)
        report(f"round {number} of {len(_HORIZONS)}: the worst plant's spectral radius is {radius:.4f}")
        if radius <= max(best[1], enough) and cost.keeps_limits(controller):
            stalled = best[1] < 1 and 1 - radius < (1 + _CLEAR_GAIN) * (1 - best[1])
            best = (controller, radius)
            if radius <= enough or stalled:
                break
    return best


def tune_with_room(
    scaled: ScaledProblem, start: tuple[Augmented, Observer], budget: Budget, report: Callable[[str], None]
) -> Controller:
    """Tune for a box a little larger than the stated one, and keep the untuned loop's margins.

    Poles that are tuned for a corner coalesce there, and would leave the unit circle just beyond it. If that
    fails, the margins that the problem does not state are spent one by one, and at last the room too.
    """

    spends = list(Spend)[0 if keeps_default_peak(scaled, assemble(*start)) else 1 :]
    attempts = [(spend, _ROOM) for spend in spends] + [(Spend.DELAY, 1.0)]

    def labelled(line: str) -> None:
        report(f"tuning{'' if number == 0 else ' again, with thinner margins'}, {line}")

    with task("tuning") as work:
        for number, (spend, scale) in enumerate(attempts):
            with work.part(_SHARE * (1 - _SHARE) ** number):
                controller, radius = tune(scaled, start, scale, budget, labelled, spend)
            plants = PlantSet(scaled, controller.hold)
            if radius < 1 or not budget.check():
                break
            checks = plants.corners(), plants.checked_points()  # the cheap one first
            if all(plants.worst(controller, points, 1.0)[0] < 1 for points in checks):
                break
    return controller
