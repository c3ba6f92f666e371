"""Finds an engaged regulator that rings, and says what to change."""

import math

from sampled_regulator.model.designs.design import Design
from sampled_regulator.model.plants.pole import Pole
from sampled_regulator.runtime.faults import Fault, Finding
from sampled_regulator.runtime.monitor.ringing import RingingCheck

_SIZE = 1.2  # of the input limit, from peak to peak. A sinusoid of that size has an rms of 42% of the limit.
_SPEED_SIZE = 0.3  # of sqrt(g * the pole's length): the same for a cart's speed, whatever its limit
_ABOVE_TONES, _ABOVE_FALL = 1.5, 2.0  # ringing is faster than every tone, and than an unstable mode's growth rate
_SWINGS, _PERIODS = 6, 8  # it must last for so many swings, and for so many periods
_HINT = 0.5  # of the size and of the time: so much ringing is enough to explain another fault


class OscillationCheck:
    """Watches the commands on the first input. With no scale for u, nothing counts as large.

    Attributes:
        size, longest: Those of `RingingCheck`, in u's units and in s.
        fewest, shortest: How many swings in a row make a fault, and for how many seconds they must last.
    """

    def __init__(self, design: Design, bound: float | None, growth: float, tolerance: float) -> None:
        """`bound` is the input's range, and `growth` the rate in 1/s of the plant's fastest unstable mode."""
        problem, plant, exosystem = design.problem, design.problem.plant, design.problem.exosystem
        self.size = math.inf if bound is None else _SIZE * bound
        pole: Pole | None = getattr(plant, "pole", None)
        if pole and pole.stiffness and (drive := plant.make_drive([1.0])).SETS_SPEED:
            self.size = min(self.size, _SPEED_SIZE * pole.frequency * pole.length / abs(drive.gain))
        tone = max(exosystem.modes_at([fundamental.high for fundamental in exosystem.fundamentals]))
        slowest = max(_ABOVE_TONES * tone, _ABOVE_FALL * growth, math.tau / design.certificate.settling_time)
        self.longest, self.fewest = math.pi / slowest, math.ceil(tolerance * _SWINGS)
        self.shortest = tolerance * _PERIODS * problem.period
        self._first_remedy = "The model is wrong there:"
        if getattr(plant, "transmission", "") == "rigid":
            self._first_remedy = "Remove `transmission: rigid`,"
        elif plant.joints:
            self._first_remedy = "Take up any play, and tighten any belt. Or"
        self._strong, self._faint = (RingingCheck(share * self.size, self.longest) for share in (1.0, _HINT))

    def start(self) -> None:
        """Forget the past."""
        self._strong.clear()
        self._faint.clear()

    def update(self, u: float, gap: float) -> Finding | None:
        """Take in a command, `gap` seconds after the last. Return the fault if it rings."""
        self._faint.update(u, gap)
        self._strong.update(u, gap)
        rings = self._strong.swings >= self.fewest and self._strong.duration >= self.shortest
        return self._finding(self._strong) if rings else None

    def hint(self) -> Finding | None:
        """Return the fault if u rings enough to be the cause of another."""
        rings = self._faint.swings > _HINT * self.fewest and self._faint.duration >= _HINT * self.shortest
        return self._finding(self._faint) if rings else None

    def _finding(self, ringing: RingingCheck) -> Finding:
        hertz = ringing.hertz
        bound = f"[[{hertz / 2:.3g} Hz, 20%], [{hertz:.3g} Hz, 3]]"
        model = f"check `delay` and `sensor_noise`, add `uncertainty: {{response: {bound}}}`, and design again."
        return Fault.OSCILLATION, f"u rings at {hertz:.3g} Hz. {self._first_remedy} {model}"
