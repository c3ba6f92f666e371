"""Recordings of simulated rigs whose truth is known, for the benchmark and the tests of `identify`."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import solve_discrete_are
from scipy.signal import cont2discrete

from sampled_regulator.files.recordings import Recording, from_arrays
from sampled_regulator.identify import Identified
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.plants.axis import Axis
from sampled_regulator.model.plants.base import Contact
from sampled_regulator.model.plants.cart import CartPendulum
from sampled_regulator.model.plants.mechanism import Mechanism

_SUBSTEPS = 5
Law = Callable[[float, Array], float]
"""From the time and the readings to u."""


@dataclass(frozen=True)
class Rig:
    """A machine, with what its recorder adds. The delay is in fifths of a sample."""

    plant: Mechanism
    dt: float = 0.01
    delay_fifths: int = 0
    static_ratio: float = 1.0
    steps: tuple[float, ...] = (5e-5, 1.534e-3)
    noise: tuple[float, ...] = (0.0, 0.0)
    limit: float = math.inf
    load: Callable[[float], tuple[float, float]] = lambda _: (0.0, 0.0)

    @property
    def delay(self) -> float:
        return self.delay_fifths * self.dt / _SUBSTEPS

    def run(self, law: Law, duration: float, start: Sequence[float], seed: int = 0) -> Array:
        """Return the columns t, u and the readings."""
        motion = self.plant.true_motion(Contact(self.plant.coulomb_friction, self.static_ratio))
        assert motion is not None
        joints, (low, high), h = len(start) // 2, self.plant.dead_zone_edges, self.dt / _SUBSTEPS
        noises = np.random.RandomState(seed).randn(round(duration / self.dt), joints) * self.noise[:joints]
        state, queue, rows, steps = start, [0.0] * self.delay_fifths, [], np.array(self.steps[:joints])
        for k, noise in enumerate(noises):
            reading = np.round((state[::2] + noise) / steps) * steps
            rows.append([k * self.dt, u := law(k * self.dt, reading), *reading])
            queue += [min(max(u, -self.limit), self.limit) - min(max(u, low), high)] * _SUBSTEPS
            for part in range(_SUBSTEPS):
                on_input, on_pole = self.load(k * self.dt + (part + 0.5) * h)
                state = motion.advance(state, h, [(queue.pop(0) + on_input, on_pole)] * 3)
        return np.array(rows)


def recording(table: Array) -> Recording:
    """Return the recording of the columns t, u, q and perhaps theta."""
    signals = dict(zip(("u", "q", "theta"), table[:, 1:].T, strict=False))
    return from_arrays(table[:, 0], signals, held=["u"], angles=["theta"] if "theta" in signals else [])


def random_steps(size: float, hold: float, seed: int) -> Callable[[float], float]:
    """Return a staircase of random levels within +-size."""
    levels = np.random.RandomState(seed).uniform(-size, size, 4096).tolist()
    return lambda t: levels[int(t / hold + 1e-9) % len(levels)]


def balancing(rig: Rig, dither: Callable[[float], float]) -> Law:
    """Return LQR on differenced readings, plus `dither`."""
    linear = rig.plant.linear()
    A, B, *_ = cont2discrete((linear.A, linear.B, np.eye(4), np.zeros((4, 1))), rig.dt)
    cost = 20 / rig.plant.typical_input()[0] ** 2  # type: ignore[index]
    riccati = solve_discrete_are(A, B, np.diag([30, 1, 30, 0.1]), [[cost]])
    gains, last = np.linalg.solve(cost + B.T @ riccati @ B, B.T @ riccati @ A)[0], []

    def law(t: float, reading: Array) -> float:
        last.append(reading)
        return float(dither(t) - gains @ rig.plant.state_from(reading, (reading - last[-3:][0]) / (2 * rig.dt)))

    return law


def random_run(kind: str, seed: int) -> tuple[Rig, Recording]:
    """Return a random rig and a run of it. `kind` is "axis", "servo" (under PD control), "hanging" or "upright"."""
    random = np.random.RandomState(seed)
    mass, gain = 0.3 * 33 ** random.rand(), random.choice([-1, 1]) * 10 ** random.uniform(0, 1.3)
    full = 5 * mass / abs(gain)  # the u of 5 m/s^2
    viscous, coulomb = mass * random.uniform(0.5, 6), mass * random.uniform(0.1, 0.8)
    zone = full * random.choice([0, random.uniform(0.03, 0.08)])
    plant: Mechanism = Axis(mass, viscous, coulomb, gain, zone)
    if kind in ("hanging", "upright"):
        pole, length = mass * random.uniform(0.05, 0.3), random.uniform(0.15, 0.6)
        pivot = pole * length**2 * random.uniform(0.03, 0.2)
        plant = CartPendulum(mass - pole, pole, length, 0, viscous, pivot, 9.81, gain, 0, "position", coulomb, zone)
    noise = tuple(random.choice([0, 2]) * np.array([5e-5, 1e-3]))
    rig = Rig(plant, delay_fifths=random.randint(8), static_ratio=random.choice([1, 1.3]), noise=noise)
    steps = random_steps(full, 0.23, seed)
    if kind == "upright":
        return rig, recording(rig.run(balancing(rig, lambda t: steps(t) * 0.7), 30, (0, 0, 0.02, 0), seed))
    if kind == "servo":
        rig, target, last = replace(rig, dt=0.002, steps=(1e-6,), noise=(0,)), random_steps(0.05, 0.7, seed), [0.0]

        def servo(t: float, reading: Array) -> float:
            last.append(reading[0])
            return mass / gain * (150 * (target(t) - last[-1]) - 15 * (last[-1] - last[-2]) / rig.dt)

        return rig, recording(rig.run(servo, 10, (0, 0), seed))
    table = rig.run(lambda t, _: steps(t), 30, (0, 0) if kind == "axis" else (0, 0, math.pi, 0), seed)
    if kind == "hanging":
        table[:, 3] = random.choice([-1, 1]) * table[:, 3] + random.uniform(-3, 3)
    return rig, recording(table)


def outside(found: Identified, rig: Rig) -> list[str]:
    """Return the parameters whose truth is outside the stated uncertainty. The true motor gain must have been given."""
    missed = []
    for name in rig.plant.PARAMETERS:
        fitted, true = getattr(found.plant, name), getattr(rig.plant, name)
        if abs(true - fitted) > (found.uncertainty.get(name, 0) + 1e-4) * abs(fitted):
            missed.append(name)
    low, high = found.uncertainty["delay"]
    return missed + ["delay"] * (not low <= rig.delay <= high)
