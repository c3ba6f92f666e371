"""The plant as the tracking observer sees it, and the fixed regulator that it is at any one set of frequencies."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from sampled_regulator.analysis.sampling.discretize import within_period
from sampled_regulator.analysis.sampling.hold import design_hold, modal_copies
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.model.arrays import Array, block_diagonal
from sampled_regulator.model.designs.controller import Controller, Hold
from sampled_regulator.model.designs.tracking import Tracking
from sampled_regulator.model.problem.exosystem import Exosystem
from sampled_regulator.runtime.tracking.loops import admissible
from sampled_regulator.runtime.tracking.tuner import Tuner

Point = tuple[float, ...]
"""A value for each fundamental, in rad/s."""

MARGIN_POINTS = 5
"""At how many points along the ranges the margins are verified."""
_MOST_CORNERS = 16


def listed_point(scaled: ScaledProblem) -> Point:
    """Return the fundamentals as the problem lists them."""
    return tuple(fundamental.nominal for fundamental in scaled.problem.exosystem.fundamentals)


def along(exosystem: Exosystem, shares: float | Sequence[float]) -> Point:
    """Return the point at which each fundamental is this share of the way from its lowest to its highest."""
    pairs = zip(exosystem.fundamentals, np.broadcast_to(shares, len(exosystem.fundamentals)).tolist(), strict=True)
    return tuple(fundamental.low + share * (fundamental.high - fundamental.low) for fundamental, share in pairs)


def points_in(exosystem: Exosystem, count: int) -> list[Point]:
    """Return `count` points from all lowest to all highest, and the corners at which neighbours are nearest."""
    size = len(exosystem.fundamentals)
    shares = [(share,) * size for share in np.linspace(0, 1, count).tolist()]
    if 2**size <= _MOST_CORNERS:
        shares += itertools.product((0.0, 1.0), repeat=size)
    else:
        shares += [tuple(float((index + first) % 2) for index in range(size)) for first in (0, 1)]
    return list(dict.fromkeys(tuple(admissible(exosystem, along(exosystem, share))) for share in shares))


@dataclass(frozen=True, eq=False)
class FrozenProblem(ScaledProblem):
    """A scaled problem with its drifting frequencies held at `frozen_modes`, in the same units as before."""

    frozen_modes: tuple[float, ...] = ()

    @classmethod
    def at(cls, scaled: ScaledProblem, point: Sequence[float]) -> "FrozenProblem":
        """Return `scaled` with its fundamentals at `point`."""
        values = {field.name: getattr(scaled, field.name) for field in fields(ScaledProblem)}
        return cls(**values, frozen_modes=scaled.problem.exosystem.modes_at(point))

    @property
    def modes(self) -> tuple[float, ...]:
        """The frequencies to reject."""
        return self.frozen_modes


class TrackingModel:
    """z <- `open_loop` z + [0; `from_segment`] segment and y = `prediction` z, with z = [eta; xi; X], in scaled units.

    -eta is a disturbance at the hold's input, and xi is one on y_m. Together they can stand for any disturbance
    at the modes. A delay is moved to the output, where it does not depend on the frequencies:
    X = [x; the samples on their way, newest first].

    Attributes:
        mode_of: For each entry of [eta; xi], the index of its mode.
        start: (z, n): the z of a plant that has been at x for as long as the delay.
    """

    def __init__(self, scaled: ScaledProblem, point: Sequence[float]) -> None:
        plant, timing = scaled.plant, scaled.timing
        (n, m), q, errors, past = plant.B.shape, len(plant.C), len(plant.Ce), timing.past_segments
        self.modes = scaled.problem.exosystem.modes_at(point)
        self.hold = Hold(modal_copies(self.modes, errors)[0], design_hold(plant, scaled.modes).L)
        generator, sums = modal_copies(self.modes, q)
        self.mode_of = np.tile([index for index, mode in enumerate(self.modes) for _ in range(2 if mode else 1)], q)
        waves, size, states = len(generator), len(self.hold.F), n + q * past
        self.plant_part = slice(waves, None)

        def after(elapsed: float) -> Array:
            return within_period(plant, self.hold, timing.with_delay(0.0), elapsed)

        step = after(timing.period)
        if past:
            step = np.vstack([step, plant.C @ after(max(past * timing.period - timing.delay, 0.0))])
        self.transition, self.from_segment = np.eye(states, k=-q), np.zeros((states, m + size))
        self.transition[: len(step)] = np.pad(step[:, :n], ((0, 0), (0, states - n)))
        self.from_segment[: len(step)] = step[:, n:]
        self.from_input, self.from_hold = np.split(self.from_segment, [m], axis=1)

        self.turning = block_diagonal(Hold(generator, sums).advance(timing.period), self.transition)
        self.open_loop = self.turning.copy()
        self.open_loop[waves:, :size] = -self.from_hold
        sums[:errors] = 0
        self.prediction = np.hstack([sums, np.eye(q, states, states - q) if past else plant.C])
        self.start = np.vstack([np.zeros((waves, n)), np.eye(n), *[plant.C] * past])

    def controller(self, gain: Array, feedback: Array, from_segment: Array | None = None) -> Controller:
        """Return the law of `Tracking` with the frequencies held here. `from_segment` replaces the exact one."""
        (m, size), order = self.hold.L.shape, len(gain)
        into_z = np.zeros((order, m + size))
        into_z[self.plant_part] = self.from_segment if from_segment is None else from_segment
        corrected = np.hstack([self.turning - gain @ self.prediction, gain])  # these act on [z; y]
        v_u = feedback @ corrected[self.plant_part]
        update = corrected + into_z[:, :m] @ v_u
        (Az, Bz), (Kz, Lz) = (np.split(rows, [order], axis=1) for rows in (update, np.vstack([v_u, update[:size]])))
        return Controller(self.hold, Az, Bz, Kz, Lz, self.prediction, into_z, self.start)


def frozen_controller(scaled: ScaledProblem, tracking: Tracking, point: Point) -> Controller:
    """Return the regulator that the running law is while its estimates rest at `point`, in scaled units."""
    model, units = TrackingModel(scaled, point), scaled.scaling
    tuner = Tuner(scaled.problem.exosystem, tracking, model.hold, scaled.timing.period, np.zeros(1))
    tuner.tune(point)
    from_segment = tuner.from_segment * np.concatenate([units.inputs, np.ones(len(model.hold.F))])
    return model.controller(tuner.gain * units.outputs, tracking.feedback / units.inputs[:, None], from_segment)
