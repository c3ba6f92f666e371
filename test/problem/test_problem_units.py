"""Units, letter case, MATLAB's transpose, and the hints for keys that are not known."""

import math
import re
from dataclasses import fields, is_dataclass

import pytest

from sampled_regulator import CartPendulum, InputError, Problem, load_problem
from sampled_regulator.files import signal_units
from sampled_regulator.files.mapping import problem_to_mapping
from sampled_regulator.model.plants.kinds import NAMED_PLANTS
from sampled_regulator.model.problem import exosystem, options, scenario
from sampled_regulator.model.values.quantities import kinds_of

POLE = "cart_mass: 1, pole_mass: 0.2, pole_length: 0.3, regulate: position"
CART = f"plant: {{cart_pendulum: {{{POLE}}}}}"
MOTOR = f"plant: {{cart_pendulum: {{{POLE}, motor_gain: 2}}}}"
AXIS = "plant: {axis: {mass: 2}}"
MATRICES = "plant: {A: [0 1; -2 -3], B: [0; 1], Ce: [1 0]}"
TAU = math.tau


@pytest.fixture
def load(tmp_path):
    def load(*lines):
        defaults = {"plant": CART, "exosystem": "exosystem: {frequencies: [0, 5]}", "period": "period: 0.02"}
        sections = {**defaults, **{line.split(":")[0].lower(): line for line in lines}}
        (tmp_path / "problem.yaml").write_text("\n".join(sections.values()), encoding="utf-8")
        return problem_to_mapping(load_problem(tmp_path / "problem.yaml"))

    return load


def at(mapping, path):
    for key in path.split("."):
        mapping = mapping[int(key) if key.isdigit() else key]
    return mapping


def cart(keys):
    return f"plant: {{cart_pendulum: {{{POLE}, {keys}}}}}"


@pytest.mark.parametrize(
    ("lines", "path", "value"),
    [
        (["period: 10 ms"], "period", 0.01),
        (["period: 1.5e3us"], "period", 0.0015),
        (["period: 250\u00a0\u00b5s"], "period", 0.00025),
        (["period: 2 Min"], "period", 120),
        (["exosystem: {frequencies: [0, 50 Hz, 3 rad/s]}"], "exosystem.frequencies", [0, 50 * TAU, 3]),
        (["exosystem: {frequencies: [0, 50Hz]}"], "exosystem.frequencies", [0, 50 * TAU]),
        (["exosystem: {frequencies: [1 Hz 2 kHz]}"], "exosystem.frequencies", [TAU, 2000 * TAU]),
        (["exosystem: {frequencies: [1, 2] Hz}"], "exosystem.frequencies", [TAU, 2 * TAU]),
        (["exosystem:\n  frequencies:\n  - 60 RPM\n  - 180 deg/s"], "exosystem.frequencies", [TAU, math.pi]),
        (["exosystem: {frequencies_hz: [3000 rpm, 5 rad/s]}"], "exosystem.frequencies", [50 * TAU, 5]),
        (["exosystem: {frequencies: [5], drift: 40 %}"], "exosystem.drift", [0.4]),
        ([cart("pole_inertia: 78.8 kg cm^2")], "plant.cart_pendulum.pole_inertia", 0.00788),
        ([cart("pole_inertia: 2 kg\u00b7m\u00b2")], "plant.cart_pendulum.pole_inertia", 2),
        ([cart("cart_friction: 0.004 Ns/mm")], "plant.cart_pendulum.cart_friction", 4),
        ([cart("pivot_friction: 2.4 mN m s/rad")], "plant.cart_pendulum.pivot_friction", 0.0024),
        ([cart("motor_gain: 1.7 N/V")], "plant.cart_pendulum.motor_gain", 1.7),
        ([cart("coulomb_friction: 900 mN")], "plant.cart_pendulum.coulomb_friction", 0.9),
        ([cart("drive: velocity, drive_lag: 20 ms")], "plant.cart_pendulum.drive_lag", 0.02),
        ([cart("motor_gain: 2, dead_zone: [-30 mV, 50 mV]")], "plant.cart_pendulum.dead_zone", [-0.03, 0.05]),
        (["plant: {axis: {mass: 230 g}}"], "plant.axis.mass", 0.23),
        (["plant: {axis: {mass: 1 kg m^2, joint_limits: [-90, 90] deg}}"], "plant.axis.joint_limits.1", TAU / 4),
        (["uncertainty: {pole_mass: \u00b120%}"], "uncertainty.pole_mass", 0.2),
        (["uncertainty: {input_gain: [80 %, 120 %]}"], "uncertainty.input_gain", [0.8, 1.2]),
        (["uncertainty: {delay: [0, 8 ms]}"], "uncertainty.delay", [0, 0.008]),
        (["sensor_noise: [0.1 mm, 0.5 mrad]"], "sensor_noise", [1e-4, 5e-4]),
        (["input_limit: 0.02 kN"], "input_limit", [20]),
        ([MOTOR, "input_limit: [-10 V, 10 V]"], "input_limit", [10]),
        ([MATRICES, "input_limit: 10 V"], "input_limit", [10]),
        ([AXIS, "reference: {position: 45 deg, speed: 60 rpm}"], "reference.speed", TAU),
        (["reference: {position: 5 cm}"], "reference.position", 0.05),
        (["simulation: {initial_state: [1 cm, 0, 1 deg, 0]}"], "simulation.initial_state", [0.01, 0, TAU / 360, 0]),
        (["simulation: {sensor_rate: 1 kHz, loss: 2%}"], "simulation.sensor_rate", 1000),
        (["simulation: {parameters: {pole_mass: 230 g}}"], "simulation.parameters.pole_mass", 0.23),
        (["simulation: {pushes: [{time: 1 s, duration: 5 ms, input: 2 N}]}"], "simulation.pushes.0.duration", 0.005),
        (
            ["simulation: {disturbances: {frequency: 1, sweep: [[1 min, 2 Hz]]}}"],
            "simulation.disturbances.0.sweep.0",
            [60, 2 * TAU],
        ),
        (["stabilizer: {peak_sensitivity: 6 dB}"], "stabilizer.peak_sensitivity", 10**0.3),
        (["stabilizer: {error_noise: 0.8 mm, input_noise: 200 mN}"], "stabilizer.error_noise", [8e-4]),
        (["PERIOD: 0.5"], "period", 0.5),
        (["Plant: {a: -1, b: 2, CE: 3}"], "plant.Ce.0", [3]),
        (["Stabilizer: {Settling-Time: 3 s}"], "stabilizer.settling_time", 3),
    ],
)
def test_what_is_typed_is_read(load, lines, path, value):
    assert at(load(*lines), path) == pytest.approx(value, rel=1e-14)


