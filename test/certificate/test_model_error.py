"""The small-gain certificate, and what every certificate says about the model's error."""

import re
from dataclasses import replace

import numpy as np
import pytest
import yaml
from support.problems import ROOT, matrix_problem, released

from benchmarks.plants import plain_lqg
from benchmarks.scans import bump, radii, resonant_plant, response, with_errors
from sampled_regulator import Design, LinearPlant, design, load_design
from sampled_regulator.analysis.drift.model import frozen_controller
from sampled_regulator.analysis.model_error import bound_ratio, tolerated_error
from sampled_regulator.analysis.sampling.operating_point import cases_of
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.analysis.verify import verify
from sampled_regulator.model.arrays import spectral_radius
from sampled_regulator.model.designs.certificate import RESONANCE
from sampled_regulator.model.problem.uncertainty import Uncertainty

PERIOD = 0.01
STORED = ROOT / "test" / "data" / "format2"
LAG = np.array([[-20.0]]), np.array([[200.0]]), np.eye(1)
ONE_STEP = {"mode": "multirate", "substeps": 1}
PHASES = np.linspace(0, 2 * np.pi, 24, endpoint=False)


def certified(problem, law, **parts):
    return Design(problem, law, verify(ScaledProblem.of(problem), law, "plain lqg", (), **parts), **parts)


def case_of(problem, law):
    scaled = ScaledProblem.of(problem)
    return cases_of(scaled, scaled.scaling.controller(law))[0]


def alias_sum(problem, law, bound, angles, aliases):
    """The ratio of a loop with one input and one sensor, from transfer functions alone."""
    plant, hold, z = problem.plant, law.hold, np.exp(1j * angles)[:, None, None]
    segment = (law.Kz @ np.linalg.solve(z * np.eye(len(law.Az)) - law.Az, law.Bz + 0 * z) + law.Lz)[..., 0]
    segment[:, 1:] /= z[:, 0]
    count = problem.substeps or 512
    times = (np.arange(count) + 0.5 * (not problem.substeps)) * PERIOD / count
    u = segment @ np.array([hold.output(time)[0] for time in times]).T
    w = (angles[:, None] + 2 * np.pi * aliases) / PERIOD
    steps = np.exp(-1j * np.outer(angles, np.arange(count) / count)) * u
    U = np.fft.fft(steps)[:, aliases % count] * -np.expm1(-1j * w * PERIOD / count) / (1j * w * PERIOD)
    G = response((plant.A, plant.B, plant.C), w.ravel()).reshape(w.shape) * np.exp(-1j * w * problem.delay)
    relative, absolute = bound.response_at(w)
    around = ((relative[..., 0] * np.abs(G) + absolute[..., 0]) * np.abs(U)).sum(axis=1)
    return around / np.abs(1 - (G * U).sum(axis=1))


@pytest.mark.parametrize("output", [ONE_STEP, {"mode": "multirate", "substeps": 3}, {"mode": "hold"}])
@pytest.mark.parametrize("rows", [[[80, 0.1], [400, 20]], [[80, 0.1, 0.01], [2000, 3, 0.5]]])
def test_the_ratio_is_the_sum_over_all_aliases(output, rows):
    plant = resonant_plant(np.random.RandomState(6), PERIOD)
    problem = matrix_problem(*plant, (0, 30), PERIOD, output=output, delay=0.013)
    law, bound = plain_lqg(problem), Uncertainty(response=rows)
    found, aliases = bound_ratio(case_of(problem, law), bound), np.arange(-200, 200)
    named = abs(np.angle(np.exp(1j * found.frequency * PERIOD)))
    dense = alias_sum(problem, law, bound, np.append(np.linspace(0.002, np.pi, 300), named), aliases).max()
    assert 0.995 * dense < found.ratio < 1.15 * dense  # the aliases far beyond Nyquist are bounded as a whole


