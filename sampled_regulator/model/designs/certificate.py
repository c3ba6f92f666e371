"""What was verified about a design, and how far it can be trusted. Figures are in the problem's units."""

import json
from collections.abc import Mapping
from dataclasses import dataclass

from sampled_regulator.model.designs.drift_certificate import DriftCertificate
from sampled_regulator.model.designs.friction_certificate import CompensationCertificate
from sampled_regulator.model.designs.serialize import serialize

RESONANCE = 25.0
"""The relative error at the peak of an ordinary resonance: one with 2% damping and the whole of the model's gain."""
SCANNED_SUBSTEPS = 16
"""Up to this N, each is tried in turn. A larger one is searched by bisection, so a smaller may exist."""


@dataclass(frozen=True)
class Assumption:
    """One of the paper's assumptions. It fails at a `margin` of zero, and `where` it is weakest."""

    name: str
    margin: float
    where: str


@dataclass(frozen=True)
class Margins:
    """How far the loop is from instability, with all inputs changed together.

    `gain` holds the lowest and the highest stable factor, `phase` is in degrees and `delay` is in
    seconds beyond the problem's own. The loop is stable for every smaller change. They end at a factor of 100 and at
    20 periods.
    """

    gain: tuple[float, float]
    phase: float
    delay: float
    peak_sensitivity: float


@dataclass(frozen=True)
class Noise:
    """`gain[i][j]` is the rms of input i per unit rms of white noise on sensor j.

    `input_rms` and `error_rms` are what the problem's sensor noise causes, where that is known.
    """

    gain: tuple[tuple[float, ...], ...]
    input_rms: tuple[float, ...] | None
    error_rms: tuple[float, ...] | None


@dataclass(frozen=True)
class Peaks:
    """The largest magnitude of each error, extra measurement and input."""

    e: tuple[float, ...]
    y_m: tuple[float, ...]
    u: tuple[float, ...]


@dataclass(frozen=True)
class Demand:
    """The steady amplitudes of u and y_m that the regulator equations give for one disturbance."""

    frequency: float
    u: tuple[float, ...]
    y_m: tuple[float, ...]


@dataclass(frozen=True)
class Multirate:
    """This controller at N = `substeps` forces a period. `ripple` is the steady |e|, None if unstable."""

    substeps: int
    spectral_radius: float
    ripple: float | None
    smallest_stable_substeps: int | None
    substeps_for_target: int | None


@dataclass(frozen=True)
class Emulation:
    """The paper's estimate of the largest stable period (Lemma 3.1), and the exact one."""

    tau_max: float
    largest_stable_period: float


@dataclass(frozen=True)
class Robustness:
    """Stability over the problem's `uncertainty`.

    `basis` is `proved` if the whole set is covered, and `sampled` if it was searched, at `points` plants and more.
    `largest_box` is `scale` times the stated one (up to 10 times). `ranges` are for one parameter at a time. The worst
    point is within the stated set; model 0 is the plant itself.
    """

    basis: str
    points: int
    scale: float
    largest_box: Mapping[str, tuple[float, float]]
    ranges: Mapping[str, tuple[float, float]]
    worst_point: Mapping[str, float]
    worst_model: int
    worst_spectral_radius: float


@dataclass(frozen=True)
class ModelError:
    """The error of the plant's frequency response that the loop tolerates, as `uncertainty.response` measures it.

    Frequencies are in rad/s.

    Attributes:
        tolerated: The relative error that is tolerated at all frequencies at once. The loop has least room at
            `weakest`. With drift it is the least that a search over the range found.
        resonance_from: From here on, a resonance that is `RESONANCE` times the model's response is tolerated.
        modelled_band: Above this, the problem says nothing that would have needed the model to be right.
        ratio: The stated bound over what is tolerated, at its largest, which is at `frequency`. Below 1, the loop is
            stable for every plant within the bound. With drift, `at` has the fundamentals there.
        basis: Of `ratio`: `proved`, or `searched` over a box or a range that was not covered. Empty with no bound.
    """

    tolerated: float
    weakest: float
    resonance_from: float
    modelled_band: float
    ratio: float | None = None
    frequency: float | None = None
    at: tuple[float, ...] = ()
    basis: str = ""


@dataclass(frozen=True)
class Certificate:
    """The result of verifying a design.

    Theorem 1's condition (a) is `spectral_radius` < 1, and `regulation_residual` is the relative
    residual of its condition (b). `settling_time` is the slowest mode's, to 2%. The fields from
    `steady_error` to `frequency_mismatch` are for the problem's simulated disturbance: `transient_time`
    is how long e itself takes to settle, and `frequency_mismatch` maps "1%" and "5%" to the steady |e|
    that a disturbance so far off its frequency leaves. Designs of earlier releases have no `model_error`.
    """

    method: str
    assumptions: tuple[Assumption, ...]
    spectral_radius: float
    regulation_residual: float
    settling_time: float
    steady_error: float
    transient_peak: Peaks
    transient_time: float | None
    demands: tuple[Demand, ...]
    frequency_mismatch: Mapping[str, float]
    margins: Margins
    noise: Noise
    multirate: Multirate | None
    emulation: Emulation | None
    robustness: Robustness | None
    warnings: tuple[str, ...] = ()
    compensation: CompensationCertificate | None = None
    drift: DriftCertificate | None = None
    model_error: ModelError | None = None

    def to_json(self) -> str:
        """Return the certificate as JSON, with these fields as its keys."""
        return json.dumps(serialize(self), indent=2, allow_nan=False)
