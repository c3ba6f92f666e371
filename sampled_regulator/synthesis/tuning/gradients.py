"""Two measures of a closed loop that are smooth in the controller, with their exact gradients."""

from dataclasses import dataclass

import numpy as np

from sampled_regulator.analysis.sampling.discretize import SampledPlant
from sampled_regulator.analysis.sampling.norms import gramian, squarings
from sampled_regulator.model.arrays import Array, block_diagonal
from sampled_regulator.model.designs.controller import Controller


@dataclass(frozen=True, eq=False)
class Term:
    """One H2 norm. With state = [X; z], the controller's outputs are o = [v_u; v_zeta; next z].

    `sources` drives the state and `noise` the sample. The cost's output is of_state @ state + of_output @ o.
    """

    plant: SampledPlant
    radius: float
    sources: Array
    noise: Array
    of_state: Array
    of_output: Array


def gain_matrix(controller: Controller) -> Array:
    """Return the static gain from [y; z] to [v_u; v_zeta; next z]."""
    return np.block([[controller.Lz, controller.Kz], [controller.Bz, controller.Az]])


def stack(matrices: list[Array]) -> Array:
    """Pad with zeros to one shape, and stack. The padding adds states that stay at zero."""
    result = np.zeros((len(matrices), *np.max([matrix.shape for matrix in matrices], axis=0)))
    for layer, matrix in zip(result, matrices, strict=True):
        layer[: matrix.shape[0], : matrix.shape[1]] = matrix
    return result


def _open_loops(plants: list[SampledPlant], order: int) -> tuple[Array, Array, Array]:
    """Return stacks A, B and C for which the closed loops are A + B gain C."""
    own = np.eye(order)
    return (
        stack([block_diagonal(plant.A, 0 * own) for plant in plants]),
        stack([block_diagonal(plant.B, own) for plant in plants]),
        stack([block_diagonal(plant.C, own) for plant in plants]),
    )


def _transposed(matrices: Array) -> Array:
    return matrices.swapaxes(1, 2)


class Norms:
    """Evaluates H2 norms of loops whose state matrices are divided by a radius.

    Such a norm is finite only while every pole lies inside that radius.
    """

    def __init__(self, terms: list[Term], order: int) -> None:
        A, B, self._C = _open_loops([term.plant for term in terms], order)
        radii = np.array([term.radius for term in terms])[:, None, None]
        self._A, self._B = A / radii, B / radii
        self._noise = stack([block_diagonal(term.noise, np.zeros((order, 0))) for term in terms])
        self._sources = stack([term.sources @ term.sources.T for term in terms])
        self._of_state = stack([term.of_state for term in terms])
        self._of_output = stack([term.of_output for term in terms])

    def __call__(self, gain: Array) -> tuple[Array, Array] | None:
        """Return each squared norm and its gradient in `gain`, or None if any loop is unstable."""
        feedback, leak = gain @ self._C, gain @ self._noise
        A, B = self._A + self._B @ feedback, self._B @ leak
        powers = squarings(A)
        if powers is None:
            return None
        C, D = self._of_state + self._of_output @ feedback, self._of_output @ leak
        reach = gramian(powers, self._sources + B @ _transposed(B))
        sight = gramian([_transposed(power) for power in powers], _transposed(C) @ C)
        values = np.sum(C @ reach * C, axis=(1, 2)) + np.sum(D * D, axis=(1, 2))
        measured, noise = reach @ _transposed(self._C), _transposed(self._noise)
        through_state = _transposed(self._B) @ sight @ (A @ measured + B @ noise)
        direct = _transposed(self._of_output) @ (C @ measured + D @ noise)
        return (values, 2 * (through_state + direct)) if (values > 0).all() else None


class Growth:
    """Evaluates log |A^N|^2 for the loops with many plants. For large N it is 2 N log(spectral radius).

    Unlike the spectral radius it is smooth, and unlike an H2 norm it is finite for an unstable loop.
    """

    def __init__(self, plants: list[SampledPlant], order: int, doublings: int) -> None:
        self._A, self._B, self._C = _open_loops(plants, order)
        self._doublings = doublings

    def __call__(self, gain: Array) -> tuple[Array, Array]:
        """Return each value, for N = 2^doublings, and its gradient in `gain`."""
        power, logs, tape = self._A + self._B @ (gain @ self._C), 0.0, []
        for _ in range(self._doublings):
            square = power @ power
            norms = np.sqrt(np.einsum("kij,kij->k", square, square))[:, None, None]
            tape.append((_transposed(power), norms))
            power, logs = square / norms, 2 * logs + np.log(norms)
        gradient = 2 * power
        for factor, norms in reversed(tape):
            gradient = (gradient @ factor + factor @ gradient) / norms
        return 2 * np.ravel(logs), _transposed(self._B) @ gradient @ _transposed(self._C)