def test_a_converted_value_is_the_one_that_would_be_typed(load):
    assert load("plant: {axis: {mass: 230 g}}", "delay: 9 ms") == load("plant: {axis: {mass: 0.23}}", "delay: 0.009")


def test_units_in_python():
    problem = Problem(CartPendulum("570 g", 0.2, "33 cm"), {"frequencies": ["1 Hz"]}, "20 ms")
    assert (problem.plant.cart_mass, problem.exosystem.frequencies, problem.period) == (0.57, (TAU,), 0.02)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["period: 1 kHz"], "period: expected a time .* which is a frequency. One period at that rate is 0.001 s"),
        (["period: 10 m"], "which is a length"),
        (["period: 10 %"], "period: expected a time"),
        (["period: 10 Ms"], "period: expected a number"),
        (["stabilizer: {error_noise: 1 deg}"], "error_noise: expected a length"),
        (["period: 10 parsecs"], "period: expected a number"),
        (["period: 0,5 s"], "decimal comma"),
        (["exosystem: {frequencies: [0,5 Hz]}"], "decimal comma"),
        (["exosystem: {frequencies: [50, 100 Hz]}"], "unclear whether they share it"),
        (["exosystem: {frequencies: [50, 100Hz]}"], "unclear whether they share it"),
        (["exosystem: {frequencies: 5/s}"], "expected a frequency"),
        ([cart("pole_inertia: 2 kg")], "pole_inertia: expected an inertia"),
        ([cart("coulomb_friction: 1 N m")], "coulomb_friction: expected a force"),
        (["uncertainty: {pole_mass: 20 g}"], "uncertainty.pole_mass: expected a fraction"),
        (["sensor_noise: [1 deg, 1 mm]"], "sensor_noise: expected a length"),
        (["sensor_noise: 1 mm"], "sensor_noise: expected an angle"),
        (["input_limit: 10 V"], "input_limit: expected a force"),
        ([MOTOR, "input_limit: 10 N"], "expected a voltage or a current"),
        ([MATRICES, "input_limit: 500 mV"], "'mV' cannot be converted"),
        ([MATRICES, "input_limit: 10 s"], "which is a time"),
        ([MATRICES, "input_limit: 50 %"], "input_limit: expected"),
        (["output: {substeps: 4 ms}"], "takes no unit"),
        (["plant: {A: -1, B: 5 %, Ce: 1}"], "plant.B: .*takes no unit"),
        (["input_limit: [-5, 10]"], "not symmetric.* give 7.5"),
        (["Ts: 0.001"], "sampling period is `period`"),
        (["frequencies: [5]"], "go under `exosystem`"),
        (["plant: {A: -1, B: 1, Ce: 1, delay: 1}"], "`dead_time`"),
        (["zebra: 1"], r"'zebra'\. Known here"),
        (["output: {mode: hold, Mode: emulation}"], "duplicate key 'Mode'"),
    ],
)
def test_what_cannot_be_meant_is_refused(load, lines, message):
    with pytest.raises(InputError, match=message):
        load(*lines)


@pytest.mark.parametrize(
    "text",
    [
        "[0 -2; 1 -3]'",
        "[0, -2; 1, -3].';  # comment",
        "[0 -2\n      1 -3]\u2019",
        "[[0, -2],\n      [1, -3]]'",
        '"[0 -2; 1 -3]\'"',
        "'[0 1; -2 -3]'",
    ],
)
def test_transpose(load, text):
    plant = load(f"plant:\n  A: {text}\n  B: [0 1]'\n  Ce: [1; 0]'")["plant"]
    assert (plant["A"], plant["B"], plant["Ce"]) == ([[0, 1], [-2, -3]], [[0], [1]], [[1, 0]])


def test_every_key_that_holds_a_quantity_takes_a_unit():
    plain = {
        "substeps",
        "seed",
        "sensor_sign",
        "exostate",
        "parameters",
        "S",
        "orders",
        "order",
        "num",
        "den",
        "motion",
    }
    kinds = [kind for module in (exosystem, options, scenario) for kind in vars(module).values() if is_dataclass(kind)]
    lacking = {
        field.name
        for kind in (Problem, *NAMED_PLANTS.values(), *kinds)
        for field in fields(kind)
        if re.search(r"\b(float|int)\b", str(field.type)) and not kinds_of(field.name, kind.__name__)
    }
    assert lacking - plain - {*signal_units.KEYS, "sweep"} == set(), "give its kind in values/quantities.py"
