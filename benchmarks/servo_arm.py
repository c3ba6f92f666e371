"""A MuJoCo arm behind its own actuators. Its base turns without end, through a flexible gear that has a ripple."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from sampled_regulator.model.arrays import Array

JOINTS = ("shoulder", "base", "elbow")
OURS = JOINTS.index("base")
ORDERS, BANDWIDTH, DAMPING = (2, 6), 7 * math.tau, 0.8  # what the regulator is told
_MOTOR, _LINKS = 0.3, 0.27  # kg m^2 about the base's axis. That of the links changes as they sway.
_STEP, _SENSOR_STEPS, _TARGET_STEPS = 0.001, 4, 10  # so the sensors run at 250 Hz, and the program at 100 Hz
_ENCODER = math.tau / 2**18

_MODEL = """<mujoco><option timestep="{step}" integrator="implicitfast" gravity="{sideways} 0 -9.81"/>
<default><geom type="capsule" size="0.03" contype="0" conaffinity="0"/></default>
<worldbody><body><joint name="base" axis="0 0 1" armature="{motor}" frictionloss="{friction}"/>
  <geom fromto="0 0 0 0 0 0.1" mass="0.1"/>
  <body><joint name="gear" axis="0 0 1" stiffness="{stiffness}" damping="{gear_damping}"/>
    <geom fromto="0 0 0.1 0 0 0.3" mass="1"/>
    <body pos="0 0 0.3"><joint name="shoulder" axis="0 1 0" armature="0.3"/><geom fromto="0 0 0 0.25 0 0.1" mass="2"/>
      <body pos="0.25 0 0.1"><joint name="elbow" axis="0 1 0" armature="0.1"/><geom fromto="0 0 0 0.2 0 0" mass="1.8"/>
</body></body></body></body></worldbody>
<actuator><position joint="shoulder" kp="1500" kv="50"/>{base}<position joint="elbow" kp="400" kv="12"/></actuator>
</mujoco>"""


class Filter(Protocol):
    """What stands between the program and the actuators. The task of `start_regulator` is one."""

    def set_target(self, now: int, values: list[float]) -> None: ...

    def receive(self, now: int, stamp: int, readings: list[float]) -> None: ...

    def poll(self, now: int) -> object: ...


@dataclass(frozen=True)
class Arm:
    """`bandwidth` is the base servo's true one in rad/s, and `mode` the gear's resonance with the motor held."""

    command: str
    bandwidth: float
    damping: float
    mode: float
    delay: float
    friction: float
    tilt: float
    phases: tuple[float, ...]

    @classmethod
    def random(cls, seed: int, command: str = "position") -> "Arm":
        """Return an arm whose servo is up to 25% off its model, with a mode, a delay, dry friction and a tilt."""
        uniform = np.random.default_rng(seed).uniform
        servo = BANDWIDTH * uniform(0.75, 1.25), DAMPING * uniform(0.75, 1.25)
        flaws = math.tau * uniform(12, 25), uniform(0.002, 0.012), uniform(0, 1.5), uniform(0, 0.02)
        return cls(command, *servo, *flaws, tuple(uniform(0, math.tau, len(ORDERS))))

    def xml(self) -> str:
        """Return the MuJoCo model."""
        inertia = _MOTOR + _LINKS
        base = f'<velocity joint="base" kv="{inertia * self.bandwidth}"/>'
        if self.command == "position":
            gains = inertia * self.bandwidth**2, 2 * self.damping * inertia * self.bandwidth
            base = '<position joint="base" kp="{}" kv="{}"/>'.format(*gains)
        gear = {"stiffness": _LINKS * self.mode**2, "gear_damping": 0.04 * _LINKS * self.mode}
        return _MODEL.format(
            step=_STEP, sideways=9.81 * self.tilt, motor=_MOTOR, friction=self.friction, base=base, **gear
        )

    def run(self, speeds: Array, between: Callable[[], Filter] | None = None, ripple: float = 1.0) -> Array:
        """Return the link's angle at each millisecond, while the base's target has these `speeds`.

        With a velocity servo, return its speed. The encoder is on the motor, and wraps at +-pi.
        """
        import mujoco

        model = mujoco.MjModel.from_xml_string(self.xml())
        data, task, is_velocity = mujoco.MjData(model), between and between(), self.command == "velocity"
        targets = (speeds if is_velocity else np.cumsum(speeds) * _STEP).tolist()
        sent, waiting = [0.0] * len(JOINTS), deque([[0.0] * len(JOINTS)] * round(self.delay / _STEP))
        position, state, link = data.qpos, data.qvel if is_velocity else data.qpos, []
        torques = list(zip(ORDERS, (5.0 * ripple, 2.5 * ripple), self.phases, strict=True))  # N m
        for step, target in enumerate(targets):
            now, angle = (1000 + step) * 1_000_000, position[0]
            if step % _TARGET_STEPS == 0:
                wanted = [0.25 * math.sin(0.7 * step * _STEP), target, 0.4 * math.sin(1.1 * step * _STEP)]
                if task:
                    task.set_target(now, wanted)
                else:
                    sent = wanted
            if task and step % _SENSOR_STEPS == 0:
                task.receive(now, now, [round(math.remainder(angle, math.tau) / _ENCODER) * _ENCODER])
            if task and (command := task.poll(now)):
                sent = command.values  # type: ignore[attr-defined]
            waiting.append(sent)
            data.ctrl = waiting.popleft()
            data.qfrc_applied[0] = sum(size * math.sin(order * angle + phase) for order, size, phase in torques)
            link.append(state[0] + state[1])
            mujoco.mj_step(model, data)
        return np.array(link)


def speeds_along(*rows: tuple[float, float]) -> Array:
    """Return the speed at each millisecond, on straight lines through rows of (time, speed)."""
    return np.interp(np.arange(0, rows[-1][0], _STEP), *np.array(rows).T)


def varying(mean: float, seconds: float) -> Array:
    """Return a speed that reaches `mean` in half a second, and varies by 30% once in 4 s."""
    time = np.arange(0, seconds, _STEP)
    return mean * np.minimum(2 * time, 1) * (1 + 0.3 * np.sin(math.tau * time / 4))
