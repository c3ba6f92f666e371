"""The generalized hold, which rebuilds the steady input between samples."""

import numpy as np

from sampled_regulator.analysis.sampling.delta_form import input_pencil
from sampled_regulator.model.arrays import Array, block_diagonal, oscillators
from sampled_regulator.model.designs.controller import Hold
from sampled_regulator.model.plants.matrix import LinearPlant


def modal_copies(modes: tuple[float, ...], copies: int) -> tuple[Array, Array]:
    """Return `copies` of the generator Phi, and the matrix that reads each copy's sum of modes."""
    row = np.concatenate([[1.0, 0.0] if frequency else [1.0] for frequency in modes])[None]
    return block_diagonal(*[oscillators(modes)] * copies), block_diagonal(*[row] * copies)


def _directions(plant: LinearPlant, frequency: float) -> Array:
    """Return the q_e orthonormal input directions that are furthest from resonance at `frequency`.

    They are orthogonal to every input that leaves e at rest there.
    """
    (n, m), errors = plant.B.shape, len(plant.Ce)
    if m == errors:
        return np.eye(m)
    system = np.block([[input_pencil(plant, 1j * frequency if frequency else 0.0)], [plant.Ce, np.zeros((errors, m))]])
    idle_inputs = np.linalg.svd(system)[2][n + errors :, n:].conj().T
    return np.linalg.svd(idle_inputs)[0][:, m - errors :]


def design_hold(plant: LinearPlant, modes: tuple[float, ...]) -> Hold:
    """Return the hold for a plant in scaled units: one copy of each mode per error."""
    directions = [_directions(plant, frequency) for frequency in modes]
    columns = []
    for error in range(len(plant.Ce)):
        for frequency, G in zip(modes, directions, strict=True):
            columns += [G[:, error].real, G[:, error].imag] if frequency else [G[:, error].real]
    return Hold(modal_copies(modes, len(plant.Ce))[0], np.array(columns).T)
