"""A machine with physics of its own, which a task drives through its public interface in steps of a millisecond."""

import math

from sampled_regulator import load_design
from support.problems import ROOT

MS = 1_000_000


def stored(name):
    (path,) = (ROOT / "test" / "data").glob(f"format*/{name}.json")
    return load_design(path)


class Bench:
    """A cart with its pole, or an axis. `clock` is what the task is told, and `commands` has (clock, u) of each."""

    def __init__(self, task, plant, q=0.0, theta=0.0):
        self.task, self.plant, self.q, self.speed, self.theta, self.rate = task, plant, q, 0.0, theta, 0.0
        self.clock, self.steps, self.u, self.commands = 10**18, 0, 0.0, []
        self.sensing, self.fastest, self.furthest, self.has_pole = True, 0.0, 0.0, len(plant.sensors) == 2

    def run(self, seconds, awake=True, until=lambda: False):
        """With `awake` false the task is not called, and its last command goes on acting."""
        self._is_touched = True
        for _ in range(round(1000 * seconds)):
            if awake:
                self._exchange()
            if until():
                break
            self._move(1e-3)
            self.clock, self.steps = self.clock + MS, self.steps + 1
        return self

    def _exchange(self):
        has_sample = self.sensing and self.steps % 10 == 0
        if has_sample:
            self.task.receive(self.clock, self.clock, [self.q, self.theta][: 1 + self.has_pole])
        # Only as often as a program must, or when the test has just done something to the task.
        is_due = has_sample or self._is_touched or self.clock >= self.task.next_wake
        self._is_touched = False
        if is_due and (command := self.task.poll(self.clock)):
            self.u = command.values[0]
            self.commands.append((self.clock, self.u))

    def _move(self, step):
        plant, drive = self.plant, self.u * self.plant.motor_gain
        if not self.has_pole:
            acceleration = (drive - plant.viscous_friction * self.speed) / plant.mass
        else:
            moment, sin, cos = plant.pole_mass * plant.pole_length, math.sin(self.theta), math.cos(self.theta)
            inertia = plant.pole_inertia + moment * plant.pole_length
            force = drive - plant.cart_friction * self.speed + moment * self.rate**2 * sin
            mass = plant.cart_mass + plant.pole_mass - (moment * cos) ** 2 / inertia
            by_force = (force - moment**2 * plant.gravity * sin * cos / inertia) / mass
            acceleration = drive if plant.drive == "acceleration" else by_force
            self.rate += step * moment * (plant.gravity * sin - acceleration * cos) / inertia
        self.q += step * (self.speed + step * acceleration / 2)
        self.speed, self.theta = self.speed + step * acceleration, self.theta + step * self.rate
        self.fastest, self.furthest = max(self.fastest, abs(self.speed)), max(self.furthest, abs(self.q))
