"""How the simulated plant moves between events: exactly if it is linear, by Runge-Kutta if it is the cart."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.linalg import expm

from sampled_regulator.arrays import Array, block_diagonal, oscillators
from sampled_regulator.designs.controller import Hold
from sampled_regulator.problem.problem import Problem
from sampled_regulator.sampling.forcing import disturbance_of

_DEFAULT_LEAN = 0.01  # rad
_LONGEST_STEP = 0.002  # s; with the paper's pole at 12.6 rad/s, a step's error is 1e-10


class LinearMotion:
    """The state [x; w], driven by u = clip(L zeta + v_u) + push.

    The sensors read `sensors` @ state: (q, theta) of a cart, or [e; y_m] of a matrix plant.
    """

    def __init__(self, problem: Problem, hold: Hold) -> None:
        scenario, tones = problem.simulation, disturbance_of(problem)
        self.plant = replace(problem.plant, **scenario.parameters)  # type: ignore[arg-type]
        linear, self._hold = self.plant.linear(), hold
        self._n, m = linear.B.shape
        self._limit = np.broadcast_to(scenario.input_limit or math.inf, m)
        self._is_limited = scenario.input_limit is not None

        def acting(phasors: list[Array], rows: int) -> Array:
            """Return the matrix on w, whose entries are (cos, -sin) of each tone, or 1 for a constant."""
            pairs = zip(phasors, tones, strict=True)
            columns = [c for p, tone in pairs for c in ((p.real, p.imag) if tone.frequency else (p.real,))]
            return np.array(columns).T.reshape(rows, len(columns))

        self._S = oscillators(tuple(tone.frequency for tone in tones))
        self._on_input = acting([tone.input for tone in tones], m)
        self._direct = acting([tone.direct for tone in tones], 1 if problem.cart else self._n)
        on_outputs = acting([tone.output for tone in tones], len(linear.C))
        self.sensors = np.hstack([np.eye(4)[::2] if problem.cart else linear.C, on_outputs])
        lean = (0.0, 0.0, _DEFAULT_LEAN, 0.0) if problem.cart else 0.0
        w = [entry for tone in tones for entry in ((1.0, 0.0) if tone.frequency else (1.0,))]
        self.state = np.concatenate([np.broadcast_to(scenario.initial_state or lean, self._n), w])

        size = len(self.state)
        generator = block_diagonal(linear.A, self._S, np.zeros((m, m)), hold.F)
        generator[: self._n, self._n : size] = acting([tone.on_state(self.plant) for tone in tones], self._n)
        generator[: self._n, size:] = linear.B @ hold.output(0.0)
        self.transition = lru_cache(maxsize=256)(lambda duration: expm(generator * duration)[:size])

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


class CartMotion(LinearMotion):
    """The full cart pendulum, with Coulomb friction and track ends that stop the cart dead."""

    def __init__(self, problem: Problem, hold: Hold) -> None:
        super().__init__(problem, hold)
        assert problem.cart is not None
        self._cart = replace(problem.cart, **problem.simulation.parameters)  # type: ignore[arg-type]
        self._friction = problem.simulation.coulomb_friction
        self._track = problem.simulation.track or (-math.inf, math.inf)
        self._exosystem = Hold(self._S, np.vstack([self._on_input, self._direct]))

    def advance(self, duration: float, segment: Array, push: Array) -> None:
        """Move on by `duration` seconds. `segment` is [v_u; zeta] as it stands now."""
        steps = math.ceil(duration / _LONGEST_STEP - 1e-9)
        h, x, w = duration / steps, self.state[:4], self.state[4:]
        half_step, inputs = self._exosystem.advance(h / 2), []
        for index in range(2 * steps + 1):
            if index:
                w = half_step @ w
            on_input, on_pole = self._exosystem.L @ w
            inputs.append((float(self.force(segment, index * h / 2)[0] + push[0] + on_input), float(on_pole)))
        for first, middle, last in zip(inputs[::2], inputs[1::2], inputs[2::2], strict=False):
            slip = self._slip(x, first)
            k1 = self._rates(x, first, slip)
            k2 = self._rates(x + h / 2 * k1, middle, slip)
            k3 = self._rates(x + h / 2 * k2, middle, slip)
            k4 = self._rates(x + h * k3, last, slip)
            x = self._after_stops(x + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4), slip)
        self.state = np.concatenate([x, w])

    def _slip(self, x: Array, inputs: tuple[float, float]) -> float:
        """Return the way that the cart slides during a step, or zero if friction or an end holds it."""
        if x[1]:
            return math.copysign(1, x[1])
        (_, coupling), (_, inertia) = self._cart.mass_matrix(x[2])
        force, torque = self._cart.joint_forces(x, *inputs)
        net = force - coupling * torque / inertia
        at_end = x[0] <= self._track[0] if net < 0 else x[0] >= self._track[1]
        return 0.0 if at_end or abs(net) < self._friction else math.copysign(1, net)

    def _rates(self, x: Array, inputs: tuple[float, float], slip: float) -> Array:
        (mass, coupling), (_, inertia) = self._cart.mass_matrix(x[2]).tolist()
        force, torque = self._cart.joint_forces(x, *inputs).tolist()
        net = force - slip * self._friction - coupling * torque / inertia
        acceleration = net / (mass - coupling**2 / inertia) if slip else 0.0
        return np.array([x[1], acceleration, x[3], (torque - coupling * acceleration) / inertia])

    def _after_stops(self, x: Array, slip: float) -> Array:
        q = min(max(x[0], self._track[0]), self._track[1])
        if q == x[0] and not (self._friction and x[1] * slip < 0):
            return x
        (_, coupling), (_, inertia) = self._cart.mass_matrix(x[2])
        return np.array([q, 0.0, x[2], x[3] + coupling * x[1] / inertia])  # the pole keeps its momentum
