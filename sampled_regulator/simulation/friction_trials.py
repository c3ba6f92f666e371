"""Simulated runs, for the part of friction compensation that no linear analysis covers."""

from dataclasses import replace

import numpy as np

from sampled_regulator.model.designs.design import Design
from sampled_regulator.model.designs.friction_certificate import FrictionTrial
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.model.problem.scenario import Simulation
from sampled_regulator.simulation.offline import simulate

_FRICTION_ERROR = 0.2  # unless `uncertainty` gives it
_STATIC_RATIO = 1.3  # unless `simulation` gives one above 1
_SETTLING_TIMES = 4
_PERIODS = (375, 1000)  # the fewest and the most in a run
_MOST_SUBSTEPS = 16_000  # which keeps the runs to seconds
_KEPT = ("disturbances", "sensor_rate", "encoder_steps", "noise", "seed")  # of the problem's `simulation`


def _static_ratio(problem: Problem) -> float:
    """Return the ratio of static to sliding friction in the trials."""
    stated = problem.simulation.static_friction_ratio
    return stated if stated > 1 else _STATIC_RATIO


def _duration(design: Design) -> float:
    """Return how many seconds a trial lasts."""
    problem = design.problem
    periods = float(np.clip(_SETTLING_TIMES * design.certificate.settling_time / problem.period, *_PERIODS))
    return min(periods, _MOST_SUBSTEPS / problem.commands_per_period) * problem.period


def without_compensation(design: Design) -> Design:
    """Return the same law, as if its plant had been stated without dry friction and dead zone."""
    smooth = replace(design.problem.plant, coulomb_friction=0.0, dead_zone=0.0)  # type: ignore[type-var]
    return replace(design, problem=replace(design.problem, plant=smooth), compensation=None)


def _trials(design: Design) -> tuple[FrictionTrial, ...]:
    """Return the runs without friction, without compensation, and with the friction too low, right and too high."""
    problem, duration = design.problem, _duration(design)
    stated = problem.uncertainty.parameters if problem.uncertainty else {}
    error = stated.get("coulomb_friction", _FRICTION_ERROR)

    def trial(factor: float, compensated: bool) -> FrictionTrial:
        low, high = problem.plant.dead_zone_edges
        scenario = Simulation(
            "nonlinear",
            coulomb_friction=factor * getattr(problem.plant, "coulomb_friction", 0.0),
            dead_zone=(factor * low, factor * high),
            static_friction_ratio=_static_ratio(problem),
            **{name: getattr(problem.simulation, name) for name in _KEPT},
        )
        trace = simulate(design if compensated else without_compensation(design), duration, scenario)
        if trace.fault:
            return FrictionTrial(factor, compensated, None, None)
        e, u = (float(np.sqrt(np.mean(signal[trace.t >= duration / 2] ** 2))) for signal in (trace.e, trace.u))
        return FrictionTrial(factor, compensated, e, u)

    return trial(0.0, False), trial(1.0, False), *(trial(factor, True) for factor in (1 - error, 1.0, 1 + error))


def with_friction_trials(design: Design) -> Design:
    """Return `design` with those runs in its certificate, and a warning if they went badly."""
    certificate, trials, warnings = design.certificate, _trials(design), []
    assert certificate.compensation
    _, ignored, *errors = (trial.error_rms for trial in trials)
    remedy = "Shorten `period`, read the sensors at each substep, or use a stronger drive."
    if None in errors:
        warnings.append(f"A simulated run with friction ended in a fault. {remedy}")
    elif ignored and all(error and error > ignored for error in errors):
        warnings.append(f"In simulation, compensating the friction leaves more error than ignoring it. {remedy}")
    ratio, duration = _static_ratio(design.problem), _duration(design)
    found = replace(certificate.compensation, simulated=trials, static_friction_ratio=ratio, duration=duration)
    certificate = replace(certificate, compensation=found, warnings=(*certificate.warnings, *warnings))
    return replace(design, certificate=certificate)
