"""The constants of a joint that has its own servo, for `c/servo_feedback.c` and the parts that it includes."""

import math

import numpy as np

from sampled_regulator.export.templates import Values
from sampled_regulator.model.drives import servo_error, servo_model
from sampled_regulator.model.drives.servo import FADE_TIME, ServoDrive
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.runtime.servo import feedback, runaway

FASTEST_TARGETS = 4000
"""The rate in Hz up to which every target waits for the whole `delay`. At a higher one, each acts a little early."""


def servo_values(problem: Problem, drive: ServoDrive) -> Values:
    """Return what it takes to measure the servo's error, and to follow its angle."""
    model, (high_pass, low_pass) = drive.model, drive.corners
    recovery = servo_error.recovery_time(high_pass, model.time_scale)
    return {
        "HAS_VELOCITY_SERVO": model.is_velocity,
        "servo_modes": len(model.poles),
        "servo_pole": np.array([[pole.real, pole.imag] for pole in model.poles]),
        "servo_residue": np.array([[residue.real, residue.imag] for residue in model.residues]),
        "servo_gain": model.gain,
        "servo_delay": float(problem.delay),
        "waiting": math.ceil(problem.delay * FASTEST_TARGETS) + 2,
        "wrap_room": servo_model.WRAP,
        "high_pass": float(high_pass),
        "low_pass": float(low_pass),
        "time_scale": model.time_scale,
        "fit_memory": servo_error.MEMORY,
        "ridge": servo_error.RIDGE,
        "recovery_time": recovery,
        "longest_upset": recovery + servo_error.LONGEST_UPSET * model.time_scale,
        "cycle_periods": runaway.RunawayCheck(problem).periods,
        "bad_cycles": runaway.CYCLES,
        "small_share": runaway.SMALL,
        "worse": runaway.WORSE,
        "fade_time": FADE_TIME,
        "enter_slack": feedback.ENTER,
        "leave_slack": feedback.LEAVE,
        "lowest_order": float(min(problem.exosystem.orders or (0,))),
        "look_ahead": feedback.angle_lead(problem, drive),
    }
