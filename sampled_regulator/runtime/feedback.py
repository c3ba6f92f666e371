"""The control law, fed with the distance between what the sensors read and the reference."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from sampled_regulator.errors import InputError
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.designs.design import Design
from sampled_regulator.model.plants.base import Quantity
from sampled_regulator.runtime.law import ControlLaw
from sampled_regulator.runtime.law_matrices import law_matrices
from sampled_regulator.runtime.reference import ReferenceGenerator

if TYPE_CHECKING:
    from sampled_regulator.runtime.tracking.law import TrackingLaw

FIRST_LEAD = 0.15  # m that a balancing machine's reference may start from it
MOST_LEAD = 0.5  # m that the input limit may push that reference from it
END_MARGIN = 0.1  # of the track's length: how far from its ends that reference stays, since the machine overshoots it


class Feedback:
    """Turns a (q,) reading each period into a segment [v_u; zeta]. It starts from z = 0.

    `y` is what the law was last given, and `references` has one generator for each reference of the plant.
    `tracker` is the law if that follows drifting frequencies, and otherwise None. `track` has the machine's limits.
    """

    def __init__(self, design: Design) -> None:
        problem = design.problem
        self.tracker: TrackingLaw | None = None
        if design.tracking:  # loaded only then, which shortens a robot's start-up
            from sampled_regulator.runtime.tracking import law

            self.tracker = law.TrackingLaw(problem, design.controller, design.tracking)
        self.law = self.tracker or ControlLaw(
            law_matrices(design.controller, problem.period, problem.substeps, problem.usable_input)
        )
        self._plant, self._outputs = problem.plant, problem.plant.outputs()
        count = problem.plant.reference_rows().shape[1]
        self.references = [ReferenceGenerator(problem.reference, problem.period, index) for index in range(count)]
        self.y: Array = np.zeros(len(self._outputs))
        self.track = (-math.inf, math.inf)
        self._offset: Array | None = None  # what the references take off a reading, unless they are all zero

    @property
    def set_point(self) -> float:
        """The first reference's set point. Setting it moves every reference there."""
        return self.references[0].set_point

    @set_point.setter
    def set_point(self, value: float) -> None:
        for reference in self.references:
            reference.set_point = value

    @property
    def is_passive(self) -> bool:
        """Whether a step only hands the reading to the law, as long as no set point changes."""
        is_idle = self._offset is None and all(reference.is_idle for reference in self.references)
        return is_idle and not self._plant.joints and not self.tracker

    @property
    def frequencies(self) -> list[float]:
        """The frequencies that the last segment plays, in rad/s: one for each of `Exosystem.tracked`."""
        return self.tracker.frequencies if self.tracker else []

    @property
    def tracking_status(self) -> str:
        """What the frequencies are doing: `measured`, `tracking` or `holding`. It is empty without `drift`."""
        return self.tracker.status if self.tracker else ""

    def measure_frequencies(self, values: Sequence[float]) -> bool:
        """Use measured frequencies, in rad/s, in place of the estimates. See `TrackingLaw.measure`."""
        if not self.tracker:
            raise InputError("frequencies: this design's are fixed. Design it with `exosystem.drift` to move them.")
        return self.tracker.measure(values)

    def engage(self, reading: Array, rates: Array) -> Array:
        """Start afresh and return the first segment. `rates` are the reading's, per second."""
        self.law.reset()
        for reference, value in zip(self.references, reading.tolist(), strict=False):
            reference.start(value if reference.is_limited else reference.set_point)
        self._locate_references()
        return self._act(reading)

    def step(self, reading: Array | None) -> Array:
        """Return the next period's segment. With no reading, act on the predicted one."""
        if not all(reference.is_idle for reference in self.references):
            for reference in self.references:
                reference.advance()
            self._locate_references()
        return self._act(reading)

    def revise(self, reading: Array) -> Array:
        """Return this period's segment again, now that its reading has come."""
        self.law.undo()
        return self._act(reading)

    def _locate_references(self) -> None:
        positions = [reference.position for reference in self.references]
        self._offset = self._plant.reference_rows() @ positions if any(positions) else None

    def _measured(self, reading: Array) -> Array:
        return reading if self._offset is None else reading - self._offset

    def _act(self, reading: Array | None) -> Array:
        self.y = self.law.expected() if reading is None else self._measured(reading)
        return self.law.coast() if reading is None else self.law.step(self.y)


class PositionFeedback(Feedback):
    """For a machine that behaves alike anywhere along its `travel`, and whose first sensor reads that position.

    The estimator starts from the measured state. It is told of every glide of the reference, so it does not
    take one for a disturbance. A machine that balances gives up position when its input saturates.
    """

    def __init__(self, design: Design, travel: Array) -> None:
        super().__init__(design)
        controller, plant = design.controller, design.problem.plant
        self.travel, self._along = travel, plant.reference_rows()[:, 0]
        self.gain = (controller.Kz @ controller.start + controller.Lz @ plant.linear().C)[0]  # of u, on x
        self.stiffness = float(self.gain @ travel)
        balances = any(sensor.quantity is Quantity.TILT for sensor in plant.sensors)
        self.can_yield = balances and plant.tracks_reference and self.stiffness != 0
        self._position = 0.0

    def engage(self, reading: Array, rates: Array) -> Array:
        """Start from the measured state. If it can yield, place the reference so that the first force is zero."""
        state = self._plant.state_from(reading - reading[0] * self._along, rates)
        assert state is not None
        ahead = np.clip(-(self.gain @ state) / self.stiffness, -FIRST_LEAD, FIRST_LEAD) if self.can_yield else 0.0
        q = float(reading[0])
        ahead = q - self._on_track(q - float(ahead), q)
        self.references[0].start(q - ahead)
        self.law.reset()
        self.law.shift(state + ahead * self.travel)
        return self._act(reading)

    def step(self, reading: Array | None) -> Array:
        """Return the next period's segment. With no reading, act on the predicted one."""
        reference = self.references[0]
        glide = reference.advance()
        if self.law.saturated and self.can_yield:
            # Give up position, not balance: move the reference to where the force would have been enough.
            lead = reference.position - self._position
            most = max(MOST_LEAD, abs(lead))
            yielded = min(max(lead - float(self.law.cut[0] / self.stiffness), -most), most) - lead
            yielded = self._on_track(reference.position + yielded, reference.position) - reference.position
            reference.position += yielded
            glide += yielded
        if glide:
            self.law.shift(-glide * self.travel)
        return self._act(reading)

    def _on_track(self, wanted: float, start: float) -> float:
        """Return the place nearest `wanted` that is clear of the track's ends, or no nearer to them than `start`."""
        low, high = self.track
        margin = END_MARGIN * (high - low) if math.isfinite(high - low) else 0.0
        return min(max(wanted, min(low + margin, start)), max(high - margin, start))

    def _measured(self, reading: Array) -> Array:
        self._position = float(reading[0])
        return self._outputs.dot(reading - self.references[0].position * self._along)


def feedback_for(design: Design) -> Feedback:
    """Return the feedback that suits the design's plant."""
    travel = design.problem.plant.travel()
    return Feedback(design) if travel is None else PositionFeedback(design, travel)