def test_a_discrete_plant_has_the_classical_ratio():
    problem = replace(matrix_problem(*LAG, (0, 30), PERIOD), plant=LinearPlant([[0.8]], [[2.0]], [[1.0]], dt=PERIOD))
    law, angles = plain_lqg(problem), np.linspace(1e-4, np.pi, 5000)
    z = np.exp(1j * angles)[:, None, None]
    segment = (law.Kz @ np.linalg.solve(z * np.eye(len(law.Az)) - law.Az, law.Bz + 0 * z) + law.Lz)[..., 0]
    loop = (segment[:, 0] + segment[:, 1:] @ law.hold.L[0] / z[:, 0, 0]) * 2 / (z[:, 0, 0] - 0.8)
    found = certified(replace(problem, uncertainty={"response": 0.2}), law)
    assert found.certificate.model_error.ratio == pytest.approx(0.2 * np.abs(loop / (1 - loop)).max(), rel=0.002)
    assert "up to 50 Hz: a discrete model" in found.report()


@pytest.mark.parametrize("frequency", [200, 700, 1100])
def test_a_resonance_just_within_the_bound_is_stable_and_one_just_outside_is_not(frequency):
    """Nyquist is at 314 rad/s."""
    problem = matrix_problem(*LAG, (0,), PERIOD, output=ONE_STEP)
    law, rows = plain_lqg(problem), [[0.98 * frequency, 1e-3], [frequency, 100], [1.02 * frequency, 1e-3]]
    found = bound_ratio(case_of(problem, law), Uncertainty(response=rows))
    assert found.frequency == pytest.approx(frequency, rel=1e-3)

    def worst(share):
        errors = [(A, B, share * 100 / found.ratio * C) for A, B, C in (bump(frequency, 1e-5, p) for p in PHASES)]
        return max(radii(with_errors(LAG, [error]), law, PERIOD, 1, 1.0, np.zeros(1))[0] for error in errors)

    assert worst(0.99) < 1 < worst(1.03)


@pytest.mark.parametrize("gap", [0, 1])
@pytest.mark.parametrize("frequency", [40, 300])
def test_the_inner_loop_is_part_of_the_proof(gap, frequency):
    found = load_design(STORED / "robot_joint.json")
    scaled = ScaledProblem.of(found.problem)
    case = cases_of(scaled, scaled.scaling.controller(found.controller), found.compensation)[gap]
    rows = [[0.99 * frequency, 1e-7], [frequency, 1], [1.01 * frequency, 1e-7]]
    ratio, plant = bound_ratio(case, Uncertainty(response=rows)).ratio, scaled.plant

    def worst(share):
        errors = [(A, B, share / ratio * C) for A, B, C in (bump(frequency, 1e-5, phase) for phase in PHASES)]
        plants = [LinearPlant(*with_errors((plant.A, plant.B, plant.C), [error])) for error in errors]
        return max(spectral_radius(case.on(true, scaled.timing.delay).matrix()) for true in plants)

    assert worst(0.98) < 1 < worst(1.05)


def test_each_sensor_has_a_bound_of_its_own_on_its_reading():
    """The paper's y_m mixes the two readings."""
    found, frequency = released("paper"), 20.0
    problem, rows = found.problem, [[19.8, 1e-4], [frequency, 1], [20.2, 1e-4]]
    linear, mix = problem.plant.linear(), problem.plant.outputs()
    for sensor in (0, 1):
        tables = [rows if each == sensor else [[1, 0]] for each in (0, 1)]
        ratio = bound_ratio(case_of(problem, found.controller), Uncertainty(response=tables)).ratio
        for share in (0.98, 1.05):
            worst = 0.0
            for A, B, C in (bump(frequency, 1e-5, phase) for phase in PHASES):
                errors = [(A, B, share / ratio * C) if each == sensor else (2 * A, B, 0 * C) for each in (0, 1)]
                A, B, C = with_errors((linear.A, linear.B, problem.plant.sensor_rows()), errors)
                worst = max(worst, *radii((A, B, mix @ C), found.controller, 0.1, None, 1.0, np.zeros(1)))
            assert (worst < 1) == (share < 1)


def test_two_separate_axes_have_the_ratio_of_the_worse():
    A, B = np.diag([-20.0, -5.0]), np.diag([200.0, 30.0])
    both = matrix_problem(A, B, np.eye(2), (0,), PERIOD, output=ONE_STEP)
    each = [matrix_problem(A[i, i], B[i, i], 1, (0,), PERIOD, output=ONE_STEP) for i in (0, 1)]
    bound = Uncertainty(response=[[50, 0.1], [200, 5]])
    whole, *alone = (bound_ratio(case_of(problem, plain_lqg(problem)), bound).ratio for problem in (both, *each))
    assert whole == pytest.approx(max(alone), rel=0.01)


