"""What a linear fit works on: inputs and outputs at each of many frequencies."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from sampled_regulator.identify.linear.noise_spectrum import NoiseSpectrum
from sampled_regulator.model.arrays import Array

_LINE = 10.0  # the power of a bin over the mean around it, from which it is one of a multisine's lines


@dataclass(frozen=True, eq=False)
class Spectra:
    """A measured frequency response, as points at which y = G u + noise.

    Time is counted in samples, or for a measured response in a unit that puts its last frequency at pi.

    Attributes:
        frequencies: (points,), in rad per unit of time.
        u, y: (inputs, points) and (outputs, points), scaled to about 1.
        stretches: (stretches, points): The states at the ends of each stretch of a recording act as one more input:
            a pulse just before its start. This is the pulse's spectrum, and 0 at the points of other stretches.
        weights: How much of the frequency axis each point stands for, with a mean of 1.
        resolution: The spacing of independent frequencies.
        longest_delay: That the data allow for.
    """

    frequencies: Array
    u: Array
    y: Array
    stretches: Array
    weights: Array
    resolution: float
    longest_delay: int
    noise: NoiseSpectrum = field(init=False)

    is_discrete = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "noise", NoiseSpectrum(self.frequencies, self.weights))

    def variable(self, s: Array) -> Array:
        """Return the model's variable at each s: s itself, or z - 1 for a discrete model."""
        return np.expm1(s) if self.is_discrete else s

    def rates(self, poles: Array) -> Array:
        """Return the s of each value of `variable`."""
        return np.log(1 + poles + 1e-30) if self.is_discrete else poles

    def inputs(self, delay: float) -> Array:
        """Return the delayed u, with `stretches` below it."""
        return np.vstack([self.u * np.exp(-1j * delay * self.frequencies), self.stretches])


@dataclass(frozen=True, eq=False)
class RecordedSpectra(Spectra):
    """The Fourier transforms of a recording, with no window.

    Attributes:
        signals: For each stretch, u and y as (signals, samples). The first `longest_delay` samples of y are not used.
        ends: For each stretch, the row of the data after its last.
        bins: For each stretch, the bins that are kept.
    """

    signals: Sequence[tuple[Array, Array]] = ()
    ends: Sequence[int] = ()
    bins: Sequence[Array] = ()
    _delayed: dict[float, Array] = field(default_factory=dict)

    is_discrete = True

    @classmethod
    def of(cls, signals: Mapping[int, tuple[Array, Array]], longest_delay: int, dense: int) -> "RecordedSpectra":
        """Return the spectra of `signals`, by their ends. Above the lowest `dense` bins, fewer and fewer are kept."""
        parts, kept = [], []
        for index, (u, y) in enumerate(signals.values()):
            u, y, samples = (
                _transform(u[:, longest_delay:]),
                _transform(y[:, longest_delay:]),
                y.shape[1] - longest_delay,
            )
            bins, weights = _thinned(np.sum(np.abs(u) ** 2, axis=0)[: (samples + 1) // 2], dense)
            stretch = np.outer(np.arange(len(signals)) == index, np.exp(1j * math.tau * bins / samples))
            parts.append((math.tau * bins / samples, u[:, bins], y[:, bins], stretch, weights))
            kept.append(bins)
        frequencies, u, y, stretches, weights = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
        return cls(
            frequencies,
            u,
            y,
            stretches,
            weights / weights.mean(),
            frequencies.min(),
            longest_delay,
            [*signals.values()],
            [*signals],
            kept,
        )

    def inputs(self, delay: float) -> Array:
        if delay not in self._delayed:
            parts = [u[:, bins] for u, bins in zip(self.whole_inputs(delay), self.bins, strict=True)]
            self._delayed[delay] = np.vstack([np.hstack(parts), self.stretches])
        return self._delayed[delay]

    def whole_inputs(self, delay: float) -> list[Array]:
        """Return every bin of each stretch's u, delayed by whole samples."""
        steps = round(delay)
        return [_transform(u[:, self.longest_delay - steps : u.shape[1] - steps]) for u, _ in self.signals]


def _transform(signals: Array) -> Array:
    return np.asarray(fft.rfft(signals, norm="ortho"))


def _thinned(power: Array, dense: int) -> tuple[Array, Array]:
    """Return the bins to keep of an input with this power, and how many bins each stands for."""
    bins = np.arange(1, len(power))
    strides = 1 + bins // dense
    is_line = power[1:] > _LINE * uniform_filter1d(power[1:], 8 * int(_LINE))
    kept = is_line | (bins % strides == 0)
    return bins[kept], np.where(is_line, 1.0, strides)[kept]
