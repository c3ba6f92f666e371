"""Tuning for uncertainty."""

import itertools
import re
import time
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm
from support.problems import MULTIRATE, matrix_problem, paper, problem, shipped
from support.reference import steady_share, stored

from sampled_regulator import DesignError, LinearPlant, design, simulate
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.analysis.sampling.uncertainty import PlantSet
from sampled_regulator.synthesis.family import Candidate
from sampled_regulator.synthesis.figures import Bench
from sampled_regulator.synthesis.nominal import design_nominal
from sampled_regulator.synthesis.tuning.cost import TuningCost
from sampled_regulator.synthesis.tuning.descent import Budget
from sampled_regulator.synthesis.tuning.gains import Gains
from sampled_regulator.synthesis.tuning.rounds import TRIAL_TIME, tune

NAMES = ("cart_mass", "pole_mass", "pole_length")


def radius(found, **parameters):
    """The loop's spectral radius on another cart, with y_m formed from the nominal length."""
    c, cart = found.controller, found.problem.cart
    true, C = replace(cart, **parameters).linear(), cart.linear().C
    generator = np.zeros((7, 7))
    generator[:4], generator[4:6, 4:6] = np.hstack([true.A, true.B @ c.hold.L, true.B]), c.hold.F
    Ad, Ld, Bd = np.split(expm(generator * found.problem.period)[:4], [4, 6], axis=1)
    loop = np.block(
        [
            [Ad + Bd @ c.Lz[:1] @ C, Ld, Bd @ c.Kz[:1]],
            [c.Lz[1:] @ C, np.zeros((2, 2)), c.Kz[1:]],
            [c.Bz @ C, np.zeros((len(c.Az), 2)), c.Az],
        ]
    )
    return np.abs(np.linalg.eigvals(loop)).max()


def grid(share, count):
    for factors in itertools.product(np.linspace(1 - share, 1 + share, count), repeat=3):
        yield dict(zip(NAMES, np.multiply(factors, (0.5, 2.0, 0.3)), strict=True))


@pytest.mark.slow
def test_the_tuned_design_is_stable_and_exact_over_the_whole_box():
    found = shipped("paper_robust")
    assert max(radius(paper("hold"), **point) for point in grid(0.2, 2)) > 1
    for point in grid(0.2, 5):
        assert radius(found, **point) < 1
        trace = simulate(found, 80, {"parameters": point})
        assert np.abs(trace.e[-200:]).max() < 1e-9 * np.abs(trace.e).max()


@pytest.mark.slow
def test_the_certificate_gives_the_true_box_worst_point_and_ranges():
    found = shipped("paper_robust")
    robust = found.certificate.robustness
    assert robust.basis == "sampled"
    assert radius(found, **robust.worst_point) == pytest.approx(robust.worst_spectral_radius, abs=1e-4)
    assert max(radius(found, **point) for point in grid(0.2, 6)) <= robust.worst_spectral_radius + 1e-3
    inside, outside = (max(radius(found, **p) for p in grid(0.2 * robust.scale * f, 5)) for f in (1, 1.02))
    assert inside < 1 < outside
    low, high = robust.ranges["cart_mass"]
    assert [radius(found, cart_mass=mass) < 1 for mass in (0.98 * low, low, high, 1.02 * high)] == [
        False,
        True,
        True,
        False,
    ]
    assert found.certificate.noise.input_rms[0] < 5.1 * paper("hold").certificate.noise.input_rms[0]
    assert found.certificate.margins.delay > 0.9 * paper("hold").certificate.margins.delay


@pytest.mark.slow
def test_near_its_limit_a_tuned_design_has_no_unstable_sliver_beside_a_corner():
    found, random = design(problem("paper", uncertainty=dict.fromkeys(NAMES, 0.3))), np.random.RandomState(7)
    positions = random.choice([-1, 1], (3000, 3)) * random.uniform(0.85, 1.05, (3000, 3)).clip(max=1)
    carts = (1 + 0.3 * positions) * (0.5, 2.0, 0.3)
    assert max(radius(found, **dict(zip(NAMES, cart, strict=True))) for cart in carts) < 1


@pytest.mark.parametrize("changes", [{"delay": 0.01}, {"period": 0.04, "delay": 0.05}], ids=str)
@pytest.mark.parametrize("peak", [None, 1.5], ids=["no limit", "above a peak limit"])
def test_the_gradient_matches_finite_differences(changes, peak):
    scaled = ScaledProblem.of(problem("paper_robust", **changes))
    asked = replace(scaled, problem=replace(scaled.problem, stabilizer={"peak_sensitivity": peak}))
    nominal, random = design_nominal(scaled, "hinf"), np.random.RandomState(0)
    gains = Gains(nominal.system, nominal.stabilizer)
    start = gains.controller(np.zeros(gains.size))
    family = replace(nominal.choice.candidate.family, benches=[Bench(asked, start.hold)])
    objective, plants = (
        TuningCost(Candidate(family, nominal.choice.candidate.weights, [start])),
        PlantSet(scaled, start.hold),
    )
    objective.aim([plants.sampled(point) for point in plants.corners()], 4, start)
    at, step = 1e-3 * random.randn(gains.size), 1e-7 * random.randn(gains.size)
    difference = objective(gains.controller(at + step))[0] - objective(gains.controller(at - step))[0]
    assert gains.pull_back(objective(gains.controller(at))[1]) @ step == pytest.approx(difference / 2, rel=1e-4)


