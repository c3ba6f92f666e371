"""Estimates of the cart's and the pole's motion, at any angle, which correct the model as they go."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from sampled_regulator.model.arrays import Array
from sampled_regulator.model.plants.cart import CartPendulum
from sampled_regulator.model.plants.pole import Pole

_STEP_ANGLE = 0.07  # the midpoint rule's longest step, times w
_ANGLE_NOISE = 1.5e-3  # rad rms, with room for a coarse encoder
_TIMING_NOISE = 1e-3  # s rms, of a sample's time
_MODEL_ERROR = 0.15  # rms, of the stated w^2
_DAMPING_ERROR = 0.03  # rms, as a share of w
_TORQUE_NOISE = 0.005  # of the pole's acceleration when level, per root second
_LOAD, _LOAD_DRIFT = 0.02, 0.003  # of gravity: each part's rms at the start, and its change per root second
_FASTEST_LOAD, _MOST_LOADS = 2.0, 3  # a load above this many times w hardly moves the pole; and how many are followed


class CartObserver:
    """Position, speed, and the acceleration that the model does not explain, in SI units."""

    def __init__(self, position: float) -> None:
        self.position, self.speed, self.load = position, 0.0, 0.0

    def update(self, position: float, gap: float, expected: float, bandwidth: float) -> None:
        """Take in a reading, `gap` seconds after the last. All three poles of the error lie at `bandwidth` rad/s."""
        acceleration, keep = expected + self.load, math.exp(-bandwidth * gap)
        predicted = self.position + (self.speed + acceleration * gap / 2) * gap
        error = position - predicted
        self.position = predicted + (1 - keep**3) * error
        self.speed += acceleration * gap + 1.5 * (1 - keep) ** 2 * (1 + keep) * error / gap
        self.load += (1 - keep) ** 3 * error / gap**2


class PoleObserver:
    """An extended Kalman filter for the equation of `Pole`, with a load that acts against the cart's acceleration a.

    In place of the rate it keeps the momentum theta' + (w^2 / g) v cos(theta). That depends on the cart's speed v
    and not on its acceleration a, so no error in the drive's model reaches it.

    Attributes:
        theta: From upright, in rad, and not wrapped.
        angle_noise: In rad rms. With more, it follows the reading less closely, and its model more.
        stiffness, damping: w^2 in 1/s^2, and c in 1/s.
        load: A level push on the pole, as an acceleration in m/s^2. It is a constant plus sinusoids at `frequencies`.
    """

    def __init__(self, cart: CartPendulum, theta: float, frequencies: Sequence[float] = ()) -> None:
        self.theta, self._momentum, self.load, self._gravity = theta, 0.0, 0.0, cart.gravity
        self.angle_noise = _ANGLE_NOISE
        self.stiffness = self._stated = cart.pole.stiffness
        self.damping, frequency = cart.pole.damping, cart.pole.frequency
        self._frequencies = [each for each in frequencies if 0 < each < _FASTEST_LOAD * frequency][:_MOST_LOADS]
        self._sizes = np.zeros(1 + 2 * len(self._frequencies))  # of the constant, the cosines and the sines
        self._time, count = 0.0, len(self._sizes)
        doubts = _ANGLE_NOISE, frequency, _MODEL_ERROR * self.stiffness, _DAMPING_ERROR * frequency + self.damping / 2
        self._covariance = np.diag(np.square([*doubts, *[_LOAD * cart.gravity] * count]))
        drifts = 0, _TORQUE_NOISE * self.stiffness, 0, 0, *[_LOAD_DRIFT * cart.gravity] * count
        self._growth = np.diag(np.square(drifts))

    @property
    def constants(self) -> Pole:
        """The pole's, as learned so far."""
        return Pole(self.stiffness, self.stiffness / self._gravity, self.damping)

    def balance(self, ahead: float) -> tuple[float, float, float]:
        """Return the theta and theta' at which the load would leave the cart still, in `ahead` seconds.

        The third value is the least |theta| that this motion comes to.
        """
        (steady, *sizes), time, count = self._sizes.tolist(), self._time + ahead, len(self._frequencies)
        theta, rate, swing = -steady / self._gravity, 0.0, 0.0
        for frequency, even, odd in zip(self._frequencies, sizes[:count], sizes[count:], strict=True):
            wave = -complex(even, -odd) * cmath.rect(1.0, frequency * time) / self._gravity
            wave /= 1 + frequency**2 / self.stiffness
            theta, rate, swing = theta + wave.real, rate - frequency * wave.imag, swing + abs(wave)
        return theta, rate, max(abs(steady) / self._gravity - swing, 0.0)

    def rate(self, speed: float) -> float:
        """Return theta' in rad/s, given the cart's speed."""
        return self._momentum - self.stiffness / self._gravity * speed * math.cos(self.theta)

    def ahead(self, duration: float, speed: float, acceleration: float) -> tuple[float, float]:
        """Return theta and theta' after `duration` seconds, in which the cart accelerates steadily from `speed`."""
        theta, momentum = self._advanced(duration, speed + acceleration * duration / 2)
        return theta, momentum - self.stiffness / self._gravity * (speed + acceleration * duration) * math.cos(theta)

    def update(self, theta: float, gap: float, speed: float) -> None:
        """Take in an unwrapped reading, `gap` seconds after the last. `speed` is the cart's mean meanwhile."""
        phases, self._time = [each * (self._time + gap / 2) for each in self._frequencies], self._time + gap
        shapes = np.array([1.0, *map(math.cos, phases), *map(math.sin, phases)])
        self.load = float(shapes.dot(self._sizes))
        before, (self.theta, self._momentum) = self.theta, self._advanced(gap, speed)
        rate = self.rate(speed)
        slopes = gap * self._jacobian((before + self.theta) / 2, rate, speed, shapes)
        step = np.eye(len(slopes)) + slopes + slopes @ slopes / 2
        covariance = step @ self._covariance @ step.T + self._growth * gap
        gains = covariance[0] / (covariance[0, 0] + self.angle_noise**2 + (_TIMING_NOISE * rate) ** 2)
        covariance -= np.outer(gains, covariance[0])
        self._covariance, changes = (covariance + covariance.T) / 2, gains * (theta - self.theta)
        angle, momentum, stiffness, damping = changes[:4].tolist()
        self.theta, self._momentum = self.theta + angle, self._momentum + momentum
        self.stiffness = min(max(self.stiffness + stiffness, self._stated / 2), 2 * self._stated)
        self.damping = max(self.damping + damping, 0.0)
        self._sizes += changes[4:]

    def _jacobian(self, theta: float, rate: float, speed: float, shapes: Array) -> Array:
        """Return the derivative of the state's slope, for the state (theta, momentum, w^2, c, the load's sizes)."""
        sine, cosine, lever = math.sin(theta), math.cos(theta), self.stiffness / self._gravity
        push = (self.load * cosine - speed * sine * rate) / self._gravity
        slopes = np.zeros(self._covariance.shape)
        slopes[0, :3] = lever * speed * sine, 1.0, -speed * cosine / self._gravity
        slopes[1, :4] = (self.stiffness - lever * speed * rate) * cosine, 0.0, sine + push, -rate
        slopes[1, 4:] = lever * cosine * shapes
        slopes[1] -= (lever * speed * sine + self.damping) * slopes[0]
        return slopes

    def _advanced(self, duration: float, speed: float) -> tuple[float, float]:
        pole, steps = self.constants, math.ceil(duration * math.sqrt(self.stiffness) / _STEP_ANGLE) or 1

        def slopes(theta: float, momentum: float) -> tuple[float, float]:
            sine, cosine = math.sin(theta), math.cos(theta)
            rate = momentum - pole.coupling * speed * cosine
            # The momentum has taken up the cart's acceleration, and this is what is left of its part.
            return rate, pole.acceleration(sine, speed * sine * rate - self.load * cosine, rate)

        theta, momentum, h = self.theta, self._momentum, duration / steps
        for _ in range(steps):
            rate, torque = slopes(theta, momentum)
            rate, torque = slopes(theta + rate * h / 2, momentum + torque * h / 2)
            theta, momentum = theta + rate * h, momentum + torque * h
        return theta, momentum
