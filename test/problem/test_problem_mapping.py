"""The layout of a problem, its round trip and the rules between its sections."""

import json
import math
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from sampled_regulator.errors import InputError
from sampled_regulator.files.mapping import problem_from_mapping, problem_to_mapping
from sampled_regulator.model.plants.matrix import LinearPlant
from sampled_regulator.model.problem.scenario import Disturbance, Push
from sampled_regulator.model.problem.uncertainty import Uncertainty

MASSES = {"cart_mass": 0.5, "pole_mass": 2, "pole_length": 0.3}
MATRICES = {"A": [[0, 1], [-25, 0]], "B": [0, 1], "Ce": [1, 0]}
CART = {"plant": {"cart_pendulum": MASSES}, "exosystem": {"frequencies": [0, 5]}, "period": 0.1}
POSITION = {**CART, "plant": {"cart_pendulum": {**MASSES, "regulate": "position"}}}
MATRIX = {**CART, "plant": MATRICES}


def through_json(problem):
    mapping = problem_to_mapping(problem)
    again = problem_from_mapping(json.loads(json.dumps(mapping)))
    assert problem_to_mapping(again) == mapping
    return again


def test_a_cart_survives_the_round_trip():
    simulation = {
        "model": "nonlinear",
        "parameters": {"pole_mass": 2.2},
        "track": [-0.4, 0.4],
        "sensor_rate": 10,
        "disturbances": [{"frequency_hz": 1, "pole_force": 0.1}],
        "pushes": {"time": 1, "duration": 0.1, "input": 2},
        "stalls": [{"time": 2, "duration": 0.3}],
        "set_points": [{"time": 3, "position": 0.2}],
    }
    problem = problem_from_mapping(
        {
            **POSITION,
            "exosystem": {"frequencies_hz": [0, 0.3]},
            "reference": {"amplitude": 0.1, "frequency_hz": 0.3},
            "uncertainty": {"pole_mass": 0.2, "delay": [0, 0.01], "input_gain": [0.8, 1.3]},
            "simulation": simulation,
        }
    )
    again = through_json(problem)
    assert again.plant == problem.plant
    assert again.exosystem.modes == (0, 0.3 * math.tau) == (0, again.reference.frequency)
    assert again.uncertainty == Uncertainty({"pole_mass": 0.2}, (0, 0.01), (0.8, 1.3))
    assert again.simulation == problem.simulation
    assert again.simulation.disturbances == (Disturbance(math.tau, pole_force=0.1),)
    assert again.simulation.pushes == (Push(1, 0.1, (2,)),)


def test_no_disturbances_differs_from_the_default():
    quiet = problem_from_mapping({**CART, "simulation": {"disturbances": []}})
    assert through_json(quiet).simulation.disturbances == ()
    assert through_json(problem_from_mapping(CART)).simulation.disturbances is None


def test_models_inherit_from_a_file_but_not_in_the_round_trip():
    plant = {**MATRICES, "Cm": [0, 1 / 3], "P": [0, 1]}
    models = [{"B": [0, 2]}, {"A": -1, "B": 1, "Ce": 1, "Cm": 1}]
    problem = problem_from_mapping({**MATRIX, "plant": plant, "exosystem": {"S": 0}, "uncertainty": {"models": models}})
    similar, smaller = through_json(problem).uncertainty.models
    assert (similar.B.tolist(), similar.Cm.tolist(), similar.P.tolist()) == (
        [[0], [2]],
        [[0, 1 / 3]],
        [[0], [1]],
    )
    assert (smaller.A.tolist(), smaller.P) == ([[-1]], None)
    in_code = replace(problem, uncertainty=Uncertainty(models=[LinearPlant(**MATRICES, Cm=[0, 1])]))
    assert through_json(in_code).uncertainty.models[0].P is None


def test_reading_a_problem_needs_no_heavy_library():
    code = (
        "import sys, sampled_regulator.files.problem_file;"
        "print([name for name in ('scipy', 'control', 'matplotlib') if name in sys.modules])"
    )
    root = Path(__file__).parents[2]
    assert subprocess.check_output([sys.executable, "-c", code], cwd=root, text=True).strip() == "[]"


