"""The control law and its input limit."""

import numpy as np
import pytest
from scipy.linalg import expm
from support.problems import shipped

from sampled_regulator.runtime.law import ControlLaw
from sampled_regulator.runtime.law_matrices import law_matrices

CONTROLLER = shipped("flexible_drive").controller
SAMPLES = np.random.RandomState(0).randn(200, 2)


def law_for(substeps, limit):
    return ControlLaw(law_matrices(CONTROLLER, 0.02, substeps, limit))


def test_the_law_is_the_design_files_equations():
    c, law = CONTROLLER, law_for(None, None)
    z, zeta = np.zeros(len(c.Az)), np.zeros(len(c.hold.F))
    for y in SAMPLES[:20]:
        v = c.Kz @ z + c.Lz @ y
        np.testing.assert_allclose(law.step(y), [v[0], *zeta], rtol=1e-9)
        z, zeta = c.Az @ z + c.Bz @ y, v[1:]


@pytest.mark.parametrize("substeps", [None, 1, 4])
def test_no_segment_exceeds_the_limit_at_any_instant_and_the_limit_is_reached(substeps):
    law, hold = law_for(substeps, (2.0,)), CONTROLLER.hold
    times = np.arange(substeps) * 0.02 / substeps if substeps else np.linspace(0, 0.02, 101)
    waves = np.array([hold.L[0] @ expm(hold.F * time) for time in times])
    segments = np.array([law.step(y).copy() for y in SAMPLES])
    assert 1.99 < np.abs(segments[:, :1] + segments[:, 1:] @ waves.T).max() <= 2 + 1e-9


def test_a_step_can_be_taken_back():
    revised, direct = (law_for(4, (2.0,)) for _ in range(2))
    for y in SAMPLES[:10]:
        revised.step(revised.expected())
        revised.undo()
        np.testing.assert_array_equal(revised.step(y), direct.step(y))
