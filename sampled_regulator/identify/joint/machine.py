"""From a joint's ratios to the keys of a problem file, which the axis and the cart share."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sampled_regulator.errors import InputError
from sampled_regulator.identify.joint.bound import response_bound
from sampled_regulator.identify.joint.departure import Departure
from sampled_regulator.identify.joint.estimate import JointEstimate
from sampled_regulator.identify.joint.model import Joint
from sampled_regulator.identify.noise import encoder_step, white_noise
from sampled_regulator.identify.result import Identified, Validation
from sampled_regulator.identify.text import rounded
from sampled_regulator.model.plants.mechanism import Mechanism

DRIVES = ("force", "velocity", "acceleration")
WIDEST = 0.95
"""The largest relative error that is written. A problem file takes none of 1 or more."""
_NARROWEST = 0.01  # relative: no rig repeats better from one day to the next
_SLOWEST_DRIVE = 1e-3  # 1/s, which keeps the lag of a wrongly named velocity drive finite
_RESPONSE_ROOM = 1.2  # for what lies between the bands. Unlike commissioning, nothing tries the design on the machine.
_SUBSTEPS = 4
_DELAY_RESOLUTION = 0.1  # of a sample
_REMARKS = {
    "coulomb_friction": "the regulator compensates it",
    "dead_zone": "in units of u",
    "drive_lag": "s",
}


@dataclass(frozen=True)
class Scale:
    """What fixes the size of a machine, of which motion shows only ratios.

    Attributes:
        drive: One of `DRIVES`.
        mass: All that moves with the joint, weighed, in kg.
        motor_gain: The force per unit of u, in N. With neither, it is taken as 1.

    Raises:
        InputError: Both are given, or one is not above zero, or the drive is unknown or sets no force.
    """

    drive: str
    mass: float | None
    motor_gain: float | None

    def __post_init__(self) -> None:
        given = [value for value in (self.mass, self.motor_gain) if value is not None]
        if self.drive not in DRIVES:
            raise InputError(f"expected a drive among {', '.join(DRIVES)}, found {self.drive!r}.")
        if len(given) > 1 or not all(0 < value < math.inf for value in given):
            raise InputError("give the mass or the motor gain, as a number above 0. The data fix the other.")
        if self.motor_gain and self.drive != "force":
            raise InputError(f"the data fix the gain of a {self.drive} drive. Leave the motor gain out.")

    def total_mass(self, joint: Joint) -> float:
        """Return all the moving mass."""
        return self.mass or ((self.motor_gain or 1.0) / abs(joint.gain) if self.drive == "force" else 1.0)

    def keys(self, joint: Joint, viscous_key: str) -> dict[str, float]:
        """Return the numbers of the drive and of the friction."""
        if self.drive == "velocity":
            lag = 1 / max(joint.viscous, _SLOWEST_DRIVE)
            return {"motor_gain": joint.gain * lag, "drive_lag": lag}
        if self.drive == "acceleration":
            return {"motor_gain": joint.gain}
        mass = self.total_mass(joint)
        return {
            "motor_gain": joint.gain * mass,
            viscous_key: joint.viscous * mass,
            "coulomb_friction": joint.coulomb * mass,
        }

    def note(self) -> str:
        """Return the sentence that says where the scale comes from."""
        if self.drive != "force":
            return f"The {self.drive} drive imposes the motion, so masses neither show nor matter."
        if self.mass or self.motor_gain:
            given = f"mass of {self.mass:g}" if self.mass else f"motor gain of {self.motor_gain:g}"
            return f"Only ratios of mass, friction and gain can be identified. The given {given} sets their scale."
        return (
            "Only ratios of mass, friction and gain can be identified. The gain is taken as 1, so masses and forces "
            "are in kg and N only if u is in N. The design is the same; --mass or --motor-gain sets the scale."
        )


def dead_zone_of(joint: Joint) -> float | tuple[float, float]:
    """Return the plant's `dead_zone`."""
    return (rounded(joint.low, 3), rounded(joint.high, 3)) if joint.low or joint.high else 0.0


