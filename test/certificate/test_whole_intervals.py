"""Each claim covers its whole interval: the certificate beside dense scans that share no code with it."""

from dataclasses import replace

import numpy as np
import pytest
from support.problems import ROOT, matrix_problem

from benchmarks import certificate as campaign
from benchmarks.plants import plain_lqg
from benchmarks.scans import bump, radii, with_errors
from sampled_regulator import LinearPlant, load_design
from sampled_regulator.analysis import response
from sampled_regulator.analysis.drift.coverage import Coverage
from sampled_regulator.analysis.drift.model import frozen_controller
from sampled_regulator.analysis.frequency_grid import peak, perron_root, resolving
from sampled_regulator.analysis.margins import margins
from sampled_regulator.analysis.robustness import robustness
from sampled_regulator.analysis.sampling.discretize import with_motion
from sampled_regulator.analysis.sampling.operating_point import cases_of
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.analysis.verify import verify
from sampled_regulator.model.arrays import spectral_radius
from sampled_regulator.model.designs.controller import Controller, Hold

PERIOD = campaign.PERIOD
STORED = ROOT / "test" / "data" / "format2"


def verdicts(seed):
    found = campaign.seeded(seed)
    return [*campaign.margin_verdicts(found), campaign.box_verdict(found), campaign.bound_verdict(found)]


@pytest.mark.parametrize("seed", [0, 2, 9, *(pytest.param(s, marks=pytest.mark.slow) for s in range(10, 40))])
def test_no_claim_is_wrong_or_loose_on_plants_with_sharp_modes(seed):
    assert not [verdict for verdict in verdicts(seed) if verdict.is_wrong or verdict.is_loose]


@pytest.fixture(scope="module")
def ringing():
    """Proportional control of a lag with a mode at 3.2 times Nyquist, which only a window of delays makes unstable."""
    lag = np.array([[-30.0]]), np.array([[30.0]]), np.eye(1)
    A, B, C = bump(1005, 0.001, -0.9)
    plant = with_errors(lag, [(A, B, 600 * C)])
    none, gain = np.zeros((0, 0)), np.array([[-0.55]])
    hold, empty = Hold(none, np.zeros((1, 0))), np.zeros((0, 1))
    law = Controller(hold, none, empty, empty.T, gain, empty.T, empty, np.zeros((0, 3)))
    return plant, law, matrix_problem(*plant, (0,), PERIOD, output={"mode": "multirate", "substeps": 1})


def window_of(plant, law):
    delays = np.linspace(0, PERIOD, 2001)
    unstable = radii(plant, law, PERIOD, 1, 1.0, delays) >= 1
    return delays[np.flatnonzero(np.diff(unstable))[:2]]


def test_the_delay_margin_ends_at_a_window_beyond_which_the_loop_is_stable_again(ringing):
    plant, law, problem = ringing
    scaled, (start, end) = ScaledProblem.of(problem), window_of(plant, law)
    (case,) = cases_of(scaled, scaled.scaling.controller(law))
    assert end - start < 0.25 * PERIOD
    assert margins(case.point, case.close()).delay == pytest.approx(start, rel=0.005)


@pytest.mark.parametrize("axes", [{}, {"input_gain": 1e-4}])
def test_a_range_of_delays_fails_for_a_window_within_it(ringing, axes):
    plant, law, problem = ringing
    start = window_of(plant, law)[0]
    for high, holds in ((0.98 * start, True), (16 * np.pi / 1005, False)):  # every point of a grid is a whole turn
        scaled = ScaledProblem.of(replace(problem, uncertainty={"delay": [0, high], **axes}))
        found = robustness(scaled, scaled.scaling.controller(law))
        assert (found.basis, found.worst_spectral_radius < 1) == ("proved", holds)
        assert found.largest_box["delay"][1] == pytest.approx(start, rel=0.01)


@pytest.mark.slow
def test_the_largest_box_is_stable_at_every_one_of_512_corners():
    random, count = np.random.RandomState(3), 9
    B = 30 * np.eye(count) + 12 * random.randn(count, count)
    problem = matrix_problem(-30 * np.eye(count), B, np.eye(count), (0,), PERIOD, uncertainty={"input_gain": 0.2})
    none = np.zeros((0, 0))
    gain, empty = np.linalg.solve(B, -90 * np.eye(count) + 22 * random.randn(count, count)), np.zeros((0, count))
    law = Controller(Hold(none, empty.T), none, empty, empty.T, gain, empty.T, empty, empty)
    scaled = ScaledProblem.of(problem)
    found = robustness(scaled, scaled.scaling.controller(law))
    corners, decay = np.array(np.meshgrid(*[(-0.2, 0.2)] * count)).reshape(count, -1).T, np.exp(-30 * PERIOD)

    def worst(scale):
        loops = decay * np.eye(count) + (1 - decay) / 30 * B * (1 + scale * corners[:, None]) @ gain
        return np.abs(np.linalg.eigvals(loops)).max()

    assert found.basis == "sampled"
    assert worst(found.scale) < 1 < worst(1.01 * found.scale)


