"""Models as engineers have them. Each is compared with its frequency response, worked out apart from the reader."""

from pathlib import Path

import numpy as np
import pytest
from scipy import signal
from scipy.io import loadmat, savemat

from sampled_regulator import InputError, LinearPlant, Problem, design, load_design, load_problem
from sampled_regulator.files.mapping import problem_from_mapping

A, B, C = np.array([[0.5, 1], [-0.2, 0.3]]), np.array([[0], [2.0]]), np.array([[1.0, 0]])
MODEL = {"A": A, "B": B, "Ce": C}
POINT = 0.3 + 1.7j
ONE_BY_ONE = "{A: m.mat, B: m.mat, Ce: m.mat}"
LANDAU = Path(__file__).parents[3] / "shared" / "recordings" / "landau" / "model_sec.mat"


def response(plant, point=POINT):
    return plant.C @ np.linalg.solve(point * np.eye(len(plant.A)) - plant.A, plant.B)


@pytest.fixture
def load(tmp_path):
    def load(plant, variables=None, rest="", **options):
        if variables:
            savemat(tmp_path / "m.mat", variables, **options)
        (tmp_path / "p.yaml").write_text(f"plant: {plant}\nexosystem: {{frequencies: [5]}}\nperiod: 0.2\n{rest}")
        return load_problem(tmp_path / "p.yaml")

    return load


@pytest.mark.parametrize(
    ("plant", "variables", "dt"),
    [
        ("{file: m.mat}", {**MODEL, "Ts": 0.1}, 0.1),
        (ONE_BY_ONE, {**MODEL, "Ts": 0.1}, 0.1),
        (ONE_BY_ONE, {**MODEL, "sample_time": 0.05, "D": 0}, 0.05),
        ("{file: m.mat}", {**MODEL, "Ts": 0}, None),
        ("{file: m.mat, dt: 0}", {**MODEL, "Ts": 0.1}, None),
        ("{file: m.mat, dt: 100 ms}", {**MODEL, "Ts": -1}, 0.1),
        ("{file: m.mat}", {"A": A, "B": B, "C": C, "D": 0, "E": np.eye(2)}, None),
        ("{file: m.mat}", {"sys": {"a": A, "b": B, "c": C, "d": 0, "e": [], "Ts": 0.1}}, 0.1),
        (ONE_BY_ONE, {"sys": {**MODEL, "Ts": 0.1}}, 0.1),
        ("{file: m.mat, name: two}", {"one": {**MODEL, "Ts": 0.1}, "two": {**MODEL, "Ts": 0.2}}, 0.2),
        ("{A: {file: m.mat, name: r.s.A}, B: [0; 2], Ce: [1 0]}", {"r": {"s": {"A": A, "Ts": 0.1}}}, 0.1),
        ("{A: {file: m.mat, name: Ad}, B: [0; 2], Ce: [1 0]}", {"Ac": -A, "Ad": A, "Ts": 0.1}, 0.1),
        ("{A: {file: m.mat, name: Ac}, B: [0; 2], Ce: [1 0]}", {"Ac": A, "Ad": -A, "Ts": 0.1}, None),
        ("{A: {file: m.mat, name: A2}, B: [0; 2], Ce: [1 0]}", {"A2": A, "Ts": 0.1, "Ts2": 0.2}, 0.2),
        ("{file: m.mat, E: [], D: 0}", {**MODEL, "E": 3, "D": 4}, None),
    ],
)
def test_a_stored_model_is_read_with_its_step(load, plant, variables, dt):
    found = load(plant, variables).plant
    assert (found.A.tolist(), found.B.tolist(), found.Ce.tolist(), found.dt) == (A.tolist(), B.tolist(), C.tolist(), dt)


def test_version_4_and_npz(load, tmp_path):
    np.savez(tmp_path / "m.npz", **MODEL, dt=0.1)
    for problem in (load("{file: m.mat}", {**MODEL, "Ts": 0.1}, format="4"), load("{file: m.npz}")):
        assert (problem.plant.A.tolist(), problem.plant.dt) == (A.tolist(), 0.1)


