"""Fits the pole, then the cart under it, and puts the two together."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from sampled_regulator.errors import InputError
from sampled_regulator.files.recordings import Recording
from sampled_regulator.identify.cart.belt import naming_a_soft_belt
from sampled_regulator.identify.cart.pole import FittedPole
from sampled_regulator.identify.cart.swing import Swing
from sampled_regulator.identify.data import Data, pool
from sampled_regulator.identify.excitation import RICH_INPUT, check_input
from sampled_regulator.identify.joint.departure import Departure, departures
from sampled_regulator.identify.joint.estimate import JointEstimate
from sampled_regulator.identify.joint.machine import WIDEST, Scale, dead_zone_of, describe, relative_errors
from sampled_regulator.identify.joint.model import Joint, SwingingMass
from sampled_regulator.identify.joint.replay import cut, replay
from sampled_regulator.identify.joint.structure import Motion, choose_joint
from sampled_regulator.identify.noise import smooth_rate
from sampled_regulator.identify.result import Identified, Validation
from sampled_regulator.identify.text import rounded
from sampled_regulator.model.plants.cart import CartPendulum

_LEAST_SHARE = 0.002  # of the mass, for a pole too light to show: a problem file needs one above zero
_IMPOSED_SHARE = 0.1  # stands in where the drive imposes the motion, and the pole's mass has no effect
_PERIOD = 0.25  # of the time in which an upright pole's lean grows by a factor e
_HANGING_HORIZON = 3.0  # periods of the swing in a validation run
_UPRIGHT_HORIZON = 0.4  # periods: an error in the start grows 12-fold in that time
_LARGEST_ERROR = 0.4  # of the gain: a balancing loop's gain margin of about 2 must also cover friction and delay
_CLEAR_OF_THE_POLE = 2.0  # times its frequency. Nearer, a hanging pole resonates, and magnifies its pivot's friction.
_NO_DAMPING = 1e-3  # the damping ratio below which a pivot friction that may be zero is left out


def identify_cart(
    recordings: Sequence[Recording],
    drive: str = "force",
    total_mass: float | None = None,
    motor_gain: float | None = None,
    gravity: float = 9.81,
) -> Identified:
    """Fit a `CartPendulum` to recordings of (u, position in m, angle in rad), hanging, balancing or swinging up.

    The pole is given as the point mass that moves alike, since no motion tells the two apart.

    Args:
        recordings: One or more, with the angle unwrapped. Its zero may differ between them, and be anywhere.
        drive: What u is: "force", "velocity" or "acceleration".
        total_mass: Of cart and pole in kg, with the motor's inertia, if it is known.
        motor_gain: The force per unit of u in N, if that is known in its place.
        gravity: In m/s^2.

    Raises:
        InputError: The data cannot give a model. The message names the parameter and the experiment to run.
    """
    scale, data = Scale(drive, total_mass, motor_gain), pool(recordings, 1, 2)
    check_input(data, "cart_mass, delay, cart_friction and coulomb_friction")
    Motion.of(data, 0.3)  # a cart that stands still is the plainer cause of a pole that does
    swing = Swing(data, gravity)
    pole, rate = swing.pole, math.sqrt(swing.pole.stiffness)
    motion = Motion.of(data, math.pi / 2 / rate)
    held = motion.windows.held_out()

    def swinging(pole: FittedPole) -> SwingingMass:
        theta = pole.angle(data)
        return pole.swinging(theta, smooth_rate(data.split(theta), data.dt, swing.noise, motion.windows.length // 2))

    unseen = swing.windows.only(swing.windows.clear_of(held))
    trained_pole = swing.fitted_to(unseen) if len(np.unique(unseen.block)) > 2 else pole
    trained_pole = replace(trained_pole, zeros=_zeros_seen(trained_pole, pole, data, unseen.stretch))
    trained, windows = choose_joint(motion, swinging(trained_pole), drive, held)
    with naming_a_soft_belt(data, pole):
        estimate = JointEstimate(motion, swinging(pole), trained, windows)
        if (error := estimate.half_widths["gain"] / abs(estimate.joint.gain)) > _LARGEST_ERROR:
            raise InputError(
                f"cart_mass, or the gain, is known only to +-{error:.0%}, which is too little to balance a pole on. "
                f"Record for longer, with {RICH_INPUT}, or give several files."
            )
    plant = _cart(scale, estimate.joint, pole, gravity)
    validation = _validate(data, held, _cart(scale, trained.joint, trained_pole, gravity), trained.joint, trained_pole)
    uncertainty = _uncertainty(scale, estimate, pole, plant)
    measure = partial(cart_departures, replace(data, y=np.column_stack([data.y[:, 0], pole.angle(data)])), plant)
    found = describe(plant, estimate, scale, uncertainty, validation, _PERIOD / rate, measure, pole.frequencies)
    zeros = pole.zeros[np.unique(np.array(data.origins)[swing.windows.stretch])]
    notes = (
        "The pole is written as the point mass that swings alike: no motion tells it from the real one.",
        f"An upright pole reads {', '.join(f'{zero:.3f}' for zero in zeros)} rad (half a turn from where it hangs, if "
        "it was not balanced), and the reading "
        f"{'grows' if pole.sign > 0 else 'falls'} as it leans toward a growing position. This file has 0 upright and "
        "a growing angle: set the node's sign and offset to match, or let it home.",
    )
    return replace(
        found,
        notes=found.notes + notes,
        warnings=(*swing.warnings(), *found.warnings),
        angle_sign=pole.sign,
        angle_zero=float(zeros[0]),
    )


def cart_departures(data: Data, cart: CartPendulum, delay: float, loads: Sequence[float] = ()) -> list[Departure]:
    """Return each recording's departure from the rigid `cart`. The pole tells what the cart did, whatever q reads."""
    q, theta = data.y.T
    cosine, level = np.cos(theta), data.derivative(q, 2) * np.cos(theta)
    unexplained = cart.pole.acceleration(np.sin(theta), level, data.derivative(theta, 1)) - data.derivative(theta, 2)
    slack = unexplained * cosine / np.mean(cosine**2) / cart.pole.coupling
    return departures(data, cart, delay, loads, slack, _CLEAR_OF_THE_POLE * cart.pole.frequency)


