"""The rules that tie a problem's sections to each other."""

from dataclasses import replace
from typing import TYPE_CHECKING

from sampled_regulator.problem import limits
from sampled_regulator.problem.cart import CartPendulum
from sampled_regulator.problem.matrices import with_columns
from sampled_regulator.problem.options import Reference, Uncertainty
from sampled_regulator.problem.plant import LinearPlant
from sampled_regulator.problem.refusal import BadValue, expected, shown, under
from sampled_regulator.problem.spectrum import same_frequency

if TYPE_CHECKING:
    from sampled_regulator.problem.problem import Problem

MODELS_NEED_MATRICES = "needs a plant given by matrices. For a cart, give errors such as `pole_mass: 0.2`."
_ROUNDING = 1 + 1e-9


def check_consistency(problem: "Problem") -> None:
    """Raise `BadValue` unless the sections of `problem`, each valid alone, fit together."""
    uncertainty = problem.uncertainty or Uncertainty()
    if problem.cart:
        _check_cart(problem, problem.cart, uncertainty)
    else:
        _refuse_cart_keys(problem, uncertainty)
    exostates = len(problem.exosystem.generator)
    with under("plant"):
        plant = problem.plant.linear()
        _check_disturbance_matrices(plant, exostates)
    for index, model in enumerate(uncertainty.models):
        with under(f"uncertainty.models[{index}]"):
            _check_disturbance_matrices(model, exostates)
            if _signals(model) != _signals(plant):
                raise expected(f"the plant's {_signals(plant)}", _signals(model), "Only states may differ.")
    _check_lengths(problem, plant, exostates)
    _check_times(problem, uncertainty)


def _signals(plant: LinearPlant) -> str:
    return f"{plant.B.shape[1]} input(s), {len(plant.Ce)} error(s) and {len(plant.Cm)} extra measurement(s)"


def _check_disturbance_matrices(plant: LinearPlant, exostates: int) -> None:
    for key, matrix in (("P", plant.P), ("Qe", plant.Qe), ("Qm", plant.Qm)):
        if matrix is not None:
            with_columns(matrix, exostates, "exosystem state: one for a constant, two for a sinusoid", key)


def _check_cart(problem: "Problem", cart: CartPendulum, uncertainty: Uncertainty) -> None:
    reference, simulation = problem.reference, problem.simulation
    if uncertainty.models:
        raise BadValue(MODELS_NEED_MATRICES, "uncertainty.models")
    with under("simulation.parameters"):
        replace(cart, **simulation.parameters)  # type: ignore[arg-type]
    moving = {"reference.amplitude": reference.amplitude, "simulation.set_points": simulation.set_points}
    for key, used in moving.items():
        if used and cart.regulate != "position":
            raise BadValue("needs `regulate: position`, but the cart regulates its angle.", key)
    modes = problem.exosystem.modes
    if reference.amplitude and not any(same_frequency(reference.frequency, mode) for mode in modes):
        raise expected(
            f"one of the exosystem's frequencies ({', '.join(map(shown, modes))} rad/s)",
            shown(reference.frequency),
            "Add it to the exosystem, since only those are tracked exactly.",
            "reference.frequency",
        )


def _refuse_cart_keys(problem: "Problem", uncertainty: Uncertainty) -> None:
    simulation = problem.simulation
    for name in uncertainty.parameters:
        raise BadValue(
            "needs a cart_pendulum plant. For matrices, give input_gain, delay or models.",
            f"uncertainty.{name}",
        )
    cart_keys = {
        "reference": problem.reference != Reference(),
        "simulation.model": simulation.model == "nonlinear",
        "simulation.parameters": simulation.parameters,
        "simulation.set_points": simulation.set_points,
    }
    for index, disturbance in enumerate(simulation.disturbances or ()):
        cart_keys[f"simulation.disturbances[{index}].pole_force"] = disturbance.pole_force
    for key, used in cart_keys.items():
        if used:
            raise BadValue("needs a cart_pendulum plant, but this plant is given by matrices. Remove it.", key)


def _check_lengths(problem: "Problem", plant: LinearPlant, exostates: int) -> None:
    simulation = problem.simulation
    per_input = {"input_limit": problem.input_limit, "simulation.input_limit": simulation.input_limit}
    for name in ("disturbances", "pushes"):
        for index, event in enumerate(getattr(simulation, name) or ()):
            per_input[f"simulation.{name}[{index}].input"] = event.input
    per_sensor = {
        "sensor_noise": problem.sensor_noise,
        "simulation.sensor_offset": simulation.sensor_offset,
        "simulation.encoder_steps": simulation.encoder_steps,
        "simulation.noise": simulation.noise,
    }
    for lists, count, each, shared in (
        (per_input, plant.B.shape[1], "input", True),
        (per_sensor, len(plant.C), "sensor", True),
        ({"simulation.initial_state": simulation.initial_state}, len(plant.A), "plant state", False),
        ({"simulation.exostate": simulation.exostate}, exostates, "exosystem state", False),
    ):
        for key, values in lists.items():
            if values is not None and len(values) != count and not (shared and len(values) == 1):
                wanted = f"one number for each {each} ({count})" + (" or one for all" if shared else "")
                raise expected(wanted, str(len(values)), "Look for a stray entry or a decimal comma.", key)


def _check_times(problem: "Problem", uncertainty: Uncertainty) -> None:
    simulation, longest = problem.simulation, limits.DELAY_PERIODS * problem.period
    low, high = uncertainty.delay or (problem.delay, problem.delay)
    for key, delay in {
        "delay": problem.delay,
        "uncertainty.delay": high,
        "simulation.delay": simulation.delay or 0.0,
        "simulation.jitter": simulation.jitter,
    }.items():
        if delay > longest * _ROUNDING:
            wanted = f"at most {limits.DELAY_PERIODS} periods ({shown(longest)} s)"
            raise expected(wanted, shown(delay), "Give it in seconds, or lengthen the period.", key)
    if not low <= problem.delay <= high:
        raise expected(
            f"a range that contains delay ({shown(problem.delay)} s)",
            shown([low, high]),
            "Widen the range, or set `delay` to the usual value within it.",
            "uncertainty.delay",
        )
    if simulation.sensor_rate is not None and simulation.sensor_rate * problem.period * _ROUNDING < 1:
        raise expected(
            f"at least one sample a period ({shown(1 / problem.period)} Hz)",
            shown(simulation.sensor_rate),
            "Raise the rate, or lengthen the period.",
            "simulation.sensor_rate",
        )
