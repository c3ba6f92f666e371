"""What one segment does within its period: the spectrum of u, and the course of y."""

import math

import numpy as np

from sampled_regulator.analysis.sampling.discretize import Timing, flow
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.designs.controller import Hold
from sampled_regulator.model.plants.matrix import LinearPlant

_INSTANTS = (256, 16_384)  # the fewest and the most in a period
_PER_RADIAN = 64  # instants, for the fastest motion: parabolas through them then err by 2e-7 of it


def _mean_turn(angle: Array) -> Array:
    """Return the mean of exp(i angle s) over s from 0 to 1."""
    return np.exp(0.5j * angle) * np.sinc(angle / math.tau)


def spectrum(hold: Hold, timing: Timing, dt: float | None, angles: Array, aliases: Array) -> Array:
    """Return the (angles, aliases, m, segment) map from a segment that turns by an angle each period to u's aliases.

    Alias k has the frequency (angle + 2 pi k) / T. `dt` is the plant's, whose u is then a sequence of steps.
    """
    turns, m = angles[:, None] + math.tau * aliases, len(hold.L)
    if timing.substeps is None:
        own, turns = hold.frequencies * timing.period, turns[..., None, None]
        ahead, behind = _mean_turn(own - turns), _mean_turn(-own - turns)
        waves = hold.L * (ahead + behind) / 2 + hold.L @ np.sign(hold.F) * (ahead - behind) / 2j
        return np.concatenate([np.eye(m) * _mean_turn(-turns), waves], axis=-1)
    count = round(timing.period / dt) if dt else timing.substeps
    values = np.array([hold.output(step * timing.period / timing.substeps) for step in range(timing.substeps)])
    phases = np.exp(-1j * np.outer(angles, np.arange(count) / count))[..., None, None] / count
    sequence = np.fft.fft(np.repeat(values, count // timing.substeps, axis=0) * phases, axis=1)[:, aliases % count]
    return sequence if dt else sequence * _mean_turn(-turns / count)[..., None, None]


def _powers(rows: Array, step: Array, count: int) -> Array:
    """Return rows @ step^i for each i below `count`."""
    found = rows[None]
    while len(found) < count:
        found, step = np.concatenate([found, (found.reshape(-1, len(step)) @ step).reshape(found.shape)]), step @ step
    return found[:count]


def course(plant: LinearPlant, hold: Hold, timing: Timing) -> Array:
    """Return the (instants + 1, q, n + segment) maps from [x; segment] to y, while the segment acts with no delay.

    The instants are evenly spaced, include both ends, resolve the fastest motion and pair up within each substep. A
    discrete plant's are its steps, and halfway between them on a straight line.
    """
    (n, m), size, pieces = plant.B.shape, hold.segment_size, timing.substeps or 1
    if plant.dt:
        count, motion = round(timing.period / plant.dt) // pieces, (plant.A, plant.B)
    else:
        fastest = max(np.abs(np.linalg.eigvals(plant.A)).max(), hold.frequencies.max(initial=0)) * timing.period
        count = 2 * math.ceil(np.clip(_PER_RADIAN * fastest, *_INSTANTS) / pieces / 2)
    interval = timing.period / pieces / count
    if timing.substeps is None:
        generator, step = np.zeros((size, size)), np.eye(n + size)
        generator[m:, m:], step[n + m :, n + m :] = hold.F, hold.advance(interval)
        step[:n] = np.hstack(flow(plant.A, plant.B @ hold.output(0.0), generator, interval))
        return _powers(plant.C @ np.eye(n, n + size), step, count + 1)
    step = np.eye(n + m)
    step[:n] = np.hstack(motion if plant.dt else flow(plant.A, plant.B, np.zeros((m, m)), interval))
    within, across = _powers(plant.C @ np.eye(n, n + m), step, count), np.linalg.matrix_power(step, count)[:n]
    x, rows = np.eye(n, n + size), []
    for piece in range(pieces):
        start = np.vstack([x, np.pad(hold.output(piece * timing.period / pieces), ((0, 0), (n, 0)))])
        rows.append((within.reshape(-1, n + m) @ start).reshape(count, -1, n + size))
        x = across @ start
    found = np.concatenate([*rows, (plant.C @ x)[None]])
    return np.insert(found, range(1, len(found)), (found[1:] + found[:-1]) / 2, axis=0) if plant.dt else found
