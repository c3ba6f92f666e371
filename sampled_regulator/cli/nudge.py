"""`sampled-regulator nudge`: push a live machine briefly, and say which way its joints moved."""

import math
import time
from argparse import Namespace
from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from typing import Any

from sampled_regulator.errors import InputError, RegulatorError
from sampled_regulator.files.problem_file import load_problem
from sampled_regulator.model.plants.base import Quantity
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.ros.nudge import Nudge
from sampled_regulator.ros.shutdown import Shutdown

_SHARE = 0.25  # of the input limit, beyond what friction takes
_LONGEST = 1.0  # s
_PATIENCE = 15.0  # s to wait for the rig
_CLEAR = 10  # a change counts if it is this many times the sensor's rms noise


def chosen_input(problem: Problem, given: float | None) -> float:
    """Return the u to send. Raises `InputError` if the plant cannot be nudged, or `given` is beyond its limit."""
    plant = problem.plant
    if plant.sensors[0].quantity is not Quantity.POSITION:
        raise InputError("nudge moves a machine such as a cart or an axis, and this plant is given by matrices.")
    limit = problem.input_limit[0] if problem.input_limit else math.inf
    if given is None and limit == math.inf:
        raise InputError("the problem has no `input_limit`, so give the size of the nudge with --input.")
    if given is not None and given > limit:
        raise InputError(f"--input: expected at most the input limit, {limit:g}, found {given:g}.")
    return given or min(_SHARE * limit + abs(plant.friction_input), limit)


def findings(problem: Problem, names: Sequence[str], change: Sequence[float], noise: Sequence[float]) -> Iterator[str]:
    """Yield a line for each joint: how its reading changed, and the sign parameter that follows from it."""
    forward = math.copysign(1.0, getattr(problem.plant, "motor_gain", 1.0))
    for index, (name, sensor) in enumerate(zip(names, problem.plant.sensors, strict=True)):
        # A hanging pole lags behind its cart, which is a rise of theta when the cart moves toward positive q.
        is_tilt = sensor.quantity is Quantity.TILT
        moved = math.remainder(change[index], math.tau) if is_tilt else change[index]
        if abs(moved) <= _CLEAR * (noise[index] if noise else 0.0):
            yield f"# {name} moved by only {moved:+.2g}"
        else:
            parameter, condition = ("angle_sign", ", if it was hanging") if is_tilt else ("cart_sign", "")
            yield f"{parameter}: {math.copysign(1, moved * forward):.0f}  # {name} moved by {moved:+.3g}{condition}"


def run(arguments: Namespace) -> int:
    """Nudge. Return 0 if every joint moved, and otherwise 1."""
    problem = load_problem(arguments.problem)
    u = chosen_input(problem, arguments.input)
    if arguments.duration > _LONGEST:
        raise InputError(f"--duration: expected at most {_LONGEST:g} s, found {arguments.duration:g}.")
    if find_spec("rclpy") is None:
        raise RegulatorError("nudge needs ROS 2, and rclpy is not installed. Source your ROS 2 setup.")
    shutdown = Shutdown()
    from sampled_regulator.ros.commands import CommandPublisher
    from sampled_regulator.ros.joints import JointReader
    from sampled_regulator.ros.parameters import JOINTS, RIG, declare, joint_names, sensor_noise
    from sampled_regulator.ros.process import Loop, run_node
    from sampled_regulator.ros.rig import Rig

    def build(node: Any) -> Loop:
        values = declare(node, (*JOINTS, *RIG), shares_file=True)
        names, noise = joint_names(problem, values), sensor_noise(problem)
        drive = problem.plant.make_drive(problem.input_limit or [math.inf])
        nudge = Nudge(drive, u, arguments.duration, arguments.travel)
        joints = JointReader(names, noise)
        rig = Rig(node, values, joints, CommandPublisher(node, drive), nudge, nudge.trip)
        rig.outlet.shares_topic = True

        def loop(shutdown: Shutdown) -> int:
            deadline = time.monotonic() + _PATIENCE
            rig.run(shutdown, lambda: nudge.is_done or (not nudge.engaged_at and time.monotonic() > deadline))
            if not nudge.is_done or nudge.fault:
                why = "interrupted" if shutdown.requested else nudge.fault or rig.obstacle or rig.samples.absence()
                node.get_logger().error(f"{'stopped early' if nudge.engaged_at else 'nothing was moved'}: {why}")
                return 1
            lines = list(findings(problem, names, nudge.change, noise))
            is_unclear = any(line.startswith("#") for line in lines)
            advice = ["# Is the drive on, and its controller active? If so, try a larger --input."] * is_unclear
            print(f"# sent {u:g} on {rig.outlet.commands.topic}, and ended on zero", *lines, *advice, sep="\n")
            return int(is_unclear)

        return loop

    return run_node("nudge", build, shutdown, arguments.ros_args)
