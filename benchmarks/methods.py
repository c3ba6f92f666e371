"""LQG, H-infinity and the tuned design on the paper's example and on the rigs."""

import time
from collections.abc import Iterator
from dataclasses import replace

from benchmarks import PROBLEMS, table
from benchmarks.rigs import RIGS, field_problem
from sampled_regulator import DesignError, Problem, design, load_problem
from sampled_regulator.analysis.robustness import robustness
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.model.problem.options import Stabilizer
from sampled_regulator.model.problem.uncertainty import Uncertainty

_AMPLE_TIME = 3600.0  # s, so that a busy machine does not change the result
_RIG_BOXES = {"CTMS": (0.4,), "Gazebo demo": ()}


def _boxed(problem: Problem, share: float) -> Problem:
    return replace(problem, uncertainty=Uncertainty(dict.fromkeys(("cart_mass", "pole_mass", "pole_length"), share)))


def _rows() -> Iterator[list[object]]:
    cases = {"Paper": (load_problem(PROBLEMS / "paper.yaml"), (0.2, 0.3))}
    cases |= {name: (field_problem(RIGS[name]), shares) for name, shares in _RIG_BOXES.items()}  # type: ignore[misc]
    for name, (problem, shares) in cases.items():
        requests = {"LQG": problem, "H-infinity": replace(problem, stabilizer=Stabilizer("hinf"))}
        requests |= {f"tuned for {share:.0%}": _boxed(problem, share) for share in shares}
        scaled = ScaledProblem.of(_boxed(problem, 0.1))
        for label, request in requests.items():
            start = time.process_time()
            try:
                found = design(replace(request, stabilizer=replace(request.stabilizer, time_budget=_AMPLE_TIME)))
            except DesignError:
                yield [name, label, "refused", "", "", "", "", time.process_time() - start]
                continue
            seconds, certificate = time.process_time() - start, found.certificate
            box = 10 * robustness(scaled, scaled.scaling.controller(found.controller)).scale
            noise = " / ".join(f"{gain:.0f}" for gain in certificate.noise.gain[0])
            yield [
                name,
                label,
                f"{box:.1f}",
                certificate.settling_time,
                noise,
                certificate.margins.peak_sensitivity,
                1e3 * certificate.margins.delay,
                seconds,
            ]


def main() -> None:
    """Print the box on both masses and the length that each design holds, and what it costs."""
    header = [
        "Plant",
        "Design",
        "Box (+-%)",
        "Settling (s)",
        "Noise gain (N/m, N/rad)",
        "Peak sensitivity",
        "Delay margin (ms)",
        "CPU (s)",
    ]
    table("Stabilizers", header, _rows())
