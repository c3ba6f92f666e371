"""The constants of friction compensation, and what was verified about it."""

from collections.abc import Iterator
from dataclasses import dataclass


@dataclass(frozen=True)
class InnerGains:
    """The inner loop's gains for readings that come `gap` substeps apart.

    Attributes:
        gap: In substeps.
        bandwidth: Of the position feedback, in rad/s.
        feedback: u per unit of the deviation's (position, speed).
        observer: How a reading's innovation corrects the deviation's (position, speed) and the load, in u's units.
    """

    gap: int
    bandwidth: float
    feedback: tuple[float, ...]
    observer: tuple[float, ...]


@dataclass(frozen=True)
class Compensation:
    """An inner loop that makes the driven joint move as it would without dry friction.

    Over a substep, the frictionless joint's mean acceleration is `on_speed` * speed + `on_input` * u + `on_readings`
    @ reading.

    Attributes:
        step: A substep's length, in s.
        delay: From a reading to its effect, in s.
        friction: The u that cancels the stated friction at a positive speed.
        gains: For a few gaps between readings, from one substep to one period.
    """

    step: float
    delay: float
    on_speed: float
    on_input: float
    on_readings: tuple[float, ...]
    friction: float
    gains: tuple[InnerGains, ...]

    def gains_for(self, gap: float) -> InnerGains:
        """Return the gains for readings `gap` seconds apart."""
        return next((gains for gains in self.gains if gap < (gains.gap + 0.5) * self.step), self.gains[-1])


@dataclass(frozen=True)
class WholeLoop:
    """The linear loop of law and inner loop, with a reading every `gap` substeps. The margins are as in `Margins`.

    `worst_spectral_radius` is over the corners of the problem's `uncertainty`, if it has one.
    """

    gap: int
    spectral_radius: float
    gain: tuple[float, float]
    phase: float
    delay: float
    peak_sensitivity: float
    worst_spectral_radius: float | None


@dataclass(frozen=True)
class FrictionTrial:
    """A simulated run, with `friction` times the stated friction and dead zone. After a fault it has no rms."""

    friction: float
    compensated: bool
    error_rms: float | None
    input_rms: float | None


@dataclass(frozen=True)
class CompensationCertificate:
    """What was proved of friction compensation, and what was only simulated.

    Attributes:
        loops: Proved, for exactly cancelled friction: with a reading each substep, and with one each period.
        simulated: Not proved: runs with sticking, the problem's simulated sensors and load, and the feed-forward.
        static_friction_ratio: In those runs.
        duration: Of each, in s. The rms values are over its second half.
    """

    loops: tuple[WholeLoop, ...]
    simulated: tuple[FrictionTrial, ...]
    static_friction_ratio: float
    duration: float

    def rows(self) -> Iterator[tuple[str, str]]:
        """Yield the labels and texts of the report's section."""
        yield "proved", "the linear loop with the inner loop in it. Margins above are the worst of these:"
        for loop in self.loops:
            yield (
                "  a reading each " + ("period" if loop is self.loops[-1] else "substep"),
                f"spectral radius {loop.spectral_radius:.6g}, gain x{loop.gain[0]:.3g} to x{loop.gain[1]:.3g}, "
                f"{loop.delay:.3g} s, peak sensitivity {loop.peak_sensitivity:.3g}",
            )
            if loop.worst_spectral_radius is not None:
                yield "", f"at the uncertainty's corners, at most {loop.worst_spectral_radius:.6g}"
        yield "for the law alone", "every other figure of this certificate, with no friction and no inner loop"
        yield (
            "simulated, not proved",
            f"sticking at {self.static_friction_ratio:g} times the friction, and the feed-forward, for "
            f"{self.duration:.3g} s:",
        )
        for trial in self.simulated:
            label = f"friction x{trial.friction:g}" if trial.compensated else "not compensated"
            result = "a fault" if trial.error_rms is None else f"rms e {trial.error_rms:.3g};  u {trial.input_rms:.3g}"
            yield f"  {label if trial.friction else 'no friction'}", result
