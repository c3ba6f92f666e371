"""The whole loop with `drift`: exact at any constant frequency, and as its certificate says."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm
from support.problems import problem, random_plant

from sampled_regulator import DesignError, Exosystem, LinearPlant, Problem, Trace, design, load_design, simulate
from sampled_regulator.analysis.drift.model import TrackingModel
from sampled_regulator.analysis.requests import check_met
from sampled_regulator.analysis.sampling.discretize import sample
from sampled_regulator.analysis.sampling.loop import loop_matrix
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.analysis.verify import verify
from sampled_regulator.plots.trace import plot_trace
from sampled_regulator.runtime.feedback import feedback_for
from sampled_regulator.synthesis.drift.observer import TrackingObserver
from sampled_regulator.synthesis.weights import Weights


def between_samples(found, true, periods, seed=0):
    """Return |e| in mid-period, for a plant that is 2% off under random P and Q. Only the law is the package's."""
    plant, period, hold = found.problem.plant.linear(), found.problem.period, found.controller.hold
    random, (n, m), size = np.random.RandomState(seed), plant.B.shape, len(hold.F)
    w = slice(n, n + 2 * len(true))
    whole = np.zeros((w.stop + m + size,) * 2)  # of [x; w; v_u; zeta]
    whole[:n, :n] = plant.A * (1 + 0.02 * random.choice([-1, 1], plant.A.shape))
    whole[:n, w], whole[w, w] = 0.01 * random.randn(n, 2 * len(true)), np.kron(np.diag(true), [[0, 1], [-1, 0]])
    whole[:n, w.stop :] = 0.98 * plant.B @ np.hstack([np.eye(m), hold.L])
    to_y = np.hstack([plant.C, 1e-3 * random.randn(len(plant.C), 2 * len(true))])
    law, state, errors = feedback_for(found).law, np.concatenate([np.zeros(n), np.ones(2 * len(true))]), []
    for _ in range(periods):
        state = np.concatenate([state, law.step(to_y @ state)])
        played = dict(zip(found.problem.exosystem.tracked, law.frequencies, strict=True))
        whole[-size:, -size:] = np.sign(hold.F) * [played.get(mode, 0) for mode in hold.frequencies]
        half = expm(whole * period / 2)
        errors.append(abs(to_y[: len(plant.Ce)] @ (half @ state)[: w.stop]).max())
        state = (half @ half @ state)[: w.stop]
    return np.array(errors)


@pytest.mark.parametrize("frequency", [3, 4.137, 7])
def test_the_error_between_samples_vanishes_anywhere_in_the_range(pendulum, frequency):
    errors = between_samples(pendulum, [frequency], 800)
    assert errors[-50:].max() < 1e-8 * errors.max()


def test_the_simulated_drive_plays_the_frequencies_that_a_segment_names(pendulum):
    loads = [{"frequency": 6.3, "input": 0.1, "pole_force": 0.05}]
    trace = simulate(pendulum, 70, {"disturbances": loads, "parameters": {"pole_mass": 2.04, "cart_mass": 0.49}})
    assert abs(trace.e[trace.t > 65]).max() < 1e-8 * abs(trace.e).max()
    assert trace.frequencies[[0, -1], 0] == pytest.approx([5, 6.3])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plant", "listed", "drift", "true"),
    [
        (random_plant(1, 4, 3, 2, 1), (0, 2), 0.3, (0, 2.5)),
        (random_plant(2, 3, 1, 1, 0), (2, 5), 0.2, (2.3, 4.2)),
        (LinearPlant([[-1]], [[1]], [[1]]), (2, 4, 6, 9), (0.2, 0.2, 0.2, 0), (1.7, 3.4, 5.1, 9)),
    ],
)
def test_it_vanishes_for_other_plants_and_several_frequencies(plant, listed, drift, true):
    errors = between_samples(design(Problem(plant, Exosystem(listed, drift=drift), 0.1)), true, 5000)
    assert errors[-100:].max() < 1e-8 * errors.max()


@pytest.mark.parametrize("delay", [0, 0.03, 0.2, 0.25])
def test_the_poles_are_those_of_the_fixed_parts_and_of_the_resonators(delay):
    scaled = ScaledProblem.of(Problem(random_plant(0, 3, 1, 1, 1), Exosystem((0, 2), drift=0.5), 0.1, delay=delay))
    weights = Weights(0.01, *[1.0] * 8, tone_rate=0.05, extra_tone_rate=0.05)
    observer = TrackingObserver(scaled, TrackingModel(scaled, [2]), weights)
    for frequency in (1, 3):
        model, angle = TrackingModel(scaled, [frequency]), 0.1 * frequency
        controller = model.controller(observer.whole_gain(model), observer.feedback)
        poles = np.linalg.eigvals(loop_matrix(sample(scaled.plant, model.hold, scaled.timing), controller))
        resonator = np.roots([1, -(2 - 0.1) * np.cos(angle), 1 - 0.1])[0]
        assert np.sum(abs(poles - resonator) < 1e-6) == 2 and abs(poles).max() < 1


