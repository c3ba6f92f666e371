"""Tuning for the worst case, by scenario refinement.

Each round adds the worst plants to the scenarios and runs a fixed number of quasi-Newton steps on them.
The horizon grows from round to round, so the cost nears the worst spectral radius. While no design is stable over
the whole set, the margins that the problem does not state are given up one by one.
"""

from collections.abc import Callable

import numpy as np

from sampled_regulator.analysis.sampling.uncertainty import PlantSet, Point, stretched
from sampled_regulator.model.designs.controller import Controller
from sampled_regulator.progress import steps, task
from sampled_regulator.synthesis.nominal import Nominal
from sampled_regulator.synthesis.tuning.cost import Spend, TuningCost, keeps_default_peak
from sampled_regulator.synthesis.tuning.descent import Budget, Descent
from sampled_regulator.synthesis.tuning.gains import Gains

_HORIZONS = (0, 0, 1, 1, 2, 2, *[3] * 8)  # doublings of the first horizon, one entry a round
_STABLE_ROUNDS = 12  # the later ones are only for a design that is not yet stable
_FIRST_HORIZON = 6.0  # time constants of the untuned loop
_FIRST_SCENARIOS, _SCENARIOS = 12, 32
_STEPS = (30, 300)  # the fewest and the most in a round
_AFFORDABLE_ORDER = 30  # of the controller. Beyond it a round has fewer steps.
_ENOUGH = 2 / 3  # of the decay that the cost aims at, unless `settling_time` sets that. The rest comes slowly.
_CLEAR_GAIN = 0.05  # of the worst plant's decay. A stable design that gains less in a round is finished.
_STALLED = 0.8  # a round that leaves more than this share of the worst plant's growth has stalled
_NEAR = 0.1  # of the untuned decay: a growth that is nearly stable. One above the whole of it is far from stable.
TRIAL_TIME = 7.0  # s of the budget, or a twentieth of it, in which to become stable
_EXTRA_TIME = 1.5  # times that, for a design that is nearly stable
_ROOM = 1.05  # of the box: poles that are tuned for a corner coalesce there, and leave the unit circle just beyond


def tune(
    start: Nominal, budget: Budget, report: Callable[[str], None], scale: float = 1.0, is_trial: bool = False
) -> tuple[Controller, bool]:
    """Tune `start` for `scale` times the uncertainty. Return the scaled controller, and whether it is stable there.

    A trial ends as soon as it is.
    """
    (untuned,), gains = start.choice.candidate.points, Gains(start.system, start.stabilizer)
    controller, scaled = untuned.controller, untuned.bench.scaled
    plants, room = PlantSet(scaled, controller.hold), _ROOM * scale
    spend = Spend.NOTHING if keeps_default_peak(start.choice.candidate) else Spend.DEFAULT_PEAK
    descent = Descent(gains, TuningCost(start.choice.candidate, spend), budget)
    candidates = list(dict.fromkeys(plants.corners() + plants.interior(5)))
    first_horizon = max(round(np.log2(_FIRST_HORIZON / untuned.rate)), 3)
    length = int(np.clip(_STEPS[1] * (_AFFORDABLE_ORDER / len(controller.Az)) ** 2, *_STEPS))
    enough = np.exp(-descent.cost.target_rate * (1 if scaled.required_rate else _ENOUGH))

    def worst_of(points: list[Point], count: int) -> list[Point]:
        return sorted(points, key=lambda point: -plants.radius(controller, stretched(point, room)))[:count]

    scenarios = worst_of(plants.corners(), _FIRST_SCENARIOS)
    radius, point = plants.worst(controller, candidates, room)
    best, stalls, allowed = (controller, radius), 0, budget.spent + max(TRIAL_TIME, budget.seconds / 20)
    for number, doublings in enumerate(steps("tuning", _HORIZONS), start=1):
        before, is_near, is_far = best[1], np.log(best[1]) < _NEAR * untuned.rate, np.log(best[1]) > untuned.rate
        is_late = budget.spent > allowed * (_EXTRA_TIME if is_near else 1)
        if budget.ran_out or (is_late if before >= 1 else is_trial or number > _STABLE_ROUNDS):
            break
        scenarios = list(dict.fromkeys([point, *scenarios]))[:_SCENARIOS]
        wrong = [plants.sampled(stretched(each, room)) for each in scenarios]
        descent.cost.aim(wrong, first_horizon + doublings, controller)
        with np.errstate(all="ignore"), task("a round of tuning", length) as work:
            descent.run(length // 2 if is_far and number > 1 else length, work.advance)
        controller = gains.controller(descent.vector)
        scenarios = worst_of(candidates, 2) + scenarios
        radius, point = plants.worst(controller, scenarios, room)
        if radius < min(before, 1):  # a new best must survive the certificate's much finer check
            radius, point = plants.worst(controller, [point, *plants.checked_points()], room)
        report(f"tuning, round {number} of {len(_HORIZONS)}: the worst plant's spectral radius is {radius:.4f}")
        if radius <= max(before, enough) and descent.cost.keeps_limits(controller):
            best = (controller, radius)
            if radius <= enough or (before < 1 and 1 - radius < (1 + _CLEAR_GAIN) * (1 - before)):
                break
        if best[1] >= 1 and np.log(best[1]) > _STALLED * np.log(before):
            stalls += 1
            if spend < Spend.DELAY and (is_far or stalls % 2 == 0):
                spend = Spend.DELAY if is_far else Spend(spend + 1)
                descent.cost = TuningCost(start.choice.candidate, spend)
            elif is_far:
                break
    checks = plants.corners(), plants.checked_points()  # the cheap one first
    return best[0], best[1] < 1 or all(plants.worst(best[0], points, scale)[0] < 1 for points in checks)
