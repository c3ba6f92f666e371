"""Slow moves of a cart under its `CartServo`, and the search for the track's ends. Places are the encoder's own."""

import math

from sampled_regulator.runtime.cart.probe import FAINT_SPEED, Motion
from sampled_regulator.runtime.cart.servo import CartServo
from sampled_regulator.runtime.faults import Fault
from sampled_regulator.runtime.manoeuvre import Abort

SEEK_SPEED = 0.08
"""In m/s, toward an end. It leaves room below 0.15 m/s for stick-slip, loads and the pole's pull."""
TRAVEL_ACCELERATION = 0.04
"""Of gravity, over a stretch that is known to be clear."""

_TRAVEL_SPEED = 0.14  # of sqrt(g * the pole's length), over such a stretch
_BRISK = 10.0  # rad/s; a slower speed loop leaves larger errors, and so creeps more slowly
_SLOWEST, _SPARE_TIME = 0.25, 8.0  # a move has failed if it takes so many s longer than at this share of its speed
_RUNAWAY = 3.0  # times `SEEK_SPEED`, backward: the probe has found the wrong sign
_LONGEST_TRACK = 5.0  # m


def creep_speed(servo: CartServo) -> float:
    """Return the speed in m/s at which it is safe to meet an end."""
    return SEEK_SPEED * min(math.sqrt(servo.bandwidth / _BRISK), 1.0)


def stand(servo: CartServo, duration: float, place: float | None = None) -> Motion[None]:
    """Stop for `duration` seconds, and stay near `place` if one is given."""
    until, most = servo.tick.time + duration, creep_speed(servo)
    while servo.tick.time < until:
        speed = 0.0 if place is None else (place - servo.position) * servo.bandwidth / 4
        yield servo.follow(min(max(speed, -most), most) if abs(speed) > FAINT_SPEED else 0.0)


def creep(servo: CartServo, way: int, distance: float) -> Motion[bool]:
    """Go slowly for `distance`, toward higher readings if `way` is 1. Return whether the cart was blocked."""
    start, deadline = servo.position, _deadline(servo, distance)
    while way * (servo.position - start) < distance:
        if servo.is_blocked:
            servo.release()
            return True
        if servo.tick.time > deadline:
            raise servo.dead_drive()
        # A motor that rings on its belt is as fast, but gets nowhere.
        if min(-way * servo.speed, -way * (servo.position - start) * servo.bandwidth) > _RUNAWAY * SEEK_SPEED:
            causes = "Is the belt slack or very soft, is something pushing the cart, or is the drive very late?"
            raise Abort(Fault.HOMING, f"the cart runs the wrong way, at {abs(servo.speed):.2f} m/s. {causes}")
        yield servo.follow(way * creep_speed(servo))
    return False


def seek_end(servo: CartServo, way: int) -> Motion[tuple[float, float]]:
    """Creep until the cart is blocked. Return the reading there, and how much of it is a belt's or a bumper's give."""
    start = half_pressed = servo.position
    for u in creep(servo, way, _LONGEST_TRACK):
        if abs(u) < (servo.friction + servo.ceiling) / 2:
            half_pressed = servo.position
        yield u
    if abs(servo.position - start) >= _LONGEST_TRACK:
        raise Abort(Fault.HOMING, f"found no end within {_LONGEST_TRACK:g} m. Is the belt on?")
    return servo.position, 2 * abs(servo.position - half_pressed)


def travel(servo: CartServo, target: float, gravity: float, pole_length: float) -> Motion[None]:
    """Go to `target` over a stretch that is known to be clear, and stop there."""
    fastest, acceleration = _TRAVEL_SPEED * math.sqrt(gravity * pole_length), TRAVEL_ACCELERATION * gravity
    began, deadline = servo.tick.time, _deadline(servo, abs(target - servo.position))
    way, slow = math.copysign(1.0, target - servo.position), creep_speed(servo)
    while (distance := way * (target - servo.position)) > slow / servo.bandwidth:
        if servo.is_blocked or servo.tick.time > deadline:
            raise servo.dead_drive()
        rising = slow + acceleration * (servo.tick.time - began)
        yield servo.follow(way * min(rising, fastest, math.sqrt(acceleration * distance)))
    yield from stand(servo, 2 * math.tau / servo.bandwidth, target)


def _deadline(servo: CartServo, distance: float) -> float:
    return servo.tick.time + _SPARE_TIME + distance / (_SLOWEST * creep_speed(servo))
