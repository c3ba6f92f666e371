"""The numbers that the search moves. A family of regulators turns them into gains."""

from typing import NamedTuple

import numpy as np

from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.synthesis.friction.gains import needs_inner_loop

_BEATS_PER_RATE = 30  # the gap between the two closest frequencies, over a decay rate that is easy to reach
_EASY_RATE = 0.01  # per time step of the design

RATES = ("rate", "tone_rate", "extra_tone_rate")
PROCESS_NOISES = ("input_noise", "state_noise", "input_drift", "extra_drift")


class Weights(NamedTuple):
    """LQG weights in natural units, beside a weight of one on e and on the sensors' noise. All are positive.

    Attributes:
        rate: The least decay per period of every mode, other than the tones that drift.
        input, extra, state: The costs of u, y_m and x.
        input_noise, extra_noise, state_noise: The white noise that is assumed on each.
        input_drift, extra_drift: How fast the amplitudes of the fixed tones are assumed to wander, on u and on y_m.
        tone_rate, extra_tone_rate: The decay per period of the error in a drifting tone, on u and on y_m.
        inner_loop: The friction inner loop's bandwidth, as a share of the highest that is safe for it alone.
    """

    rate: float
    input: float
    extra: float
    state: float
    input_noise: float
    extra_noise: float
    state_noise: float
    input_drift: float
    extra_drift: float
    tone_rate: float = 1.0
    extra_tone_rate: float = 1.0
    inner_loop: float = 1.0

    def times(self, factor: float, *names: str) -> "Weights":
        """Return these weights with the named ones multiplied by `factor`."""
        return self._replace(**{name: getattr(self, name) * factor for name in names})

    def at_least(self, rate: float) -> "Weights":
        """Return these weights with every decay that they prescribe raised to `rate`, if it is lower."""
        return self._replace(**{name: max(getattr(self, name), rate) for name in RATES})


def lqg_weights(scaled: ScaledProblem) -> tuple[str, ...]:
    """Return the names of the weights of an LQG stabilizer for this plant.

    A friction inner loop shares `uncertainty.response` with the law, so under that bound its bandwidth is among them.
    """
    problem, names = scaled.problem, Weights._fields[: Weights._fields.index("tone_rate")]
    if problem.uncertainty and problem.uncertainty.response and needs_inner_loop(problem):
        names += ("inner_loop",)
    return tuple(name for name in names if len(scaled.plant.Cm) or not name.startswith("extra"))


def natural_rate(scaled: ScaledProblem) -> float:
    """Return a decay per period that is easy to reach. Modes that lie close take long to tell apart."""
    angles = np.unique(np.outer([-1, 1], scaled.modes)) * scaled.timing.period
    return float(min(np.diff(angles).min(initial=np.inf) / _BEATS_PER_RATE, _EASY_RATE / scaled.stride))


def first_guesses(scaled: ScaledProblem, slower: float = 1.0) -> list[Weights]:
    """Return a gentle and a firm set of weights, which prescribe the natural rate divided by `slower`."""
    share = 1 / scaled.stride  # a random drift accumulates less over a shorter period
    gentle = Weights(
        rate=natural_rate(scaled) / slower,
        input=1.0,
        extra=0.1,
        state=0.01,
        input_noise=1.0,
        extra_noise=1.0,
        state_noise=0.01 * share,
        input_drift=0.03 * share,
        extra_drift=0.03 * share,
    )
    costs = {"input": 0.1, "extra": 0.003, "state": 0.001}
    noises = {"input_noise": 10.0, "state_noise": 0.001 * share, "input_drift": 0.3 * share}
    return [gentle, gentle._replace(**costs, **noises, extra_drift=0.01 * share)]


def quieter(weights: Weights, factor: float) -> Weights:
    """Return weights with dearer control, more trust in the model, and slower tones and inner loop.

    As `factor` grows, the stabilizer does no more than it must: move the modes that are slower than `rate`.
    """
    slower = weights.times(factor ** (-1 / 3), "tone_rate", "extra_tone_rate", "inner_loop")
    return slower.times(factor, "input").times(1 / factor, *PROCESS_NOISES)
