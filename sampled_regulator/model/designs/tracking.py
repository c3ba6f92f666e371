"""What a regulator needs in order to follow frequencies that drift, and what was verified about it."""

from collections.abc import Iterator
from dataclasses import dataclass

from sampled_regulator.model.arrays import Array


@dataclass(frozen=True, eq=False)
class Schedule:
    """The tables of one fundamental, at evenly spaced frequencies from its lowest to its highest.

    Attributes:
        gain: (points, z, q): its share of the observer's gain.
        from_hold: (points, X, zeta): its share of the effect of zeta on X over one period.
        bandwidth: Of its resonators in the frequency estimator, in 1/s.
    """

    gain: Array
    from_hold: Array
    bandwidth: float


@dataclass(frozen=True, eq=False)
class Tracking:
    """An observer with the state z = [eta; xi; X], whose internal model eta and washout xi turn at any frequency.

    X is the plant's state, followed by the samples that are still on their way. With the innovation
    i = y - `controller.prediction` z, one period is:

        zeta = eta
        [eta; xi] <- (each mode turned by its frequency times T) + gain i,   X <- `transition` X + gain i
        v_u = `feedback` X
        X <- X + `from_input` v_u + from_hold (the zeta that was sent - the former eta)

    `gain` and `from_hold` are the fields here plus each schedule's share. A second observer has the same
    equations with `residual_gain`, and knows nothing of the drifting modes. Its innovation is the residual that the
    frequencies are estimated from, which does not depend on what the regulator does.

    Attributes:
        whitening: (q, q): turns that residual into channels of like noise.
        fading_time: For how many seconds a push shows in it.
        schedules: One for each of `Exosystem.fundamentals`.
    """

    transition: Array
    from_input: Array
    feedback: Array
    gain: Array
    from_hold: Array
    residual_gain: Array
    whitening: Array
    fading_time: float
    schedules: tuple[Schedule, ...]


@dataclass(frozen=True)
class DriftCertificate:
    """The worst figures over the `ranges` of the fundamentals, in rad/s and seconds. Each has these `harmonics`.

    Proved, from the eigenvalues with the estimates held still: `spectral_radius` and `regulation_residual` at
    `points` sets of frequencies, of which `worst_at` has the largest radius. The margins, as in `Margins`, and the
    `uncertain_radius` over the problem's `uncertainty` are for `margin_points` sets.

    Simulated, on the linear model with no noise: `lock_time` after a step from the listed frequencies to either end,
    and `fastest_drift`, in rad/s per second, at which a sweep across the ranges left `sweep_error` times the error of
    a regulator that stays at the listed frequencies. These are None if no such run succeeded.

    With `follows_speed`, the fundamental is a joint's speed, its harmonics are `orders`, and nothing is estimated.
    """

    ranges: tuple[tuple[float, float], ...]
    harmonics: tuple[tuple[float, ...], ...]
    points: int
    spectral_radius: float
    worst_at: tuple[float, ...]
    regulation_residual: float
    margin_points: int
    gain: tuple[float, float]
    phase: float
    delay: float
    peak_sensitivity: float
    uncertain_radius: float | None
    lock_time: float | None
    fastest_drift: tuple[float, ...] | None
    sweep_error: float | None
    follows_speed: bool = False

    def rows(self) -> Iterator[tuple[str, str]]:
        """Yield the report's rows, each a label and a text."""
        worst_at = ", ".join(f"{frequency:.4g}" for frequency in self.worst_at)
        for (low, high), orders in zip(self.ranges, self.harmonics, strict=True):
            if self.follows_speed:
                yield "speeds", f"{low:.4g} to {high:.4g}, for the orders {', '.join(f'{k:g}' for k in orders)}"
                continue
            others = f", with the harmonics {', '.join(map(str, orders[1:]))}" if orders[1:] else ""
            yield "range", f"{low:.4g} to {high:.4g} rad/s{others}"
        held = "speed" if self.follows_speed else "estimates"
        yield "proved", f"at {self.points} points, with the {held} held still; margins at {self.margin_points}"
        yield "  (a) stable", f"spectral radius {self.spectral_radius:.6g} at worst, at {worst_at} rad/s"
        yield "  (b) regulates", f"residual {self.regulation_residual:.1e}"
        yield "  worst gain", f"x{self.gain[0]:.3g} to x{self.gain[1]:.3g}"
        yield "  worst phase and delay", f"{self.phase:.3g} degrees; {self.delay:.3g} s more"
        yield "  worst peak sensitivity", f"{self.peak_sensitivity:.3g}"
        if self.uncertain_radius is not None:
            yield "  with the uncertainty", f"spectral radius {self.uncertain_radius:.4g} at worst"
        if self.follows_speed:
            return
        yield "simulated", "with the estimates moving, on the linear model with no noise"
        yield "  lock", "not reached" if self.lock_time is None else f"{self.lock_time:.3g} s after a step to an end"
        if self.fastest_drift and self.sweep_error is not None:
            rates = ", ".join(f"{rate:.3g}" for rate in self.fastest_drift)
            yield "  fastest drift", f"{rates} rad/s per second, with {self.sweep_error:.0%} of a fixed design's error"
        else:
            yield "  fastest drift", "no sweep was followed"
