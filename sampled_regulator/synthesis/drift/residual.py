"""The second observer, whose residual the frequencies are estimated from.

The law's own observer follows a load so closely that a small one is lost in the noise of its innovation. One that
trusts the model more shows the load better, but also remembers a push for longer.
"""

import math

import numpy as np

from sampled_regulator.analysis.drift.model import TrackingModel, points_in
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.runtime.tracking.loops import SETTLING
from sampled_regulator.synthesis.drift.observer import TrackingObserver
from sampled_regulator.synthesis.weights import PROCESS_NOISES, Weights

_TRUST = (0.01, 0.03, 0.06, 0.12, 0.25, 0.5, 1.0)  # factors on the process noise
_KEPT_DECAY = 0.7  # of the law's observer, or of the resonators, which this one must keep
_FADED = 0.05  # of its peak
_LONGEST_MEMORY = 1.5  # how many times longer than the quickest it may remember a push
_HORIZON = 10  # times the estimator's own wait


def _fading_periods(observer: TrackingObserver, horizon: int) -> int:
    """Return how many periods the residual takes to come to rest after a step in the load, at most `horizon`."""
    response = observer.step_response(2 * horizon)
    left = np.abs(response[:horizon] - response[-1]).max(axis=(1, 2))
    return int(np.flatnonzero(left > _FADED * np.abs(response).max()).max(initial=-1)) + 1


def residual_observer(
    scaled: ScaledProblem, model: TrackingModel, weights: Weights, bandwidth: float
) -> tuple[TrackingObserver, float]:
    """Return the observer for resonators of this `bandwidth`, in 1/s, and the seconds for which it shows a push.

    It is the clearest one that forgets as fast as they do, or nearly as fast as any can.
    """
    period, exosystem = scaled.timing.period, scaled.problem.exosystem
    rate = _KEPT_DECAY * min(
        TrackingObserver(scaled, model, weights).decay, bandwidth * period
    )  # which can so be reached
    settling, probes = (
        math.ceil(SETTLING / bandwidth / period),
        [TrackingModel(scaled, p) for p in points_in(exosystem, 3)[:3]],
    )
    candidates = []
    for factor in _TRUST:
        observer = TrackingObserver(
            scaled, model, weights.times(factor, *PROCESS_NOISES)._replace(rate=rate, extra_noise=1.0)
        )
        clarity = min(observer.clarity(probe, min(f.harmonics)) for probe in probes for f in exosystem.fundamentals)
        candidates.append((_fading_periods(observer, _HORIZON * settling), clarity, observer))
    longest = max(settling, _LONGEST_MEMORY * min(periods for periods, _, _ in candidates))
    periods, _, observer = max((each for each in candidates if each[0] <= longest), key=lambda each: each[1])
    return observer, periods * period
