"""What was verified about friction compensation."""

from collections.abc import Iterator
from dataclasses import dataclass


@dataclass(frozen=True)
class WholeLoop:
    """The linear loop of law and inner loop, with a reading every `gap` substeps. The margins are as in `Margins`.

    Only designs of earlier releases have a `worst_spectral_radius`, over the corners of the problem's `uncertainty`.
    Now `Robustness` is for these loops.
    """

    gap: int
    spectral_radius: float
    gain: tuple[float, float]
    phase: float
    delay: float
    peak_sensitivity: float
    worst_spectral_radius: float | None = None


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
    simulated: tuple[FrictionTrial, ...] = ()
    static_friction_ratio: float = 1.0
    duration: float = 0.0

    def rows(self, has_model_error: bool = False) -> Iterator[tuple[str, str]]:
        """Yield the report's rows. A certificate that `has_model_error` also has the inner loop in its uncertainty."""
        yield "proved", "the linear loop with the inner loop in it. Margins above are the worst of these:"
        for loop in self.loops:
            often = "each substep" if loop.gap == 1 else f"each {loop.gap} substeps"
            yield (
                f"  a reading {'each period' if loop is self.loops[-1] else often}",
                f"spectral radius {loop.spectral_radius:.6g}, gain x{loop.gain[0]:.3g} to x{loop.gain[1]:.3g}, "
                f"{loop.delay:.3g} s, peak sensitivity {loop.peak_sensitivity:.3g}",
            )
            if loop.worst_spectral_radius is not None:
                yield "", f"at the uncertainty's corners, at most {loop.worst_spectral_radius:.6g}"
        alone = "the response and the noise" if has_model_error else "every other figure of this certificate"
        yield "for the law alone", f"{alone}, with no friction and no inner loop"
        if not self.simulated:
            return
        yield (
            "simulated, not proved",
            f"sticking at {self.static_friction_ratio:g} times the friction, and the feed-forward, for "
            f"{self.duration:.3g} s:",
        )
        for trial in self.simulated:
            label = f"friction x{trial.friction:g}" if trial.compensated else "not compensated"
            result = "a fault" if trial.error_rms is None else f"rms e {trial.error_rms:.3g};  u {trial.input_rms:.3g}"
            yield f"  {label if trial.friction else 'no friction'}", result
