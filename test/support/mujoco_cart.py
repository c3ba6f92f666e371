"""Gymnasium's inverted pendulum in MuJoCo, as a rig that shares no code with the package."""

from pathlib import Path

import numpy as np
import pytest

from sampled_regulator import CartPendulum


class MujocoCart:
    def __init__(self, timestep=0.002, mass_factors=(1.0, 1.0), friction=0.0):
        self._mujoco, gymnasium = pytest.importorskip("mujoco"), pytest.importorskip("gymnasium")
        path = Path(gymnasium.__file__).parent / "envs" / "mujoco" / "assets" / "inverted_pendulum.xml"
        self.model = model = self._mujoco.MjModel.from_xml_path(str(path))
        model.opt.timestep, self.data = timestep, self._mujoco.MjData(model)
        cart, pole = model.body("cart"), model.body("pole")
        self._lean = np.arctan2(pole.ipos[0], pole.ipos[2])  # the model's pole is not quite along its z axis
        masses, length = (cart.mass[0], pole.mass[0]), np.linalg.norm(pole.ipos)
        self.cart = CartPendulum(*masses, length, pole.inertia.max(), *model.dof_damping, 9.81, regulate="position")
        for body, factor in zip((cart, pole), mass_factors, strict=True):
            body.mass[:] *= factor
            body.inertia[:] *= factor
        if friction:  # MuJoCo's is a soft constraint, which these settings make nearly rigid
            model.dof_frictionloss[0] = friction
            model.dof_solref[0], model.dof_solimp[0, :2] = (2 * timestep, 1.0), 0.9999
        self._mujoco.mj_setConst(model, self.data)

    @property
    def q(self):
        return self.data.qpos[0]

    @property
    def theta(self):
        return self.data.qpos[1] + self._lean

    def set_state(self, q, theta):
        self.data.qpos[:] = q, theta - self._lean

    def step(self, force, duration, disturbance=lambda time: 0.0):
        self.data.ctrl[0] = force / self.model.actuator_gear[0, 0]
        for _ in range(round(duration / self.model.opt.timestep)):
            self.data.qfrc_applied[0] = disturbance(self.data.time)
            self._mujoco.mj_step(self.model, self.data)
