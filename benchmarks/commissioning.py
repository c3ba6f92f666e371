"""`commission --balance` on random rigs with a belt, play, motor lag and pivot friction. It is told of none."""

import math
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks import table
from benchmarks.swing_rigs import Tamper, unknown_rig
from sampled_regulator import Problem, start_regulator
from sampled_regulator.commission.task import Commission, start_commission
from sampled_regulator.model.designs.controller import Hold
from sampled_regulator.runtime import SECOND, nanoseconds
from sampled_regulator.simulation.events import ORIGIN
from sampled_regulator.simulation.world import World

RIGS = [*((seed, "force") for seed in range(6)), (6, "velocity"), (7, "acceleration")]
_RUN, _STEADY = 60.0, 30.0  # s from arming, and the last of them over which the error is measured
_STEPPER_ROOM = 0.75  # of the track, as its `track_limits`


def flawed_rig(seed: int, drive: str = "force") -> Problem:
    """Return `unknown_rig` with flaws of common sizes."""
    rig, uniform = unknown_rig(seed, drive), np.random.default_rng([seed, 2]).uniform
    belt = {
        "frequency": math.tau * uniform(15, 40),
        "damping_ratio": uniform(0.04, 0.12),
        "backlash": uniform(2e-4, 1e-3),
    }
    flaws: dict[str, Any] = {"belt": belt, "pivot_friction_angle": uniform(0.001, 0.008)}
    if not rig.plant.imposes_motion:
        flaws["motor_lag"] = uniform(0.005, 0.02)
    return replace(rig, simulation=replace(rig.simulation, **flaws))


@dataclass
class Bench:
    """A rig that stays switched on while tasks take turns. `rows` has (time, q, dq/dt, theta, u) at each command."""

    rig: Problem
    rows: list[tuple[float, ...]] = field(default_factory=list)
    touch_speed: float = 0.0

    def __post_init__(self) -> None:
        self.world = World(self.rig, Hold(np.zeros((1, 1)), np.ones((1, 1))), ORIGIN)

    def commission(self, folder: Path, **options: Any) -> Commission:
        """Return the task, given what a user would say of the rig."""
        rig, (low, high) = self.rig, self.rig.simulation.track or (0.0, 0.0)
        said = {"input_limit": (rig.input_limit or [0.0])[0], "period": rig.period, "drive": rig.cart.drive}
        if rig.plant.imposes_motion:
            said["track_limits"] = [_STEPPER_ROOM * low, _STEPPER_ROOM * high]
        return start_commission(folder, **{"frequencies": rig.exosystem.modes, **said, **options})

    def run(
        self,
        task: Any,
        duration: float,
        until: Callable[[], bool] = lambda: False,
        readings: Tamper = lambda time, reading: reading,
        commands: Tamper = lambda time, values: values,
    ) -> None:
        """Feed and obey `task` for `duration` seconds, or `until`."""
        world, (low, high) = self.world, self.rig.simulation.track or (0.0, 0.0)
        end = world.now + nanoseconds(duration)
        while world.now < end and not until():
            time, (q, speed, theta, _) = (world.now - ORIGIN) / SECOND, world.motion.state[:4].tolist()
            for sample in world.sensors.arrived(world.now):
                if (reading := readings(time, sample.reading)) is not None:
                    task.receive(world.now, sample.stamp, reading)
            if command := task.poll(world.now):
                world.drive.apply(command._replace(values=commands(time, command.values)))
                self.rows.append((time, q, speed, theta, command.values[0]))
            world.advance(min(end, world.sensors.next_event, task.next_wake))
            if not low < world.motion.state[0] < high:
                self.touch_speed = max(self.touch_speed, abs(speed))


class Result(NamedTuple):
    """The error is the cart's rms motion in mm, and the effort u's rms in % of its limit."""

    rig_time: float
    trials: int
    error: float
    effort: float
    touch_speed: float
    fault: str


def trial(rig: Problem, folder: Path) -> Result:
    """Commission `rig`, and then swing it up and hold it with the files that were written."""
    bench = Bench(rig)
    task: Any = bench.commission(folder, balance=True)
    bench.run(task, 600, lambda: task.state in ("done", "fault"))
    rig_time, error, effort = bench.rows[-1][0], math.nan, math.nan
    bench.run(task, 1)
    if task.state == "done":
        task = start_regulator(folder / "design.json", folder / "rig.yaml", swing_up=True, autostart=True)
        bench.run(task, _RUN, lambda: bool(task.fault))
        time, q, _, _, u = np.array(bench.rows).T
        error, effort = (float(each[time > time[-1] - _STEADY].std()) for each in (q, u / (rig.input_limit or [1])[0]))
    trials = (folder / "report.txt").read_text().count("== Trial")
    return Result(rig_time, trials, 1e3 * error, 100 * effort, bench.touch_speed, task.fault)


def main() -> None:
    """Print a row for each rig."""

    def row(seed: int, drive: str) -> list[object]:
        with tempfile.TemporaryDirectory() as folder:
            return [drive, *trial(flawed_rig(seed, drive), Path(folder))]

    header = ["Drive", "Rig time, s", "Trials", "Error, mm rms", "u, % rms", "Fastest touch, m/s", "Fault"]
    table("Commissioning", header, (row(*rig) for rig in RIGS))
