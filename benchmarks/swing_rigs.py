"""Random cart rigs that hang, and a run of homing and swing-up on one. The tests use these too."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sampled_regulator import CartPendulum, Design, Problem
from sampled_regulator.runtime import SECOND, nanoseconds
from sampled_regulator.runtime.regulator import Regulator
from sampled_regulator.runtime.safety import SafetyLimits
from sampled_regulator.simulation.cart.start import start_hanging, track_limits
from sampled_regulator.simulation.events import ORIGIN
from sampled_regulator.simulation.world import World

MODEL_ERROR, FRICTION_ERROR = 0.1, 0.2
DRIVES = ("force", "force", "force", "velocity", "acceleration")  # as common as on public rigs
Tamper = Callable[[float, Sequence[float]], Sequence[float] | None]
"""Given the time in s, it changes a reading or a command. It may drop a reading by returning None."""


def random_rig(problem: Problem, seed: int, unhomed: bool = False, **changes: Any) -> Problem:
    """Return `problem` with errors in its true parameters, a random start, and perhaps random encoder mountings."""
    random, cart, scenario = np.random.default_rng(seed), problem.cart, start_hanging(problem).simulation
    names = ("cart_mass", "pole_mass", "pole_length", "pole_inertia", "cart_friction", "pivot_friction", "motor_gain")
    parameters = {name: getattr(cart, name) * (1 + MODEL_ERROR * random.uniform(-1, 1)) for name in names}
    low, high = scenario.track or (0.0, 0.0)
    reach = 0.1 if unhomed and cart.imposes_motion else 0.7  # a stepper is started near its middle
    q = (low + high) / 2 + reach * (high - low) / 2 * random.uniform(-1, 1)
    values = {
        "parameters": parameters,
        "initial_state": (q, 0.0, math.pi + random.uniform(-0.5, 0.5), random.uniform(-1, 1)),
        "coulomb_friction": cart.coulomb_friction * (1 + FRICTION_ERROR * random.uniform(-1, 1)),
        "static_friction_ratio": 1.3,
        "seed": seed,
    }
    if unhomed:
        values |= {"sensor_offset": tuple(random.uniform(-7, 7, 2)), "sensor_sign": tuple(random.choice([-1, 1], 2))}
    return replace(problem, simulation=replace(scenario, **(values | changes)))


def unknown_rig(seed: int, drive: str = "force") -> Problem:
    """Return a rig of 0.3 to 10 kg with dry friction, hanging anywhere, whose encoders have any zeros and signs."""
    random = np.random.default_rng([seed, 1])
    mass, length, half = 0.3 * (10 / 0.3) ** random.random(), random.uniform(0.15, 0.4), random.uniform(0.35, 0.6)
    force, pole_mass = mass * random.uniform(8, 25), mass * random.uniform(0.08, 0.3)
    limit = {"force": float(random.choice([1.0, 12.0, force])), "velocity": 1.2, "acceleration": 8.0}[drive]
    inertia = pole_mass * length**2 / 3
    cart = CartPendulum(mass, pole_mass, length, inertia, gravity=9.81, regulate="position", drive=drive)
    cart = replace(
        cart, pivot_friction=4 * inertia * random.uniform(0.01, 0.15), drive_lag=0.02 * (drive == "velocity")
    )
    if drive == "force":
        friction = {
            "cart_friction": mass * random.uniform(0.2, 6),
            "coulomb_friction": force * random.uniform(0.03, 0.12),
        }
        cart = replace(cart, motor_gain=force / limit, **friction)
    sections: dict[str, Any] = {
        "exosystem": {"frequencies": [0, 3]},
        "output": {"mode": "multirate", "substeps": 4},
        "simulation": {
            "model": "nonlinear",
            "sensor_rate": 100,
            "encoder_steps": [50e-6, 1.534e-3],
            "track": [-half, half],
        },
    }
    problem = Problem(cart, period=0.04, delay=round(random.uniform(0.002, 0.01), 4), input_limit=(limit,), **sections)
    return random_rig(problem, seed, True, parameters={}, coulomb_friction=None)


def with_flaws(rig: Problem, seed: int) -> Problem:
    """Return `rig` with a belt, play, pivot friction and motor lag of ordinary sizes. `delay` counts the lag."""
    random, is_stepper = np.random.default_rng([seed, 2]), rig.plant.imposes_motion
    belt = {
        "frequency": math.tau * random.uniform(15, 40) / (2 if is_stepper else 1),  # lower with the motor held
        "damping_ratio": random.uniform(0.04, 0.12),
        "backlash": random.uniform(2e-4, 1e-3),
    }
    lag = 0.0 if is_stepper else round(random.uniform(0.005, 0.02), 4)
    flaws: dict[str, Any] = {"belt": belt, "motor_lag": lag, "pivot_friction_angle": random.uniform(0.001, 0.008)}
    if is_stepper:
        flaws["coulomb_friction"] = rig.cart.cart_mass * random.uniform(1, 2)
    return replace(rig, delay=rig.delay + lag, simulation=replace(rig.simulation, delay=rig.delay, **flaws))


def stated_rig(seed: int) -> Problem:
    """Return a random rig with flaws, whose encoders are mounted as stated. Two in five are steppers."""
    drawn = with_flaws(unknown_rig(seed, DRIVES[seed % len(DRIVES)]), seed)
    return replace(drawn, simulation=replace(drawn.simulation, sensor_offset=(0.0,), sensor_sign=(1.0,)))


@dataclass
class Flight:
    """A run. `rows` has (time, q, dq/dt, theta, command) at each command, and `events` when each status began."""

    regulator: Any
    world: World
    rows: list[tuple[float, ...]] = field(default_factory=list)
    events: dict[str, float] = field(default_factory=dict)
    touch_speed: float = 0.0
    caught_at: float = math.inf

    @property
    def fault(self) -> str:
        return self.regulator.supervisor.cause if self.regulator.supervisor.state.value == "fault" else ""

    def fly(
        self,
        duration: float,
        until: Callable[[], bool] = lambda: False,
        readings: Tamper | None = None,
        commands: Tamper | None = None,
    ) -> "Flight":
        """Go on for `duration` seconds, or `until`."""
        regulator, world = self.regulator, self.world
        end, track = world.now + nanoseconds(duration), world._problem.simulation.track or ()
        while world.now < end and not until():
            time, (q, speed, theta, _) = (world.now - ORIGIN) / SECOND, world.motion.state[:4].tolist()
            for sample in world.sensors.arrived(world.now):
                if (reading := readings(time, sample.reading) if readings else sample.reading) is not None:
                    regulator.receive(world.now, sample.stamp, reading)
            if command := regulator.poll(world.now):
                world.drive.apply(command._replace(values=commands(time, command.values)) if commands else command)
                self.rows.append((time, q, speed, theta, command.values[0]))
            regulator.review()
            self.events.setdefault(regulator.supervisor.cause or regulator.supervisor.state.value, time)
            self.caught_at = self.events.get("engaged", math.inf)
            world.advance(min(end, world.sensors.next_event, regulator.next_wake))
            if world.motion.state[0] in track:
                self.touch_speed = max(self.touch_speed, abs(speed))
        return self


def armed(design: Design, rig: Problem, home: bool = False, swing_up: bool = False, **limits: Any) -> Flight:
    """Return a regulator under the node's default limits, armed on `rig`, before anything has moved."""
    track = None if home and not rig.plant.imposes_motion else track_limits(rig)
    if home and track:
        track = (0.85 * track[0], 0.85 * track[1])  # a stepper's start is only near the middle
    regulator = Regulator(design, SafetyLimits(**{"track": track, **limits}), None, home, swing_up)
    regulator.supervisor.arm()
    return Flight(regulator, World(rig, design.controller.hold, ORIGIN))