REFUSALS = [
    (CART, "perod", 1, "unknown key 'perod'. The nearest is 'period'"),
    (CART, "period", None, "period: expected a value"),
    (CART, "period", True, "period: expected a real number, found True"),
    (CART, "period", 0, "period: expected a number above 0, found 0"),
    (CART, "plant.A", 1, "plant: expected cart_pendulum alone, found A"),
    (CART, "plant.cart_pendulum.pole_lenght", 1, "plant.cart_pendulum: unknown key 'pole_lenght'"),
    (CART, "plant.cart_pendulum.cart_mass", 1e-30, "singular mass matrix"),
    (CART, "exosystem", [5], "exosystem: expected keys among frequencies, S, "),
    (CART, "exosystem.frequencies", [], "either frequencies or S, found neither"),
    (CART, "exosystem.S", 0, "either frequencies or S, found both"),
    (CART, "exosystem.frequencies_hz", 1, "either frequencies or frequencies_hz, found both"),
    (CART, "exosystem.frequencies", [-5], "exosystem.frequencies: expected a number of at least 0"),
    (CART, "exosystem.frequencies", list(range(51)), "at most 50 frequencies, found 51"),
    (CART, "output.mode", "zoh", "output.mode: expected hold, multirate or emulation, found 'zoh'"),
    (CART, "output.substeps", 2.5, "output.substeps: expected a whole number from 1 to 1000"),
    (CART, "delay", 20, "delay: expected at most 50 periods (5 s), found 20"),
    (CART, "input_limit", [1, 2], "input_limit: expected one number for each input (1)"),
    (CART, "sensor_noise", [1, 2, 3], "sensor_noise: expected one number for each sensor (2)"),
    (CART, "uncertainty.pole_mass", 20, "uncertainty.pole_mass: expected a relative error"),
    (CART, "uncertainty.pole_mass", 20, "0.2 for 20%"),
    (CART, "uncertainty.delay", [0.01, 0.02], "uncertainty.delay: expected a range that contains delay"),
    (CART, "uncertainty.delay", [0.02, 0], "uncertainty.delay: expected a range [low, high]"),
    (CART, "uncertainty.input_gain", [1.1, 1.2], "input_gain: expected a range that contains 1"),
    (CART, "uncertainty.input_gain", [0, 1.2], "input_gain: expected a number above 0"),
    (CART, "uncertainty.models", [MATRICES], "uncertainty.models[0]: needs a plant given by matrices"),
    (CART, "reference", {"amplitude": 1, "frequency": 5}, "amplitude: needs `regulate: position`"),
    (CART, "simulation.set_points", [{"time": 1, "position": 1}], "set_points: needs `regulate: position`"),
    (CART, "simulation.track", [-1, 1], "simulation.track: needs a cart_pendulum or axis plant and `model"),
    (CART, "simulation.coulomb_friction", 1, "simulation.coulomb_friction: needs"),
    (CART, "simulation.parameters.pole_mass", 0, "simulation.parameters.pole_mass: expected a number above"),
    (CART, "simulation.initial_state", 0, "initial_state: expected one number for each plant state (4)"),
    (CART, "simulation.exostate", [1, 1], "exostate: expected one number for each exosystem state (3)"),
    (CART, "simulation.sensor_rate", 5, "sensor_rate: expected at least one sample a period (10 Hz)"),
    (CART, "simulation.loss", 2, "simulation.loss: expected a probability"),
    (CART, "simulation.stalls", [{"time": 1}], "simulation.stalls[0].duration: expected a value"),
    (CART, "simulation.disturbances", [{"frequency": 5, "input": [1, 2]}], "disturbances[0].input: expected"),
    (POSITION, "reference", {"amplitude": 1, "frequency": 4}, "frequencies (0, 5 rad/s), found 4"),
    (POSITION, "reference.amplitude", 1, "reference.frequency: expected a frequency above 0"),
    (MATRIX, "plant.A", [[0, 1]], "plant.A: expected a square matrix, found 1 x 2"),
    (MATRIX, "plant.A", [[0, 1], [1]], "found 2 in row 1 and 1 in row 2"),
    (MATRIX, "plant.B", [[0, 1]], "plant.B: expected 2 x 2 (a row for each state), found 1 x 2. Is it tr"),
    (MATRIX, "plant.Ce", [1, 0, 0], "plant.Ce: expected 1 x 2 (a column for each state), found a flat list"),
    (MATRIX, "plant.P", [[0, 0], [1, 0]], "plant.P: expected 2 x 3 (a column for each exosystem state"),
    (MATRIX, "plant.Qm", [[0, 0, 1]], "plant.Qm: expected 0 x 3 (a row for each row of Cm)"),
    (MATRIX, "uncertainty.pole_mass", 0.2, "uncertainty.pole_mass: needs a cart_pendulum"),
    (MATRIX, "uncertainty.models", [{"Cm": [0, 1]}], "models[0]: expected the plant's 1 input(s), 1 error"),
    (MATRIX, "reference.position", [1, 2, 3], "reference.position: expected one number for each error"),
    (MATRIX, "simulation.model", "nonlinear", "simulation.model: needs a cart_pendulum"),
    (MATRIX, "simulation.parameters.gravity", 1, "simulation.parameters: needs a cart_pendulum"),
    (MATRIX, "simulation.disturbances", [{"frequency": 5, "pole_force": 1}], "[0].pole_force: needs a cart"),
]


def changed(mapping, path, value):
    key, _, rest = path.partition(".")
    return {**mapping, key: changed(mapping.get(key, {}), rest, value) if rest else value}


@pytest.mark.parametrize(("base", "path", "value", "message"), REFUSALS, ids=[row[1] for row in REFUSALS])
def test_refusal(base, path, value, message):
    with pytest.raises(InputError) as caught:
        problem_from_mapping(changed(base, path, value))
    assert message in str(caught.value)


def paths(mapping):
    for key, value in mapping.items():
        yield key
        if isinstance(value, dict):
            yield from (f"{key}.{path}" for path in paths(value))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("base", [POSITION, MATRIX, {**MATRIX, "exosystem": {"S": 0}}])
def test_any_value_at_any_key_loads_or_is_refused(base):
    full = problem_to_mapping(problem_from_mapping({**base, "uncertainty": {"input_gain": 0.1}}))
    odd = [None, True, "", "x", ";", "a.mat", -1, 1e308, 1e-320, [], [[]], [None], [[[1]]], {}, {1: 2}, [{}]]
    for path in paths(full):
        for value in odd:
            try:
                problem = problem_from_mapping(changed(full, path, value))
            except InputError:
                continue
            through_json(problem)
