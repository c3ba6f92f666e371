"""`identify` on public recordings, against their authors' figures and a library, and on simulated rigs."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.signal import lfilter, ss2tf

from benchmarks import table
from benchmarks.identify_rigs import outside, random_run, recording
from sampled_regulator.files.recordings import Recording, Stretch, from_arrays, read_recording
from sampled_regulator.identify import Identified, identify_axis, identify_cart, identify_linear
from sampled_regulator.identify.data import pool
from sampled_regulator.identify.joint.model import Joint
from sampled_regulator.identify.joint.replay import cut, replay
from sampled_regulator.identify.result import fit_percent
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.plants.cart import CartPendulum

RECORDINGS = Path(__file__).resolve().parents[2] / "shared" / "recordings"
EMPS_GAIN = 35.1507
EMPS = {"mass": 95.11, "viscous_friction": 203.5, "coulomb_friction": 20.39}  # Janot, Gautier and Brunot
# lucafalcone/Inverted_pendulum_sys_ID_and_control
INTECO = CartPendulum(0.782, 0.0433, 0.364, 0, 1.51, 0, 9.81, 3.08, coulomb_friction=0.88, dead_zone=(-0.08, 0.028))
# SensorsINI's CartPoleSimulation, from the years in which its cart weighed 0.23 kg
SENSORSINI = CartPendulum(0.23, 0.087, 0.1975, 0.087 * 0.395**2 / 12, 6.34, 2.5e-4, 9.81, 6.21)
_RUNS = 10


def inteco(folder: Path) -> list[Recording]:
    """Return the recordings that have a command."""
    files = [file for file in sorted((folder / "inteco").iterdir()) if not file.name.startswith(("balance", "fixed"))]
    return [read_recording(file, ["outu", "x", "theta"], time="t") for file in files]


def sensorsini(folder: Path, name: str) -> Recording:
    """Return one recording, on the microcontroller's clock."""
    file = folder / "sensorsini" / f"{name}_20ms.csv"
    return read_recording(file, ["Q", "position", "angle"], time="sent", held=["Q"], angles=["angle"])


def emps(folder: Path) -> Recording:
    return read_recording(folder / "emps" / "DATA_EMPS.mat", ["vir", "qm"], time="t")


def linear_recordings(folder: Path) -> dict[str, Recording]:
    return {
        "dryer": read_recording(folder / "daisy" / "dryer.dat", ["1", "2"], dt=0.08),
        "robot arm": read_recording(folder / "daisy" / "robot_arm.dat", ["1", "2"], dt=1.0),
        "heater": read_recording(folder / "tclab" / "step-test-data.csv", ["Q1", "T1"], time="Time", held=["Q1"]),
    }


def part(whole: Recording, start: float, end: float) -> Recording:
    """Return the longest stretch, between two fractions of its length."""
    values = max(whole.stretches, key=len).values
    return replace(whole, stretches=(Stretch(0.0, values[round(start * len(values)) : round(end * len(values))]),))


def cart_fits(found: Identified, rival: CartPendulum, unseen: Recording, horizon: float) -> list[tuple[float, ...]]:
    """Return the fits of the written plant and of a rival on a recording, simulated `horizon` seconds at a time."""
    data = pool([unseen], 1)
    readings = np.column_stack([data.y[:, 0], found.angle_sign * (data.y[:, 1] - found.angle_zero)])
    pieces, fits = cut(list(data.stretches()), round(horizon / data.dt)), []
    for plant, delay in ((found.plant, found.delay), (rival, 0.0)):
        assert isinstance(plant, CartPendulum)
        low, high = plant.dead_zone_edges
        joint = Joint(1.0, delay=delay, low=low, high=high)
        fits.append(replay(data, readings, pieces, round(0.2 / data.dt), plant, joint).fits)
    return fits


def _timed(fit: Callable[..., Identified], *arguments: object) -> tuple[Identified, float]:
    start = time.process_time()
    return fit(*arguments), time.process_time() - start


def _carts(folder: Path) -> Iterator[Sequence[object]]:
    files = inteco(folder)
    cases = [(Path(left.source).name[:9], [f for f in files if f is not left], left, INTECO, 4.0) for left in files]
    for name, horizon in (("steps", 4.0), ("balance_mppi", 0.4), ("swingup_mppi", 0.4)):
        whole = sensorsini(folder, name)
        cases.append((name, [part(whole, 0, 0.7)], part(whole, 0.7, 1), SENSORSINI, horizon))
    for name, seen, unseen, rival, horizon in cases:
        found, seconds = _timed(identify_cart, seen)
        ours, theirs = cart_fits(found, rival, unseen, horizon)
        yield name, horizon, ours[0], theirs[0], ours[1], theirs[1], seconds


