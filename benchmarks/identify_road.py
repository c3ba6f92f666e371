"""The whole road with no edit: record a random plant, `identify`, `design`, and close the loop on the true plant.

Run some of it with: python -m benchmarks.identify_road FIRST_SEED COUNT
"""

import sys
import time
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.signal import butter, chirp, cont2discrete, lfilter

from benchmarks import table
from sampled_regulator import Design, Problem, RegulatorError, design
from sampled_regulator.files.document import parse_document
from sampled_regulator.files.mapping import problem_from_mapping
from sampled_regulator.files.recordings import Recording, from_arrays
from sampled_regulator.identify import identify_linear
from sampled_regulator.model.arrays import Array

DT, SAMPLES = 0.001, 8000
EXPERIMENTS = ("chirp", "noise", "steps", "PI")
_REJECTED = 0.2  # the most of a tone that may be left
_RUNS = 36


@dataclass(frozen=True)
class Truth:
    """x <- A x + B u and y = C x at the step DT, with the delay among the states. Frequencies are in rad/s."""

    A: Array
    B: Array
    C: Array
    bandwidth: float
    tones: Array

    def response(self, frequencies: Array) -> Array:
        return response(self.A, self.B, self.C, frequencies)


def response(A: Array, B: Array, C: Array, frequencies: Array) -> Array:
    """Return (frequencies, outputs, inputs) for a system at the step DT."""
    shifted = np.exp(1j * DT * frequencies)[:, None, None] * np.eye(len(A)) - A
    return np.asarray(C @ np.linalg.solve(shifted, np.broadcast_to(B, (len(frequencies), *B.shape))))


def random_plant(random: np.random.RandomState, channels: int) -> Truth:
    """Return a lag or a resonance for each channel, coupled, with a faint sharp mode above them and a delay."""

    def between(low: float, high: float) -> float:
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    def mode(frequency: float, damping: float, into: Array, out: Array) -> tuple[Array, Array, Array]:
        A = frequency * np.array([[0, 1], [-1, -2 * damping]])
        return A, np.outer([0, frequency], into), np.outer(out, [1, 0])

    bandwidth, modes = between(30, 130), []
    for channel, unit in enumerate(np.eye(channels)):
        into, out = (unit + (1 - unit) * random.uniform(-0.4, 0.4) for _ in range(2))
        frequency = bandwidth * between(0.6, 1.0) ** channel
        is_lag = random.rand() < 0.35
        lag = np.array([[-frequency]]), frequency * into[None], out[:, None]
        modes.append(lag if is_lag else mode(frequency, between(0.02, 0.5), into, out))
    into, out = random.uniform(0.5, 1, (2, channels)) * random.choice([-1, 1], (2, channels))
    modes.append(mode(bandwidth * between(4, 12), between(0.005, 0.03), into * between(0.002, 0.03), out))
    A, B, C = block_diag(*(m[0] for m in modes)), np.vstack([m[1] for m in modes]), np.hstack([m[2] for m in modes])

    whole, part = divmod(random.uniform(0, 4), 1)
    (late, now), (early, before) = (cont2discrete((A, B, C, 0 * C @ B), DT * t)[:2] for t in (1 - part, part))
    n, past = len(A), channels * (int(whole) + 1)
    moves = np.zeros((n + past, n + channels + past))  # from [x, u, the past inputs]
    moves[:n, :n], moves[:n, -2 * channels :] = late @ early, np.hstack([now, late @ before])
    moves[n:, n : n + past] = np.eye(past)
    tones = bandwidth * between(0.3, 1.4) * np.arange(1, random.randint(2, 4))
    inputs = np.arange(n, n + channels)
    C = between(0.01, 100) * np.pad(C, ((0, 0), (0, past)))
    return Truth(np.delete(moves, inputs, axis=1), moves[:, inputs], C, bandwidth, tones)


def _excitation(random: np.random.RandomState, truth: Truth, experiment: str, channel: int) -> Array:
    times, top = np.arange(SAMPLES) * DT, max(truth.bandwidth, *truth.tones) * random.uniform(1.3, 3) / (2 * np.pi)
    if experiment == "chirp":  # a second channel sweeps the other way
        return np.asarray(chirp(times, 0.5, times[-1], top, "logarithmic", phi=-90))[:: -1 if channel else 1]
    if experiment == "noise":
        band = lfilter(*butter(4, 2 * top * DT), random.randn(SAMPLES))
        return np.asarray(band / band.std() / 2)
    return np.repeat(random.uniform(-1, 1, 100), random.randint(80, 500, 100))[:SAMPLES]


def _pi_gains(truth: Truth) -> tuple[Array, Array]:
    """Return the gains of a PI controller, backed off until three times them is stable."""
    channels, inverse = len(truth.C), np.linalg.inv(truth.response(np.zeros(1))[0].real)
    for gain in 0.8 ** np.arange(60):
        P, I = gain * inverse, gain * inverse * truth.bandwidth * DT / 2  # noqa: E741
        loop = np.block([[truth.A - 3 * truth.B @ P @ truth.C, truth.B], [-3 * I @ truth.C, np.eye(channels)]])
        if np.abs(np.linalg.eigvals(loop)).max() < 1:
            break
    return P, I


