"""Runs a fitted machine on held-out data, with the simulator that `simulate` uses and the fit does not."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
from scipy.optimize import least_squares

from sampled_regulator.identify.data import Data
from sampled_regulator.identify.joint.model import Joint
from sampled_regulator.identify.result import Validation, fit_percent
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.plants.base import Contact
from sampled_regulator.model.plants.mechanism import Mechanism

_MOST_PIECES = 24
_STEPS = 400  # in a piece, at least, unless the recording has fewer; at most twice as many
_SAFE_STEP = 0.5  # of the fastest time constant

Load = Callable[[Array, int], Array]
"""Returns the force on a pole at some times, in a stretch."""


def replay(
    data: Data,
    readings: Array,
    pieces: Sequence[slice],
    lead: int,
    plant: Mechanism,
    joint: Joint,
    load: Load = lambda times, _: np.zeros_like(times),
) -> Validation:
    """Return the validation of `plant`, driven by the recorded input.

    Args:
        data: The recordings.
        readings: (samples, joints), as the plant's sensors read them.
        pieces: The rows to simulate.
        lead: Each piece starts from the state that best explains this many of its samples.
        plant: The machine.
        joint: Gives the delay, the saturation, the dead zone and the loads on the driven joint.
        load: The force on a pole.
    """
    pieces = [pieces[i] for i in np.unique(np.linspace(0, len(pieces) - 1, _MOST_PIECES).round().astype(int))]
    motion = plant.true_motion(Contact(plant.coulomb_friction, joint.static_ratio))
    assert motion is not None
    fastest = float(np.abs(np.linalg.eigvals(plant.linear().A)).max())
    drive, times, measured, simulated = joint.drive(data.u[:, 0]), [], [], []
    area = np.append(0.0, drive.cumsum())
    for piece in pieces:
        stretch = int(np.searchsorted(data.edges, piece.start, side="right") - 1)
        stride = max(1, min((piece.stop - piece.start) // _STEPS, lead // 8))
        rows, cuts = (
            np.arange(piece.start, piece.stop, stride),
            max(2, math.ceil(stride * data.dt * fastest / _SAFE_STEP)),
        )
        knots, h = np.linspace(rows[0], rows[-1], (len(rows) - 1) * cuts + 1), stride * data.dt / cuts
        middles = (knots[1:] + knots[:-1]) / 2 * data.dt
        u = np.diff(np.interp(knots - joint.delay / data.dt, np.arange(len(area)), area)) * cuts / stride
        inputs = np.column_stack([u + joint.load(middles, stretch) / joint.gain, load(middles, stretch)]).tolist()

        def run(start: Array, count: int, inputs: list = inputs, h: float = h, cuts: int = cuts) -> Array:
            states: list[Sequence[float]] = [start.tolist()]
            for held in inputs[: (count - 1) * cuts]:
                states.append(motion.advance(states[-1], h, (held, held, held)))
            return np.array(states)[::cuts, ::2]

        seen = readings[rows]
        simulated.append(run(_start(run, seen[: max(lead // stride, 4)], stride * data.dt), len(rows)))
        times.append(rows * data.dt)
        measured.append(seen)
    deviations = np.vstack([each - each.mean(axis=0) for each in measured])
    fits = fit_percent(np.vstack(measured) - np.vstack(simulated), deviations)
    method = f"simulated from the input alone, up to {max(np.ptp(each) for each in times):.2g} s at a time"
    return Validation(data.names[1:], method, tuple(times), tuple(measured), tuple(simulated), fits)


def _start(run: Callable[[Array, int], Array], seen: Array, dt: float) -> Array:
    """Return the state from which the simulation best follows the readings `seen`."""
    early = seen[: max(len(seen) // 2, 3)]
    positions, rates = np.polynomial.polynomial.polyfit(np.arange(len(early)) * dt, early, 2)[:2]
    guess = np.column_stack([positions, rates]).ravel()
    return (
        guess + least_squares(lambda change: (run(guess + change, len(seen)) - seen).ravel(), 0 * guess, max_nfev=6).x
    )


def cut(spans: Sequence[slice], length: int) -> list[slice]:
    """Return the spans in equal pieces of at most about `length` rows."""
    edges = [np.linspace(s.start, s.stop, max(1, round((s.stop - s.start) / length)) + 1).astype(int) for s in spans]
    return [slice(start, stop) for each in edges for start, stop in pairwise(each)]
