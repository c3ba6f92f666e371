"""Run the regulator on a simulator of your own, with no ROS. A serial link to a rig takes the same loop."""

import math

import mujoco

from sampled_regulator import Axis, Exosystem, Problem, design, start_regulator

model = mujoco.MjModel.from_xml_string("""
<mujoco>
  <option timestep="0.001"/>
  <worldbody>
    <body><joint name="slide" type="slide" axis="1 0 0" damping="3"/><geom size="0.05" mass="2.2"/></body>
  </worldbody>
  <actuator><motor joint="slide"/></actuator>
</mujoco>""")
data = mujoco.MjData(model)

# The model's mass is 10% low. The load is a constant and a tone of 6 rad/s.
axis = Axis(mass=2.0, viscous_friction=3.0, joint_limits=(-0.5, 0.5))
problem = Problem(axis, Exosystem([0, 6]), period=0.02, input_limit=30, output={"mode": "multirate"})
task = start_regulator(design(problem))
task.arm()
task.set_reference(0.1)

for step in range(1, 10_001):
    now = step * 1_000_000  # ns
    if step % 5 == 0:  # the sensor reports at 200 Hz
        task.receive(now, now, [data.qpos[0]])
    if command := task.poll(now):
        data.ctrl[:] = command.values
    data.qfrc_applied[0] = 1 + 2 * math.sin(6 * data.time)
    mujoco.mj_step(model, data)

error = data.qpos[0] - 0.1
print(f"{task.state} {task.fault}: {1e3 * error:.4f} mm from the set point")
assert task.state == "engaged" and abs(error) < 1e-5