def record(random: np.random.RandomState, truth: Truth, experiment: str) -> Recording:
    """Return 8 s with the tones on, a wandering load and sensor noise."""
    channels, times = len(truth.C), np.arange(SAMPLES) * DT
    static = truth.response(np.zeros(1))[0].real
    wanted = np.column_stack([_excitation(random, truth, experiment, channel) for channel in range(channels)])
    load = lfilter([1], [1, -0.999], random.randn(SAMPLES, channels), axis=0) * random.uniform(0, 1e-3)
    for tone in truth.tones:
        load += random.uniform(0.03, 0.2, channels) * np.sin(tone * times[:, None] + random.uniform(0, 7, channels))
    noise = np.abs(static).max() * 10 ** random.uniform(-3.3, -2) * random.randn(SAMPLES, channels)
    (P, I), x, integral, rows = _pi_gains(truth), np.zeros(len(truth.A)), np.zeros(channels), []  # noqa: E741
    for k in range(SAMPLES):
        u, y = wanted[k], truth.C @ x + noise[k]
        if experiment == "PI":
            error = static @ wanted[k] - y
            u, integral = P @ error + integral, integral + I @ error
        x = truth.A @ x + truth.B @ (u + load[k])
        rows.append([*u, *y])
    names = [f"{signal}{channel}" for signal in "uy" for channel in range(channels)]
    return from_arrays(times, dict(zip(names, np.array(rows).T, strict=True)), held=names[:channels])


def on_true_plant(found: Design, truth: Truth) -> tuple[float, float]:
    """Return the spectral radius of the loop, and the largest share of a tone that is left at the samples."""
    law, problem = found.controller, found.problem
    steps, (n, m), states = round(problem.period / DT), truth.B.shape, len(found.controller.Az)
    x, z, zeta = np.split(np.eye(n + states + len(law.hold.F)), [n, n + states])
    y = truth.C @ x
    v = law.Kz @ z + law.Lz @ y
    held = steps // problem.commands_per_period
    for step in range(steps):
        x = truth.A @ x + truth.B @ law.hold.output(step // held * held * DT) @ np.vstack([v[:m], zeta])
    loop = np.vstack([x, law.Az @ z + law.Bz @ y, v[m:]])
    through = np.vstack([*_reading_to_state(found, truth)])
    left = []
    for tone in truth.tones:
        closed = np.eye(m) + y @ np.linalg.solve(np.exp(1j * tone * problem.period) * np.eye(len(loop)) - loop, through)
        left.append(np.linalg.norm(closed, 2))
    return float(np.abs(np.linalg.eigvals(loop)).max()), float(max(left))


def _reading_to_state(found: Design, truth: Truth) -> tuple[Array, Array, Array]:
    """Return how something that is added to a sample moves x, z and zeta in a period."""
    law, m, x = found.controller, truth.B.shape[1], np.zeros((len(truth.A), len(truth.C)))
    for _ in range(round(found.problem.period / DT)):
        x = truth.A @ x + truth.B @ law.Lz[:m]
    return x, law.Bz, law.Lz[m:]


def excess(problem: Problem, truth: Truth) -> float:
    """Return the largest ratio of the model's true error to its stated bound."""
    assert problem.uncertainty
    plant, frequencies = problem.plant.linear(), np.geomspace(2 * np.pi / (SAMPLES * DT), np.pi / DT, 3000)
    model = response(plant.A, plant.B, plant.C, frequencies) * np.exp(-1j * frequencies * problem.delay)[:, None, None]
    relative, absolute = (each[:, :, None] for each in problem.uncertainty.response_at(frequencies))
    return float(np.max(np.abs(truth.response(frequencies) - model) / (relative * np.abs(model) + absolute)))


class Outcome(NamedTuple):
    """Of one run. `verdict` is "works", "tone left", "unstable", or the start of a refusal."""

    seed: int
    experiment: str
    channels: int
    states: int
    excess: float
    left: float
    identify_seconds: float
    design_seconds: float
    verdict: str


def case(seed: int) -> tuple[Truth, Recording, str]:
    """Return a plant, its recording and the experiment. Every third plant has two channels."""
    random, experiment = np.random.RandomState(seed), EXPERIMENTS[seed % len(EXPERIMENTS)]
    truth = random_plant(random, 1 + (seed % 3 == 2))
    return truth, record(random, truth, experiment), experiment


def run(seed: int) -> Outcome:
    """Go the whole road for one plant."""
    truth, recording, experiment = case(seed)
    outcome, start = Outcome(seed, experiment, len(truth.C), 0, np.nan, np.nan, 0.0, 0.0, ""), time.process_time()
    try:
        problem = problem_from_mapping(parse_document(identify_linear([recording], len(truth.C)).problem_text()))
        outcome = outcome._replace(identify_seconds=time.process_time() - start, states=len(problem.plant.linear().A))
        outcome, start = outcome._replace(excess=excess(problem, truth)), time.process_time()
        radius, left = on_true_plant(design(problem), truth)
        verdict = "unstable" if radius >= 1 else "works" if left < _REJECTED else "tone left"
    except RegulatorError as error:
        left, verdict = np.nan, f"refused: {str(error)[:150]}"
    return outcome._replace(left=left, design_seconds=time.process_time() - start, verdict=verdict)


def main(first: int = 1000, count: int = _RUNS) -> None:
    outcomes: list[Outcome] = []
    header = ("Seed", "Input", "Channels", "States", "Error / bound", "Tone left", "identify, s", "design, s", "")
    table("Random plants", header, (outcomes.append(each) or each for each in map(run, range(first, first + count))))  # type: ignore[func-returns-value]
    print(f"\n{dict(Counter(each.verdict.split(':')[0] for each in outcomes))}")
    print(f"Inside the bound: {sum(each.excess <= 1 for each in outcomes)} of {count}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
