"""The regulator equations: the steady input and y_m that a disturbance demands."""

from dataclasses import replace

import numpy as np

from sampled_regulator.analysis.response import Phasors
from sampled_regulator.designs.certificate import Demand
from sampled_regulator.problem.spectrum import same_frequency
from sampled_regulator.sampling.forcing import disturbance_of, silence
from sampled_regulator.sampling.hold import design_hold
from sampled_regulator.sampling.setting import Setting


def scaled_tones(setting: Setting) -> list[Phasors]:
    """Return the problem's disturbance and sinusoidal reference in natural units, one entry a frequency."""
    problem, units = setting.problem, setting.scaling
    tones = disturbance_of(problem)
    if problem.reference.amplitude:
        on_error = np.array([1j * problem.reference.amplitude, 0.0])
        tones.append(replace(silence(problem, problem.reference.frequency), output=on_error))
    return [
        (
            frequency,
            np.sum([t.on_state(problem.plant) for t in tones if t.frequency == frequency], axis=0) / units.states,
            np.sum([t.output for t in tones if t.frequency == frequency], axis=0) / units.outputs,
        )
        for frequency in sorted({tone.frequency for tone in tones})
    ]


def demands(setting: Setting, tones: list[Phasors]) -> tuple[Demand, ...]:
    """Solve the regulator equations for each tone that the regulator rejects.

    With more inputs than errors, the solution is the one that the hold's directions allow.
    """
    plant, units = setting.plant, setting.scaling
    n, errors, found = len(plant.A), len(plant.Ce), []
    for frequency, on_state, on_output in tones:
        if not any(same_frequency(frequency, mode) for mode in setting.modes):
            continue
        L = design_hold(plant, (frequency,)).L
        G = L[:, ::2] + 1j * L[:, 1::2] if frequency else L
        system = np.block([[plant.A - 1j * frequency * np.eye(n), plant.B @ G], [plant.Ce, np.zeros((errors,) * 2)]])
        solution = -np.linalg.solve(system, np.concatenate([on_state, on_output[:errors]]))
        u = np.abs(G @ solution[n:]) * units.inputs
        y_m = np.abs(plant.Cm @ solution[:n] + on_output[errors:]) * units.outputs[errors:]
        found.append(Demand(frequency, tuple(u.tolist()), tuple(y_m.tolist())))
    return tuple(found)