def linear_fit(A: Array, B: Array, C: Array, D: float, u: Array, y: Array, first: int) -> float:
    """Return the fit from sample `first` on. The initial state and an offset are fitted to the samples before it."""
    num, den = ss2tf(A, B, C, [[D]])
    with np.errstate(all="ignore"):
        left = y - lfilter(num[0], den, u)
        free = np.column_stack([lfilter([1], den, np.eye(len(y), len(A)), axis=0), np.ones(len(y))])
        known = slice(first or None)
        if not np.isfinite(left + free.sum(axis=1)).all():
            return -np.inf
        left -= free @ np.linalg.lstsq(free[known], left[known], rcond=None)[0]
        return fit_percent(left[first:, None], (y[first:] - y[first:].mean())[:, None])[0]


def _library_fits(u: Array, y: Array, first: int) -> Iterator[tuple[float, str]]:
    from sippy_unipi import system_identification

    rest = (u[:first].mean(), y[:first].mean()) if first else (0.0, y[0])
    seen = [each[: first or None] - level for each, level in zip((u, y), rest, strict=True)]
    u_seen, y_seen = seen if first else (np.pad(each, (100, 0)) for each in seen)  # the rest before a step
    for method in ("N4SID", "MOESP", "PARSIM-K"):
        for order in range(1, 11):
            for has_feedthrough in (False, True):
                options = {"SS_fixed_order": order, "SS_D_required": has_feedthrough}
                try:
                    model = system_identification(y_seen, u_seen, method, **options)
                except np.linalg.LinAlgError:  # as on a single step
                    continue
                fit = linear_fit(model.A, model.B, model.C, model.D.item(), u - rest[0], y, first)
                yield fit, f"{method}, {order} states" + ", feedthrough" * has_feedthrough


def _linear(folder: Path) -> Iterator[Sequence[object]]:
    for name, whole in linear_recordings(folder).items():
        u, y = whole.stretches[0].values.T
        first = 0 if name == "heater" else round(0.7 * len(u))  # a single step has no part to spare
        found, seconds = _timed(identify_linear, [part(whole, 0, 0.7) if first else whole])
        plant, lag = found.plant.linear(), round(found.delay / whole.dt)
        late = np.append(np.full(lag, u[0] if first else 0.0), u)[: len(u)]
        ours = linear_fit(plant.A, plant.B, plant.C, 0.0, late, y, first)
        try:
            theirs = max(_library_fits(u, y, first), default=(np.nan, "none"))
        except ImportError:
            theirs = np.nan, "pip install sippy-unipi"
        yield name, len(plant.A), ours, *theirs, seconds


def _coverage() -> Iterator[Sequence[object]]:
    for kind in ("axis", "servo", "hanging", "upright"):
        inside, widths, fit = 0, [], identify_axis if kind in ("axis", "servo") else identify_cart
        for seed in range(100, 100 + _RUNS):
            rig, run = random_run(kind, seed)
            found = fit([run], motor_gain=abs(rig.plant.motor_gain))
            inside += not outside(found, rig)
            widths.append(100 * found.uncertainty[rig.plant.DOUBTFUL[0]])
        yield kind, f"{inside} of {_RUNS}", float(np.median(widths))


def _lengths() -> Iterator[Sequence[object]]:
    short, random = random_run("hanging", 0)[1].stretches[0].values, np.random.RandomState(0)
    for samples in (10_000, 100_000, 1_000_000):
        times, u = np.arange(samples) * 0.01, random.randn(samples)
        y = lfilter([0, 0.1, 0.05], [1, -1.6, 0.8], u) + 0.05 * random.randn(samples)
        rig = np.column_stack([times, np.resize(short, (samples, 3))])  # one run, over and over
        runs = {identify_axis: recording(rig[:, :3]), identify_cart: recording(rig)}
        seconds = [_timed(fit, [run])[1] for fit, run in runs.items()]
        yield samples, *seconds, _timed(identify_linear, [from_arrays(times, {"u": u, "y": y})])[1]


def public(folder: Path = RECORDINGS) -> None:
    """Print the tables of the real machines."""
    found, seconds = _timed(identify_axis, [emps(folder)], "force", None, EMPS_GAIN)
    rows = [
        (key, getattr(found.plant, key), value, 100 * (getattr(found.plant, key) / value - 1))
        for key, value in EMPS.items()
    ]
    table(f"EMPS, in {seconds:.1f} s of CPU", ("", "Fitted", "Published", "Difference, %"), rows)
    header = ("Unseen", "Horizon, s", "Position", "Authors'", "Angle", "Authors'", "CPU, s")
    table("Carts: fit in % on data that was not given", header, _carts(folder))
    columns = ("", "States", "Fit, %", "SIPPY's best", "Its model", "CPU, s")
    table("Linear plants: fit on the last 30%, or on the whole step", columns, _linear(folder))


def main() -> None:
    if RECORDINGS.is_dir():
        public()
    else:
        print(f"\nThe public recordings are not in {RECORDINGS}: skipped.")
    table("Simulated rigs", ("", "All parameters inside", "Median stated error of the mass, %"), _coverage())
    table("CPU seconds by length", ("Samples", "Axis", "Cart", "Linear"), _lengths())
