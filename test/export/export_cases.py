"""Designs that between them use every template, and the Python runtime behind the firmware's timer."""

from dataclasses import replace
from functools import cache

import numpy as np
from support.problems import problem, released, shipped

from benchmarks.firmware.loop import ticks_per_period
from sampled_regulator import Axis, LinearPlant, Problem, design
from sampled_regulator.export.coordinates import whitened
from sampled_regulator.model.plants.servo import Servo
from sampled_regulator.runtime import SECOND, nanoseconds
from sampled_regulator.runtime.regulator import Regulator
from sampled_regulator.runtime.safety import SafetyLimits
from sampled_regulator.synthesis.friction.compensate import inner_loop_for


def changed(name, **changes):
    """A stored design with keys changed that leave its controller valid."""
    return replace(released(name), problem=replace(released(name).problem, **changes))


def compensated(found):
    return replace(found, compensation=inner_loop_for(found))


def _drifting_lag(exosystem):
    return design(Problem(LinearPlant([[-1]], [[1]], [[1]]), exosystem, 0.1, input_limit=3.0))


def _servo(command, exosystem, limit):
    simulation = {"parameters": {"bandwidth": 40, "damping": 0.7}}
    plant = Servo(44, 0.8, command)
    return design(Problem(plant, exosystem, 0.02, delay=0.004, input_limit=limit, simulation=simulation))


_CART = released("ctms_cart").problem.plant
_CASES = {
    "cart": lambda: changed("ctms_cart", reference={"position": 0.1, "amplitude": 0.02, "frequency": 3}),
    "hold": lambda: changed("paper", input_limit=6.0),
    "emulation": lambda: changed("paper_emulation", input_limit=3.0),
    "whitened": lambda: replace(case("cart"), controller=whitened(case("cart"))),
    "friction": lambda: compensated(
        changed("ctms_cart", plant=replace(_CART, coulomb_friction=0.5, dead_zone=(-0.1, 0.15)))
    ),
    "dead zone": lambda: compensated(changed("ctms_cart", plant=replace(_CART, dead_zone=0.2))),
    "joint": lambda: shipped("robot_joint"),
    "velocity": lambda: shipped("stepper_cart"),
    "slew": lambda: replace(
        case("velocity"),
        problem=replace(case("velocity").problem, plant=replace(case("velocity").problem.plant, max_acceleration=3.0)),
    ),
    "acceleration": lambda: design(
        Problem(Axis(1.0, drive="acceleration", motor_gain=-2.0), {"frequencies": [0]}, 0.028, input_limit=1.0)
    ),
    "drifting cart": lambda: design(problem("ctms_cart", exosystem={"frequencies": [0, 3], "drift": 0.4})),
    "harmonics": lambda: _drifting_lag({"frequencies": [0, 2, 4, 9], "drift": [0, 0.2, 0.2, 0]}),
    "neighbours": lambda: _drifting_lag({"frequencies": [3, 4], "drift": 0.25, "separation": 0.5}),
    "one step": lambda: design(
        Problem(
            LinearPlant([[-1, 1], [0, -2]], [[0], [2]], [[1, 0]], [[0, 1]]),
            {"frequencies": [0, 2, 4, 9], "drift": [0, 0.2, 0.2, 0]},
            0.1,
            {"mode": "multirate", "substeps": 1},
            input_limit=3.0,
        )
    ),
    "many tones": lambda: design(
        Problem(
            LinearPlant([[-1]], [[1]], [[1]]),
            {"frequencies": list(range(1, 24, 2))},
            0.05,
            {"mode": "multirate", "substeps": 1},
            input_limit=3.0,
        )
    ),
    "discrete": lambda: design(
        Problem(
            LinearPlant([[0.9, 1], [0, -0.5]], [[0], [1]], [[1, 0]], [[0, 1]], dt=0.02),
            {"frequencies": [0, 4]},
            0.1,
            input_limit=1.0,
        )
    ),
    "orders": lambda: shipped("servo_joint"),
    "orders, velocity": lambda: _servo("velocity", {"orders": [2, 6], "speeds": [2, 6]}, 0.5),
    "servo tones": lambda: _servo("position", {"frequencies": [8, 20]}, 0.05),
    "shaft": lambda: released("flexible_drive"),
    "rooms": lambda: changed(
        "two_rooms", input_limit=(0.9, 0.8, 0.5), reference={"position": [0.5, -0.2], "speed": 1e-4}
    ),
}


@cache
def case(name):
    return _CASES[name]()


def assert_same(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-10 * np.abs(expected).max())


class PythonTwin:
    """The node's `Regulator`, which also counts what happened."""

    def __init__(self, design, limits=None):
        self.regulator = Regulator(design, limits or SafetyLimits(model_tolerance=0))
        self.regulator.supervisor.arm()
        self._design, self._ticks, self._start, self._values = design, ticks_per_period(design), SECOND, None
        self._period, self._now = nanoseconds(design.problem.period), 0

    def tick(self, index, reading):
        problem, hold, regulator = self._design.problem, self._design.controller.hold, self.regulator
        if index == 0:
            self._start += self._period
            self._poll(self._start)
            if reading is not None:
                regulator.receive(self._start, self._start, reading)
            elif regulator.clock.running:  # the node waits a little for a late sample, and firmware is told at once
                self._poll(regulator.clock.deadline)
        elif reading is not None:
            self._now = self._start + index * self._period // self._ticks
            regulator.receive(self._now, self._now, reading)
        elapsed = (index + 0.5) * problem.period / self._ticks
        self._poll(self._start + nanoseconds(elapsed))
        regulator.review()
        self._poll(self._now)  # a fault that the review finds stops the drive at once
        if not problem.sends_segments:
            return self._values
        limit = np.array(problem.input_limit or np.inf)
        segment, frequencies = np.split(self._values, [hold.segment_size])
        hold = hold.retuned(frequencies) if frequencies.size else hold
        return np.clip(hold.output(elapsed) @ segment, -limit, limit)

    def _poll(self, time):
        self._now = max(self._now, time)
        if command := self.regulator.poll(self._now):
            self._values = np.array(command.values)
