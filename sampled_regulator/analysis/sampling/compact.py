"""The sampled plant with fewer states, and the same response from [v_u; v_zeta] to the samples.

The plain model stores the hold's whole state once for each period of delay. Two exact steps avoid that:

- A linear plant does not care on which side its delay is. Whole periods of it move to the output, where a period
  costs one sample. The controller's estimate of x then runs that many periods ahead of the sensors.
- A segment reaches the plant only through x. Of a large hold, only the combinations that move x are stored.
"""

from dataclasses import replace

import numpy as np

from sampled_regulator.analysis.sampling.discretize import SampledPlant, Timing, sample
from sampled_regulator.model.arrays import Array, block_diagonal
from sampled_regulator.model.designs.controller import Hold
from sampled_regulator.model.plants.matrix import LinearPlant


def split_delay(plant: LinearPlant, hold: Hold, timing: Timing) -> tuple[Timing, int]:
    """Return the timing with the delay that stays at the input, and the periods that move to the output."""
    periods = timing.whole_periods if len(plant.Ce) + len(plant.Cm) < hold.segment_size else 0
    return timing.with_delay(max(timing.delay - periods * timing.period, 0.0)), periods


def with_delay_line(plant: SampledPlant, periods: int) -> SampledPlant:
    """Return `plant` with its samples `periods` late. Those on their way follow X, newest first."""
    if not periods:
        return plant
    q, order = plant.C.shape
    A = block_diagonal(plant.A, np.eye(q * periods, k=-q))
    A[order : order + q, :order] = plant.C
    from_state = np.vstack([plant.from_state, np.zeros((q * periods, plant.from_state.shape[1]))])
    for _ in range(periods):
        from_state = A @ from_state
    B = np.vstack([plant.B, np.zeros((q * periods, plant.B.shape[1]))])
    return replace(plant, A=A, B=B, C=np.eye(q, len(A), len(A) - q), from_state=from_state)


def _row_basis(rows: Array) -> Array:
    """Return orthonormal columns that span `rows`, or the identity if that would save nothing."""
    return np.linalg.qr(rows.T)[0] if len(rows) < rows.shape[1] else np.eye(rows.shape[1])


def _without_idle_states(plant: SampledPlant, needed: Array) -> SampledPlant:
    """Keep of zeta, and of the one past segment, only what moves x or the `needed` rows on zeta."""
    n, zeta = plant.zeta.start, plant.zeta
    size, stored = zeta.stop - n, len(plant.A) - zeta.stop
    if n >= size or stored > plant.B.shape[1]:
        return plant
    of_past = _row_basis(plant.A[:n, zeta.stop :])
    of_zeta = _row_basis(np.vstack([plant.A[:n, zeta], of_past.T @ plant.A[zeta.stop :, zeta], needed]))
    basis = block_diagonal(np.eye(n), of_zeta, of_past)
    A, B, C, kept = basis.T @ plant.A @ basis, basis.T @ plant.B, plant.C @ basis, slice(n, n + of_zeta.shape[1])
    return SampledPlant(A, B, C, kept, of_zeta, basis.T @ plant.from_state)


def sample_compactly(plant: LinearPlant, hold: Hold, timing: Timing, shown: Array | None = None) -> SampledPlant:
    """Return `sample`'s system with fewer states. A loop around either has the same poles, but for those at zero.

    `shown` holds rows on the segment [v_u; zeta], such as u at some instant, that the state must still determine.
    """
    early, periods = split_delay(plant, hold, timing)
    needed = np.zeros((0, len(hold.F))) if shown is None else shown[:, len(hold.L) :]
    return with_delay_line(_without_idle_states(sample(plant, hold, early), needed), periods)