@pytest.mark.parametrize("name", ["robot_joint", pytest.param("pwm_cart", marks=pytest.mark.slow)])
def test_the_margins_with_an_inner_loop_are_where_its_eigenvalues_first_leave_the_circle(name):
    found = load_design(STORED / f"{name}.json")
    scaled = ScaledProblem.of(found.problem)
    plant, delay = scaled.plant, scaled.timing.delay
    for case in cases_of(scaled, scaled.scaling.controller(found.controller), found.compensation):
        limits = margins(case.point, case.close())
        for share in (*np.linspace(0.1, 1, 10), 1.005):
            changed = [case.on(with_motion(plant, plant.A, plant.B * end**share), delay) for end in limits.gain]
            changed.append(case.on(plant, delay + share * limits.delay))
            assert [spectral_radius(each.matrix()) < 1 for each in changed] == [share <= 1] * 3


@pytest.mark.parametrize(("coupling", "is_stable"), [(0.95, True), (1.05, False)])
def test_a_sliver_of_a_drift_is_not_missed(coupling, is_stable):
    """A resonator passes a sharp mode. Each decays by 0.2% a period, and where they meet the coupling undoes that."""
    found = load_design(STORED / "drifting_cart.json")

    def turn(angle):
        return np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])

    def loops(at):
        across = coupling * 0.002 * turn(0.3337)
        return [np.block([[0.998 * turn(at[0] / 10), across], [across, 0.998 * turn(0.3337)]])]

    assert all(spectral_radius(loops([tone])[0]) < 1 for tone in np.linspace(1.8, 4.2, 33))
    coverage = Coverage(found.problem.exosystem, found.tracking, loops)
    assert coverage.is_complete == is_stable == (max(coverage.radii.values())[0] < 1)
    assert coverage.least_stable()[0] == pytest.approx([3.337], abs=0.015)


@pytest.mark.slow
@pytest.mark.parametrize(("size", "basis"), [(0.3, "proved"), (1.02, "sampled")])
def test_a_listed_model_is_judged_over_the_whole_drift(size, basis):
    found = load_design(STORED / "drifting_cart.json")
    linear, (A, B, C) = found.problem.plant.linear(), bump(3.3, 1e-3, np.pi)
    true = with_errors((linear.A, linear.B, linear.C), [(A, B, size * C)] * 2)
    plant, model = LinearPlant(linear.A, linear.B, linear.Ce, linear.Cm), LinearPlant(*true[:2], *np.split(true[2], 2))
    problem = replace(found.problem, plant=plant, reference={}, simulation={}, uncertainty={"models": [model]})
    scaled = ScaledProblem.of(problem)
    certificate = verify(scaled, found.controller, "", (), tracking=found.tracking)
    law = frozen_controller(scaled, found.tracking, certificate.drift.uncertain_at)
    (radius,) = radii(true, scaled.scaling.inverse().controller(law), problem.period, 4, 1.0, np.array([problem.delay]))
    assert certificate.drift.uncertain_radius == pytest.approx(radius, abs=1e-8)
    assert (radius < 1, certificate.robustness.basis) == (size < 1, basis)


@pytest.mark.slow
def test_the_ripple_takes_in_the_peaks_of_a_mode_beyond_nyquist(monkeypatch):
    A, B, C = bump(16 * 2 * np.pi / PERIOD + 30, 1e-3, 0.0)
    plant = with_errors((np.array([[-30.0]]), np.array([[30.0]]), np.eye(1)), [(A, B, 3000 * C)])
    problem = matrix_problem(*plant, (30,), PERIOD, output={"mode": "multirate", "substeps": 1})
    law, scaled = plain_lqg(problem), ScaledProblem.of(problem)
    claimed = verify(scaled, law, "", ()).steady_error
    monkeypatch.setattr(response, "_INSTANTS", (997, 997))
    assert claimed == pytest.approx(verify(scaled, law, "", ()).steady_error, rel=0.02)


@pytest.mark.parametrize("distance", [1e-2, 1e-5, 1e-9])
def test_a_peak_of_any_sharpness_is_bounded_closely(distance):
    poles = np.array([0.5, (1 - distance) * np.exp(1.234j)])

    def size(angles):
        return np.abs(1 / (np.exp(1j * angles) - 0.5) + 3 * distance / (np.exp(1j * angles) - poles[1]))

    found, dense = peak(size, poles, resolving(poles)), size(1.234 + distance * np.linspace(-5, 5, 100_001)).max()
    assert found.value <= dense * (1 + 1e-6) and dense <= found.bound <= 1.001 * dense


@pytest.mark.parametrize("size", [1, 2, 7])
def test_the_perron_root_is_the_spectral_radius_and_never_less(size):
    matrices = np.random.RandomState(size).rand(50, size, size) ** 3 * np.geomspace(1, 1e4, size)
    matrices /= np.geomspace(1, 1e4, size)[:, None]
    shares = perron_root(matrices) / np.abs(np.linalg.eigvals(matrices)).max(axis=1)
    assert shares.min() > 1 - 1e-12 and shares.max() < 1.001