@pytest.mark.parametrize(
    ("plant", "variables", "message"),
    [
        (ONE_BY_ONE, {**MODEL, "D": 0.5}, "D in m.mat: .*feedthrough"),
        ("{A: -1, B: 1, Ce: {file: m.mat, name: C1}}", {"C1": 1, "D": 0, "D1": 2}, "D1 in m.mat"),
        ("{file: m.mat}", {"sys": {**MODEL, "D": 0.5}}, "sys.D in m.mat"),
        ("{A: -1, B: 1, Ce: 1, D: 2}", None, "plant.D: .*feedthrough"),
        (ONE_BY_ONE, {**MODEL, "E": [[1, 0], [0, 0]]}, "plant.E: .*singular"),
        (ONE_BY_ONE, {**MODEL, "E": [[1], [0]]}, "call it P"),
        (ONE_BY_ONE, {**MODEL, "Ts": -1}, "unclear whether A in m.mat is discrete"),
        (ONE_BY_ONE, {**MODEL, "Fs": 10}, "unclear whether"),
        (ONE_BY_ONE, {**MODEL, "Ts": 0.1, "dt": 0.01}, "unclear whether"),
        (ONE_BY_ONE, {**MODEL, "Ad": A, "Ts": 0.1}, "unclear whether"),
        ("{A: {file: m.mat, name: Ad}, B: [0; 2], Ce: [1 0]}", {"Ad": A}, "unclear whether"),
        ("{file: m.mat, dt: 0.2}", {**MODEL, "Ts": 0.1}, "plant.dt: expected the step in m.mat, 0.1"),
        (ONE_BY_ONE, {**MODEL, "InputDelay": [0.1, 0.2]}, "one value of InputDelay"),
        (ONE_BY_ONE, {**MODEL, "delay": 2, "Ts": 0.1}, "in seconds or in steps"),
        (ONE_BY_ONE, {**MODEL, "InternalDelay": 0.1}, "pade"),
        (ONE_BY_ONE, {**MODEL, "TimeUnit": "minutes"}, "not seconds"),
        ("{file: m.mat}", {"one": MODEL, "two": MODEL}, "the structs one, two"),
        ("{A: {file: m.mat, name: sys.X}, B: 1, Ce: 1}", {"sys": MODEL}, "found sys.A, sys.B, sys.Ce"),
        ("{file: m.mat}", {"A": [1, -0.5], "B": [0, 1]}, "plant.dt: expected the step in seconds"),
        ("{file: m.mat}", {**MODEL, "Ts": 0.15}, "period: expected a multiple"),
        ("{num: [1, 0], den: [1, 2]}", None, "feedthrough"),
        ("{num: [0, 1, 2, 3], den: [1, 2], dt: 0.1}", None, r"variable: z\^-1"),
        ("{num: 1, den: [1, 2], A: 1}", None, "either num and den, or matrices"),
        (
            "{num: {file: m.mat, name: B}, den: {file: m.mat, name: A}}",
            {"B": [0, 1], "A": [1, 0.5, 0.1], "Ts": 0.1},
            "plant.variable: B in m.mat may be in ascending powers",
        ),
        ("{num: 1}", None, "plant.den"),
        ("{num: 0, den: [1, 2]}", None, "plant.num"),
        ("{A: 1, B: 1, Ce: 1, errors: 1}", None, "plant.errors"),
        ("{A: 1, B: 1, Ce: 1, C: 2}", None, "either C, or Ce"),
    ],
)
def test_what_cannot_be_honoured_is_refused(load, plant, variables, message):
    with pytest.raises(InputError, match=message):
        load(plant, variables)


