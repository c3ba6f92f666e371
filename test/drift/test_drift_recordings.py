"""Tracking on a benchmark and a recording that come from elsewhere. `benchmarks/` runs all of their cases."""

import math

import numpy as np
import pytest

from benchmarks import drift, landau
from sampled_regulator import design

pytestmark = pytest.mark.slow


@pytest.mark.skipif(not landau.FOLDER.is_dir(), reason="Landau's benchmark is not in ../shared")
@pytest.mark.parametrize("hertz", [(50,), (95,), (50, 70), (75, 95)])
def test_landaus_hardest_cases_end_their_transient_and_come_near_a_fixed_design(hertz):
    open_loop = landau.disturbance(landau.held([hertz], 15))
    designs = (landau.tracking_design(len(hertz)), landau.fixed_design(hertz))
    ours, knew = (landau.closed_loop(landau.regulator(found), open_loop) for found in designs)
    assert landau.energy(ours, 7, 10) <= 1.21 * landau.energy(ours, 17, 20)
    assert landau.energy(ours, 17, 20) < 2 * landau.energy(knew, 17, 20)


@pytest.mark.skipif(not drift.MAINS.is_file(), reason="the recorded mains are not in ../shared")
def test_the_estimate_agrees_with_the_zero_crossings_of_the_recorded_mains():
    voltage = drift.recorded_mains(12)
    tracked, estimates = drift.on_the_grid(design(drift.inverter(0.002)), voltage)
    fixed, _ = drift.on_the_grid(design(drift.inverter(None)), voltage)
    late = voltage[4000:]
    before = np.flatnonzero((late[:-1] < 0) & (late[1:] >= 0))
    crossings = (before + late[before] / (late[before] - late[before + 1])) / 2000
    assert estimates[4000:, 0].mean() / math.tau == pytest.approx(1 / np.diff(crossings).mean(), abs=1e-3)
    assert tracked[4000:].std() < fixed[4000:].std()
