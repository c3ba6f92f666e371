"""Finds the pole in a cart's recordings, or says why it cannot."""

import math
from collections.abc import Iterator

from sampled_regulator.errors import InputError
from sampled_regulator.identify.cart.belt import naming_a_soft_belt
from sampled_regulator.identify.cart.pole import FittedPole, fit_pole
from sampled_regulator.identify.data import Data
from sampled_regulator.identify.joint.windows import Windows, moving_windows
from sampled_regulator.identify.noise import white_noise
from sampled_regulator.identify.unexplained import LineSearch

_FIRST_WINDOW = 0.6  # s: half a swing of a pole of 0.36 m, which finds any from 5 cm to 3 m well enough to go on
_NO_PENDULUM = 0.7  # of the rms swing that is left unexplained
_WRONG_UNITS = 2.0  # the ratio of the two lengths beyond which no rig's flaws explain it
_DOUBTFUL_UNITS = 1.2
_WORTH_A_LINE = 0.95  # of the rms residual without it
_UNDETERMINED = 0.1  # relative, of the length
_SWING = "Record the hanging pole swinging by 0.2 rad or more while the cart moves."


class Swing:
    """The pole, fitted to all the data.

    Attributes:
        pole: With its length fixed by both its period and its response to the cart.
        windows: Half a period long.
        noise: Of the angle, rms.

    Raises:
        InputError: The second output does not swing like a pendulum that the first one carries.
    """

    def __init__(self, data: Data, gravity: float) -> None:
        self._data, self._gravity, self.noise = data, gravity, white_noise(data.split(data.y[:, 1]))
        rough = fit_pole(data, self._windows(_FIRST_WINDOW), None)
        half_period = math.pi / math.sqrt(rough.stiffness or math.inf)
        self.windows = self._windows(min(max(half_period, _FIRST_WINDOW / 4), _FIRST_WINDOW * 4))
        self._loose = LineSearch[FittedPole](
            data,
            self.windows.length // 4,
            terms=lambda pole: pole.terms(data),
            refit=lambda lines: fit_pole(data, self.windows, None, lines),
            is_better=lambda new, old: new.unexplained < _WORTH_A_LINE * old.unexplained,
        ).improved(fit_pole(data, self.windows, None))
        with naming_a_soft_belt(data, self._loose):
            self._check(self._loose)
        self.pole = self.fitted_to(self.windows)

    def fitted_to(self, windows: Windows) -> FittedPole:
        """Return the pole that fits some of the windows."""
        return fit_pole(self._data, windows, self._gravity, self._loose.frequencies)

    def _windows(self, duration: float) -> Windows:
        if windows := moving_windows(self._data, self._data.y[:, 1], self.noise, duration):
            return windows
        raise InputError(f"{self._data.names[2]} hardly moves, so pole_length cannot be found. {_SWING}")

    def _check(self, loose: FittedPole) -> None:
        _, position, angle = self._data.names
        # One push of the cart is enough to show the sign, although the blocks then cannot confirm it.
        standard_error = loose.covariance.factor * math.sqrt(abs(loose.covariance.from_misfit[1, 1]))
        if not (loose.unexplained < _NO_PENDULUM and standard_error < abs(loose.coupling)):
            raise InputError(
                f"{angle} does not swing like a pole that {position} carries, so pole_length cannot be found. The "
                f"outputs are the position in m, and then the angle in rad. {_SWING}"
            )
        if self._mismatch() > _WRONG_UNITS:
            raise InputError(f"{self._two_lengths()} Give the position in m and the angle in rad.")

    def _mismatch(self) -> float:
        """Return the ratio, of at least 1, by which the two lengths surely differ."""
        loose = self._loose
        lengths = [(loose.stiffness / self._gravity, loose.half_width(0) / self._gravity)]
        (small, small_error), (large, large_error) = sorted([*lengths, (abs(loose.coupling), loose.half_width(1))])
        return max((large - large_error) / (small + small_error), 1.0)

    def _two_lengths(self) -> str:
        by_period, by_cart = self._gravity / self._loose.stiffness, 1 / abs(self._loose.coupling)
        return f"pole_length is {by_period:.3g} m by its period, but {by_cart:.3g} by its response to the cart."

    def warnings(self) -> Iterator[str]:
        """Yield what the data do not tell about the pole."""
        if self._mismatch() > _DOUBTFUL_UNITS:
            yield f"{self._two_lengths()} Measure the metres per count of the cart's encoder, and check the angle's."
        if (share := self.pole.half_width(0) / self.pole.stiffness) > _UNDETERMINED:
            yield f"pole_length is known only to +-{share:.0%}. {_SWING}"
