"""The regulator equations: the steady input and y_m that a disturbance demands."""

from dataclasses import replace

import numpy as np

from sampled_regulator.analysis.response import Phasors
from sampled_regulator.analysis.sampling.delta_form import input_pencil
from sampled_regulator.analysis.sampling.forcing import disturbance_of, silence
from sampled_regulator.analysis.sampling.hold import design_hold
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.model.designs.certificate import Demand
from sampled_regulator.model.values.spectrum import same_frequency


def scaled_tones(scaled: ScaledProblem) -> list[Phasors]:
    """Return the problem's disturbance and reference in natural units, one entry a frequency."""
    problem, units = scaled.problem, scaled.scaling
    tones = disturbance_of(problem)
    reference, to_y = problem.reference, problem.plant.outputs() @ problem.plant.reference_rows()
    parts = [(reference.frequency, 1j * np.array(reference.amplitude))]
    if problem.plant.travel() is None:  # otherwise a set point only moves the origin
        parts.append((0.0, -np.array(reference.position)))
    for frequency, phasor in parts:
        if phasor.any():
            tones.append(replace(silence(problem, frequency), output=(to_y * phasor).sum(axis=1)))
    return [
        (
            frequency,
            np.sum([t.on_state(problem.plant) for t in tones if t.frequency == frequency], axis=0) / units.states,
            np.sum([t.output for t in tones if t.frequency == frequency], axis=0) / units.outputs,
        )
        for frequency in sorted({tone.frequency for tone in tones})
    ]


def demands(scaled: ScaledProblem, tones: list[Phasors]) -> tuple[Demand, ...]:
    """Solve the regulator equations for each tone that the regulator rejects.

    With more inputs than errors, the solution is the one that the hold's directions allow.
    """
    plant, units = scaled.plant, scaled.scaling
    n, errors, found = len(plant.A), len(plant.Ce), []
    for frequency, on_state, on_output in tones:
        if not any(same_frequency(frequency, mode) for mode in scaled.modes):
            continue
        L = design_hold(plant, (frequency,)).L
        G = L[:, ::2] + 1j * L[:, 1::2] if frequency else L
        shifted, B = np.split(input_pencil(plant, 1j * frequency), [n], axis=1)
        system = np.block([[shifted, B @ G], [plant.Ce, np.zeros((errors,) * 2)]])
        solution = -np.linalg.solve(system, np.concatenate([on_state / (plant.dt or 1.0), on_output[:errors]]))
        u = np.abs(G @ solution[n:]) * units.inputs
        y_m = np.abs(plant.Cm @ solution[:n] + on_output[errors:]) * units.outputs[errors:]
        found.append(Demand(frequency, tuple(u.tolist()), tuple(y_m.tolist())))
    return tuple(found)
