"""The exact response of the linear loop to tones, between samples too."""

import numpy as np

from sampled_regulator.analysis.sampling.compact import split_delay, with_delay_line
from sampled_regulator.analysis.sampling.delta_form import poles
from sampled_regulator.analysis.sampling.discretize import Timing, sample, tone_flow, within_period
from sampled_regulator.analysis.sampling.loop import close
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.designs.controller import Controller
from sampled_regulator.model.plants.matrix import LinearPlant

Phasors = tuple[float, Array, Array]
"""A frequency, and the phasors that a tone of it adds to dx/dt (or to a discrete x[k+1]) and to y."""

_LARGE_LOOP = 100  # states
_INSTANTS = (16, 256)  # the fewest and the most in a substep
_PER_RADIAN = 4  # instants, for the fastest oscillation: its peak is then missed by under 1%


def _instants(plant: LinearPlant, timing: Timing) -> Array:
    """Return times within a period that catch the peaks, also inside a substep and of a mode beyond Nyquist.

    A steady ripple is the same in each substep, so three of them will do.
    """
    fastest = _PER_RADIAN * np.abs(poles(plant).imag).max() * timing.period
    if plant.dt:
        count = int(np.clip(fastest, 4 * _INSTANTS[0], _INSTANTS[1]))
        return np.unique(np.linspace(0, round(timing.period / plant.dt) - 1, count).round()) * plant.dt
    substeps = timing.substeps or 1
    chosen, count = np.unique(np.linspace(0, substeps - 1, 3).round()), int(np.clip(fastest / substeps, *_INSTANTS))
    return (chosen[:, None] + np.arange(count) / count).ravel() * timing.period / substeps


class Response:
    """Responses of one loop. Signals are rows [y; u] at several instants in each period.

    u is early by the delay's fraction of a period, or by all of the delay if `split_delay` moves none of it.
    """

    def __init__(self, plant: LinearPlant, controller: Controller, timing: Timing) -> None:
        hold, n, q = controller.hold, len(plant.A), len(plant.C)
        timing, late = split_delay(plant, hold, timing)
        self._plant, self._timing, self.instants = plant, timing, _instants(plant, timing)
        sampled = sample(plant, hold, timing)
        self.loop = close(with_delay_line(sampled, late), controller)
        # What w adds to y enters the delay line, if there is one, and otherwise reaches the controller at once.
        self._from_output = np.eye(len(self.loop.A), q, -len(sampled.A)) if late else self.loop.from_sensors
        # [x; segment; past segments], and from it each signal, as a map from [state; what w adds to y].
        signals = np.eye(len(self.loop.A), len(self.loop.A) + len(plant.C))
        segment = np.hstack([self.loop.to_segment, self.loop.sensors_to_segment * (not late)])
        stacked = np.vstack([signals[:n], segment, signals[sampled.zeta.stop : len(sampled.A)]])
        step = timing.period / timing.substeps if timing.substeps else 0.0
        self._maps = np.array(
            [
                np.vstack(
                    [
                        plant.C @ within_period(plant, hold, timing, s) @ stacked,
                        hold.output(step * np.floor(s / step + 1e-9) if step else s) @ segment,
                    ]
                )
                for s in self.instants
            ]
        )

    def _solve(self, point: complex, source: Array) -> Array:
        """Return (point I - A)^-1 source. A large loop uses its Schur form, and one refinement for accuracy."""
        A, form = self.loop.A, self.loop.form
        if len(A) <= _LARGE_LOOP:
            return np.linalg.solve(point * np.eye(len(A)) - A, source)
        state = form.solve(point, source)
        return state + form.solve(point, source - point * state + A @ state.real + 1j * (A @ state.imag))

    def _steady(self, tone: Phasors) -> tuple[Array, Array]:
        """Return the phasors of the loop's state, and of the signals at each instant."""
        frequency, on_state, on_output = tone
        plant, n, q = self._plant, len(self._plant.A), len(on_output)
        drift, steps, x = [], {}, np.zeros(n)
        turns = np.exp(1j * frequency * np.append(0, self.instants))
        for turn, gap in zip(turns, np.diff(self.instants, prepend=0.0, append=self._timing.period), strict=True):
            if (key := round(gap / self._timing.period, 12)) not in steps:
                steps[key] = tone_flow(plant, on_state, frequency, gap)
            x = steps[key][0] @ x + turn * steps[key][1]
            drift.append(x)
        source = self._from_output @ on_output + np.pad(drift.pop(), (0, len(self.loop.A) - n))
        point = np.exp(1j * frequency * self._timing.period)
        state = self._solve(point, source)
        signals = self._maps @ np.concatenate([state, on_output])
        signals[:, :q] += np.array(drift) @ plant.C.T + np.outer(np.exp(1j * frequency * self.instants), on_output)
        return state, signals

    def steady_amplitudes(self, tones: list[Phasors], at_samples: bool = False) -> Array:
        """Return a bound on each signal's steady magnitude, which is reached when the tones line up."""
        total = sum((np.abs(self._steady(tone)[1]) for tone in tones), np.zeros(self._maps.shape[:2]))
        return total[0] if at_samples else total.max(axis=0)

    def switched_on(self, tones: list[Phasors], periods: int) -> Array:
        """Return the signals, with shape (periods, instants, signals), when the tones start at rest."""
        return np.add(*self.parts(tones, periods))

    def parts(self, tones: list[Phasors], periods: int) -> tuple[Array, Array]:
        """Return the steady part of `switched_on`, and the part that dies away."""
        times = np.arange(periods) * self._timing.period
        states = np.zeros((periods, len(self.loop.A)))
        steady = np.zeros((periods, *self._maps.shape[:2]))
        for tone in tones:
            state, signals = self._steady(tone)
            states[0] -= state.real
            steady += np.multiply.outer(np.exp(1j * tone[0] * times), signals).real
        for index in range(1, periods):
            states[index] = self.loop.A @ states[index - 1]
        return steady, np.tensordot(states, self._maps[:, :, : len(self.loop.A)], axes=(1, 2))
