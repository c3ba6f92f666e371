"""Dense scans of a sampled loop's spectral radius, from closed forms in modal coordinates.

They share no code with the package's analysis: a law is only read for its matrices.
"""

import math

import numpy as np

from sampled_regulator.model.arrays import Array
from sampled_regulator.model.designs.controller import Controller

Matrices = tuple[Array, Array, Array]
"""A, B and C of a continuous plant with distinct poles."""


def _integral(rate: Array, time: Array) -> Array:
    """Return the integral of exp(rate s) from 0 to `time`."""
    return np.expm1((rate + 1e-100) * time) / (rate + 1e-100)


def _motion(plant: Matrices, law: Controller, period: float, substeps: int | None, times: Array) -> Array:
    """Return the (times, n, n + segment) maps from [x; v_u; zeta] to x, that far into a segment."""
    (poles, modes), m = np.linalg.eig(plant[0]), plant[1].shape[1]
    turns, waves = np.linalg.eig(law.hold.F) if len(law.hold.F) else (np.zeros(0), np.zeros((0, 0)))
    turns = np.append(np.zeros(m), turns)
    drive = np.linalg.solve(modes, plant[1]) @ np.hstack([np.eye(m), law.hold.L @ waves])
    s, poles = times[:, None, None], poles[:, None].astype(complex)
    if substeps is None:
        forced = np.exp(turns * s) * _integral(poles - turns, s)
    else:
        h, forced = period / substeps, 0
        for start in h * np.arange(substeps):
            length = np.clip(s - start, 0, h)
            rest = np.maximum(s - start - length, 0)
            forced = forced + np.exp(turns * start) * _integral(poles, length) * np.exp(poles * rest)
    to_modes = np.eye(len(turns), dtype=complex)
    to_modes[m:, m:] = np.linalg.inv(waves)
    return (modes @ np.concatenate([np.exp(poles * s) * np.linalg.inv(modes), forced * drive @ to_modes], 2)).real


def radii(plant: Matrices, law: Controller, period: float, substeps: int | None, gains: Array, delays: Array) -> Array:
    """Return the spectral radius for each pair of a complex factor on the plant and a total delay in s."""
    gains, delays = np.broadcast_arrays(np.atleast_1d(gains), delays)
    (n, m), q, nz, size = plant[1].shape, len(plant[2]), len(law.Az), len(law.hold.F)
    step, found = _motion(plant, law, period, substeps, np.array([period]))[0], np.zeros(len(gains))
    lags = np.ceil(delays / period - 1e-9).astype(int)
    for lag in np.unique(lags).tolist():  # the samples that are on their way are states
        chosen = lags == lag
        x, zeta, z, line = np.split(np.eye(n + size + nz + q * lag), np.cumsum([n, size, nz]))
        y = gains[chosen, None, None] * (line[-q:] if lag else plant[2] @ x)
        v = law.Kz @ z + law.Lz @ y
        start = np.concatenate([np.tile(x, (len(y), 1, 1)), v[:, :m], np.tile(zeta, (len(y), 1, 1))], axis=1)
        rows = [step @ start, v[:, m:], law.Az @ z + law.Bz @ y]
        if lag:
            early = _motion(plant, law, period, substeps, np.maximum(lag * period - delays[chosen], 0))
            rows += [plant[2] @ early @ start, np.tile(line[:-q], (len(y), 1, 1))]
        found[chosen] = np.abs(np.linalg.eigvals(np.concatenate(rows, axis=1))).max(axis=1)
    return found


def resonant_plant(random: np.random.RandomState, period: float, inputs: int = 1, sensors: int = 1) -> Matrices:
    """Return a slow part, which may be unstable, and one to three sharp modes, up to eight times past Nyquist."""
    slow = random.uniform(0.1, 0.8) / period
    blocks = [np.array([[0, slow], [-slow, -2 * slow * random.uniform(-0.1, 0.8)]])]
    if random.rand() < 0.3:
        blocks = [np.array([[-slow * random.uniform(-0.2, 1)]])]
    sizes = [slow]
    for _ in range(random.randint(1, 4)):
        frequency, damping = 10 ** random.uniform(0, 1.4) / period, 10 ** random.uniform(-3, -1.7)
        blocks.append(frequency * np.array([[0, 1], [-1, -2 * damping]]))
        sizes.append(frequency * damping * 10 ** random.uniform(-0.5, 1))
    ends = np.cumsum([len(block) for block in blocks])
    A, B, C = np.zeros((ends[-1],) * 2), np.zeros((ends[-1], inputs)), np.zeros((sensors, ends[-1]))
    for block, size, end in zip(blocks, sizes, ends, strict=True):
        A[end - len(block) : end, end - len(block) : end] = block
        B[end - 1], C[:, end - len(block)] = size * random.randn(inputs), random.randn(sensors)
    if inputs > 1:  # a lag for each input keeps the errors independent
        lags = slow * random.uniform(0.2, 1, inputs)
        A = np.block([[A, np.zeros((len(A), inputs))], [np.zeros((inputs, len(A))), -np.diag(lags)]])
        B, C = np.vstack([B, np.diag(lags)]), np.hstack([C, 2 * np.eye(sensors, inputs)])
    return A, B, C


def bump(frequency: float, damping: float, phase: float) -> tuple[Array, Array, Array]:
    """Return A, B and C of a resonance whose response at `frequency` is exp(i phase)."""
    A = frequency * np.array([[0, 1], [-1, -2 * damping]])
    return A, np.array([[0], [2 * damping * frequency]]), np.array([[-math.sin(phase), math.cos(phase)]])


def response(plant: Matrices, frequencies: Array) -> Array:
    """Return the (frequencies, outputs, inputs) response."""
    poles, modes = np.linalg.eig(plant[0])
    return plant[2] @ modes / (1j * frequencies[:, None, None] - poles) @ np.linalg.solve(modes, plant[1])


def with_errors(plant: Matrices, errors: list[Matrices]) -> Matrices:
    """Return the plant with each sensor's response times 1 + its own of `errors`."""
    A, B, C = plant
    for sensor, (A_e, B_e, C_e) in enumerate(errors):
        A = np.block([[A, np.zeros((len(A), len(A_e)))], [B_e @ C[sensor : sensor + 1], A_e]])
        B, C = np.pad(B, ((0, len(A_e)), (0, 0))), np.hstack([C, np.eye(len(C))[:, sensor : sensor + 1] @ C_e])
    return A, B, C