def test_a_descriptor_is_honoured_and_inherited(load):
    E = np.array([[2, 1], [0, 1e-9]])
    problem = load(ONE_BY_ONE, {**MODEL, "E": E}, "uncertainty: {models: [{A: [0 1; -4 -5]}]}")
    assert response(problem.plant) == pytest.approx(C @ np.linalg.solve(POINT * E - A, B))
    other = np.array([[0, 1], [-4, -5]])
    assert response(problem.uncertainty.models[0]) == pytest.approx(C @ np.linalg.solve(POINT * E - other, B))


def test_c_has_an_error_for_each_input_unless_told(load):
    assert load("{A: [0 1; 2 3], B: [0; 1], C: [1 0; 0 1]}").plant.Cm.tolist() == [[0, 1]]
    assert load("{A: [0 1; 2 3], B: [1 0; 0 1], C: [1 0; 0 1]}").plant.Ce.shape == (2, 2)
    assert load("{A: [0 1; 2 3], B: [1 0; 0 1], C: [1 0; 0 1], errors: 1}").plant.Ce.shape == (1, 2)


def test_a_dead_time_adds_to_every_delay(load):
    rest = "delay: 10 ms\nuncertainty: {delay: [0, 20 ms]}\nsimulation: {delay: 0.015}"
    problem = load("{num: 1, den: [1, 1], dead_time: 0.3}", rest=rest)
    assert (problem.delay, *problem.uncertainty.delay, problem.simulation.delay) == pytest.approx(
        (0.31, 0.3, 0.32, 0.315)
    )
    assert load(ONE_BY_ONE, {**MODEL, "InputDelay": 0.1, "OutputDelay": 0.2}).delay == pytest.approx(0.3)
    assert load(ONE_BY_ONE, {**MODEL, "InputDelay": 3, "Ts": 0.2}).delay == pytest.approx(0.6)
    with pytest.raises(InputError, match=r"models\[0\].dead_time: .*uncertainty.delay"):
        load("{num: 1, den: [1, 1]}", rest="uncertainty: {models: [{dead_time: 0.1}]}")


@pytest.mark.parametrize("seed", range(12))
def test_a_transfer_function_has_its_response_at_any_scale(seed):
    random = np.random.default_rng(seed)
    order, scale = 1 + seed % 6, 10 ** random.uniform(-3, 5)
    den = 3 * np.poly(-scale * random.uniform(0.1, 10, order) * (np.arange(order) >= seed % 2))
    num = np.atleast_1d(np.poly(scale * random.normal(size=random.integers(order))))
    mapping = {"plant": {"num": [0, *num], "den": [0, *den]}, "exosystem": {"frequencies": [1]}, "period": 1}
    plant, point = problem_from_mapping(mapping).plant, scale * POINT
    assert response(plant, point) == pytest.approx(np.polyval(num, point) / np.polyval(den, point), rel=1e-10, abs=0)


def test_polynomials_in_the_delay(load):
    num, den = [0, 0, 1, 0.5], [2, -1]
    wanted = np.polyval(num[::-1], 1 / POINT) / np.polyval(den[::-1], 1 / POINT)
    for problem in (
        load(f"{{num: {num}, den: {den}, dt: 0.1, variable: z^-1}}"),
        load("{file: m.mat}", {"B": num, "A": den, "Ts": 0.1}),
        load("{file: m.mat}", {"sys": {"num": num, "den": den, "Ts": 0.1, "Variable": "z^-1"}}),
    ):
        assert (response(problem.plant).item(), problem.plant.dt) == (pytest.approx(wanted), 0.1)


def test_a_model_inherits_a_polynomial(load):
    (model,) = load("{num: 3, den: [1, 1]}", rest="uncertainty: {models: [{den: [1, 2, 1]}]}").uncertainty.models
    assert response(model) == pytest.approx(3 / (POINT + 1) ** 2)


