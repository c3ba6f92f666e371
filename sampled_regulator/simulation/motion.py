"""How the simulated plant moves between events: exactly if it is linear, and otherwise by its own equations.

It shares no discretization with the design, so that a simulation is an independent check of that.
"""

import cmath
import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.linalg import expm

from sampled_regulator.analysis.sampling.forcing import Tone, disturbance_of
from sampled_regulator.model.arrays import Array, block_diagonal, oscillators
from sampled_regulator.model.designs.controller import Hold
from sampled_regulator.model.plants.base import Contact
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.runtime import SECOND, nanoseconds
from sampled_regulator.simulation.cart.flawed_motion import FlawedMotion

_LONGEST_STEP = 0.002  # s; with the paper's pole at 12.6 rad/s, a step's error is 1e-10
_STEP_ANGLE = 0.5  # the longest step, in time constants of the fastest mode, such as a velocity drive's lag
_LOOSENING = 2.0  # times the breakaway force: the least peak of a default load on a joint that nothing else moves


def _loads(problem: Problem) -> list[Tone]:
    """Return the tones to simulate. The default ones grow until they move a joint that dry friction would hold."""
    plant, scenario, tones = problem.plant, problem.simulation, disturbance_of(problem)
    if scenario.disturbances is not None or not plant.friction_input or plant.typical_load(np.ones(1)) is not None:
        return tones  # a pole falls by itself, and so moves its cart
    breakaway = abs(plant.friction_input) * scenario.static_friction_ratio
    peak = min(_LOOSENING * breakaway, (breakaway + (problem.input_limit or [math.inf])[0]) / 2)
    factor = max(peak / sum(abs(tone.input.item()) for tone in tones), 1.0)
    return [replace(tone, input=factor * tone.input) for tone in tones]


class LinearMotion:
    """The state [x; w], driven by u = clip(L zeta + v_u) + push.

    The sensors read `sensors` @ state.
    """

    def __init__(self, problem: Problem, hold: Hold) -> None:
        scenario, tones = problem.simulation, _loads(problem)
        self.plant = replace(problem.plant, **scenario.parameters)  # type: ignore[type-var]
        linear, self._hold = self.plant.linear(), hold
        self._n, m = linear.B.shape
        self._limit = np.broadcast_to(scenario.input_limit or math.inf, m)
        self._is_limited = scenario.input_limit is not None

        def acting(phasors: list[Array], rows: int) -> Array:
            """Return the matrix on w, whose entries are (cos, -sin) of each tone, or 1 for a constant."""
            pairs = zip(phasors, tones, strict=True)
            columns = [c for p, tone in pairs for c in ((p.real, p.imag) if tone.frequency else (p.real,))]
            return np.array(columns).T.reshape(rows, len(columns))

        self._frequencies = tuple(tone.frequency for tone in tones)
        self._S = oscillators(self._frequencies)
        self._on_input = acting([tone.input for tone in tones], m)
        self._direct = acting([tone.direct for tone in tones], self.plant.load_input().shape[1])
        on_outputs = acting([tone.output for tone in tones], len(linear.C))
        self.sensors = np.hstack([self.plant.sensor_rows(), on_outputs])
        w = [entry for tone in tones for entry in ((1.0, 0.0) if tone.frequency else (1.0,))]
        self.state = np.concatenate([scenario.initial_state or self.plant.initial_state(), w])

        size = len(self.state)
        generator = block_diagonal(linear.A, self._S, np.zeros((m, m)), hold.F)
        generator[: self._n, self._n : size] = acting([tone.on_state(self.plant) for tone in tones], self._n)
        generator[: self._n, size:] = linear.B @ hold.output(0.0)
        self._generator, self.transition = generator, lru_cache(maxsize=256)(self._transition)

    def measured(self) -> Array:
        """Return what the sensors see, before their own errors. Behind a belt, the first sees the motor."""
        return self.sensors @ self.state

    def retune(self, hold: Hold, loads: tuple[float, ...]) -> None:
        """From now on play segments with `hold`, and give the first tones the frequencies `loads`, in rad/s."""
        frequencies = loads + self._frequencies[len(loads) :]
        if hold is not self._hold or frequencies != self._frequencies:
            self._hold, self._frequencies = hold, frequencies
            self._retuned()

    def _retuned(self) -> None:
        on_w, on_zeta = slice(self._n, len(self.state)), slice(-len(self._hold.F), None)
        self._generator[on_w, on_w], self._generator[on_zeta, on_zeta] = oscillators(self._frequencies), self._hold.F
        self.transition.cache_clear()

    def _transition(self, duration: float) -> Array:
        """Return the map from [state; segment] to the state `duration` seconds later."""
        return expm(self._generator * duration)[: len(self.state)]

    def force(self, segment: Array, elapsed: float = 0.0) -> Array:
        """Return the u that the drive delivers, `elapsed` seconds after `segment` describes it."""
        m = len(self._limit)
        u = self._hold.output(elapsed) @ segment if segment[m:].any() else segment[:m]
        return np.clip(u, -self._limit, self._limit) if self._is_limited else u

    def advance(self, duration: float, segment: Array, push: Array) -> None:
        """Move on by `duration` seconds. `segment` is [v_u; zeta] as it stands now."""
        m = len(push)
        swings = self._is_limited and segment[m:].any()
        if not swings:
            v_u = self.force(segment) if self._is_limited else segment[:m]
            self.state = self.transition(duration) @ np.concatenate([self.state, v_u + push, segment[m:]])
            return
        forces = [self.force(segment, (index + 0.5) * duration / 8) for index in range(8)]
        if (np.abs(forces) < self._limit).all():
            self.state = self.transition(duration) @ np.concatenate([self.state, segment[:m] + push, segment[m:]])
            return
        for u in forces:  # a clipped wave has no closed form
            self.state = self.transition(duration / 8) @ np.concatenate([self.state, u + push, 0 * segment[m:]])


