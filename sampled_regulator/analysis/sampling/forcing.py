"""The disturbance that a problem is simulated and reported with, as a sum of tones."""

from dataclasses import dataclass, replace

import numpy as np

from sampled_regulator.analysis.sampling.scaled_problem import input_range
from sampled_regulator.analysis.sampling.scaling import natural_units
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.plants.base import Plant
from sampled_regulator.model.plants.matrix import LinearPlant
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.model.problem.scenario import Disturbance

_DEFAULT_SHARE = 0.02  # of the input's range, and of the pole's weight


@dataclass(frozen=True, eq=False)
class Tone:
    """Three signals Re(phasor * exp(i frequency t)).

    `input` adds to u and `output` to y. `direct` holds the loads of `Plant.load_input`.
    """

    frequency: float
    input: Array
    direct: Array
    output: Array

    def on_state(self, plant: Plant) -> Array:
        """Return the phasor that this tone adds to the linear plant's dx/dt."""
        return plant.linear().B @ self.input + plant.load_input() @ self.direct


def silence(problem: Problem, frequency: float) -> Tone:
    """Return a tone of no amplitude, with the shapes that `problem` needs."""
    plant = problem.plant.linear()
    direct = np.zeros(problem.plant.load_input().shape[1])
    return Tone(frequency, np.zeros(plant.B.shape[1]), direct, np.zeros(len(plant.C)))


def _listed(problem: Problem, disturbance: Disturbance) -> Tone:
    speed = problem.exosystem.fundamentals[0].nominal if problem.exosystem.orders else 0.0
    tone = silence(problem, disturbance.frequency or disturbance.order * speed)
    phasor = -1j * np.exp(1j * disturbance.phase) if tone.frequency else 1.0
    direct = tone.direct + phasor * disturbance.pole_force
    return replace(tone, input=tone.input + phasor * np.array(disturbance.input), direct=direct)


def _from_matrices(problem: Problem, plant: LinearPlant) -> list[Tone]:
    """Split w(t) = expm(S t) w(0) by frequency, and apply P, Qe and Qm."""
    S, modes = problem.exosystem.generator, np.array(problem.exosystem.modes)
    start = np.broadcast_to(problem.simulation.exostate or 1.0, len(S))
    P, Qe, Qm = (
        np.zeros((len(rows), len(S))) if matrix is None else matrix
        for matrix, rows in ((plant.P, plant.A), (plant.Qe, plant.Ce), (plant.Qm, plant.Cm))
    )
    eigenvalues, vectors = np.linalg.eig(S)
    parts = vectors * np.linalg.lstsq(vectors, start, rcond=None)[0]
    parts = np.where(eigenvalues.imag < 0, parts.conj(), parts)
    nearest = np.abs(np.abs(eigenvalues.imag)[:, None] - modes).argmin(axis=1)
    tones = []
    for index, frequency in enumerate(modes.tolist()):
        w = parts[:, nearest == index].sum(axis=1)
        w = w if frequency else w.real
        tones.append(replace(silence(problem, frequency), direct=P @ w, output=np.vstack([Qe, Qm]) @ w))
    return tones


def _default(problem: Problem) -> list[Tone]:
    """Return a small tone at each exosystem frequency, which disturbs both u and y_m."""
    modes, limits, plant = problem.exosystem.modes, input_range(problem), problem.plant.linear()
    units = natural_units(plant, problem.period)
    size = 1 / units.inputs.max() if limits is None else _DEFAULT_SHARE * (limits / units.inputs).min()
    size /= len(modes)
    if (on_pole := problem.plant.typical_load(size * units.inputs)) is not None:
        on_input = (0.0,) if problem.plant.imposes_motion else tuple(size * units.inputs)
        return [_listed(problem, Disturbance(w, on_input, on_pole)) for w in modes]
    on_extra = size * units.outputs * (np.arange(len(plant.C)) >= len(plant.Ce))
    return [replace(_listed(problem, Disturbance(w, tuple(size * units.inputs))), output=on_extra) for w in modes]


def disturbance_of(problem: Problem) -> list[Tone]:
    """Return what P, Q and `simulation.disturbances` describe, or a default if none is given."""
    plant, listed = problem.plant.linear(), problem.simulation.disturbances
    tones = [
        _listed(problem, disturbance)
        for disturbance in listed or ()
        if problem.exosystem.orders or not disturbance.order
    ]
    if any(matrix is not None for matrix in (plant.P, plant.Qe, plant.Qm)):
        return tones + _from_matrices(problem, plant)
    return _default(problem) if listed is None else tones
