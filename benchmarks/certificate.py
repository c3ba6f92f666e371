"""The certificate's claims beside dense independent scans: python -m benchmarks.certificate [PLANTS [FIRST_SEED]].

Each seeded plant has sharp modes, below and beyond the Nyquist frequency. A claim is wrong if a scan finds an unstable
loop within it. It is loose if the loop is still stable just beyond it.
"""

import sys
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from benchmarks import table
from benchmarks.plants import plain_lqg
from benchmarks.scans import Matrices, bump, radii, resonant_plant, response, with_errors
from sampled_regulator import Design, DesignError, Exosystem, LinearPlant, Problem, design
from sampled_regulator.analysis.drift.model import frozen_controller
from sampled_regulator.analysis.model_error import bound_ratio
from sampled_regulator.analysis.sampling.operating_point import cases_of
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.analysis.verify import verify
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.problem.uncertainty import Uncertainty

PERIOD = 0.01
_SHAPES = ((1, 1), (1, 1), (1, 2), (1, 1), (2, 2))  # inputs and sensors
_OUTPUTS: Any = ({"mode": "hold"}, {"mode": "multirate", "substeps": 1}, {"mode": "multirate", "substeps": 4})
_JUST_BEYOND = np.linspace(1.001, 1.02, 12)
_DRIFTING = 25  # one plant in so many also gets a design for a drift, which takes longest


class Verdict(NamedTuple):
    """What the scans say of one claim."""

    claim: str
    is_wrong: bool
    is_loose: bool = False


def seeded(seed: int) -> Design | None:
    """Return plain LQG on a seeded plant, with a box and a bound, and its certificate. None if it fails the theorem."""
    random, (inputs, sensors) = np.random.RandomState(seed), _SHAPES[seed % len(_SHAPES)]
    A, B, C = resonant_plant(random, PERIOD, inputs, sensors)
    C, delay = C * 10 ** random.uniform(-1.5, 0.5), PERIOD * random.choice([0, 0.3, 1, 1.7])
    corner = 10 ** random.uniform(-0.3, 0.5) / PERIOD
    uncertainty: Any = {
        "input_gain": 0.1 if inputs == 1 or seed % _DRIFTING == 4 else None,  # a search takes longest
        "delay": [max(delay - 0.2 * PERIOD, 0), delay + 0.2 * PERIOD],
        "response": [[corner, 0.1], [3 * corner, 10 ** random.uniform(0, 1.5)]],
    }
    plant, tones = LinearPlant(A, B, C[:inputs], C[inputs:]), Exosystem((0, random.uniform(0.1, 0.5) / PERIOD))
    problem = Problem(plant, tones, PERIOD, _OUTPUTS[seed % len(_OUTPUTS)], delay, uncertainty=uncertainty)
    try:
        law = plain_lqg(problem)
        return Design(problem, law, verify(ScaledProblem.of(problem), law, "plain lqg", ()))
    except (DesignError, np.linalg.LinAlgError):
        return None


def _matrices(plant: LinearPlant) -> Matrices:
    return plant.A, plant.B, plant.C


def _radii(
    found: Design, gains: Array | complex = 1.0, delays: Array | float = 0.0, plant: Matrices | None = None
) -> Array:
    problem = found.problem
    true = plant or _matrices(problem.plant.linear())
    return radii(true, found.controller, PERIOD, problem.substeps, np.array(gains), problem.delay + np.array(delays))


def margin_verdicts(found: Design, count: int = 100) -> Iterator[Verdict]:
    """Scan each margin at `count` points, and the delay at as many for each period that it spans."""
    margins = found.certificate.margins
    changes: dict[str, list[tuple[Callable[..., Array], bool]]] = {
        "gain": [(lambda share, end=end: _radii(found, end**share), 0.011 < end < 99) for end in margins.gain],
        "phase": [(lambda share: _radii(found, np.exp(1j * np.radians(margins.phase) * share)), margins.phase < 179)],
        "delay": [(lambda share: _radii(found, delays=margins.delay * share), margins.delay < 19.9 * PERIOD)],
    }
    for claim, ways in changes.items():
        shares = np.linspace(0, 1, count * (1 + min(int(margins.delay / PERIOD), 4) * (claim == "delay")))
        wrong = any(scan(shares).max() >= 1 for scan, _ in ways)
        yield Verdict(claim, wrong, any(ends and scan(_JUST_BEYOND).max() < 1 for scan, ends in ways))


def box_verdict(found: Design, count: int = 60) -> Verdict:
    """Scan the largest box: `count` delays at each corner of the gains, and as many at each of two random gains."""
    robust, (A, B, C) = found.certificate.robustness, _matrices(found.problem.plant.linear())
    assert robust
    random, inputs = np.random.RandomState(0), B.shape[1]
    *gains, delays = robust.largest_box.values()
    gains = gains or [(1.0, 1.0)] * inputs
    corners = np.array(np.meshgrid(*gains)).reshape(inputs, -1).T
    more = np.linspace(*delays, count) - found.problem.delay
    lows, highs = np.transpose(gains)
    each = [*corners, *random.uniform(lows, highs, (2, inputs))]
    worst = max(_radii(found, delays=more, plant=(A, B * gain, C)).max() for gain in np.unique(each, axis=0))
    return Verdict(f"box, {'proved' if robust.basis == 'proved' else 'searched'}", worst >= 1)


