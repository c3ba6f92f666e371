"""Fits a hanging pole's zero, sign and frequency to its readings. No parameter of the rig is needed.

It is a regression on the equation of `Pole`, with dry friction at the pivot besides. Gravity and the cart act
through the same lever, so their ratio tests both the pole and the encoders' units.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sampled_regulator.model.arrays import Array
from sampled_regulator.runtime.faults import Fault
from sampled_regulator.runtime.manoeuvre import Abort

_SPAN = 1.1  # rad of the pole's swing to each side, over which accelerations are averaged
_FASTEST = 25.0  # rad/s, of a rod of 2.4 cm. What is faster is noise, or a belt that rings.
_FEWEST = 4  # samples in that span
_LEAST_SWING, _ABOVE_NOISE = 0.005, 2.0  # a pole that answers moves by this in rad, and so many times its noise
_SCALE = 1.5  # by this factor the pole's answer to the cart may differ from what its frequency implies
_UNEXPLAINED = 1.0  # see `HangingPole`


class HangingPole(NamedTuple):
    """A fit. `zero` is the reading when it hangs still, in rad. The next three are those of `Pole`.

    `coupling` is positive if the pole's reading grows as it leans, when upright, toward where the cart's reading
    grows. `unexplained` is the rms of what the fit leaves over that of the cart's part. `friction_angle` is the lean
    in rad that the pivot's dry friction can hold.
    """

    zero: float
    stiffness: float
    coupling: float
    damping: float
    unexplained: float
    friction_angle: float = 0.0


def fit_hanging_pole(rows: Sequence[Sequence[float]], loads: Sequence[float] = ()) -> HangingPole:
    """Fit rows of (time, cart's reading, pole's unwrapped reading). Sinusoids at `loads` rad/s may push the pole."""
    times, positions, angles = np.array(rows).T
    t, step = np.linspace(times[0], times[-1], len(times), retstep=True)
    middle = float(angles.mean())
    q, phi = np.interp(t, times, positions), np.interp(t, times, angles) - middle
    frequencies, sizes = math.tau * np.fft.rfftfreq(len(t), step)[1:], np.abs(np.fft.rfft(np.gradient(phi)))[1:]
    frequency = frequencies[np.argmax(sizes * (frequencies < _FASTEST))]  # roughly the pole's own
    span = min(max(round(_SPAN / (frequency * step)), _FEWEST), len(t) // 8)
    triangle = np.bartlett(2 * span + 1) / span

    def mean(values: Array) -> Array:
        return np.convolve(values, triangle, "valid")

    def second(values: Array) -> Array:
        """Return the `mean` of the second derivative, which needs no differentiation."""
        return (values[2 * span :] - 2 * values[span:-span] + values[: -2 * span]) / (span * step) ** 2

    window = np.hanning(2 * (span // 3) + 3)
    rate = np.convolve(np.gradient(phi, step), window / window.sum(), "same")
    sine, cosine = mean(np.sin(phi)), mean(np.cos(phi))
    waves = [mean(wave(load * t)) for load in loads if load for wave in (np.sin, np.cos)]
    columns = [-sine, cosine, second(q) * cosine, -mean(np.gradient(phi, step)), -mean(np.sign(rate)), *waves]
    # While the pivot sticks, its friction may have any size. So each stretch counts by how briskly the pole moves.
    weights = np.minimum(mean(np.abs(rate)), np.percentile(np.abs(rate), 90))
    weighted, swing = np.column_stack(columns) * weights[:, None], second(phi) * weights
    found = np.linalg.lstsq(weighted, swing, rcond=None)[0]
    stiffness, lean, coupling, damping, friction = found[:5].tolist()
    left, driven = float(np.std(swing - weighted @ found)), float(np.std(coupling * weighted[:, 2]))
    zero, unexplained = middle + math.atan2(lean, stiffness), left / driven if driven else math.inf
    held = max(friction / stiffness, 0.0) if stiffness > 0 else 0.0
    return HangingPole(zero, stiffness, coupling, max(damping, 0.0), unexplained, held)


def checked_hanging_pole(rows: Sequence[Sequence[float]], loads: Sequence[float], gravity: float) -> HangingPole:
    """Return `fit_hanging_pole`, or raise `Abort` with the reason why these are not the readings of one."""
    angles = np.array(rows)[:, 2]
    noise = float(np.std(np.diff(angles, 2))) / math.sqrt(6)
    if np.ptp(angles) < _LEAST_SWING or np.std(angles) < _ABOVE_NOISE * noise:
        causes = "It must hang free, its sensor must count, and a potentiometer's dead band must lie elsewhere."
        raise Abort(Fault.HOMING, f"the pole's reading does not follow a nudge. {causes}")
    pole = fit_hanging_pole(rows, loads)
    if not (pole.stiffness > 0 and pole.unexplained < _UNEXPLAINED):
        causes = "It must hang free, away from any dead band of its sensor, and the belt must be taut."
        raise Abort(Fault.HOMING, f"the pole moves, but not as the cart's motion says it should. {causes}")
    scale = abs(pole.coupling) * gravity / pole.stiffness
    if not 1 / _SCALE < scale < _SCALE:
        detail = f"the pole answers a nudge {scale:.2g} times as much as its frequency implies."
        causes = "It must hang free, and the encoders must count in m and rad. If they do, the belt is too soft."
        raise Abort(Fault.HOMING, f"{detail} {causes}")
    return pole