@pytest.mark.slow
def test_tuning_respects_delay_mode_settling_time_and_the_input_limit_and_repeats():
    request = problem(
        "ctms_cart",
        uncertainty={"cart_mass": 0.3, "delay": [0, 0.025]},
        stabilizer={"settling_time": 4},
    )
    lines = []
    found = design(request, lines.append)
    assert any("round 1 of" in line for line in lines)
    assert found.certificate.settling_time <= 4
    assert found.certificate.noise.input_rms[0] < 0.11 * 5.6
    for delay, mass in itertools.product((0, 0.01, 0.025), (0.35, 0.65)):
        trace = simulate(found, 25, {"delay": delay, "parameters": {"cart_mass": mass}, "initial_state": [0] * 4})
        assert np.abs(trace.e[-200:]).max() < 1e-3 * np.abs(trace.e).max()
    np.testing.assert_array_equal(design(request).controller.Az, found.controller.Az)


@pytest.mark.slow
def test_a_matrix_plant_is_tuned_for_other_models_and_a_gain_range(tmp_path):
    lagging = LinearPlant([[0.5, 1], [0, -4]], [0, 4], [1, 0])
    plain = matrix_problem([[0.5]], [1], [1], output=MULTIRATE)
    found = design(replace(plain, uncertainty={"models": [lagging], "input_gain": [0.6, 1.6]}))
    S = plain.exosystem.generator
    for gain in (0.6, 1.6):
        assert steady_share(stored(found, tmp_path), replace(lagging, B=gain * lagging.B), S, 400) < 1e-3
    assert steady_share(stored(design(plain), tmp_path), replace(lagging, B=1.6 * lagging.B), S, 100) == 1
    assert design(replace(plain, uncertainty={"models": [lagging]})).certificate.robustness.basis == "proved"


@pytest.mark.slow
def test_a_request_that_cannot_be_met_says_how_much_can_and_which_period_would_do():
    request = matrix_problem([[2.0]], [1], [1], frequencies=[0], period=0.8, uncertainty={"input_gain": [0.5, 1.5]})
    with pytest.raises(DesignError, match="cannot be met") as refusal:
        design(request)
    share = int(re.search(r"(\d+)% of the stated box can be met", str(refusal.value))[1]) / 100
    period = float(re.search(r"`period: ([\d.]+)` meets all", str(refusal.value))[1])
    assert design(replace(request, period=period)).certificate.robustness.scale >= 1
    smaller = {"input_gain": [1 - 0.45 * share, 1 + 0.45 * share]}
    assert design(replace(request, uncertainty=smaller)).certificate.robustness.scale >= 1


def test_running_out_of_time_is_reported():
    request = problem("paper", uncertainty={"pole_mass": 0.01}, stabilizer={"time_budget": 1e-9})
    assert "ran out of time" in design(request).certificate.warnings[-1]


def test_the_budget_counts_work_and_never_reads_a_clock(monkeypatch):
    start, leaping = design_nominal(ScaledProblem.of(problem("paper_robust")), "lqg"), itertools.count(step=1000.0)
    idle = tune(start, budget := Budget(0.2), lambda line: None)[0]
    for clock in ("monotonic", "perf_counter", "process_time", "time"):
        monkeypatch.setattr(time, clock, lambda: next(leaping))
    assert budget.ran_out and not np.array_equal(idle.Az, start.choice.controller.Az)
    np.testing.assert_array_equal(tune(start, Budget(0.2), lambda line: None)[0].Az, idle.Az)


@pytest.mark.parametrize(
    ("uncertainty", "blamed"),
    [
        ({"pole_mass": 0.01, "pole_length": 0.6, "cart_mass": 0.01}, "`pole_length`"),
        ({"pole_length": 0.01, "delay": [0, 0.3]}, "`delay`"),
    ],
)
def test_a_refusal_names_the_entry_to_blame(uncertainty, blamed):
    with pytest.raises(DesignError, match=f"Most to blame is {blamed}"):
        design(problem("paper", uncertainty=uncertainty, stabilizer={"time_budget": 0.01}))


def test_a_refusal_names_the_model_to_blame():
    models = [LinearPlant([[-2]], [1], [1]), LinearPlant([[-1]], [-1], [1])]
    request = matrix_problem([[-1]], [1], [1], frequencies=[0], uncertainty={"models": models})
    with pytest.raises(DesignError, match="Most to blame is model 2"):
        design(replace(request, stabilizer={"time_budget": 0.01}))


@pytest.mark.slow
def test_tuning_gives_up_on_a_hopeless_box_after_a_few_rounds():
    start, budget = (
        design_nominal(ScaledProblem.of(problem("paper", uncertainty=dict.fromkeys(NAMES, 0.5))), "lqg"),
        Budget(120),
    )
    assert not tune(start, budget, lambda line: None)[1]
    assert budget.spent < TRIAL_TIME
