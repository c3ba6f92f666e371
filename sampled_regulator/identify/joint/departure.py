"""How far a recorded machine departs from its rigid model, at each frequency.

The model is run backward: from the measured motion it gives the input that a rigid machine would have needed. That
input over the one that was sent is the true response over the model's. Dry friction and a wide swing are in the
model, so they do not count as errors.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.signal.windows import tukey

from sampled_regulator.identify.data import Data
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.plants.mechanism import Mechanism

BAND = 2**0.25
"""The ratio of one band's frequency to the last one's."""
_FEWEST_BINS = 6  # in a band, whose scatter gives the standard error
_FRICTION_ERROR = 0.3  # Dry friction varies this much with place and speed. That is no error of the linear model.
_TAPER = 0.1  # of a stretch


class Terms(NamedTuple):
    """The terms of the joint's equation in u's units: as signals, or as their ratios to `sent` in each band.

    A rigid machine has sent = inertia + viscous + dry.

    Attributes:
        sent: The input, after the delay and the dead zone.
        inertia, viscous, dry: What the measured motion needs against the mass and against each friction.
        slack: What `inertia` would gain if the acceleration were read from a second sensor, such as a pole.
    """

    sent: Array
    inertia: Array
    viscous: Array
    dry: Array
    slack: Array


class Departure(NamedTuple):
    """What one recording shows, in bands of frequency.

    Attributes:
        frequencies: (bands,), in rad/s.
        errors: (bands, sensors): the true response over the model's, less 1. They are complex.
        standard_errors: Of `errors`. They are huge where the recording has no input.
        power: (bands,): the input's spectral density, in a unit that all recordings share.
        terms: For a fit of what causes the errors.
        lowest: The frequency below which nothing was measured, if one was given.
    """

    frequencies: Array
    errors: Array
    standard_errors: Array
    power: Array
    terms: Terms
    lowest: float = 0.0


def departures(
    data: Data,
    plant: Mechanism,
    delay: float,
    loads: Sequence[float] = (),
    slack: Array | None = None,
    lowest: float = 0.0,
) -> list[Departure]:
    """Return a departure for each recording, all in the same bands.

    Args:
        data: With the readings in the plant's coordinates.
        plant, delay: The model.
        loads: Frequencies in rad/s at which something else than u acts. They are left out.
        slack: At each sample, the acceleration that a second sensor tells of, less the first one's.
        lowest: The frequency in rad/s from which to measure.
    """
    spectra: dict[int, list[Array]] = {}
    signals = np.array(_terms(data, plant, delay, np.zeros(len(data.u)) if slack is None else slack))
    for origin, rows in zip(data.origins, data.stretches(), strict=True):
        spectra.setdefault(origin, []).append(_spectrum(signals[:, rows], data.dt, loads))
    highest, longest = math.pi / data.dt, max(np.diff(data.edges))
    count = max(math.floor(math.log(longest / 2 / _FEWEST_BINS, BAND)), 1)
    centres = highest / BAND ** np.arange(count, 0, -1)
    centres, linear = centres[centres >= min(lowest, centres[-1])], plant.linear()
    # A velocity drive needs u for its speed, and so a given error in the acceleration counts for more.
    as_response = 1 - linear.A[1, 1] / (1j * centres)
    found = (_in_bands(np.hstack(each), centres, as_response, len(plant.sensors)) for each in spectra.values())
    return [each._replace(lowest=min(lowest, centres[0])) for each in found]


def _terms(data: Data, plant: Mechanism, delay: float, slack: Array) -> Terms:
    rates = np.column_stack([data.derivative(reading, 1) for reading in data.y.T])
    speed, acceleration = rates[:, 0].copy(), data.derivative(data.y[:, 0], 2)
    rates[:, 0], rest = 0.0, np.zeros(2 * len(plant.sensors))
    states = np.stack([data.y, rates], axis=-1).reshape(len(speed), -1)
    inertia = np.array([plant.input_for(*each) for each in zip(acceleration.tolist(), states.tolist(), strict=True)])
    viscous = speed * plant.input_for(0.0, np.eye(len(rest))[1].tolist())
    sent = np.concatenate(
        [_as_felt(u - np.clip(u, *plant.dead_zone_edges), delay / data.dt) for u in data.split(data.u[:, 0])]
    )
    grip = plant.friction_input
    dry = np.where(speed, grip * np.sign(speed), np.clip(sent - inertia, -abs(grip), abs(grip)))
    return Terms(sent, inertia, viscous, dry, slack * plant.input_for(1.0, rest.tolist()))


def _as_felt(u: Array, delay: float) -> Array:
    """Return an input that is held for a sample and delayed by `delay` samples, averaged as a second difference is."""
    whole, part = divmod(delay, 1.0)
    taps = np.array([(1 - part) ** 2 / 2, 0.5 + part * (1 - part), part**2 / 2])
    return np.convolve(np.pad(u, (int(whole) + 2, 0), "edge"), taps, "valid")[: len(u)]


def _spectrum(signals: Array, dt: float, loads: Sequence[float]) -> Array:
    """Return a row of frequencies, and under it each signal's transform without its trend and the loads."""
    times = np.arange(signals.shape[1]) * dt
    known = np.array([times**0, times, *(wave(load * times) for load in loads if load for wave in (np.cos, np.sin))])
    rest = signals - np.linalg.lstsq(known.T, signals.T, rcond=None)[0].T @ known
    transform = np.fft.rfft(rest * tukey(len(times), _TAPER), norm="ortho")
    return np.vstack([math.tau * np.fft.rfftfreq(len(times), dt), transform])


def _in_bands(spectrum: Array, centres: Array, as_response: Array, sensors: int) -> Departure:
    frequencies, ratios, errors, scatters, powers = spectrum[0].real, [], [], [], []
    for centre, factor in zip(centres, as_response, strict=True):
        distances = np.abs(frequencies - centre)
        width = max(centre * (BAND**0.5 - 1), np.sort(distances)[_FEWEST_BINS - 1])
        band = Terms(*spectrum[1:, distances <= width])
        power = np.sum(np.abs(band.sent) ** 2) + np.finfo(float).tiny ** 0.25
        misfit = band.inertia + band.viscous + band.dry - band.sent
        misfits = np.array([misfit, misfit + factor * band.slack])[:sensors]
        ratios.append(np.array(band) @ band.sent.conj() / power)
        shares = misfits @ band.sent.conj() / power
        left = np.sum(np.abs(misfits - np.outer(shares, band.sent)) ** 2, axis=1) / (len(band.sent) - 1)
        # Only what dry friction leaves of u drives the linear model. Where that is little, it is not known well.
        dry = Terms(*ratios[-1]).dry
        net = max(abs(1 - dry), 0.5)
        by_friction = shares[0] * min(_FRICTION_ERROR * abs(dry) / (abs(shares[0]) or 1.0), 1.0)
        errors.append((shares - by_friction) / net)
        scatters.append(np.sqrt(left / power) / net)
        powers.append(power / len(band.sent))
    return Departure(centres, np.array(errors), np.array(scatters), np.array(powers), Terms(*np.array(ratios).T))
