"""A servo's closed loop without ROS: the simulated joint, its program, and the regulator between them."""

from collections.abc import Callable

import numpy as np

from sampled_regulator.model.designs.design import Design
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.runtime import SECOND, nanoseconds
from sampled_regulator.runtime.start import start_regulator
from sampled_regulator.simulation.arm import SimulatedArm
from sampled_regulator.simulation.events import ORIGIN
from sampled_regulator.simulation.sensors import Sensors
from sampled_regulator.simulation.trace import Trace


def simulate_servo(
    design: Design, problem: Problem, duration: float | None, checked: Callable[[Problem, float], float]
) -> Trace:
    """Run `design` in the world of `problem`, by default until its motion ends. `checked` admits the duration.

    The program sends a target at each substep, which is also a row of the trace. e is the distance from a twin with
    neither load nor correction. For a velocity servo it is the rate of that distance, over the last substep.
    """
    arm, sensors = SimulatedArm(problem, joints=1, ours=0), Sensors(problem, ORIGIN, stalls=True)
    end = ORIGIN + nanoseconds(checked(problem, duration or problem.simulation.duration or arm.duration))
    task = start_regulator(design, autostart=True)
    interval = nanoseconds(problem.period) // problem.commands_per_period
    now, next_target, target, sent, rows, frequencies = ORIGIN, ORIGIN, [0.0], [0.0], [], []

    def poll() -> list[float]:
        command = task.poll(now)
        return command.values if command else sent

    while now <= end:
        if is_row := now >= next_target:
            target, next_target = arm.target(arm.time), now + interval
            task.set_target(now, target)
        if sensors.due <= now:
            sensors.take(np.array(arm.positions))
        sent = poll()
        for sample in sensors.arrived(now):
            task.receive(now, sample.stamp, sample.reading)
            sent = poll()
        if is_row:
            rows.append((arm.time, arm.ripple, sent[0] - target[0], arm.positions[0]))
            frequencies.append(task.feedback.frequencies)
        until = max(min(next_target, sensors.next_event, task.next_wake), now)
        arm.advance((until - now) / SECOND, sent)
        now = until
    t, e, u, q = np.hsplit(np.array(rows), 4)
    if task.drive.ZERO_STOPS:  # a velocity servo
        e = np.diff(e, axis=0, prepend=0.0) * SECOND / interval
    played = np.abs(frequencies) if problem.exosystem.tracked else None
    return Trace(t[:, 0], e, e[:, :0], u, q, task.status, tuple(problem.plant.joints), played)