class DiscreteMotion(LinearMotion):
    """A discrete model. It reads u at the start of each step of `dt`, and its state holds until that step ends."""

    def __init__(self, problem: Problem, hold: Hold, dt: float) -> None:
        super().__init__(problem, hold)
        self._dt, self._period, self._steps = dt, nanoseconds(problem.period), round(problem.period / dt)
        self._now = self._count = 0
        self._next: Array | None = None

    def _transition(self, duration: float) -> Array:
        # The plant's rows are one step already. Only the disturbance and the hold turn continuously.
        step = self._generator.copy()
        step[self._n :, self._n :] = expm(self._generator[self._n :, self._n :] * self._dt)
        return np.linalg.matrix_power(step, round(duration / self._dt))[: len(self.state)]

    def advance(self, duration: float, segment: Array, push: Array) -> None:
        """Move on by `duration` seconds. `segment` is [v_u; zeta] as it stands now."""
        start, end = self._now, self._now + nanoseconds(duration)
        while self._now < end:
            if self._next is None:
                u = self.force(segment, (self._now - start) / SECOND) + push
                self._next = self.transition(self._dt) @ np.concatenate([self.state, u, 0 * segment[len(u) :]])
            step_ends = (self._count + 1) * self._period // self._steps
            self._now = min(end, step_ends)
            if self._now == step_ends:
                self.state, self._next, self._count = self._next, None, self._count + 1


class NonlinearMotion(LinearMotion):
    """The same state, moved by the plant's `true_motion`. The drive's dead zone acts on u, and not on the loads."""

    def __init__(self, problem: Problem, hold: Hold) -> None:
        super().__init__(problem, hold)
        scenario, plant = problem.simulation, self.plant
        friction = getattr(plant, "coulomb_friction", 0.0)
        friction = friction if scenario.coulomb_friction is None else scenario.coulomb_friction
        contact = Contact(friction, scenario.static_friction_ratio, scenario.track)
        self._flawed = FlawedMotion(plant, contact, scenario, self.state[1]) if scenario.flaws else None
        true_motion = self._flawed or plant.true_motion(contact)
        assert true_motion is not None
        self._true_motion, self._bound = true_motion, float(self._limit[0])
        if scenario.dead_zone is not None:
            plant = replace(plant, dead_zone=scenario.dead_zone)  # type: ignore[type-var]
        self._delivered = plant.make_drive([self._bound]).delivered
        fastest = np.abs(np.linalg.eigvals(plant.linear().A)).max()
        self._longest_step = _STEP_ANGLE / max(float(fastest), _STEP_ANGLE / _LONGEST_STEP)
        # Each sinusoid's two entries of w turn as one complex number, which takes no matrix products.
        gains = np.vstack([self._on_input, self._direct])
        self._waves = [
            (self._n + i, float(self._S[i, i + 1]), *(gains[:, i] - 1j * gains[:, i + 1]).tolist())
            for i in np.flatnonzero(np.diag(self._S, 1)).tolist()
        ]
        self._constant: list[float] = gains[:, ~self._S.any(axis=1)].sum(axis=1).tolist()

    def measured(self) -> Array:
        values = super().measured()
        if self._flawed:
            values[0] += self._flawed.encoder_lead
        return values

    def _retuned(self) -> None:
        pairs = zip(self._waves, filter(None, self._frequencies), strict=True)
        self._waves = [(at, frequency, *gains) for (at, _, *gains), frequency in pairs]

    def advance(self, duration: float, segment: Array, push: Array) -> None:
        """Move on by `duration` seconds. `segment` is [v_u; zeta] as it stands now."""
        steps = math.ceil(duration / self._longest_step - 1e-9) or 1
        h, points, state, (u, *zeta) = duration / steps, range(2 * steps + 1), self.state.tolist(), segment.tolist()
        offset, steady_load = self._constant[0] + push.item(), self._constant[1]
        if any(zeta):
            played = (self.force(segment, index * h / 2).item() for index in points)
            inputs = [(self._delivered(value) + offset, steady_load) for value in played]
        else:
            inputs = [(self._delivered(min(max(u, -self._bound), self._bound)) + offset, steady_load)] * len(points)
        for at, frequency, on_input, on_load in self._waves:
            phasor, turn = complex(state[at], state[at + 1]), cmath.rect(1.0, -frequency * h / 2)
            for index in points:
                if index:
                    phasor *= turn
                u, load = inputs[index]
                inputs[index] = u + (on_input * phasor).real, load + (on_load * phasor).real
            state[at], state[at + 1] = phasor.real, phasor.imag
        state[: self._n] = self._true_motion.advance(state[: self._n], h, inputs)
        self.state = np.array(state)


def motion_for(problem: Problem, hold: Hold) -> LinearMotion:
    """Return the motion that the problem's `simulation` section asks for."""
    if dt := problem.plant.linear().dt:
        return DiscreteMotion(problem, hold, dt)
    return (NonlinearMotion if problem.simulation.model == "nonlinear" else LinearMotion)(problem, hold)
