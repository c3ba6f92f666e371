"""A cart or an axis with what the design's model lacks: a belt, backlash, motor lag and a pivot that rubs.

It takes short semi-implicit Euler steps. Dry friction and the track's ends act in each as bounded impulses, so
that a joint sticks exactly (Moreau's time stepping). It runs on plain floats, for speed.
"""

import math
from collections.abc import Sequence

from sampled_regulator.model.drives.kinds import DRIVES
from sampled_regulator.model.plants.axis import Axis
from sampled_regulator.model.plants.base import Contact, Plant
from sampled_regulator.model.plants.cart import CartPendulum
from sampled_regulator.model.problem.scenario import Simulation
from sampled_regulator.model.values.refusal import BadValue

_LONGEST_STEP = 5e-4  # s
_STEP_ANGLE = 0.1  # rad of the fastest mode in one step, at most
_PASSES = 4  # over the two dry frictions, each given the other (Gauss-Seidel)


def _within(value: float, bound: float) -> float:
    return bound if value > bound else -bound if value < -bound else value


class FlawedMotion:
    """The plant's state describes the cart, or the axis's load. The motor's own state is kept here, in SI units.

    Args:
        speed: At which the motor starts.

    Attributes:
        stretch: The motor's position less the cart's.
        lost: How far a stepper's count has run ahead of its motor.

    Raises:
        InputError: The plant cannot have one of the scenario's flaws.
    """

    def __init__(self, plant: Plant, contact: Contact, scenario: Simulation, speed: float = 0.0) -> None:
        _check(plant, scenario)
        assert isinstance(plant, CartPendulum | Axis)
        self._plant, self._contact, self._belt, self._lag = plant, contact, scenario.belt, scenario.motor_lag
        if isinstance(plant, CartPendulum):
            own_mass, (self._mass, self._moment, _, self._inertia) = (
                plant.cart_mass,
                plant.mass_matrix().ravel().tolist(),
            )
            self._viscous, self._back_emf, self._pivot = plant.cart_friction, plant.back_emf, plant.pivot_friction
            self._length, self._weight = plant.pole_length, self._moment * plant.gravity
        else:  # a cart whose pole has no lever, and so does nothing
            own_mass, self._mass, self._inertia, self._viscous = plant.mass, plant.mass, 1.0, plant.viscous_friction
            self._moment = self._back_emf = self._pivot = self._length = self._weight = 0.0
        self._pivot_grip = self._weight * math.sin(scenario.pivot_friction_angle)
        self._motor_speed, self._motor_force, self._is_stalled = float(speed), 0.0, False
        self._is_rigid_stepper = plant.imposes_motion and not self._belt
        self._sets_speed = DRIVES[plant.drive].SETS_SPEED
        self.stretch = self.lost = 0.0

        share = self._belt.motor_mass_ratio if self._belt else 0.0
        self._motor_mass, self._mass = share * own_mass, self._mass - share * own_mass
        self._motor_friction, self._friction = share * contact.friction, (1 - share) * contact.friction
        fastest = max(math.sqrt(self._weight / self._inertia), (self._viscous + self._back_emf) / own_mass)
        if belt := self._belt:
            # The pole swings too slowly to follow the belt, so the belt feels only part of its mass.
            felt = self._mass - self._moment**2 / self._inertia
            ringing = felt if plant.imposes_motion else felt * self._motor_mass / (felt + self._motor_mass)
            self._stiffness = ringing * belt.frequency**2
            self._damping = 2 * belt.damping_ratio * ringing * belt.frequency
            fastest = max(fastest, belt.frequency, self._back_emf / self._motor_mass)
        self._longest_step = _STEP_ANGLE / max(fastest, _STEP_ANGLE / _LONGEST_STEP)

    @property
    def encoder_lead(self) -> float:
        """How far the position encoder reads ahead of the cart."""
        return self.stretch + self.lost

    def advance(self, x: Sequence[float], step: float, inputs: Sequence[tuple[float, float]]) -> Sequence[float]:
        """Return the state after k steps of `step` seconds. `inputs` has (u, load) at each of 2k + 1 half steps."""
        (q, speed, theta, rate), count = (*x, 0.0, 0.0)[:4], math.ceil(step / self._longest_step - 1e-9) or 1
        h, (low, high) = step / count, self._contact.track or (-math.inf, math.inf)
        for u, load in inputs[1::2]:
            for _ in range(count):
                if not math.isfinite(theta):  # a run that has diverged
                    return [math.nan] * len(x)
                force = self._drive(u, speed, h)
                speed, rate = self._speeds(speed, theta, rate, force, load, h, q <= low, q >= high)
                q, theta = q + h * speed, theta + h * rate
                q = low if q < low else high if q > high else q
                if self._belt:
                    self.stretch += h * (self._motor_speed - speed)
        return (q, speed, theta, rate)[: len(x)]

    def _drive(self, u: float, speed: float, h: float) -> float:
        """Move the motor on by `h` seconds, and return its force on a cart that has `speed`."""
        plant, pull = self._plant, self._belt_force(speed)
        if plant.imposes_motion:
            change = plant.motor_gain * u * h
            if self._sets_speed:
                change = (self._motor_speed - plant.motor_gain * u) * math.expm1(-h / plant.lag)
            self._motor_speed += change
            return self._pulled_out(pull, speed, change)
        motor_speed = self._motor_speed if self._belt else speed
        wanted = plant.motor_gain * u - self._back_emf * motor_speed
        self._motor_force += (wanted - self._motor_force) * (-math.expm1(-h / self._lag) if self._lag else 1.0)
        if not self._belt:
            return self._motor_force
        free = motor_speed + h * (self._motor_force - pull) / self._motor_mass
        grip = self._motor_friction * (1.0 if motor_speed else self._contact.static_ratio)
        self._motor_speed = free - _within(free, h * grip / self._motor_mass)
        return pull

    def _belt_force(self, speed: float) -> float:
        if not self._belt or abs(self.stretch) < self._belt.backlash / 2:
            return 0.0
        taut = self.stretch - math.copysign(self._belt.backlash / 2, self.stretch)
        return self._stiffness * taut + self._damping * (self._motor_speed - speed)

    def _pulled_out(self, pull: float, speed: float, change: float) -> float:
        """Return what a stepper passes on of `pull`. Once stalled, it gives nothing until the speeds meet again."""
        most, ahead = self._belt.pull_out_force if self._belt else None, self._motor_speed - speed
        self._is_stalled = ahead * (ahead - change) > 0 if self._is_stalled else most is not None and abs(pull) > most
        if not self._is_stalled:
            return pull
        self.lost, self.stretch = self.lost + self.stretch, 0.0
        return 0.0

    def _speeds(
        self, speed: float, theta: float, rate: float, force: float, load: float, h: float, at_low: bool, at_high: bool
    ) -> tuple[float, float]:
        """Return the cart's speed and the pole's rate after `h` seconds. `at_low` and `at_high` tell of an end."""
        mass, inertia, static = self._mass, self._inertia, self._contact.static_ratio
        sine, cosine = math.sin(theta), math.cos(theta)
        coupling = self._moment * cosine
        # The momenta that the joints would have with no dry friction and no end.
        force += load - self._viscous * speed + self._moment * rate * rate * sine
        torque = self._weight * sine - self._pivot * rate + load * self._length * cosine
        on_cart, on_pole = mass * speed + coupling * rate + h * force, coupling * speed + inertia * rate + h * torque
        cart_grip = h * self._friction * (1.0 if speed else static)
        pivot_grip = h * self._pivot_grip * (1.0 if rate else static)
        # The pivot's friction depends on the cart's acceleration. Start from a pole that slides on, and then revise.
        held = math.copysign(pivot_grip, rate) if rate else 0.0
        for _ in range(_PASSES if pivot_grip else 1):
            if self._is_rigid_stepper:
                speed = self._motor_speed
            else:
                free = on_cart - coupling * (on_pole - held) / inertia
                speed = (free - _within(free, cart_grip)) / (mass - coupling * coupling / inertia)
            speed = 0.0 if (at_low and speed < 0) or (at_high and speed > 0) else speed
            free, before = on_pole - coupling * speed, held
            if (held := _within(free, pivot_grip)) == before:
                break
        return speed, (free - held) / inertia


def _check(plant: Plant, scenario: Simulation) -> None:
    reason, key = "", scenario.flaws[0]
    if not isinstance(plant, CartPendulum | Axis):
        reason = "needs a cart_pendulum or an axis."
    elif scenario.pivot_friction_angle and not isinstance(plant, CartPendulum):
        reason, key = "an axis has no pivot.", "pivot_friction_angle"
    elif scenario.motor_lag and plant.imposes_motion:
        reason, key = "only a force drive has one. A velocity drive's is `drive_lag`.", "motor_lag"
    elif scenario.belt and scenario.belt.pull_out_force and not plant.imposes_motion:
        reason, key = "only a stepper has one, and this is `drive: force`.", "belt.pull_out_force"
    if reason:
        raise BadValue(f"{reason} Remove it.", f"simulation.{key}")
