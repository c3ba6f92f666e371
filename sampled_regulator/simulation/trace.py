"""The record of a run, and its CSV file."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sampled_regulator.files.replacing import replacing
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.model.signals import numbered

_LONG_RUN = 20_000  # periods


def rows_per_period(problem: Problem, duration: float = 0.0) -> int:
    """Return how often to record, so that the error between samples and within substeps shows."""
    if dt := problem.plant.linear().dt:  # a discrete model has nothing to show between its steps
        steps, most = round(problem.period / dt), 5 if duration / problem.period > _LONG_RUN else 127
        return max(rows for rows in range(1, most + 1) if steps % rows == 0)
    if duration / problem.period > _LONG_RUN:
        return 5
    substeps = problem.commands_per_period
    return max(10, 4 * substeps) if substeps <= 32 else 127


@dataclass(frozen=True, eq=False)
class Trace:
    """True signals against the time `t` since engagement, one row each.

    Attributes:
        t: (rows,), in s.
        e, y_m, u: (rows, errors), (rows, extra measurements) and (rows, inputs), in the problem's units.
        joints: (rows, joints): a cart's (q, theta) in m and rad. It has no columns for a matrix plant.
        fault: Why regulation ended or never began, or empty.
        joint_names: The names of the columns of `joints`.
        frequencies: (rows, non-zero modes): the regulator's estimates in rad/s, or None without `exosystem.drift`.
    """

    t: Array
    e: Array
    y_m: Array
    u: Array
    joints: Array
    fault: str = ""
    joint_names: tuple[str, ...] = ("q", "theta")
    frequencies: Array | None = None

    @classmethod
    def of(cls, problem: Problem, t: Array, truth: Array, u: Array, fault: str = "") -> "Trace":
        """Return the trace for rows of true sensor values."""
        plant, reference, errors = problem.plant, problem.reference, len(problem.plant.linear().Ce)
        rows, y = plant.reference_rows(), truth
        if np.any(reference.position) or np.any(reference.amplitude) or problem.simulation.set_points:
            target = np.zeros((len(t), rows.shape[1])) + reference.position
            for change in sorted(problem.simulation.set_points, key=lambda change: change.time):
                target[t >= change.time] = change.position
            y = truth - (target + np.sin(reference.frequency * t)[:, None] * reference.amplitude) @ rows.T
        if plant.joints:
            y = y @ plant.outputs().T
        return cls(t, y[:, :errors], y[:, errors:], u, truth[:, : len(plant.joints)], fault, tuple(plant.joints))

    def columns(self) -> dict[str, Array]:
        """Return each column of `trace.csv` by its name."""
        names = ["t", *(n for key in ("e", "y_m", "u") for n in numbered(key, getattr(self, key).shape[1]))]
        names += self.joint_names[: self.joints.shape[1]]
        signals = [self.t, self.e, self.y_m, self.u, self.joints]
        if self.frequencies is not None:
            names += numbered("frequency", self.frequencies.shape[1])
            signals.append(self.frequencies)
        return dict(zip(names, np.column_stack(signals).T, strict=True))

    def save(self, path: str | Path) -> None:
        """Write the trace as CSV with a header row, at full precision."""
        columns = self.columns()
        with replacing(path) as scratch:
            table = np.column_stack(list(columns.values()))
            np.savetxt(
                scratch,
                table,
                ["%.12g"] + ["%.17g"] * (len(columns) - 1),
                ",",
                header=",".join(columns),
                comments="",
            )

    @classmethod
    def load(cls, path: str | Path, problem: Problem) -> "Trace":
        """Read a `trace.csv` that was recorded for `problem`."""
        plant, table = problem.plant.linear(), np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)
        sizes = [1, len(plant.Ce), len(plant.Cm), plant.B.shape[1], len(problem.plant.joints)]
        t, e, y_m, u, joints, rest = np.split(table, np.cumsum(sizes), axis=1)
        return cls(t[:, 0], e, y_m, u, joints, "", tuple(problem.plant.joints), rest if rest.size else None)


class TraceRecorder:
    """Collects the rows that a `World` records, each with what `frequencies` then returns."""

    def __init__(self, frequencies: Callable[[], list[float]] = list) -> None:
        self.rows: list[tuple[float, Array, Array, list[float]]] = []
        self._frequencies = frequencies

    def __call__(self, time: float, truth: Array, u: Array) -> None:
        self.rows.append((time, truth, u, self._frequencies()))

    def trace(self, problem: Problem, fault: str = "", since: float = 0.0) -> Trace:
        """Return what has been recorded from the time `since` on, which is at least the last row."""
        first = min(bisect_left(self.rows, since, key=lambda row: row[0]), len(self.rows) - 1)
        t, truth, u, frequencies = map(np.array, zip(*self.rows[first:], strict=True))
        return replace(Trace.of(problem, t, truth, u, fault), frequencies=frequencies if frequencies.size else None)
