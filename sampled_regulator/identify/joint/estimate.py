"""The joint's final fit, with how well each parameter is known and what the data do not tell."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from sampled_regulator.errors import InputError
from sampled_regulator.identify.excitation import RICH_INPUT, clipping_warnings, sole_frequency
from sampled_regulator.identify.joint.fit import JointFit, covariance_of, joint_at, refine, values_of
from sampled_regulator.identify.joint.model import Joint, SwingingMass, WindowSimulator
from sampled_regulator.identify.joint.structure import Motion, has_several_sizes
from sampled_regulator.identify.joint.windows import Windows, detrended, robust_weights

_NEGLIGIBLE = 0.02  # of the drive's rms force: a smaller term that may be zero is left out
_RESOLUTION = 0.003  # of the drive's rms force: what the simulation's steps can get wrong
_UNDETERMINED = 0.25  # of the drive's rms force: a term that is less certain than this gets a warning
_NO_MODEL = 0.7  # of the rms motion that the input should explain
_EXPERIMENTS = {
    "gain": ("The mass, or the gain,", f"Record for longer, with {RICH_INPUT}."),
    "viscous": ("The viscous friction, or the drive's lag,", "Record runs at a low speed and at a high one."),
    "coulomb": ("The Coulomb friction", "Record slow runs in both directions, as well as fast ones."),
    "share": ("The pole's mass", "Record a wide swing while the cart slides."),
}


class JointEstimate:
    """A joint of the chosen structure, fitted to all the windows.

    Attributes:
        joint: With negligible frictions set to zero, and no negative delay.
        half_widths: Of its parameters, by name.

    Raises:
        InputError: The input does not explain the motion, or not even the sign of the gain is known.
    """

    def __init__(self, motion: Motion, swinging: SwingingMass, chosen: JointFit, windows: Windows) -> None:
        self.motion, data = motion, motion.data
        simulator = WindowSimulator(data, windows, swinging)
        fit = refine(simulator, chosen.joint, chosen.free, motion.speed[windows.starts])
        # A dead zone too small to show still shifts the gain and the friction, so it counts in their scatter.
        hidden = ("high",) if "high" not in fit.free and "viscous" in fit.free and has_several_sizes(data.u) else ()
        self._fit = replace(fit, free=fit.free + hidden)
        self._scatter = covariance_of(simulator, self._fit)
        self.half_widths = self.spread(lambda joint: {name: getattr(joint, name) for name in self._fit.free})
        relief = float(windows.take(swinging.relief).mean())
        # What u moves is the mass less what swings free of it, and that is known better than either part.
        felt = self.spread(lambda joint: {"gain": joint.gain / (1 - relief * joint.share)})["gain"]
        self.half_widths["gain"] = felt * (1 - relief * fit.joint.share)

        terms = motion.terms(fit.joint, swinging)
        terms["share"] = swinging.reaction
        sizes = {name: math.sqrt(np.mean(windows.take(term) ** 2)) for name, term in terms.items()}
        force = abs(fit.joint.gain) * sizes["gain"]
        self._effects = {name: sizes[name] / (force or math.inf) for name in _EXPERIMENTS if name in fit.free}
        weights = robust_weights(fit.residual)
        left = np.sum(fit.residual**2 * weights) / np.sum(detrended(simulator.measured) ** 2 * weights)
        if left > _NO_MODEL**2 or not self.half_widths["gain"] < abs(fit.joint.gain):
            raise InputError(
                f"the data do not show how {data.names[0]} moves {data.names[1]}: not even the sign of the gain is "
                f"certain, so no mass can be given. Check the names and `--drive`, or record {RICH_INPUT}."
            )
        for name, effect in self._effects.items():
            self.half_widths[name] = max(self.half_widths[name], _RESOLUTION / effect)
        frictions = [name for name in ("viscous", "coulomb") if name in fit.free]
        absent = {name: 0.0 for name in frictions if self._is_negligible(name)}
        self.joint = replace(fit.joint, delay=max(fit.joint.delay, 0.0), **absent)  # type: ignore[arg-type]

    def _is_negligible(self, name: str) -> bool:
        return getattr(self._fit.joint, name) < min(self.half_widths[name], _NEGLIGIBLE / self._effects[name])

    def spread(self, derive: Callable[[Joint], Mapping[str, float]]) -> dict[str, float]:
        """Return the half-width of each quantity that `derive` computes from a joint."""
        return self._scatter.half_widths(lambda values: derive(joint_at(self._fit, values)), values_of(self._fit))

    def warnings(self) -> Iterator[str]:
        """Yield what the data do not tell, each with the experiment that would."""
        data, joint = self.motion.data, self.joint
        for name, effect in self._effects.items():
            is_lost = name == "share" and self.half_widths[name] > max(joint.share, _NEGLIGIBLE)
            if is_lost or self.half_widths[name] * effect > _UNDETERMINED:
                what, experiment = _EXPERIMENTS[name]
                value, half = abs(getattr(joint, name)), self.half_widths[name]
                how = f"is known only to +-{half / value:.0%}" if half < value else "is not determined"
                yield f"{what} {how}. {experiment}"
        yield from clipping_warnings(data)
        if joint.limit < np.abs(data.u).max():
            yield (
                f"The drive seems to clip {data.names[0]} at +-{joint.limit:.3g}. The fit allows for that, but the "
                "gain (and so the mass) rests on the smaller inputs alone. Record again within that limit."
            )
        if "viscous" in self._fit.free and not has_several_sizes(data.u):
            yield (
                f"The input {data.names[0]} has one size only, so a dead zone or a clipped drive would be taken for a "
                "smaller gain (a larger mass). Record steps of several sizes."
            )
        if "coulomb" in self._fit.free and self.motion.is_one_way:
            yield "The joint moves one way only, so the Coulomb friction includes any constant load. Record both ways."
        if frequency := sole_frequency(data.split(self.motion.speed), data.dt):
            yield (
                f"The motion is one sine, of {frequency:.3g} rad/s, which hardly tells mass, delay and the two "
                f"frictions apart. Record {RICH_INPUT}."
            )