def relative_errors(values: Mapping[str, float], half_widths: Mapping[str, float]) -> dict[str, float]:
    """Return the `uncertainty` of each value that was fitted and is not zero."""
    shares = {key: half_widths[key] / abs(value) for key, value in values.items() if value}
    return {key: rounded(min(max(share, _NARROWEST), WIDEST), 2) for key, share in shares.items() if share > 1e-7}


def describe(
    plant: Mechanism,
    estimate: JointEstimate,
    scale: Scale,
    uncertainty: Mapping[str, float],
    validation: Validation,
    longest_period: float,
    departures_at: Callable[[float, Sequence[float]], list[Departure]],
    other_lines: tuple[float, ...] = (),
) -> Identified:
    """Return the result for a machine.

    `departures_at` measures them for a delay and the loads' frequencies. `other_lines` are frequencies that were
    found beside the joint's.
    """
    joint, data = estimate.joint, estimate.motion.data
    # A delay of more than a window would have shown, even if no window has a change of u to time.
    slack = (
        np.clip(estimate.half_widths["delay"] / data.dt, _DELAY_RESOLUTION, estimate.motion.windows.length) * data.dt
    )
    delay = round(joint.delay / data.dt, 2) * data.dt
    delays = [rounded(value, 3) for value in (max(delay - slack, 0.0), delay, delay + slack)]
    lines = list(joint.frequencies)
    lines += [new for new in other_lines if not any(math.isclose(new, old, rel_tol=0.02) for old in lines)]
    # Friction compensation wants a reading at each substep, and no sinusoid may come near half the sampling rate.
    period, step = min([longest_period, *(1 / line for line in lines)]), rounded(data.dt, 3)
    steps = int(period / step)
    period = rounded(step * (steps - steps % _SUBSTEPS if steps >= _SUBSTEPS else max(steps, 1)))
    outputs = [data.split(output) for output in data.y.T]
    largest = min(float(np.abs(data.u).max()), joint.limit)
    remarks = {f"plant.{plant.KEY}.{key}": remark for key, remark in _REMARKS.items()} | {
        "exosystem.frequencies": "rad/s: a constant load"
        + (", and lines that the plant does not explain" * bool(lines)),
        "period": "s; proposed",
        "delay": "s, from the recorded input to the readings. Add what your loop has beyond the recorder's.",
        "input_limit": "the largest that was recorded to act; write your drive's",
        "sensor_noise": "rms",
        "uncertainty": "relative; 99% intervals from the scatter between stretches of the data",
        "uncertainty.response": "for each sensor: rad/s, and how far the recordings depart from the rigid model",
        "simulation": "the rig as it was recorded",
    }
    remedy = "Check `--drive`, and cut out contact with the end stops."
    return Identified(
        plant,
        delays[1],
        tuple(rounded(white_noise(parts), 2) for parts in outputs),
        {
            **uncertainty,
            "delay": delays[::2],
            "response": response_bound(departures_at(delays[1], lines), _RESPONSE_ROOM),
        },
        (0.0, *sorted(rounded(line) for line in lines)),
        period,
        validation,
        data.sources,
        notes=(scale.note(),),
        warnings=(*estimate.warnings(), *validation.warnings(remedy)),
        remarks=remarks,
        simulation=_simulation(joint, step, [rounded(encoder_step(parts), 4) for parts in outputs]),
        input_limit=rounded(largest, 3) if largest > 2 * plant.lost_input else None,
    )


def _simulation(joint: Joint, dt: float, encoder_steps: list[float]) -> dict[str, Any]:
    amplitudes = np.hypot(joint.loads[:, ::2], joint.loads[:, 1::2]).max(axis=0) / abs(joint.gain)
    loads = {0.0: joint.offset / joint.gain, **dict(zip(joint.frequencies, amplitudes.tolist(), strict=True))}
    return {
        "model": "nonlinear",
        "sensor_rate": 1 / dt,
        "encoder_steps": encoder_steps if any(encoder_steps) else None,
        "static_friction_ratio": joint.static_ratio if joint.coulomb and joint.static_ratio > 1 else None,
        "disturbances": [{"frequency": rounded(at), "input": rounded(size, 3)} for at, size in loads.items() if size],
    }
