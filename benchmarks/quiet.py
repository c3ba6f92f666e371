"""Designs on machines with a mode that their model lacks: python -m benchmarks.quiet [STAGES [FIRST SEED]]."""

import math
import sys
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag, expm

from benchmarks import table
from sampled_regulator import Design, DesignError, Exosystem, LinearPlant, Problem, design
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.problem.options import Output
from sampled_regulator.model.problem.uncertainty import Uncertainty

HERTZ = math.tau
JOINT_BOUND = Uncertainty(response=[[40 * HERTZ, 0.15], [110 * HERTZ, 40]])  # type: ignore[arg-type]
STAGE_BOUND = Uncertainty(response=[[35 * HERTZ, 0.25], [80 * HERTZ, 40]])  # type: ignore[arg-type]
_ONE_STEP = Output("multirate", 1)
_JOINT_STEP = 5e-4  # s


def modes(*modes: tuple[float, float, float]) -> tuple[Array, Array, Array]:
    """Return A, B and C of the sum of residue / (s^2 + 2 damping frequency s + frequency^2), for each such triple."""
    A = block_diag(*([[0, 1], [-(frequency**2), -2 * damping * frequency]] for frequency, damping, _ in modes))
    return A, np.array([[entry] for *_, residue in modes for entry in (0, residue)]), np.tile([[1.0, 0]], len(modes))


def _stepped(A: Array, B: Array, step: float) -> list[Array]:
    return np.hsplit(expm(np.block([[A, B], [np.zeros((1, len(A) + 1))]]) * step)[:-1], [len(A)])


def radius(found: Design, true: LinearPlant) -> float:
    """Return the spectral radius on the `true` plant, for one command a period and whole periods of delay."""
    law, period = found.controller, found.problem.period
    A, B = (true.A, true.B) if true.dt else _stepped(true.A, true.B, period)
    sizes = np.cumsum([len(A), round(found.problem.delay / period), len(law.hold.F), len(law.Az)])
    x, waiting, zeta, z = np.split(np.eye(sizes[-1]), sizes[:-1])
    v = law.Kz @ z + law.Lz @ true.C @ x
    commands = np.vstack([v[:1] + law.hold.L @ zeta, waiting])
    loop = np.vstack([A @ x + B @ commands[-1:], commands[:-1], v[1:], law.Az @ z + law.Bz @ true.C @ x])
    return float(np.abs(np.linalg.eigvals(loop)).max())


def gain(found: Design, frequency: float) -> float:
    """Return the controller's gain from e to u at `frequency`, in rad/s."""
    law, z = found.controller, np.exp(1j * frequency * found.problem.period)
    response = law.Kz @ np.linalg.solve(z * np.eye(len(law.Az)) - law.Az, law.Bz) + law.Lz
    return float(np.abs(response[:1] + law.hold.L @ response[1:] / z).max())


def joint(is_flexible: bool = False) -> LinearPlant:
    """Return a joint of 0.002 kg m^2 under its own PID, from a torque that is added to the PID's to its angle."""
    A, B, C = modes((0, 0, 500), *[(220 * HERTZ, 0.02, 200)] * is_flexible)
    A, B = _stepped(A, B, _JOINT_STEP)
    x, torque, integral, angle, speed = np.split(np.eye(len(A) + 4), len(A) + np.arange(4))
    filtered = 0.45 * speed + 0.55 * (C @ x - angle) / _JOINT_STEP
    pid = -16 * C @ x - 260 * integral - 0.28 * filtered
    loop = np.vstack([A @ x + B @ torque, pid, integral + _JOINT_STEP * C @ x, C @ x, filtered])
    return LinearPlant(loop, torque.T, C @ x, dt=_JOINT_STEP)


def add_on(tones: Exosystem, bound: Uncertainty | None = JOINT_BOUND) -> Problem:
    """Return the problem of cancelling `tones` on that joint, whose model is rigid."""
    return Problem(joint(), tones, _JOINT_STEP, input_limit=(2,), sensor_noise=(1e-5,), uncertainty=bound)


def stage(seed: int) -> tuple[Problem, LinearPlant]:
    """Return a positioning stage's problem, and a true stage within `STAGE_BOUND` that has a second mode."""
    random, grid = np.random.RandomState(seed), np.geomspace(HERTZ, 5000 * HERTZ, 4000)
    while True:
        first, second, tone = HERTZ * random.uniform([6, 80, 15], [25, 200, 35])
        known = first, random.uniform(0.03, 0.3), first**2
        hidden = second, random.uniform(0.005, 0.03), random.choice([-1, 1]) * random.uniform(0.2, 1) * first**2
        factor = random.uniform(0.9, 1.1)
        model, extra = (r / (w**2 - grid**2 + 2j * damping * w * grid) for w, damping, r in (known, hidden))
        if (np.abs(factor * (1 + extra / model) - 1) < STAGE_BOUND.response_at(grid)[0][:, 0]).all():
            break
    A, B, C = modes(known, hidden)
    noise = (10 ** random.uniform(-4, -1.7),)
    stated = Problem(LinearPlant(*modes(known)), Exosystem((0, tone)), 1e-3, _ONE_STEP, 1e-3)
    return replace(stated, input_limit=(5,), sensor_noise=noise), LinearPlant(A, factor * B, C)


def _joint_rows() -> Iterator[list[object]]:
    two, many = Exosystem((120, 240)), Exosystem(tuple(5.0 * order for order in range(1, 50)))
    drifting = replace(two, drift=(0.3,))
    cases = [("2", two, None), ("2, drift 30%", drifting, None), ("2", two, JOINT_BOUND)]
    for name, tones, bound in [*cases, ("2, drift 30%", drifting, JOINT_BOUND), ("49", many, JOINT_BOUND)]:
        start, found = time.process_time(), design(add_on(tones, bound))
        figures = found.certificate.settling_time, gain(found, 220 * HERTZ), radius(found, joint(is_flexible=True))
        yield [name, "yes" if bound else "no", *figures[:2], figures[2] < 1, time.process_time() - start]


def _stage_rows(seeds: range) -> Iterator[list[object]]:
    for bound in (None, STAGE_BOUND):
        refused, unstable, times = 0, 0, []
        for stated, true in map(stage, seeds):
            try:
                found = design(replace(stated, uncertainty=bound))
            except DesignError:
                refused += 1
                continue
            unstable += radius(found, true) >= 1
            times.append(found.certificate.settling_time)
        yield ["yes" if bound else "no", len(seeds), refused, unstable, float(np.median(times)), max(times)]


def main(stages: int = 20, first_seed: int = 1000) -> None:
    """Print the figures of a joint with a mode at 220 Hz, and of random stages."""
    header = ["Tones", "Bound", "Settling (s)", "Gain at 220 Hz", "Stable with the mode", "CPU (s)"]
    table("An add-on to a joint under PID", header, _joint_rows())
    header = ["Bound", "Stages", "Refused", "Unstable", "Median settling (s)", "Longest (s)"]
    table("Stages with a hidden mode", header, _stage_rows(range(first_seed, first_seed + stages)))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