def _zeros_seen(trained: FittedPole, whole: FittedPole, data: Data, stretches: np.ndarray) -> np.ndarray:
    """Return the trained zeros. A recording that is held out whole has none of its own, and takes the final one."""
    is_seen = np.isin(np.arange(len(data.sources)), np.array(data.origins)[stretches])
    return np.where(is_seen, trained.zeros, whole.zeros)


def _joint_keys(scale: Scale, joint: Joint) -> dict[str, float]:
    mass, share = scale.total_mass(joint), joint.share if scale.drive == "force" else _IMPOSED_SHARE
    return {"cart_mass": mass * (1 - share), "pole_mass": mass * share, **scale.keys(joint, "cart_friction")}


def _cart(scale: Scale, joint: Joint, pole: FittedPole, gravity: float) -> CartPendulum:
    keys = _joint_keys(scale, replace(joint, share=max(joint.share, _LEAST_SHARE)))
    length, least = gravity / pole.stiffness, min(pole.half_width(2), 2 * _NO_DAMPING * math.sqrt(pole.stiffness))
    damping = pole.damping if pole.damping > least else 0.0
    keys |= {"pole_length": length, "pivot_friction": damping * keys["pole_mass"] * length**2, "gravity": gravity}
    values = {key: rounded(value) for key, value in keys.items()}
    return CartPendulum(**values, regulate="position", dead_zone=dead_zone_of(joint), drive=scale.drive)  # type: ignore[arg-type]


def _uncertainty(scale: Scale, estimate: JointEstimate, pole: FittedPole, plant: CartPendulum) -> dict[str, float]:
    half_widths = estimate.spread(lambda joint: _joint_keys(scale, joint))
    by_length, by_mass = pole.half_width(0) / pole.stiffness, half_widths["pole_mass"] / plant.pole_mass
    by_damping = pole.half_width(2) / pole.damping if plant.pivot_friction else WIDEST
    half_widths["pole_length"] = by_length * plant.pole_length
    half_widths["pivot_friction"] = math.hypot(by_damping, by_mass, 2 * by_length) * plant.pivot_friction
    return relative_errors({key: getattr(plant, key) for key in plant.PARAMETERS if key in half_widths}, half_widths)


def _validate(data: Data, held: Sequence[slice], plant: CartPendulum, joint: Joint, pole: FittedPole) -> Validation:
    """Simulate the whole rig. Runs that come within 60 degrees of upright are short, since errors grow there."""
    theta, period = pole.angle(data), math.tau / math.sqrt(pole.stiffness) / data.dt
    pieces = []
    for piece in cut(held, round(_HANGING_HORIZON * period)):
        is_up = np.cos(theta[piece]).max() > 0.5
        pieces += cut([piece], max(round(_UPRIGHT_HORIZON * period), 8)) if is_up else [piece]
    moment = plant.pole_mass * plant.pole_length
    readings, lead = np.column_stack([data.y[:, 0], theta]), round(_UPRIGHT_HORIZON * period / 2)
    return replay(data, readings, pieces, lead, plant, joint, lambda times, at: moment * pole.load(times, at))