def test_with_a_box_the_bound_applies_around_its_corners():
    problem, rows = matrix_problem(*LAG, (0,), PERIOD, output=ONE_STEP), [[50, 0.1], [200, 0.5]]
    law, strong = plain_lqg(problem), replace(problem, plant=LinearPlant(LAG[0], 1.2 * LAG[1], LAG[2]))
    alone, at_corner = (certified(replace(each, uncertainty={"response": rows}), law) for each in (problem, strong))
    both = certified(replace(problem, uncertainty={"response": rows, "input_gain": 0.2}), law)
    errors = [found.certificate.model_error for found in (alone, at_corner, both)]
    assert errors[0].ratio < errors[1].ratio == pytest.approx(errors[2].ratio, rel=1e-3)
    assert "proved, by the small-gain theorem" in alone.report() and alone.certificate.robustness is None
    assert "searched, with the small-gain test" in both.report()


@pytest.mark.slow
def test_the_bound_is_proved_between_the_points_of_a_drift():
    found = load_design(STORED / "drifting_cart.json")
    bound = Uncertainty(response=[[3.3, 1e-3], [3.33, 0.5], [3.36, 1e-3]])
    scaled = ScaledProblem.of(replace(found.problem, uncertainty=bound))
    error = verify(scaled, found.controller, "", (), tracking=found.tracking).model_error
    laws = (frozen_controller(scaled, found.tracking, (tone,)) for tone in np.linspace(1.8, 4.2, 46))
    dense = max(bound_ratio(cases_of(scaled, law)[0], bound).ratio for law in laws)
    assert error.basis == "proved"
    assert dense <= error.ratio < 1.02 * dense


@pytest.fixture(scope="module")
def loud():
    problem = matrix_problem(*LAG, (0, 10), PERIOD, output=ONE_STEP)
    return certified(problem, plain_lqg(problem))


def test_the_resonance_that_is_named_breaks_the_loop_below_its_frequency_and_not_above(loud):
    def worst(frequency):
        errors = [(A, B, RESONANCE * C) for A, B, C in (bump(frequency, 1e-4, phase) for phase in PHASES)]
        return max(radii(with_errors(LAG, [e]), loud.controller, PERIOD, 1, 1.0, np.zeros(1))[0] for e in errors)

    start = loud.certificate.model_error.resonance_from
    assert max(map(worst, start * np.geomspace(1, 5, 8))) < 1 < worst(0.95 * start)
    frequencies, errors = tolerated_error([case_of(loud.problem, loud.controller)])
    assert errors[frequencies >= start].min() > RESONANCE
    assert loud.certificate.model_error.tolerated <= errors.min()


def test_the_warning_gives_keys_that_can_be_met_and_that_end_it(loud):
    (warning,) = (text for text in loud.certificate.warnings if "resonance" in text)
    keys = re.findall(r"`(uncertainty: .*?)`", warning)
    assert len(keys) == 2 and re.search(r"model error +tolerates \d+% everywhere", loud.report())
    for key in keys:
        found = design(replace(loud.problem, **yaml.safe_load(key)))
        assert found.certificate.model_error.ratio < 1
        assert not any("resonance" in text for text in found.certificate.warnings)


def test_a_loop_that_has_rolled_off_gets_no_warning():
    problem = matrix_problem([[-20.0]], [[0.2]], [[1.0]], (30,), PERIOD, output=ONE_STEP)
    certificate = certified(problem, plain_lqg(problem)).certificate
    assert certificate.model_error.resonance_from < 90
    assert not any("resonance" in text for text in certificate.warnings)


def test_a_bound_that_is_missed_is_not_called_proved(loud):
    tolerated = loud.certificate.model_error.tolerated
    for share, verdict in ((0.99, "proved, by the small-gain theorem"), (1.01, "NOT met")):
        problem = replace(loud.problem, uncertainty={"response": share * tolerated})
        assert verdict in certified(problem, loud.controller).report()


def test_the_model_error_is_stored(loud, tmp_path):
    loud.save(tmp_path / "design.json")
    assert load_design(tmp_path / "design.json").certificate.model_error == loud.certificate.model_error