def bound_verdict(found: Design, trials: int = 16) -> Verdict:
    """Add resonances that take 99.5% of the room: at the frequency that the certificate names, and at random ones."""
    problem, random = found.problem, np.random.RandomState(1)
    assert problem.uncertainty and problem.uncertainty.response
    stated = replace(problem.uncertainty, input_gain=None, delay=None)
    scaled, plant = ScaledProblem.of(replace(problem, uncertainty=stated)), _matrices(problem.plant.linear())
    point = cases_of(scaled, scaled.scaling.controller(found.controller))[0]
    ratio, named = bound_ratio(point, stated)
    rows = np.log(np.array(problem.uncertainty.response[0])[:, :2])
    worst = 0.0
    for trial in range(trials):
        frequency = named if trial < 0.75 * trials else 10 ** random.uniform(-1, 1.5) / PERIOD
        errors = []
        for sensor in range(len(plant[2])):
            phase = random.uniform(0, 7) if sensor else 2 * np.pi * trial / (0.75 * trials)
            A, B, C = bump(frequency, 10 ** random.uniform(-2.5, -1), phase)
            near = frequency * np.append(np.geomspace(1e-3, 1e3, 400), np.linspace(0.8, 1.2, 401))
            size = (np.abs(response((A, B, C), near)[:, 0, 0]) / np.exp(np.interp(np.log(near), *rows.T))).max()
            errors.append((A, B, 0.995 * C / size / ratio))
        worst = max(worst, _radii(found, plant=with_errors(plant, errors))[0])
    return Verdict("response bound", worst >= 1)


def drift_verdict(seed: int, count: int = 600) -> Verdict | None:
    """Design for a drift, then verify with a model that has a sharp mode within the range. None if refused."""
    random = np.random.RandomState(seed)
    tone, slow = random.uniform(0.2, 0.8) / PERIOD, random.uniform(0.1, 0.3) / PERIOD
    A, B, C = slow * np.array([[0, 1], [-1, -0.6]]), np.array([[0], [slow]]), np.eye(1, 2)
    problem = Problem(LinearPlant(A, B, C), Exosystem((0, tone), drift=(0.4,)), PERIOD, _OUTPUTS[seed % len(_OUTPUTS)])
    try:
        found = design(problem)
    except DesignError:
        return None
    sharp = bump(tone * random.uniform(0.65, 1.35), 10 ** random.uniform(-3, -2), random.uniform(2, 4.3))
    true = with_errors((A, B, C), [(*sharp[:2], sharp[2] * random.uniform(0.5, 2))])
    scaled = ScaledProblem.of(replace(problem, uncertainty=Uncertainty(models=(LinearPlant(*true),))))
    assert found.tracking
    certificate = verify(scaled, found.controller, "", (), tracking=found.tracking)
    laws = (frozen_controller(scaled, found.tracking, (w,)) for w in tone * np.linspace(0.6, 1.4, count))
    inverse = scaled.scaling.inverse()
    worst = max(_radii(replace(found, controller=inverse.controller(law)), plant=true)[0] for law in laws)
    assert certificate.drift and certificate.drift.uncertain_radius is not None
    claimed = certificate.drift.uncertain_radius
    return Verdict("drift with a model", claimed < 1 <= worst, worst < 1 <= claimed)


def main() -> None:
    """Print how many claims of each kind were scanned, and how many were wrong or loose."""
    given = [int(word) for word in sys.argv[1:] if word.isdigit()]
    plants, seed = [*given, *(500, 1000)[len(given) :]]
    scanned, wrong, loose, done = Counter[str](), Counter[str](), Counter[str](), 0
    while done < plants:
        if found := seeded(seed):
            verdicts = [*margin_verdicts(found), box_verdict(found), bound_verdict(found)]
            for verdict in filter(None, [*verdicts, None if done % _DRIFTING else drift_verdict(seed)]):
                scanned[verdict.claim] += 1
                wrong[verdict.claim] += verdict.is_wrong
                loose[verdict.claim] += verdict.is_loose
                if verdict.is_wrong or verdict.is_loose:
                    print(f"seed {seed}: {verdict}", file=sys.stderr, flush=True)
            done += 1
        seed += 1
    rows = ([claim, scanned[claim], wrong[claim], loose[claim]] for claim in scanned)
    table(f"Claims about {plants} plants with sharp modes", ["Claim", "Scanned", "Wrong", "Loose by over 2%"], rows)


if __name__ == "__main__":
    main()
