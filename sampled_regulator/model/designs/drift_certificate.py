"""What was verified about a regulator that follows drifting frequencies."""

from collections.abc import Iterator
from dataclasses import dataclass


@dataclass(frozen=True)
class DriftCertificate:
    """The worst figures over the `ranges` of the fundamentals, in rad/s and seconds. Each has these `harmonics`.

    With the estimates held still: the loop is stable at `points` sets of frequencies, of which `worst_at` has the
    largest `spectral_radius`. `basis` is `proved` if that covers all between them, and `searched` if not. It is empty
    in designs from before the two were told apart. Over the problem's box and models too, the largest is
    `uncertain_radius`, at `uncertain_at`.

    Searched, at `margin_points` sets: `regulation_residual`, the margins as in `Margins`, and the noise as in `Noise`.
    The peak sensitivity is highest at `peak_at`.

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
    lock_time: float | None = None
    fastest_drift: tuple[float, ...] | None = None
    sweep_error: float | None = None
    follows_speed: bool = False
    basis: str = ""
    uncertain_at: tuple[float, ...] = ()
    peak_at: tuple[float, ...] = ()
    input_rms: tuple[float, ...] | None = None
    error_rms: tuple[float, ...] | None = None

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
        where = "over the whole range" if self.basis == "proved" else f"at {self.points} points"
        margins = "" if self.basis else f"; margins at {self.margin_points}"
        yield self.basis or "proved", f"{where}, with the {held} held still{margins}"
        yield "  (a) stable", f"spectral radius {self.spectral_radius:.6g} at worst, at {worst_at} rad/s"
        if self.basis:
            yield "searched", f"at {self.margin_points} points, among them the worst for stability and sensitivity"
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