@pytest.mark.parametrize("dt", [None, 0.1])
@pytest.mark.parametrize("form", ["to_tf", "to_ss", "to_zpk"])
def test_scipy_systems(form, dt):
    system = getattr(signal.TransferFunction([2, 1], [1, 0.6, 0.25], **({"dt": dt} if dt else {})), form)()
    problem = Problem(system, {"frequencies": [5]}, 0.1, uncertainty={"models": [system]})
    for plant in (problem.plant, *problem.uncertainty.models):
        assert (response(plant).item(), plant.dt) == (
            pytest.approx((2 * POINT + 1) / (POINT**2 + 0.6 * POINT + 0.25)),
            dt,
        )


def test_python_control_systems():
    control = pytest.importorskip("control")
    shared_integrator = control.tf([[[1], [2]], [[3], [6]]], [[[1, 0], [1, 1, 0]], [[1, 2, 0], [1, 2, 0]]])
    for system, states in (
        (control.ss(A, B, C, 0, 0.1), 2),
        (control.tf([2], [1, 0.6, 0.05]), 2),
        (control.tf([2], [1, -0.5], 0.05), 1),
        (shared_integrator, 3),
    ):
        plant = Problem(system, {"frequencies": [5]}, 0.1).plant
        assert response(plant) == pytest.approx(system(POINT, squeeze=False).reshape(response(plant).shape))
        assert (len(plant.A), len(plant.Cm), plant.dt) == (states, 0, system.dt or None)


def test_what_is_no_system():
    with pytest.raises(InputError, match=r"plant: expected a LinearPlant.* found str"):
        Problem("motor", {"frequencies": [5]}, 0.1)
    with pytest.raises(InputError, match="dt: expected a step in seconds"):
        LinearPlant.from_system(signal.dlti([1], [1, 0.5]))


@pytest.mark.parametrize(
    "content",
    [
        b"0,1\n-2.5,-3\n",
        b"0 1\r\n-2.5 -3",
        b"State matrix\n;x1;x2\nx1;0;1\nx2;-2,5;-3\n;;\n",
        "# A\n0\t1\n\u22122.5\t-3\n".encode("utf-16"),
        b'"0","1"\n"-2,5","-3"\n',
    ],
)
def test_a_matrix_in_csv(load, tmp_path, content):
    (tmp_path / "A.csv").write_bytes(content)
    (tmp_path / "B.txt").write_text("0\n1\n")
    plant = load("{A: A.csv, B: {file: B.txt}, Ce: [1 0]}").plant
    assert (plant.A.tolist(), plant.B.tolist()) == ([[0, 1], [-2.5, -3]], [[0], [1]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0,1\n-2,\n", "a number on line 2, in column 2"),
        ("0,l\n-2,3\n1,1\n", "line 1 has numbers"),
        (",0,1\n0,0,1\n1,-2,-3\n", "index=False"),
        ("0,1\n2,3\n4,5,6\n", "line 3 has other than 2 cells"),
        ("#DIV/0!,1\n2,3\n4,5\n", "line 1 has numbers"),
        ("0,05\n1,25\n", "decimal comma"),
        ("1,250;2\n3;4\n", "thousands separator"),
        ("", "rows of numbers"),
    ],
)
def test_a_damaged_matrix_in_csv(load, tmp_path, content, message):
    (tmp_path / "B.csv").write_text(content)
    with pytest.raises(InputError, match=f"plant.B: .*B.csv: .*{message}"):
        load("{A: [0 1; 2 3], B: B.csv, Ce: [1 0]}")


@pytest.mark.skipif(not LANDAU.exists(), reason="needs the shared recordings")
def test_the_vibration_benchmark_designs_from_its_own_file(tmp_path):
    mapping = {"plant": {"file": str(LANDAU)}, "exosystem": {"frequencies": ["70 Hz"]}, "period": "1.25 ms"}
    design(problem_from_mapping(mapping)).save(tmp_path / "design.json")
    stored, found = loadmat(LANDAU), load_design(tmp_path / "design.json")
    num, den = (np.polyval(stored[name][0, ::-1], 1 / POINT) for name in "BA")
    assert response(found.problem.plant).item() == pytest.approx(num / den)
    assert found.certificate.spectral_radius < 1
