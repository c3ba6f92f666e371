"""Chooses what the joint's model contains. A part is added only if it clearly improves the fit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sampled_regulator.errors import InputError
from sampled_regulator.identify.data import Data
from sampled_regulator.identify.excitation import RICH_INPUT, levels
from sampled_regulator.identify.joint.first_guess import first_guesses
from sampled_regulator.identify.joint.fit import JointFit, refine
from sampled_regulator.identify.joint.model import Joint, SwingingMass, WindowSimulator
from sampled_regulator.identify.joint.windows import Windows, detrended, losses, moving_windows, typical_square
from sampled_regulator.identify.noise import smooth_rate, white_noise
from sampled_regulator.identify.unexplained import LineSearch
from sampled_regulator.model.arrays import Array

_FREE = {
    "force": ("gain", "delay", "viscous", "coulomb", "offset"),
    "velocity": ("gain", "delay", "viscous"),
    "acceleration": ("gain", "delay", "offset"),
}
_STATIC_RATIOS = (1.15, 1.3, 1.6)
_LIMITS = (0.8, 0.4)  # of the largest |u|: where the search for a saturation starts
_SURE_LIMIT = 0.9  # of the largest |u|: too few samples lie beyond a higher one to prove it
_STANDARD_ERRORS = 3.0  # by which a richer model must win, over the windows
_WORTH_A_PART = 0.03  # the least relative fall of the mean square residual
_ABOVE_NOISE = 1.5  # a residual this far above the sensor's noise is the model's own, which longer windows only add to
_CLEAR = 100.0  # a motion that bends this far above the noise within a window needs no longer one
_MOST_DOUBLINGS = 4
_FEWEST_WINDOWS = 12
_AT_REST = 0.02  # of the rms speed


@dataclass(frozen=True, eq=False)
class Motion:
    """The joint's measured motion.

    Attributes:
        noise: Of the position, rms.
        speed: Smoothed, at each sample.
        windows: The shortest that are fitted.
    """

    data: Data
    noise: float
    speed: Array
    windows: Windows

    @classmethod
    def of(cls, data: Data, duration: float) -> "Motion":
        """Return the first output's motion, in windows of about `duration` seconds.

        Raises:
            InputError: The joint hardly moves.
        """
        parts = data.split(data.y[:, 0])
        noise = white_noise(parts)
        for doublings in range(_MOST_DOUBLINGS + 1):
            if windows := moving_windows(data, data.y[:, 0], noise, duration * 2**doublings):
                return cls(data, noise, smooth_rate(parts, data.dt, noise, windows.length // 2), windows)
        raise InputError(
            f"{data.names[1]} hardly moves beyond its noise of {noise:.2g}, so mass and friction cannot be found. "
            f"Check the name, or raise the input until it overcomes the friction, and record {RICH_INPUT}."
        )

    @property
    def is_sliding(self) -> Array:
        """The mask of the samples at which the joint moves."""
        return np.abs(self.speed) > _AT_REST * self.speed.std()

    @property
    def is_one_way(self) -> bool:
        """Whether the joint all but never turns back, so that dry friction looks like a constant load."""
        travel = np.diff(self.windows.take(self.data.y[:, 0])[[0, -1]], axis=0)
        return bool(np.abs(travel.sum()) > 0.98 * np.abs(travel).sum())

    def terms(self, joint: Joint, swinging: SwingingMass) -> dict[str, Array]:
        """Return what each parameter adds to the acceleration at each sample, per unit of itself."""
        data, rows = self.data, np.arange(len(self.speed))
        acceleration = data.derivative(data.y[:, 0], 2)
        return {
            "gain": np.interp(rows - joint.delay / data.dt - 0.5, rows, joint.drive(data.u[:, 0])),
            "viscous": -self.speed,
            "coulomb": -np.sign(self.speed),
            "share": swinging.reaction + swinging.relief * acceleration,
            "offset": np.ones(len(rows)),
        }


def is_better(rich: JointFit, plain: JointFit) -> bool:
    """Return whether `rich` beats `plain` by enough to matter, and by more than chance."""
    typical = typical_square(plain.residual) / 16  # the median window's, so that this is a relative fall
    falls = 2 * (losses(plain.residual, typical) - losses(rich.residual, typical))
    return bool(falls.mean() > max(_WORTH_A_PART, _STANDARD_ERRORS * falls.std() / np.sqrt(len(falls))))


def _best(fits: Sequence[JointFit]) -> JointFit:
    typical = min(typical_square(fit.residual) for fit in fits)
    return min(fits, key=lambda fit: losses(fit.residual, typical).sum())


def choose_joint(motion: Motion, swinging: SwingingMass, drive: str, held: Sequence[slice]) -> tuple[JointFit, Windows]:
    """Return the fit to the rows outside `held`, and windows of the length that it chose over all the rows."""
    data, windows = motion.data, motion.windows
    free = _FREE[drive] + (("share",) if drive == "force" and swinging.relief.any() else ())
    free = tuple(name for name in free if not (name == "offset" and drive == "force" and motion.is_one_way))
    simulator = WindowSimulator(data, windows.only(windows.clear_of(held)), swinging)
    speeds = motion.speed[simulator.windows.starts]
    fit, *others = (refine(simulator, guess, free, speeds) for guess in first_guesses(simulator, motion.speed, free))
    for other in others:
        is_near = abs(other.joint.delay - fit.joint.delay) < simulator.longest_delay / 8
        fit = _best([fit, other]) if is_near or is_better(other, fit) else fit

    fit = _with_parts(motion, simulator, fit, drive)
    for _ in range(_MOST_DOUBLINGS):
        longer = moving_windows(data, data.y[:, 0], motion.noise, 2 * windows.length * data.dt)
        if not longer or longer.length < 1.9 * windows.length or longer.clear_of(held).sum() < _FEWEST_WINDOWS:
            break
        left, bending = (np.median(each.std(axis=0)) for each in (fit.residual, detrended(simulator.measured)))
        if left > _ABOVE_NOISE * motion.noise or bending > _CLEAR * motion.noise:
            break
        windows, simulator = longer, WindowSimulator(data, longer.only(longer.clear_of(held)), swinging)
        fit = refine(simulator, fit.joint, fit.free, motion.speed[simulator.windows.starts])
        fit = _with_parts(motion, simulator, fit, drive)
    return fit, windows


def _with_parts(motion: Motion, simulator: WindowSimulator, fit: JointFit, drive: str) -> JointFit:
    """Try periodic loads, a saturation, friction at rest and a dead zone in turn."""
    data = motion.data

    def tried(free: tuple[str, ...], **changes: object) -> JointFit:
        return refine(simulator, replace(fit.joint, **changes), free, fit.speeds)  # type: ignore[arg-type]

    def kept(*rivals: JointFit) -> JointFit:
        return _best(rivals) if is_better(_best(rivals), fit) else fit

    if not fit.joint.frequencies:
        fit = _with_loads(motion, simulator, fit)
    has_sizes = has_several_sizes(data.u[:, 0])
    if has_sizes and "limit" not in fit.free:
        largest = np.abs(data.u).max()
        clipped = _best([tried((*fit.free, "limit"), limit=share * largest) for share in _LIMITS])
        fit = kept(clipped) if clipped.joint.limit < _SURE_LIMIT * largest else fit
    if fit.joint.coulomb:
        fit = kept(*(tried(fit.free, static_ratio=ratio) for ratio in _STATIC_RATIOS))
    if has_sizes and drive != "acceleration" and "high" not in fit.free:
        # Unequal edges act as an offset wherever u is outside them, so the offset must earn its place again.
        # A dead zone and dry friction differ only while u and the speed disagree, so the search starts between them.
        edge, others = fit.joint.coulomb / 2 / abs(fit.joint.gain), (name for name in fit.free if name != "offset")
        zone = tried((*others, "low", "high"), offset=0.0, low=-edge, high=edge, coulomb=fit.joint.coulomb / 2)
        if "offset" in fit.free:
            both = refine(simulator, zone.joint, (*zone.free, "offset"), zone.speeds)
            zone = both if is_better(both, zone) else zone
        fit = kept(zone)
    return fit


def has_several_sizes(u: Array) -> bool:
    """Return whether |u| takes more than one size, without which a dead zone looks like a smaller gain."""
    return len(levels(np.append(np.abs(u), 0.0))) > 2


def _with_loads(motion: Motion, simulator: WindowSimulator, plain: JointFit) -> JointFit:
    data = motion.data

    def terms(fit: JointFit) -> list[Array]:
        scaled = [getattr(fit.joint, name) * term for name, term in motion.terms(fit.joint, simulator.swinging).items()]
        return [*scaled, -data.derivative(data.y[:, 0], 2)]

    def refit(lines: tuple[float, ...]) -> JointFit:
        joint = replace(plain.joint, frequencies=lines, loads=np.zeros((len(data.origins), 2 * len(lines))))
        return refine(simulator, joint, plain.free, plain.speeds)

    valid = motion.is_sliding if plain.joint.coulomb else None
    return LineSearch(data, simulator.windows.length // 2, terms, refit, is_better, valid).improved(plain)
