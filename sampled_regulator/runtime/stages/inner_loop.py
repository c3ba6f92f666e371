"""The linear part of friction compensation: it makes the real joint follow a model that has no friction."""

from collections.abc import Sequence

from sampled_regulator.model.designs.compensation import Compensation

_MOST_HISTORY = 16  # substeps; before these, the oldest known acceleration stands in


def history_length(compensation: Compensation) -> int:
    """Return how many substeps can lie between a reading and its effect: the delay, and one spent waiting."""
    return min(int(compensation.delay / compensation.step) + 2, _MOST_HISTORY)


class InnerLoop:
    """A frictionless model of the joint, driven by the law's u, and an observer of how the real one deviates.

    The state is that at which the current substep starts to act, so the delay is predicted away. With an exact
    model the deviation stays zero, and the law sees the plant that it was designed for.

    Every method is linear in the state, the readings and u, which lets the certificate run this very code.

    Attributes:
        position, speed: The model's.
        deviation, deviation_speed: The real joint's, less the model's.
        load: What acts on the real joint beyond the model, in u's units.
        coupling, coupling_rate: The acceleration that the other joints cause, as of the last reading, and its rate.
        history: The real joint's acceleration in past substeps, less the load's share. The newest is first.
    """

    def __init__(self, compensation: Compensation) -> None:
        self._constants = compensation
        self.start([0.0] * len(compensation.on_readings), [0.0] * len(compensation.on_readings))

    def start(self, reading: Sequence[float], rates: Sequence[float]) -> None:
        """Put the model where a reading and its rates per second say that the joint is."""
        constants = self._constants
        self.position, self.speed = reading[0] + rates[0] * constants.delay, rates[0]
        self.deviation = self.deviation_speed = self.load = 0.0
        self.coupling, self.coupling_rate = self._coupling(reading), self._coupling(rates)
        self.history = [0.0] * history_length(constants)
        self._gains, self._age = constants.gains[-1], constants.delay

    def correct(self, reading: Sequence[float], gap: float, wait: float) -> float:
        """Take in a reading, and return by how much it changed the `load`.

        It was taken `gap` seconds after the last one, and `wait` seconds before this substep was due.
        """
        constants, self._gains = self._constants, self._constants.gains_for(gap)
        self._age = left = constants.delay + wait
        position, speed = self.position + self.deviation, self.speed + self.deviation_speed
        for index, known in enumerate(self.history):  # back to when the reading was taken
            span = left if index == len(self.history) - 1 else min(left, constants.step)
            acceleration = known + constants.on_input * self.load
            position = position - (speed - acceleration * span / 2) * span
            speed, left = speed - acceleration * span, left - span
        innovation, (on_position, on_speed, on_load) = reading[0] - position, self._gains.observer
        self.deviation = self.deviation + (on_position + on_speed * wait) * innovation
        self.deviation_speed = self.deviation_speed + on_speed * innovation
        self.load = self.load + on_load * innovation
        coupling = self._coupling(reading)
        self.coupling, self.coupling_rate = coupling, (coupling - self.coupling) / max(gap, constants.step)
        return on_load * innovation

    def correction(self) -> float:
        """Return the u that cancels the load and pulls the real joint toward the model."""
        on_position, on_speed = self._gains.feedback
        return -on_position * self.deviation - on_speed * self.deviation_speed - self.load

    def acceleration(self, u: float) -> float:
        """Return the model's mean acceleration in this substep."""
        constants = self._constants
        coupling = self.coupling + self.coupling_rate * (self._age + constants.step / 2)
        return constants.on_speed * self.speed + constants.on_input * u + coupling

    def deviating(self, correction: float) -> float:
        """Return the deviation's mean acceleration in this substep."""
        return self._constants.on_speed * self.deviation_speed + self._constants.on_input * (correction + self.load)

    def advance(self, u: float, correction: float) -> None:
        """Move on by a substep, in which the model got `u` and the real joint `correction` besides."""
        h, model, deviating = self._constants.step, self.acceleration(u), self.deviating(correction)
        self.position, self.speed = self.position + (self.speed + model * h / 2) * h, self.speed + model * h
        self.deviation = self.deviation + (self.deviation_speed + deviating * h / 2) * h
        self.deviation_speed = self.deviation_speed + deviating * h
        known = model + deviating - self._constants.on_input * self.load
        self.history, self._age = [known, *self.history[:-1]], self._age + h

    def _coupling(self, reading: Sequence[float]) -> float:
        return sum(weight * value for weight, value in zip(self._constants.on_readings, reading, strict=True))
