"""Recognizes a belt so soft that no rigid model fits, so that a refusal can name it."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from scipy.signal import coherence, csd

from sampled_regulator.errors import InputError
from sampled_regulator.identify.cart.pole import FittedPole
from sampled_regulator.identify.data import Data
from sampled_regulator.model.plants.pole import Pole

_SEGMENT = 2.0  # swings of the pole, for each spectrum
_FEWEST_SEGMENTS = 4
_COHERENT = 0.5  # the share of the cart's motion that u must explain at a frequency
_LOW = 7.0  # times the pole's frequency. A higher resonance does not spoil the rigid fit.


def belt_resonance(data: Data, pole: FittedPole) -> float:
    """Return the frequency in rad/s at which the cart bounces on its belt, or 0 if none is seen near the pole's.

    The pole tells the cart's acceleration, and the encoder the motor's. Above the resonance the two are opposed,
    which no error of units explains.
    """
    frequency, rows = math.sqrt(pole.stiffness), max(data.stretches(), key=lambda rows: rows.stop - rows.start)
    length = round(_SEGMENT * math.tau / frequency / data.dt)
    if not 8 < length < (rows.stop - rows.start) / _FEWEST_SEGMENTS:
        return 0.0
    theta, u = pole.angle(data), data.u[rows, 0]
    free = Pole(pole.stiffness, 1.0).acceleration(np.sin(theta), 0 * theta, 0 * theta)
    of_cart = (free - data.derivative(theta, 2))[rows]
    of_motor = (np.cos(theta) * data.derivative(data.y[:, 0], 2))[rows]
    hertz, explained = coherence(u, of_cart, 1 / data.dt, nperseg=length)
    by_cart, by_motor = (csd(u, each, nperseg=length)[1] for each in (of_cart, of_motor))
    seen = (explained > _COHERENT) & (hertz > 0) & (math.tau * hertz < _LOW * frequency)
    opposed = (by_cart * by_motor.conj()).real[seen] < 0
    return math.tau * float(hertz[seen][opposed.argmax()]) if opposed.any() and not opposed[0] else 0.0


@contextmanager
def naming_a_soft_belt(data: Data, pole: FittedPole) -> Iterator[None]:
    """Replace a refusal in the block by its cause, if that is a soft belt."""
    try:
        yield
    except InputError as error:
        if not (resonance := belt_resonance(data, pole)):
            raise
        raise InputError(
            f"the belt is too soft: the cart bounces on it at about {resonance / math.tau:.2g} Hz, and the pole swings "
            f"at {pole.equation.frequency / math.tau:.2g} Hz, so no rigid model fits. Tighten or shorten the belt, "
            "take out its play, or use a longer pole."
        ) from error
