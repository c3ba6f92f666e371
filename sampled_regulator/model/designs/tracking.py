"""What a regulator needs in order to follow frequencies that drift."""

from dataclasses import dataclass

from sampled_regulator.model.arrays import Array


@dataclass(frozen=True, eq=False)
class Schedule:
    """The tables of one fundamental, at evenly spaced frequencies from its lowest to its highest.

    Attributes:
        gain: (points, z, q): its share of the observer's gain.
        from_hold: (points, X, zeta): its share of the effect of zeta on X over one period.
        bandwidth: Of its resonators in the frequency estimator, in 1/s.
    """

    gain: Array
    from_hold: Array
    bandwidth: float


@dataclass(frozen=True, eq=False)
class Tracking:
    """An observer with the state z = [eta; xi; X], whose internal model eta and washout xi turn at any frequency.

    X is the plant's state, followed by the samples that are still on their way. With the innovation
    i = y - `controller.prediction` z, one period is:

        zeta = eta
        [eta; xi] <- (each mode turned by its frequency times T) + gain i,   X <- `transition` X + gain i
        v_u = `feedback` X
        X <- X + `from_input` v_u + from_hold (the zeta that was sent - the former eta)

    `gain` and `from_hold` are the fields here plus each schedule's share. A second observer has the same
    equations with `residual_gain`, and knows nothing of the drifting modes. Its innovation is the residual that the
    frequencies are estimated from, which does not depend on what the regulator does.

    Attributes:
        whitening: (q, q): turns that residual into channels of like noise.
        fading_time: For how many seconds a push shows in it.
        schedules: One for each of `Exosystem.fundamentals`.
    """

    transition: Array
    from_input: Array
    feedback: Array
    gain: Array
    from_hold: Array
    residual_gain: Array
    whitening: Array
    fading_time: float
    schedules: tuple[Schedule, ...]