def test_the_running_law_is_the_certified_controller_while_the_estimate_rests(light_cart):
    free = replace(light_cart, problem=replace(light_cart.problem, input_limit=None))
    law, c, z, zeta = feedback_for(free).law, light_cart.controller, np.zeros(len(light_cart.controller.Az)), [0] * 3
    for y in np.random.RandomState(0).randn(30, 2):
        law.measure([3])
        v = c.Kz @ z + c.Lz @ y
        np.testing.assert_allclose(law.step(y), [v[0], *zeta], rtol=1e-8)
        np.testing.assert_allclose(law.innovation(), y - c.prediction @ z, rtol=1e-8)
        z, zeta = c.Az @ z + c.Bz @ y, v[1:]


def test_the_certificate_is_the_worst_of_the_range_and_says_what_is_proved(light_cart):
    certificate, drift, report = light_cart.certificate, light_cart.certificate.drift, light_cart.report()
    assert drift.ranges[0] == pytest.approx((1.8, 4.2))
    assert certificate.spectral_radius <= drift.spectral_radius < 1
    assert drift.peak_sensitivity >= certificate.margins.peak_sensitivity and drift.phase <= certificate.margins.phase
    assert 1 < drift.lock_time < 6 and drift.fastest_drift[0] > 2.4 / 50
    assert report.index("proved") < report.index("worst gain") < report.rindex("simulated") < report.index("fastest")


def test_a_table_that_is_unstable_at_one_entry_is_refused_with_that_frequency(pendulum):
    (schedule,) = pendulum.tracking.schedules
    gain = schedule.gain.copy()
    gain[-1] *= -1
    with pytest.raises(DesignError, match=r"at 7 rad/s.*condition \(a\)"):
        tracking = replace(pendulum.tracking, schedules=(replace(schedule, gain=gain),))
        verify(ScaledProblem.of(pendulum.problem), pendulum.controller, "", (), tracking=tracking)


@pytest.mark.slow
def test_an_uncertainty_is_met_over_the_range_or_refused():
    def attempt(share):
        return design(problem("paper", exosystem=Exosystem((5,), drift=0.2), uncertainty={"pole_mass": share}))

    assert attempt(0.1).certificate.drift.uncertain_radius < 1
    with pytest.raises(DesignError, match="uncertainty"):
        attempt(0.9)


def test_the_design_file_the_trace_and_its_plot_carry_the_estimates(pendulum, tmp_path):
    pendulum.save(tmp_path / "design.json")
    assert json.loads((tmp_path / "design.json").read_text())["format"] == 2
    loaded, scenario = load_design(tmp_path / "design.json"), {"disturbances": [{"frequency": 4, "input": 0.1}]}
    trace = simulate(loaded, 8, scenario)
    assert loaded.report() == pendulum.report()
    np.testing.assert_allclose(trace.u, simulate(pendulum, 8, scenario).u, atol=1e-10)
    trace.save(tmp_path / "trace.csv")
    assert (tmp_path / "trace.csv").read_text().startswith("t,e,y_m,u,q,theta,frequency\n")
    np.testing.assert_array_equal(Trace.load(tmp_path / "trace.csv", loaded.problem).frequencies, trace.frequencies)
    plot_trace(trace, tmp_path / "trace.svg", "")
    assert "estimated frequency" in (tmp_path / "trace.svg").read_text()


@pytest.mark.slow
def test_a_stated_peak_sensitivity_holds_over_the_whole_range_or_is_refused():
    def attempt(peak):
        exosystem = Exosystem((3,), drift=0.6)
        return design(Problem(LinearPlant([[1]], [[1]], [[1]]), exosystem, 0.1, stabilizer={"peak_sensitivity": peak}))

    assert attempt(1.38).certificate.drift.peak_sensitivity <= 1.38  # what the refusal of 1.35 suggests
    with pytest.raises(DesignError, match=r"peak_sensitivity: 1\.02 cannot be met"):
        attempt(1.02)


def test_a_stated_limit_is_judged_by_the_worst_point(pendulum):
    listed = pendulum.certificate
    asked = replace(pendulum.problem, stabilizer={"peak_sensitivity": 8})
    check_met(asked, listed)
    with pytest.raises(DesignError, match="peak_sensitivity: 8 cannot be met"):
        check_met(asked, replace(listed, drift=replace(listed.drift, peak_sensitivity=9)))
