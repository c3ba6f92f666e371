"""The order in which the C code holds the state of a law that tracks frequencies. `c/tracking_tables.c` says why."""

from dataclasses import replace

import numpy as np

from sampled_regulator.model.designs.controller import Hold
from sampled_regulator.model.designs.design import Design


class TrackingOrder:
    """Indices into the design's z = [eta; xi; X], which has a copy of the exosystem's modes for each output.

    Attributes:
        modes: The drifting tones, as indices into `Exosystem.modes`.
        fundamental_of, harmonic: For each of those, which fundamental it moves with, and by what factor.
        copies: The outputs, with those that xi stands for first.
        drifting: The entries of those tones in each of `copies`: all cosines, and then all sines.
        fixed: The entries of the other tones, and of X.
        z: Both, one after the other.
        zeta: The entries of eta, as they lie in `z`.
    """

    def __init__(self, design: Design) -> None:
        exosystem, controller = design.problem.exosystem, design.controller
        harmonics = [known.harmonics for known in exosystem.fundamentals]
        tones = [(mode, number, order) for number, own in enumerate(harmonics) for mode, order in own.items()]
        self.modes, self.fundamental_of, self.harmonic = map(np.array, zip(*tones, strict=True))
        starts = np.cumsum([0, *(2 if mode else 1 for mode in exosystem.modes)])
        self.outputs, self.errors = len(controller.prediction), len(controller.hold.F) // starts[-1]
        self.copies = np.roll(np.arange(self.outputs), -self.errors)
        one_copy = np.concatenate([starts[self.modes], starts[self.modes] + 1])
        self.drifting = (self.copies[:, None] * starts[-1] + one_copy).ravel()
        self.fixed = np.setdiff1d(np.arange(len(controller.start)), self.drifting)
        self.z = np.concatenate([self.drifting, self.fixed])
        self.zeta = self.z[self.z < len(controller.hold.F)]

    def applied_to(self, design: Design) -> Design:
        """Return `design` with its hold and its start in this order. The rest of its controller is then of no use."""
        hold, start = design.controller.hold, design.controller.start
        hold = Hold(hold.F[np.ix_(self.zeta, self.zeta)], hold.L[:, self.zeta])
        return replace(design, controller=replace(design.controller, hold=hold, start=start[self.z]))
