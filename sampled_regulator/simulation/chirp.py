"""Simulated loads whose frequency changes. Their phase stays continuous, as a motor's does."""

from bisect import bisect_right

from sampled_regulator.model.problem.scenario import Disturbance, Simulation


def frequency_at(load: Disturbance, time: float) -> float:
    """Return a load's frequency in rad/s, `time` seconds into the run."""
    index = bisect_right(load.sweep, time, key=lambda point: point[0])
    start, before = load.sweep[index - 1] if index else (0.0, load.frequency)
    if index == len(load.sweep):
        return before
    end, after = load.sweep[index]
    return before + (after - before) * (time - start) / (end - start)


def has_sweeps(scenario: Simulation) -> bool:
    """Return whether any load's frequency changes."""
    return any(load.sweep for load in scenario.disturbances or ())


def load_frequencies(scenario: Simulation, time: float) -> tuple[float, ...]:
    """Return the frequency of each listed load, `time` seconds into the run."""
    return tuple(frequency_at(load, time) for load in scenario.disturbances or ())
