"""Frequency tracking on carts with real encoder steps, and on an inverter that is tied to the recorded mains."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.io import wavfile
from scipy.signal import resample_poly

from benchmarks import PROBLEMS, table
from sampled_regulator import Design, Exosystem, LinearPlant, Problem, Trace, design, load_problem, simulate
from sampled_regulator.model.arrays import Array
from sampled_regulator.runtime.feedback import feedback_for

MAINS = Path(__file__).resolve().parents[2] / "shared" / "recordings" / "mains" / "001_ref.wav"
RIGS = ("ctms_cart", "quanser_ip02", "pwm_cart")
LOW, LISTED, HIGH = 1.8, 3.0, 4.2  # rad/s
_FREQUENCIES = (LOW, 2.4, LISTED, 3.6, HIGH)
_STEPS = ((2.4, 3.6), (3.6, 2.4), (LOW, HIGH), (HIGH, LOW))
_SETTLE, _STEADY, _CHIRP = 20, 60, 50  # s
_LOCKED = 0.02  # of the new frequency

_INDUCTANCE, _RESISTANCE, _GRID_PEAK, _INVERTER_RATE = 5e-3, 0.1, 325.0, 2000  # H, ohm, V, Hz
_MAINS_SECONDS, _MAINS_SETTLE = 120, 2


def cart(name: str, frequency: float = LISTED, drift: float | None = None) -> Problem:
    """Return a shipped cart that rejects a constant and `frequency`."""
    return replace(
        load_problem(PROBLEMS / f"{name}.yaml"), exosystem=Exosystem((0, frequency), drift=(drift,) if drift else None)
    )


def under_load(found: Design, seconds: float, frequency: float, sweep: tuple[tuple[float, float], ...] = ()) -> Trace:
    """Run a cart under a load of 0.3 + 2 sin(wt) N."""
    gain = getattr(found.problem.plant, "motor_gain", 1.0)
    loads = ({"frequency": 0, "input": 0.3 / gain}, {"frequency": frequency, "input": 2 / gain, "sweep": sweep})
    return simulate(found, seconds, replace(found.problem.simulation, disturbances=loads))  # type: ignore[arg-type]


def rms(trace: Trace, start: float, end: float = math.inf) -> float:
    """Return the rms of e between two times, in mm. It is infinite after a fault."""
    during = (trace.t >= start) & (trace.t <= end)
    return math.inf if trace.fault else 1e3 * float(np.sqrt(np.mean(trace.e[during] ** 2)))


def _steady_rows(tracking: dict[str, Design]) -> Iterator[list[object]]:
    for name, found in tracking.items():
        listed = design(cart(name))
        for frequency in _FREQUENCIES:
            designs = (found, design(cart(name, frequency)), listed)
            ours, knew, fixed = (rms(under_load(each, _SETTLE + _STEADY, frequency), _SETTLE) for each in designs)
            yield [name, frequency, ours, knew, ours / knew, fixed]


def _moving_rows(tracking: dict[str, Design]) -> Iterator[list[object]]:
    for name, found in tracking.items():
        locks, errors = [], []
        for first, second in _STEPS:
            trace = under_load(found, _SETTLE + 12, first, ((_SETTLE, first), (_SETTLE, second)))
            assert trace.frequencies is not None
            locks.append(float(trace.t[np.abs(trace.frequencies[:, 0] / second - 1) > _LOCKED].max()) - _SETTLE)
            errors.append(rms(trace, _SETTLE + 6))
        end = _SETTLE + _CHIRP
        chirps = [under_load(found, end, a, ((_SETTLE, a), (end, b))) for a, b in ((LOW, HIGH), (HIGH, LOW))]
        peak = max(1e3 * float(np.abs(trace.e[trace.t >= _SETTLE]).max()) for trace in chirps)
        yield [name, max(locks), max(errors), max(rms(trace, _SETTLE) for trace in chirps), peak]


def inverter(drift: float | None) -> Problem:
    """Return the current loop of an inverter behind an inductor, for the mains and their third harmonic."""
    plant = LinearPlant(np.array([[-_RESISTANCE / _INDUCTANCE]]), np.array([[1 / _INDUCTANCE]]), np.eye(1))
    exosystem = Exosystem((0, 100 * math.pi, 300 * math.pi), drift=(drift,) if drift else None)
    return Problem(plant, exosystem, 1 / _INVERTER_RATE, {"mode": "multirate", "substeps": 1}, 1 / _INVERTER_RATE)  # type: ignore[arg-type]


def recorded_mains(seconds: float) -> Array:
    """Return the grid's voltage in each of the inverter's periods."""
    rate, samples = wavfile.read(MAINS)
    voltage = resample_poly(
        samples[: round((seconds + 1) * rate)].astype(float), _INVERTER_RATE, rate, window=("kaiser", 14)
    )
    return voltage[: round(seconds * _INVERTER_RATE)] * _GRID_PEAK / (math.sqrt(2) * voltage.std())


def on_the_grid(found: Design, voltage: Array) -> tuple[Array, Array]:
    """Return the error of the current in A, and the estimates in rad/s, in each period."""
    feedback, to_u = feedback_for(found), found.controller.hold.output(0.0)[0]
    decay = math.exp(-_RESISTANCE / _INDUCTANCE / _INVERTER_RATE)
    currents, estimates, acting = [0.0], [], 0.0
    for grid in voltage.tolist():
        command = float(to_u.dot(feedback.step(np.array(currents[-1:]))))
        currents.append(decay * currents[-1] + (1 - decay) / _RESISTANCE * (acting - grid))
        estimates.append(feedback.frequencies)
        acting = command
    return np.array(currents[:-1]), np.array(estimates)


def _mains_rows() -> Iterator[list[object]]:
    voltage, start = recorded_mains(_MAINS_SECONDS), _MAINS_SETTLE * _INVERTER_RATE
    for drift in (None, 0.002, 0.02):
        current, estimates = on_the_grid(design(inverter(drift)), voltage)
        hertz = estimates[start:, :1] / math.tau
        seen = f"{np.percentile(hertz, 1):.3f} to {np.percentile(hertz, 99):.3f}" if drift else ""
        yield [drift or "none", 1e3 * float(current[start:].std()), 1e3 * float(np.abs(current[start:]).max()), seen]


def _cost_row(found: Design) -> list[object]:
    """Return the microseconds of CPU in a step with and without `drift`. The tone keeps the estimate moving."""
    readings = 1e-4 * np.sin(3.5 * found.problem.period * np.arange(5000))[:, None] * [1, 0]

    def run(each: Design) -> float:
        feedback, plant = feedback_for(each), each.problem.plant
        feedback.engage(np.zeros(len(plant.sensors)), np.zeros(len(plant.sensors)))
        began = time.process_time()
        for reading in readings:
            feedback.step(reading)
        return (time.process_time() - began) / len(readings)

    return [1e6 * run(found), 1e6 * run(design(cart(RIGS[0])))]


def main() -> None:
    """Print the tables. Errors on carts are in mm."""
    tracking = {name: design(cart(name, drift=HIGH / LISTED - 1)) for name in RIGS}
    header = ["Rig", "Load, rad/s", "Tracking, rms", "A design that knew", "Ratio", "Fixed at 3 rad/s"]
    table("A constant frequency", header, _steady_rows(tracking))
    header = ["Rig", "Lock after a step, s", "Rms, 6 to 12 s after it", "Chirp, rms", "Chirp, peak"]
    table("Steps and chirps, the worst of each", header, _moving_rows(tracking))
    table(
        "One period of a cart's law, in microseconds of CPU", ["With drift", "Without"], [_cost_row(tracking[RIGS[0]])]
    )
    if MAINS.is_file():
        header = ["Drift", "Error, mA rms", "Largest, mA", "Estimate, Hz: 1st to 99th percentile"]
        table("An inverter on the recorded mains", header, _mains_rows())
    else:
        print(f"\nThe inverter is skipped: {MAINS} is absent.")
