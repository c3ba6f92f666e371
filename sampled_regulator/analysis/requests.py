"""The limits that the `stabilizer` section states, checked against a finished design's certificate."""

import math
from collections.abc import Iterator

import numpy as np

from sampled_regulator.analysis.sampling.scaled_problem import sensor_noise
from sampled_regulator.errors import DesignError
from sampled_regulator.model.designs.certificate import Certificate
from sampled_regulator.model.problem.problem import Problem

_ROOM = 1.01  # of a suggested limit over the figure that was reached


def check_requests(problem: Problem) -> None:
    """Raise DesignError for a request that no design for this problem could honour."""
    asked, plant = problem.stabilizer, problem.plant.linear()
    if asked.method == "hinf" and problem.output.mode == "emulation":
        raise DesignError(
            "stabilizer.method: emulation has only an LQG stabilizer, so `hinf` cannot be honoured. "
            "Remove `method`, or use `mode: multirate` or `mode: hold`."
        )
    for key, each, count in (("input_noise", "input", plant.B.shape[1]), ("error_noise", "error", len(plant.Ce))):
        if (limits := getattr(asked, key)) is None:
            continue
        if len(limits) not in (1, count):
            raise DesignError(
                f"stabilizer.{key}: expected one number for each {each} ({count}) or one for all, found {len(limits)}."
            )
        if sensor_noise(problem) is None:
            raise DesignError(f"stabilizer.{key}: it limits what the sensors' noise causes. State `sensor_noise` too.")


def _rounded_up(value: float) -> str:
    unit = 10.0 ** (math.floor(math.log10(value)) - 2) if value else 1.0
    return f"{math.ceil(value / unit) * unit:.3g}"


def _text(values: list[str]) -> str:
    return values[0] if len(values) == 1 else f"[{', '.join(values)}]"


def _misses(problem: Problem, certificate: Certificate) -> Iterator[str]:
    drift = certificate.drift  # whose figures are the worst over its ranges
    reached = {
        "peak_sensitivity": (((drift or certificate.margins).peak_sensitivity,), "shorten `period` or `delay`"),
        "input_noise": ((drift or certificate.noise).input_rms, "use finer sensors"),
        "error_noise": ((drift or certificate.noise).error_rms, "use finer sensors or a shorter `period`"),
    }
    for key, (figures, remedy) in reached.items():
        limits = getattr(problem.stabilizer, key)
        if limits is not None and figures is not None and (np.array(figures) > limits).any():
            asked, found = (_text([f"{value:.4g}" for value in np.ravel(values)]) for values in (limits, figures))
            enough = _text([_rounded_up(_ROOM * figure) for figure in figures])
            yield (
                f"stabilizer.{key}: {asked} cannot be met. The nearest design found has {found}. "
                f"Ask for `{key}: {enough}`, or {remedy}."
            )


def check_met(problem: Problem, certificate: Certificate) -> None:
    """Raise DesignError, with what can be met, if the certificate misses a limit that the problem states."""
    if misses := list(_misses(problem, certificate)):
        keys = ("settling_time", "peak_sensitivity", "input_noise", "error_noise")
        stated = [key for key in keys if getattr(problem.stabilizer, key)]
        stated += ["uncertainty"] if problem.uncertainty else []
        if len(stated) > 1:
            misses.append(f"These requests compete, so asking less of one helps the others: {', '.join(stated)}.")
        raise DesignError(" ".join(misses))
