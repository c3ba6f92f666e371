"""How soon the checks against the model find a failure, and how often they trip when there is none."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from benchmarks import PROBLEMS, table
from benchmarks.swing_rigs import stated_rig
from sampled_regulator import Design, DesignError, Problem, design, load_problem
from sampled_regulator.runtime import SECOND, nanoseconds
from sampled_regulator.runtime.command import Command
from sampled_regulator.runtime.regulator import Regulator
from sampled_regulator.runtime.safety import SafetyLimits
from sampled_regulator.simulation.events import ORIGIN, run
from sampled_regulator.simulation.world import World

RIGS = ("quanser_ip02", "ctms_cart", "gazebo_demo", "pwm_cart", "stepper_cart")
_TRIALS = 6
_RUN = 150.0  # s
_HELD_OUT, _FLAWED_RUN = range(1000, 1008), 60.0  # seeds of random rigs on which no constant was tried, and s
_FOUND = ["Failure", "Faults", "Cause named", "Median (s)", "Slowest (s)", "Farthest q (m)"]
_TRIPS = ["Rig", "Seconds", "False trips", "Real falls"]


@dataclass(frozen=True)
class Failure:
    """From its onset, the `frozen` sensors keep their value, readings gain `offset` and `signs`, and u `gain`."""

    frozen: tuple[int, ...] = ()
    offset: tuple[float, ...] = (0.0,)
    signs: tuple[float, ...] = (1.0,)
    gain: float = 1.0
    samples: float = math.inf  # how many it spoils


class Outcome(NamedTuple):
    """The fault, or empty; the seconds from the onset to the run's end; and the first sensor's true peak."""

    cause: str
    seconds: float
    peak: float
    outliers: int


class _Faulty:
    """A regulator behind sensors and a drive that fail."""

    def __init__(self, regulator: Regulator, failure: Failure, onset: int) -> None:
        self._regulator, self._failure, self._onset = regulator, failure, onset
        self._last: Sequence[float] = ()
        self._spoiled = 0

    @property
    def next_wake(self) -> int:
        return self._regulator.next_wake

    def receive(self, now: int, stamp: int, reading: Sequence[float]) -> None:
        failure = self._failure
        if now >= self._onset and self._spoiled < failure.samples:
            self._spoiled += 1
            values = (np.array(reading) * failure.signs + failure.offset).tolist()
            reading = [(self._last or values)[i] if i in failure.frozen else value for i, value in enumerate(values)]
        self._last = reading
        self._regulator.receive(now, stamp, reading)

    def poll(self, now: int) -> Command | None:
        command = self._regulator.poll(now)
        self._regulator.review()
        if command and now >= self._onset:
            return command._replace(values=[self._failure.gain * value for value in command.values])
        return command


def trial(found: Design, scenario: Any, failure: Failure, onset: float, seconds: float, **limits: Any) -> Outcome:
    """Run under the node's default limits until a fault, or for `seconds` after the failure's `onset`."""
    regulator, problem = Regulator(found, SafetyLimits(**limits)), replace(found.problem, simulation=scenario)
    regulator.supervisor.arm()
    world, start, peak = World(problem, found.controller.hold, ORIGIN), ORIGIN + nanoseconds(onset), 0.0
    peer, was_engaged = _Faulty(regulator, failure, start), False
    while world.now < start + nanoseconds(seconds) and (regulator.engaged or not was_engaged):
        run(peer, world, world.now + nanoseconds(problem.period / 2))
        was_engaged, peak = was_engaged or regulator.engaged, max(peak, abs(world.truth[0]))
    return Outcome(regulator.supervisor.cause, (world.now - start) / SECOND, peak, regulator.counters.outliers)


def rough_rig(found: Design, seed: int, seconds: float = 0.0) -> dict[str, Any]:
    """Return a scenario with load, loss, jitter, dry friction and 20% of model error, and pushes for `seconds`."""
    random, plant = np.random.RandomState(seed), found.problem.plant
    (limit,) = found.problem.input_limit or (1.0,)
    pushes = [
        {"time": time, "duration": random.uniform(0.02, 0.06), "input": random.uniform(-1, 1) * limit}
        for time in np.arange(5, seconds, 5) + random.uniform(0, 1)
    ]
    loads = [{"frequency": 0, "input": 0.03 * limit}, {"frequency": 3, "input": 0.1 * limit}]
    stated, gain = (getattr(plant, name) for name in ("coulomb_friction", "motor_gain"))
    return {
        "model": "nonlinear",
        "sensor_rate": 100,
        "encoder_steps": found.problem.simulation.encoder_steps,
        "disturbances": None if plant.imposes_motion else loads,
        "parameters": {name: getattr(plant, name) * random.choice([0.8, 1.2]) for name in plant.DOUBTFUL},
        "coulomb_friction": random.choice([0.8 * stated, 1.2 * stated] if stated else [0, 0.1 * limit * gain]),
        "static_friction_ratio": 1.3,
        "loss": 0.02,
        "jitter": 0.003,
        "pushes": [] if plant.imposes_motion else pushes,  # no push moves a stepper
        "seed": seed,
    }


FAILURES = {
    "q jumps by 0.1 m": (Failure(offset=(0.1, 0)), "impossible jump"),
    "theta jumps by 0.2 rad": (Failure(offset=(0, 0.2)), "impossible jump"),
    "q freezes": (Failure(frozen=(0,)), "frozen sensor"),
    "theta freezes": (Failure(frozen=(1,)), "frozen sensor"),
    "Both freeze": (Failure(frozen=(0, 1)), "frozen sensor"),
    "The drive dies": (Failure(gain=0), "dead drive"),
    "q is reversed": (Failure(signs=(-1, 1)), "Flip `position_sign`."),
    "theta is reversed": (Failure(signs=(1, -1)), "Flip `angle_sign`."),
    "The drive is reversed": (Failure(gain=-1), "Flip `position_sign` and `angle_sign`."),
}


def flawed_rig(found: Design, seed: int) -> Any:
    """Return the scenario of a design for `stated_rig`, with the pole upright."""
    return replace(found.problem.simulation, initial_state=None, seed=seed)


def _detection(designs: list[Design], rig: Callable[..., Any], trials: int) -> Iterator[list[object]]:
    for label, (failure, name) in FAILURES.items():
        onsets = [0.0 if "reversed" in label else 4 + 0.213 * seed for seed in range(trials)]
        runs = [trial(d, rig(d, seed), failure, onset, 5) for d in designs for seed, onset in enumerate(onsets)]
        seconds = [outcome.seconds for outcome in runs]
        found, named = sum(bool(outcome.cause) for outcome in runs), sum(name in outcome.cause for outcome in runs)
        yield [
            label,
            f"{found} of {len(runs)}",
            named,
            float(np.median(seconds)),
            max(seconds),
            max(o.peak for o in runs),
        ]


def _false_trips(name: str, runs: list[tuple[Design, Any]], duration: float) -> list[object]:
    """A run that also ends in a fault with the checks off has really lost the pole, so that is no false trip."""
    seconds, false, falls = 0.0, [], 0
    for index, (found, scenario) in enumerate(runs):
        outcome = trial(found, scenario, Failure(), 0, duration)
        seconds += outcome.seconds
        if outcome.cause and trial(found, scenario, Failure(), 0, outcome.seconds + 1, model_tolerance=0).cause:
            falls += 1
        elif outcome.cause:
            false.append(f"{outcome.cause.split(':')[0]} (run {index}, {outcome.seconds:.1f} s)")
    return [name, round(seconds), "; ".join(false) or 0, falls]


def _with_bound(rig: Problem) -> Problem:
    """Return `rig` with a rough bound on its model's error, as its owner might state it."""
    top, most = (8, 4) if rig.plant.imposes_motion else (18, 10)  # Hz, and the error from there on
    asked: dict[str, Any] = {
        "uncertainty": {"response": [["1 Hz", 0.03], [f"{top / 2.5} Hz", 0.5], [f"{top} Hz", most]]}
    }
    return replace(rig, **asked)


def flawed_tables() -> None:
    """Print both rates on random rigs with a belt, play, lag and pivot friction, which their designs lack."""
    designs = []
    for seed in _HELD_OUT:
        with suppress(DesignError):  # the tables give the number of runs
            designs.append(design(_with_bound(stated_rig(seed))))
    table("Failures on rigs with flaws", _FOUND, _detection(designs, flawed_rig, 1))
    runs = [(found, flawed_rig(found, 0)) for found in designs]
    table("No failure on them", _TRIPS, [_false_trips(f"{len(runs)} random", runs, _FLAWED_RUN)])


def main() -> None:
    """Print the rates of detection and of false trips, on the shipped carts and on random ones."""
    designs = {name: design(load_problem(PROBLEMS / f"{name}.yaml")) for name in RIGS}
    table("Failures", _FOUND, _detection(list(designs.values()), rough_rig, _TRIALS))
    runs = {name: [(d, rough_rig(d, seed, _RUN)) for seed in range(12)] for name, d in designs.items()}
    table("No failure", _TRIPS, (_false_trips(name, runs[name], _RUN) for name in RIGS))
    flawed_tables()
