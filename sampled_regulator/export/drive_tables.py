"""The constants of the output stage: friction compensation, a dead zone, and braking."""

import math

import numpy as np

from sampled_regulator.export.servo_tables import servo_values
from sampled_regulator.export.templates import Values
from sampled_regulator.model.designs.compensation import Compensation
from sampled_regulator.model.designs.design import Design
from sampled_regulator.model.drives import acceleration, creep, velocity
from sampled_regulator.model.drives.base import DEAD_ZONE_RAMP, Drive
from sampled_regulator.model.drives.servo import ServoDrive
from sampled_regulator.runtime.stages import friction
from sampled_regulator.runtime.stages.inner_loop import history_length
from sampled_regulator.runtime.stages.output import OutputStage


def _friction_values(constants: Compensation, drive: Drive) -> Values:
    step, bound = constants.step, drive.bounds[0]
    rows = [
        [(gains.gap + 0.5) * step, min(friction.FADING * gains.bandwidth * step, 1.0), *gains.feedback, *gains.observer]
        for gains in constants.gains
    ]
    return {
        "HAS_FRICTION": bool(constants.friction),
        "on_speed": constants.on_speed,
        "on_input": constants.on_input,
        "on_readings": np.array(constants.on_readings, float),
        "delay": float(constants.delay),
        "delivered": np.array([drive.delivered(-bound), drive.delivered(bound)]),
        "history": history_length(constants),
        "gain_sets": len(rows),
        "gains_by_gap": np.array(rows),
        "stated_friction": constants.friction,
        "ramp": friction.RAMP * abs(constants.friction * constants.on_input) * step,
        "learning": friction.LEARNING,
        "most_scale": friction.MOST_FRICTION,
    }


def _brake_values(drive: acceleration.AccelerationDrive) -> Values:
    return {
        "drive_gain": drive.gain,
        "most_acceleration": drive.most,
        "brake_time": acceleration.BRAKE_TIME,
        "rest_speed": acceleration.REST_SPEED,
        "last_motion": acceleration.LAST_MOTION,
        "speed_tracking": acceleration.TRACKING,
        "most_drift": acceleration.MOST_DRIFT * drive.most,
        "creep_distance": creep.CREEP,
        "settle_time": creep.SETTLE,
        "last_trim": acceleration.LAST_TRIM,
        "most_trims": creep.MOST_TRIMS,
    }


def drive_values(design: Design) -> Values:
    """Return what `c/output.c`, `c/friction.c` and `c/brake.c` need."""
    drive = OutputStage(design).drive
    values: Values = {
        "HAS_COMPENSATION": design.compensation is not None,
        "HAS_BRAKE": isinstance(drive, acceleration.AccelerationDrive),
        "HAS_SLEW": False,
        "HAS_SERVO": isinstance(drive, ServoDrive),
        "HAS_DEAD_ZONE": any(drive.dead_zone),
        "dead_zone": np.array(drive.dead_zone, float),
        "dead_zone_ramp": DEAD_ZONE_RAMP,
    }
    if design.compensation:
        values |= _friction_values(design.compensation, drive)
    if isinstance(drive, acceleration.AccelerationDrive):
        values |= _brake_values(drive)
    if isinstance(drive, velocity.VelocityDrive) and math.isfinite(drive.slew):
        ramp = {"slew_rate": drive.slew, "longest_ramp": velocity.LONGEST_RAMP, "slew_memory": velocity.FORGOTTEN}
        values |= {"HAS_SLEW": True, **ramp}
    if isinstance(drive, ServoDrive):
        values |= servo_values(design.problem, drive)
    return values
