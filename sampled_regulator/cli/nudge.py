"""`sampled-regulator nudge`: push a live machine briefly, and say which way its joints moved."""

import math
from argparse import Namespace
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

from sampled_regulator.errors import InputError, RegulatorError
from sampled_regulator.files.problem_file import load_problem
from sampled_regulator.model.plants.base import Quantity
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.ros.shutdown import Shutdown
from sampled_regulator.runtime.calibration import Calibration
from sampled_regulator.runtime.loop import Loop
from sampled_regulator.runtime.nudge import Nudge
from sampled_regulator.runtime.parameters import JOINTS, LIMITS, MOUNTING, PROCESS, limits_from
from sampled_regulator.runtime.safety import Supervisor

_SHARE = 0.25  # of the input limit, beyond what friction takes
_LONGEST = 1.0  # s
_START_TIMEOUT = 15.0  # s to wait for the rig
_PERIOD = 0.05  # s; the push ends when samples stop for a few of these, whatever the design's period
_CLEAR = 10  # a change counts if it is this many times the sensor's rms noise


def chosen_input(problem: Problem, given: float | None) -> float:
    """Return the u to send. Raises `InputError` if the plant cannot be nudged, or `given` is beyond its limit."""
    plant = problem.plant
    if plant.sensors[0].quantity is not Quantity.POSITION:
        raise InputError(
            "nudge moves a machine such as a cart or an axis, and not a servo or a plant given by matrices."
        )
    limit = problem.input_limit[0] if problem.input_limit else math.inf
    if given is None and limit == math.inf:
        raise InputError("the problem has no `input_limit`, so give the size of the nudge with --input.")
    if given is not None and given > limit:
        raise InputError(f"--input: expected at most the input limit, {limit:g}, found {given:g}.")
    return given or min(_SHARE * limit + abs(plant.friction_input), limit)


def start_nudge(
    problem: Problem, values: Mapping[str, Any], u: float, duration: float, travel: float
) -> tuple[Loop, Nudge]:
    """Return the armed loop that nudges, within the limits and with the mounting that the parameters give."""
    plant, limits = problem.plant, limits_from(values)
    supervisor = Supervisor(replace(limits, track=limits.track or plant.position_limits), plant.sensors)
    drive = plant.make_drive(problem.input_limit or [math.inf])
    nudge = Nudge(drive, u, duration, travel)
    loop = Loop(supervisor, drive, _PERIOD, problem.delay, [nudge], Calibration.from_parameters(plant.sensors, values))
    loop.arm()
    return loop, nudge


def findings(problem: Problem, names: Sequence[str], change: Sequence[float], noise: Sequence[float]) -> Iterator[str]:
    """Yield a line for each joint: how its reading changed, and the sign parameter that follows from it."""
    forward = math.copysign(1.0, getattr(problem.plant, "motor_gain", 1.0))
    of_position = "cart_sign" if len(names) > 1 else "position_sign"
    for index, (name, sensor) in enumerate(zip(names, problem.plant.sensors, strict=True)):
        # A hanging pole lags behind its cart, which is a rise of theta when the cart moves toward positive q.
        is_tilt = sensor.quantity is Quantity.TILT
        moved = math.remainder(change[index], math.tau) if is_tilt else change[index]
        if abs(moved) <= _CLEAR * (noise[index] if noise else 0.0):
            yield f"# {name} moved by only {moved:+.2g}"
        else:
            parameter, condition = ("angle_sign", ", if it was hanging") if is_tilt else (of_position, "")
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
    from sampled_regulator.ros.joints import JointReader
    from sampled_regulator.ros.parameters import declare, joint_names, sensor_noise
    from sampled_regulator.ros.process import Main, run_node
    from sampled_regulator.ros.rig import Rig

    def build(node: Any) -> Main:
        values = declare(node, (*JOINTS, *MOUNTING, *LIMITS, *PROCESS), shares_file=True)
        names, noise = joint_names(problem, values), sensor_noise(problem)
        loop, nudge = start_nudge(problem, values, u, arguments.duration, arguments.travel)
        rig = Rig(node, values, loop, JointReader(names, noise))
        rig.outlet.shares_topic, shutdown.follows_parent = True, values["stop_with_parent"]

        def main(shutdown: Shutdown) -> int:
            obstacle = rig.run(shutdown, lambda: loop.is_finished or bool(loop.fault), _START_TIMEOUT)
            if not loop.is_finished:
                why = "interrupted" if shutdown.requested else loop.fault or obstacle or loop.status
                node.get_logger().error(f"{'stopped early' if rig.has_moved else 'nothing was moved'}: {why}")
                return 1
            signs = [mounting.sign for mounting in loop.pilot.calibration.mountings]
            raw_change = [sign * change for sign, change in zip(signs, nudge.change, strict=True)]
            lines = list(findings(problem, names, raw_change, noise))
            is_unclear = any(line.startswith("#") for line in lines)
            advice = ["# Is the drive on, and its controller active? If so, try a larger --input."] * is_unclear
            print(f"# sent {u:g} on {rig.outlet.commands.topic}, and ended on zero", *lines, *advice, sep="\n")
            return int(is_unclear)

        return main

    return run_node("nudge", build, shutdown, arguments.ros_args)
